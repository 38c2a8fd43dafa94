"""A model saved in format 1 opens whole, and gives the results recorded beside it."""

from pathlib import Path

import numpy as np
import pytest

import fracblocks as fb
from fracblocks.blocks import registry

MODEL = Path(__file__).with_name("format1.toml")


@pytest.fixture
def model(monkeypatch):
    monkeypatch.setattr(registry, "_functions", {"frozen_arctan": np.arctan})
    return fb.load(MODEL)


def test_it_gives_its_recorded_results(model, tmp_path):
    model.simulate().to_csv(tmp_path / "now.csv")
    now, then = (
        np.genfromtxt(path, delimiter=",", names=True)
        for path in (tmp_path / "now.csv", MODEL.with_name("format1_results.csv"))
    )
    assert now.dtype.names == then.dtype.names
    for name in then.dtype.names:
        assert now[name] == pytest.approx(then[name], rel=1e-8, abs=1e-9), name


def test_it_is_saved_back_as_it_was(model):
    assert model.to_text() == MODEL.read_text("utf-8")


def test_its_studies_run(model):
    results = fb.sweep(model, executor=1)
    assert [result["gain_y"][0] / result["sine_y"][0] for result in results] == [1, 2]
    assert fb.tune(model, executor=1).complete
