"""A rerun equals the run of a fresh model, bit for bit."""

import os
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fracblocks as fb
from fracblocks.engine import plan
from tests.support.diagrams import chain, loop, wired
from tests.support.reruns import afresh, observed

SEEDS = int(os.environ.get("FRACBLOCKS_SEEDS", 4))
GAINS = [0, 1, -1, 0.5, 2.5, -0.0, 1e-3]
ORDERS = [0, 0.5, 0.99, 1, 1.01, 1.5, 2]


def plant():
    inner = fb.Subsystem({"tau": "2 * T", "order": 1})
    inner.add("u", fb.Inport())
    inner.add("lag", fb.TransferFunction("K / (tau * s^order + 1)"), ["u"])
    inner.add("delay", fb.Delay("L"), ["lag"])
    inner.add("y", fb.Outport(), ["delay"])
    return inner


def control_loop():
    numbers = {"kp": 1, "ki": 0.5, "lam": 0.9, "kd": 0.1, "mu": 0.5, "K": 2, "T": 0.2, "L": 0.05}
    return wired(
        {"stop": 0.5, "parameters": numbers | {"high": 3, "level": 1, "twice": "2 * kp", "a": 1}},
        r=fb.Step(0, 0, "level"),
        e=(fb.Sum("+-"), "r", "sensor"),
        pid=(fb.FractionalPID("kp", "ki", "lam", "kd", "mu", filter_time=0.05), "e"),
        limit=(fb.Saturation("-high", "high"), "pid"),
        plant=(plant(), "limit"),
        sensor=(fb.Gain(1), "plant"),
        formula=(fb.Expression("twice * u + a * t"), "plant"),
        area=(fb.FractionalIntegrator("lam", "a"), "formula"),
        y=(fb.Scope(), "plant"),
        more=(fb.Scope(), "area", "e"),
    )


VALUES = {
    **dict.fromkeys(["kp", "ki", "kd", "K", "a", "sensor.gain", "pid.kp"], GAINS),
    **dict.fromkeys(["lam", "mu", "plant.order", "area.order"], ORDERS),
    "T": [0, 0.2, 0.003, 5],
    "L": [0, 0.004, 0.01, 0.05, 0.123, 9, -1],
    "high": [0.5, 3, "inf", 0],
    "level": [1, 0, -2, [1, 2], [1, 2, 3], [4]],
    "twice": [3, "3 * ki", "kp + K"],
    "plant.tau": [0.1, "T", "T + L"],
    "plant/delay.initial": [0, 0.3],
    "r.time": [0, 0.1, 0.013],
    "pid.filter_time": [0.05, 0.02, 0.5],
    "pid.method": ["exact", "exact", "gl", "crone"],
    "pid.upper": [2, "inf"],
    "formula.expr": ["u", "a * u^2", "u > a", "K", "kp * u + ki"],
    "plant/lag.tf": ["K", "K / (tau * s + 1)^order", "1 / (s^2 + T * s + 1)"],
    "y.decimation": [1, 5],
}
SETTINGS = {
    "step": [None, 0.01, 0.005, 0.025],
    "stop": [0.5, 0.3],
    "method": ["radau5", "radau5", "radau3", "gl"],
    "tolerance": [None, None, 1e-3],
}


def some(draw, choices, most):
    keys = draw.sample(list(choices), draw.randint(0, most))
    return {key: draw.choice(choices[key]) for key in keys}


def edit(model, draw):
    """Change the model in place, in one of the ways that a user can."""
    inner, name, gain = model.blocks["plant"], draw.choice(["kp", "ki", "K"]), draw.choice(GAINS)
    edits = [
        lambda: model.parameters.update({name: gain}),
        lambda: model.parameters.update(level=draw.choice(VALUES["level"])),
        lambda: model.set("sensor", gain=gain),
        lambda: model.set("pid", lam=draw.choice([*ORDERS, "lam", "mu"])),
        lambda: model.set("e", signs=draw.choice(["+-", "++", "--"])),
        lambda: model.set("limit", disabled=draw.choice([False, "through"])),
        lambda: model.set("plant", order=draw.choice(ORDERS)),
        lambda: model.connect(draw.choice(["plant", "limit", "r"]), "formula"),
        lambda: model.blocks.update(sensor=draw.choice([fb.Abs(), fb.Gain(1), fb.UnitDelay()])),
        lambda: model.add(f"extra{len(model.blocks)}", fb.Scope(), ["pid"]),
        lambda: setattr(model, "step", draw.choice(SETTINGS["step"])),
        lambda: model.solver.update(stop=draw.choice([0.2, 0.5, "2 * T + 0.1"])),
        lambda: inner.parameters.update(tau=draw.choice(VALUES["plant.tau"])),
        lambda: inner.parameters.update(K=gain),
        lambda: inner.parameters.pop("K", None),
        lambda: inner.set("delay", time=draw.choice(["L", 0.02, "2 * L"])),
        lambda: inner.connect(draw.choice(["lag", "delay"]), "y"),
    ]
    try:
        draw.choice(edits)()
    except fb.FracblocksError:  # the sensor may have no gain by now
        assert not isinstance(model.blocks["sensor"], fb.Gain)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_rerun_equals_a_fresh_run(seed):
    draw, model, ran = random.Random(seed), control_loop(), 0
    for turn in range(25):
        if draw.random() < 0.3:
            edit(model, draw)
        if draw.random() < 0.1:
            model = model.copy()
        parameters, settings = some(draw, VALUES, 3), some(draw, SETTINGS, turn % 3 // 2 * 2)
        seen = observed(model, parameters, **settings)
        assert seen == afresh(model, parameters, **settings), (turn, parameters, settings)
        ran += isinstance(seen[0], dict)
    assert ran


@pytest.mark.parametrize("key", VALUES)
def test_each_value_may_follow_another(key):
    model = control_loop()
    for value in [*VALUES[key], VALUES[key][0]]:
        assert observed(model, {key: value}) == afresh(model, {key: value}), value


def test_a_list_changed_in_place_is_noticed():
    model = chain(fb.Constant("levels"), fb.Integrator(), stop=1, parameters={"levels": [1, 2]})
    assert model.simulate()["y"][-1] == pytest.approx([1, 2])
    model.parameters["levels"][0] = 5
    assert model.simulate()["y"][-1] == pytest.approx([5, 2])
    levels = np.array([3.0, 4.0])
    for _ in range(2):
        assert model.simulate({"levels": levels})["y"][-1] == pytest.approx(levels)
        levels *= 2


def test_a_rerun_leaves_earlier_results_as_they_were():
    model = control_loop()
    first = model.simulate()
    kept = {name: y.copy() for name, y in first.items()}
    model.simulate({"kp": 2})
    assert all(np.array_equal(first[name], y) for name, y in kept.items())


def test_a_data_file_that_changes_on_disk_is_read_again(tmp_path):
    path = tmp_path / "input.csv"
    model = chain(fb.FromFile(str(path)), fb.Integrator(), stop=1)
    for rows, area in (("0,1\n1,1", 1), ("0,2\n1,2", 2), ("0,0\n0.5,3\n1,0", 1.5)):
        path.write_text(f"t,u\n{rows}\n")
        assert model.simulate()["y"][-1] == pytest.approx(area)
        assert observed(model) == afresh(model)
    path.unlink()
    with pytest.raises(fb.FracblocksError, match=r"input\.csv"):
        model.simulate()


def test_a_python_function_that_reads_a_changed_value_is_not_remembered():
    level = [1]
    model = chain(fb.Clock(), fb.Function(lambda t: np.array(level) * t), stop=1)
    for level[:] in ([1], [2], [3, 4]):
        assert model.simulate()["y"][-1] == pytest.approx(np.squeeze(level))


@pytest.mark.parametrize(
    "model",
    [
        chain(fb.Step(), fb.Plant("1 / (s^2 / 300^2 + 1)"), step=0.01, stop=1),
        chain(fb.Sine(), fb.FractionalDerivative(3.8), step=0.01, stop=1),
    ],
    ids=["of the run", "of a block"],
)
def test_warnings_are_given_again_on_each_run(model):
    first = observed(model)
    assert first[-1]
    assert observed(model) == observed(model) == first == afresh(model)


@pytest.mark.parametrize("bad", [{"pole": 1e3}, {"root": -1}, {"pole": "nonsense"}], ids=str)
def test_a_failed_run_leaves_no_trace_in_the_next(bad):
    blocks = fb.Expression("u * sqrt(root)"), fb.Plant("exp(-0.02 s) / (s^0.9 - pole)")
    model = loop(*blocks, stop=1, parameters={"pole": -1, "root": 1})
    good = afresh(model)
    for _ in range(2):
        failed = observed(model, bad)
        assert issubclass(failed[0], fb.FracblocksError)
        assert failed == afresh(model, bad)
        assert observed(model) == good


def test_a_run_left_half_done_is_not_disturbed_by_another():
    model = loop(fb.Gain("K"), fb.Plant("1 / (s^0.5 + 1)^2"), parameters={"K": 1}, stop=5000)
    run = model.start()
    run.advance()
    assert not run.done
    model.simulate({"K": 2})
    assert run.finish(lambda _: None) == model.simulate()


def test_threads_may_share_a_model():
    draw, model = random.Random(0), control_loop()
    cases = [some(draw, VALUES, 2) for _ in range(30)]
    expected = [afresh(model, case) for case in cases]
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(lambda case: observed(model, case), 5 * cases)) == 5 * expected


def test_the_caches_are_bounded():
    model = chain(fb.Constant(), fb.Integrator(), stop=0.1)
    for k in range(1, 2 * plan._MOST_SHAPES):
        model.simulate({"b0.value": [1] * k}, stop=0.01 * k)
    assert len(plan._shapes) <= plan._MOST_SHAPES
    assert len(model._memo._compiled) <= 4 and len(model._memo._snapshots) <= 4
    assert all(len(shape.idle) <= 8 for shape in plan._shapes.values())
