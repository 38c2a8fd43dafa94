"""What all designs share: defaults that work, and a block that does what they say."""

import functools
import json

import numpy as np
import pytest
from pytest import approx

import fracblocks as fb
from fracblocks import design
from tests.support.diagrams import loop

REVERSED = "-3 exp(-0.4 s) / ((4 s^1.2 + 1) (s + 1))"
METHODS = [
    "crone1",
    "crone2",
    "crone3",
    "h2",
    "hinf",
    "imc",
    "pid_rules",
    "pid_specifications",
    "ziegler_nichols",
]
SLOW = ["crone2", "crone3", "h2", "hinf", "pid_specifications"]
PROGRESS = {method: [] for method in SLOW}
SMALLER = {"hinf": {"order": 1, "poles": 2}}  # h2 shows the default structure, which they share
SETTLING = [
    "0.01 exp(-400 s) / (2000 s + 1)",
    "2e6 / ((s + 1000) (s + 5000))",
    "(1 - s) / ((s + 1) (2 s + 1))",
    "100 / (s^2 + 0.6 s + 100)",
    "exp(-0.1 s) / (s + 1)^0.5",
    "exp(-s)",
]
RESTLESS = ["10 / (s (0.1 s + 1))", "-1 / s^2", "exp(-0.01 s) / (s - 1)", "1 / (s^2 - 3 s + 2)"]


@functools.cache
def designed(method):
    options = {"progress": PROGRESS[method].append} if method in SLOW else {}
    return getattr(design, method)(REVERSED, **options, **SMALLER.get(method, {}))


@pytest.mark.parametrize("method", METHODS)
def test_simulated_loop_does_what_the_design_says(method):
    found = designed(method)
    result = loop(found, fb.Plant(REVERSED), step=0.02, stop=30).simulate()
    assert found.is_stable()
    assert result["y"][::25] == approx(found.step_response(result.t[::25]).y, abs=1e-3)
    assert found.step_response([0, 5000]).y[-1] == approx(1, abs=0.03)


def test_logarithmic_phase_block_is_its_transfer_function():
    found = design.log_phase(-20, phase=-40, plant="5 / (s + 1)")
    result = loop(found, fb.Plant(found.plant), step=0.005, stop=5).simulate()
    assert result["y"][50::50] == approx(found.step_response(result.t[50::50]).y, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_block_is_plain_data_that_a_file_keeps(method, tmp_path):
    name, parameters = designed(method).as_block()
    assert json.loads(json.dumps(parameters)) == parameters
    model = loop(designed(method), fb.Plant(REVERSED), stop=1)
    model.save(tmp_path / "loop.toml")
    assert f'type = "{name}"' in (tmp_path / "loop.toml").read_text()
    assert np.array_equal(fb.load(tmp_path / "loop.toml").simulate()["y"], model.simulate()["y"])


@pytest.mark.parametrize("method", METHODS)
def test_printing_lists_every_specification(method):
    found = designed(method)
    assert found.specifications[0].name == "closed-loop stability"
    assert str(found).count("\n  met ") == len(found.met)
    assert str(found).count("\n  MISSED ") == len(found.missed)
    assert len(found.met) + len(found.missed) == len(found.specifications)


@pytest.mark.parametrize(
    ("method", "plant"),
    [
        (method, plant)
        for method in ("crone2", "pid_specifications")
        for plant in SETTLING + RESTLESS
    ]
    + [("imc", plant) for plant in SETTLING]
    + [("crone1", RESTLESS[2]), ("pid_specifications", "1 / (s + 1)^20")],
)
def test_defaults_give_a_good_loop_on_all_kinds_of_plant(method, plant):
    found = getattr(design, method)(plant)
    assert not found.missed
    y = fb.analysis.step_response((found.tf * fb.tf(plant)).feedback(), found.step_response().t).y
    assert y.max() < 1.5
    assert y[-1] == approx(1, abs=0.15)


def test_plot_shows_each_variant_and_says_when_a_loop_is_unstable(tmp_path):
    step = designed("crone2").plot(tmp_path / "crone.png").axes[1]
    assert [line.get_ydata().max() for line in step.lines[:3]] == approx([1.15] * 3, abs=0.02)
    unstable = design.assess("1 / (s + 1)^3", 20, crossover=1).plot(tmp_path / "bad.svg")
    assert [text.get_text() for text in unstable.axes[1].texts] == ["unstable"]


def test_design_without_a_plant_plots_itself_and_has_no_loop(tmp_path):
    alone = design.log_phase(-30)
    assert len(alone.plot(tmp_path / "filter.png").axes) == 2
    with pytest.raises(fb.FracblocksError, match="no plant"):
        alone.is_stable()


def test_reaction_curve_plots_its_tangent(tmp_path):
    figure = design.reaction_curve("2 exp(-s) / (3 s + 1)").plot(tmp_path / "curve.png")
    assert figure.axes[0].lines[1].get_xydata().ravel() == approx([1, 0, 4, 2], abs=1e-5)


@pytest.mark.parametrize("method", SLOW)
def test_progress_rises_to_one(method):
    designed(method)
    seen = PROGRESS[method]
    assert seen == sorted(seen)
    assert 0 <= seen[0] < seen[-1] == 1


@pytest.mark.parametrize("method", SLOW)
@pytest.mark.parametrize("error", [InterruptedError, ValueError, StopIteration])
def test_exception_in_progress_cancels(method, error):
    def cancel(_):
        raise error("stop")

    with pytest.raises(error, match="stop"):
        getattr(design, method)("1 / (s + 1)", progress=cancel)


@pytest.mark.parametrize(
    ("method", "plant", "options", "text"),
    [
        ("crone1", 0, {}, "the plant is zero"),
        ("crone1", "exp(s) / (s + 1)", {}, "answers early"),
        ("crone1", "exp(-s)", {"crossover": 50}, "cross over lower"),
        ("crone2", "1 / s", {"crossover": -1}, '"crossover": it must be a number above'),
        ("crone2", "1 / (s^2 + 4)", {"crossover": 2}, "a pole or a zero at 2 rad/s"),
        ("crone2", "1 / s", {"gain_range": 2}, r"such as \(0.5, 2\)"),
        ("crone2", "1 / s", {"n": 2.5}, "whole number from 1 to 12"),
        ("crone2", "s / (s + 1)^2", {}, "passes no steady signal"),
        ("crone3", "1 / s", {"peak": 2, "damping": 0.5}, "not both"),
        ("crone3", "1 / s", {"variants": []}, "from 1 to 200 plants"),
        ("imc", "1 / (s + 1)", {"form": "pad"}, 'did you mean "pade"'),
        ("imc", "1 / (s + 1)", {"form": "pid-creeping"}, "order below 1"),
        ("imc", "1 / s", {}, "settles"),
        ("log_phase", 900, {}, "the limit is 60"),
        ("pid_rules", "1 / (s + 1)", {"rule_set": 3}, "from 1 to 2"),
        ("pid_specifications", "1 / s", {"phase_margin": float("nan")}, "below 180"),
        ("pid_specifications", "1 / s", {"crossover": 1, "noise_frequency": 0.5}, "above 1"),
        ("pid_specifications", [1, 2], {}, "not a transfer function"),
    ],
)
def test_bad_input_is_refused_with_the_way_to_mend_it(method, plant, options, text):
    with pytest.raises(fb.FracblocksError, match=text):
        getattr(design, method)(plant, **options)
