"""The shipped models of approximations. The mass's figures come from a separate sampled model."""

from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import fracblocks as fb

MODELS = Path(__file__).parents[2] / "models"
CASES = ["linear", "delay", "saturation", "dead zone", "backlash", "relay"]


def positions(case, n=7, **controller):
    """The position at each sample of 30 s."""
    model = fb.load(MODELS / "machado_mass.toml")
    model.set("controller", **controller)
    result = model.simulate(parameters={"n": n}, stop=30)
    return np.hstack([result["y"], result["y_nonlinear"]])[::5, CASES.index(case)]


def largest_pole(n, method="bd1-series", samples_late=0):
    controller = fb.approximate("10 (0.1 s)^0.5", method, n=n, sample_time=0.1).coefficients()[0]
    mass, den, _ = signal.cont2discrete(([1], [1, 0, 0]), 0.1)
    num = np.r_[np.zeros(samples_late), np.convolve(controller, mass[0])]
    return np.abs(np.roots(np.polynomial.polynomial.polyadd(num, den))).max()


@pytest.mark.parametrize(
    ("case", "n", "expected"),
    [
        ("linear", 1, [1.8866, 1.7043, 0.9910, 0.6963, 1.1695]),
        ("linear", 3, [1.6145, 1.4054, 1.3299, 1.1378, 0.9836]),
        ("linear", 5, [1.4937, 1.3289, 1.3059, 1.0372, 1.0005]),
        ("linear", 7, [1.4344, 1.3079, 1.2591, 1.0070, 1.0002]),
        ("linear", 300, [1.4033, 1.3048, 1.1471, 1.0165, 1.0028]),
        ("delay", 3, [1.8633, 1.4840, 1.4829, 1.3549, 0.9061]),
        ("delay", 5, [1.7003, 1.4186, 1.4047, 1.1255, 0.9896]),
        ("saturation", 1, [1.8772, 0.5000, 1.5991, 0.2830, 0.4257]),
        ("saturation", 7, [1.1296, 0.4826, 1.0858, 0.9876, 1.0000]),
        ("dead zone", 7, [1.4534, 1.3058, 1.3058, 0.9575, 1.0357]),
        ("backlash", 7, [1.4609, 1.3320, 1.2487, 1.0682, 1.0539]),
    ],
)
def test_the_peak_and_the_position_at_1_2_5_and_10_seconds(case, n, expected):
    y = positions(case, n)
    assert [y.max(), *y[[10, 20, 50, 100]]] == pytest.approx(expected, abs=1e-4)


def test_more_terms_pull_the_closed_loop_poles_inwards():
    prompt = [largest_pole(n) for n in (1, 3, 5, 7)]
    late = [largest_pole(n, samples_late=1) for n in (1, 3, 5)]
    assert prompt == pytest.approx([0.9878, 0.9585, 0.9360, 0.9110], abs=1e-4)
    assert late == pytest.approx([1.0149, 0.9777, 0.9517], abs=1e-4)


def test_the_other_rules_do_not_survive_truncation():
    assert largest_pole(5, "tustin-series") == pytest.approx(1, abs=1e-9)
    assert largest_pole(5, "simpson-series") == pytest.approx(1.949, abs=1e-3)


def test_one_term_cannot_hold_the_dead_time():
    error = np.abs(positions("delay", 1) - 1)
    assert error[250:].max() > 10 * error[:50].max()


def test_the_relay_settles_with_seven_terms_and_swings_with_one():
    assert np.abs(positions("relay", 7)[18:] - 1).max() <= 0.05 + 1e-9
    # With one term the demand is often exactly 0, so rounding decides: exact arithmetic gives 0.61.
    assert 0.4 < np.abs(positions("relay", 1)[200:] - 1).max() < 0.8


@pytest.mark.parametrize(("case", "expected"), [("saturation", 0.89), ("relay", 0.86)])
def test_the_whole_memory_is_worse_behind_a_hard_limit(case, expected):
    assert positions(case, method="gl")[100] == pytest.approx(expected, abs=0.01)


def test_the_side_by_side_filters_follow_the_half_integral_until_their_memory_ends():
    result = fb.load(MODELS / "approximations.toml").simulate()
    ideal = 2 * np.sqrt(result.t / np.pi)
    assert result["continuous"][40] == pytest.approx([ideal[40]] * 4, rel=0.03)
    assert result["continuous"][-1, 0] == pytest.approx(ideal[-1], rel=1e-8)
    exact, series, backward, tustin = result["sampled"][-1]
    assert series == pytest.approx(0.5**0.5 * 315 / 128)
    assert series < tustin < backward < exact
