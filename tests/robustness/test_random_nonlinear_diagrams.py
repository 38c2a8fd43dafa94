"""Random diagrams of all blocks. FRACBLOCKS_SEEDS=3000 runs more of them."""

import os

import numpy as np
import pytest

import fracblocks as fb
from tests.support.random_diagrams import random_diagram

SEEDS = range(int(os.environ.get("FRACBLOCKS_SEEDS", 60)))

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "ignore::fracblocks.errors.FracblocksWarning"
)


def outcome(model, **settings):
    try:
        return model.simulate(**settings)["y"]
    except fb.FracblocksError:
        return None


def test_a_diagram_gives_finite_numbers_or_an_error_and_most_give_numbers():
    results = [y for seed in SEEDS if (y := outcome(random_diagram(seed))) is not None]
    assert all(np.isfinite(y).all() for y in results)
    assert len(results) > 0.8 * len(SEEDS)


def test_the_past_depends_neither_on_the_stop_time_nor_on_saving():
    for seed in SEEDS[::3]:
        model = random_diagram(seed)
        if (longer := outcome(fb.Model.from_text(model.to_text()), stop=3)) is not None:
            y = model.simulate()["y"]
            assert y == pytest.approx(longer[: len(y)], rel=1e-6, abs=1e-6), seed
