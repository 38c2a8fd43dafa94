"""Reruns that build no block equal the runs of fresh models, bit for bit."""

import os
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
from scipy import signal

import fracblocks as fb
from fracblocks.blocks.registry import block_types
from fracblocks.engine.parameters import Integer, Numeric
from fracblocks.model import replays
from tests.support.diagrams import chain, loop, wired
from tests.support.reruns import afresh, observed

SEEDS = int(os.environ.get("FRACBLOCKS_SEEDS", 2))
GAINS = ("pid.kp", "pid.ki", "pid.lam", "pid.kd", "pid.mu")
AWKWARD = [0.0, -0.0, 1.0, 1, 2, -1.0, 0.5, 1e-12, 1 - 1e-16, 1e200, np.inf, np.nan, True, "1/2"]


@pytest.fixture
def built():
    """Counts the cases that were not replayed."""
    learn = replays.Replays.learn
    with mock.patch.object(replays.Replays, "learn", autospec=True, side_effect=learn) as spy:
        yield spy


def pid_loop(plant="1 / (s^2 + 2 s + 1)", **options):
    return wired(
        {"stop": 0.3, "parameters": {"K": 1, "T": 0.5, "a": 0.8}},
        r=fb.Step(),
        e=(fb.Sum("+-"), "r", "plant"),
        pid=(fb.FractionalPID(2, 1, 0.9, 0.3, 0.6, **options), "e"),
        plant=(fb.Plant(plant), "pid"),
        y=(fb.Scope(), "plant"),
    )


JOBS = {
    "exact": (pid_loop, GAINS),
    "crone": (lambda: pid_loop(method="crone", upper=3), (*GAINS, "pid.upper")),
    "filtered": (lambda: pid_loop(filter_time=0.1), (*GAINS, "pid.filter_time")),
    "fractional plant": (lambda: pid_loop("K / (T s^(1 + a) + s^a + 1)"), ("K", "T", "a")),
    "rational plant": (lambda: pid_loop("K (a s + 1) / (s^3 + 300 T s^2 + s + 1)"), "KTa"),
    "set point": (pid_loop, ("r.final", "r.initial", "plant.y0")),
    "formula": (
        lambda: loop(
            fb.Expression("K * tanh(u / T) + a^2 * u"),
            fb.Integrator("sqrt(a)"),
            stop=0.3,
            parameters={"K": 1, "T": "2 * K", "a": 0.8},
        ),
        "Ka",
    ),
}


@pytest.mark.parametrize("job", JOBS)
def test_a_search_builds_its_blocks_only_a_few_times(job, built):
    make, names = JOBS[job]
    model, draw = make(), np.random.default_rng(0)
    centre = dict(zip(names, draw.uniform(0.55, 0.75, len(names)), strict=True))
    cases = [{k: x * draw.uniform(0.99, 1.01) for k, x in centre.items()} for _ in range(20)]
    seen = [observed(model, case) for case in cases]
    assert built.call_count <= 4
    assert isinstance(seen[-1][0], dict)
    assert seen[-3:] == [afresh(model, case) for case in cases[-3:]]


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("job", JOBS)
def test_a_replay_gives_way_where_the_numbers_change_the_structure(job, seed):
    make, names = JOBS[job]
    model, draw = make(), random.Random(seed)
    for turn in range(16):
        case = {name: draw.uniform(0.3, 1.4) for name in names}
        if turn > 1 and draw.random() < 0.6:
            case[draw.choice(names)] = draw.choice(AWKWARD)
        assert observed(model, case) == afresh(model, case), case


def numbers_of(block):
    for name, kind in block.declared.items():
        if isinstance(kind, Numeric) and isinstance(block.value_of(name), float | int | None):
            yield name, 2 if isinstance(kind, Integer) else 0.3


@pytest.mark.parametrize(
    "kind",
    [k for k in block_types().values() if k.__module__.startswith("fracblocks.blocks")],
    ids=lambda kind: kind.__name__,
)
def test_each_number_of_each_block_may_be_replayed(kind):
    block = kind.starter()
    for name, usual in numbers_of(block):
        model = wired(
            {"stop": 0.05},
            r=fb.Sine(2, 30),
            b=(block, *["r"] * len(block.input_names())),
            y=(fb.Scope(), "b" if block.output_names() else "r"),
        )
        for _ in range(2):
            observed(model, {f"b.{name}": usual})
        for value in (usual * 1.5, 1, 0.0, -usual):
            case = {f"b.{name}": value}
            assert observed(model, case) == afresh(model, case), case


def test_a_replay_leaves_nothing_behind_for_a_run_of_the_recorded_numbers():
    model = chain(fb.Step(), fb.Gain("K"), fb.Saturation(0, "K"), parameters={"K": 2.0}, stop=0.1)
    for gain in (3.0, 2.0, 5.0):
        assert model.simulate({"K": gain})["y"][-1] == gain
    assert model.simulate()["y"][-1] == 2


def test_a_loop_that_loses_its_solution_is_still_refused():
    model = loop(fb.Gain("K"), parameters={"K": 2}, stop=0.1)
    for gain in (2.0, 3.0, -3.0):
        assert model.simulate({"K": gain})["y"][-1] == pytest.approx(gain / (1 + gain))
    with pytest.raises(fb.FracblocksError, match="gain is exactly 1"):
        model.simulate({"K": -1.0})


def test_a_parameter_that_cannot_be_traced_spares_the_others_while_it_rests(built):
    model = loop(fb.Gain("K"), fb.Plant("exp(-L s) / (s + 1)"), parameters={"K": 1, "L": 0}, stop=1)
    cases = [{"L": dead, "K": 2 + k / 7} for dead in (0.123, 0.2) for k in range(15)]
    seen = [observed(model, case) for case in cases]
    assert built.call_count < 10
    assert seen[14:17] == [afresh(model, case) for case in cases[14:17]]


def test_systems_that_print_alike_are_not_taken_for_each_other():
    model = chain(fb.Step(), fb.Plant("1"), stop=0.1)
    for gain in (1.0, 1.0, 1 + 1e-12):
        assert model.simulate({"b1.tf": signal.lti([gain], [1])})["y"][-1] == gain


def test_a_replayed_result_has_its_own_error_and_metrics_also_after_pickling(built):
    model, case = pid_loop(), None
    model.blocks["r"] = fb.Sine("K", 9)
    for gain in (1.5, 2.0, 3.0):
        result = model.simulate(case := {"K": gain, "pid.kp": gain})
    assert built.call_count == 2
    fresh = fb.Model.from_text(model.to_text()).simulate(case)
    for copy in (pickle.loads(pickle.dumps(result)), result):
        assert copy.error == fresh.error
        assert copy.metrics().iae == fresh.metrics().iae


def test_threads_may_replay_one_model():
    draw, model = random.Random(0), pid_loop()
    cases = [{name: draw.uniform(0.7, 1.3) for name in GAINS} for _ in range(12)]
    expected = [afresh(model, case) for case in cases]
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(lambda case: observed(model, case), 20 * cases)) == 20 * expected


def test_recordings_that_never_serve_are_soon_given_up():
    model = chain(fb.Step(), fb.Delay(0.1), stop=0.1)
    with mock.patch.object(replays, "Replay", side_effect=replays.Replay) as recorded:
        for k in range(100):
            model.simulate({"b1.time": 0.001 * k})
    assert 0 < recorded.call_count <= 10
