import numpy as np
import pytest
from scipy.signal import lsim
from scipy.special import erfcx

from fracblocks import FracblocksError
from fracblocks.identify import fit_time

LAG = "K/(T s^a + 1) * exp(-L s)"


def half_order_step(t):
    """The step response of 1 / (1 + s^0.5)."""
    return 1 - erfcx(np.sqrt(np.maximum(t, 0)))


@pytest.mark.parametrize("initial", [None, {"K": 0.5, "a": 2, "nu": 0.8}])
def test_an_exact_step_response_gives_the_exact_model(initial):
    t = np.linspace(0, 10, 201)
    fit = fit_time(t, np.ones_like(t), half_order_step(t), "K/(1 + a s^nu)", initial=initial)
    assert fit.parameters == pytest.approx({"K": 1, "a": 1, "nu": 0.5}, rel=1e-6)
    assert (fit.u0, fit.y0) == (0, 0)


@pytest.mark.parametrize(("k", "tau"), [(-3e4, 1e-5), (2e-3, 600)])
def test_uneven_late_samples_on_an_operating_point(k, tau):
    rng = np.random.default_rng(0)
    x = np.cumsum(rng.uniform(0.02, 0.1, 300))
    u = 40 + 5.0 * (x >= x[30]) - 8.0 * (x >= x[170])
    y = 100 + 5 * half_order_step(x - x[30] - 0.7) - 8 * half_order_step(x - x[170] - 0.7)
    fit = fit_time((x + 1e4) * tau, u, k * (y + 0.005 * rng.normal(size=300)), LAG)
    for name, value in {"K": k, "T": tau**0.5, "a": 0.5, "L": 0.7 * tau}.items():
        assert abs(fit.parameters[name] - value) < 4 * fit.standard_errors[name] < 0.2 * abs(value)
    assert fit.as_block() == (
        "Plant",
        {"tf": fit.tf.expression, "u0": 40, "y0": pytest.approx(100 * k, rel=1e-4)},
    )


@pytest.mark.parametrize("hold", ["zero", "linear"])
def test_the_hold_and_a_start_from_zero_are_recognised(hold):
    t = np.linspace(0, 20, 200)
    u = np.cos(t + 0.1 * t**2)
    y = lsim(([8], [1, 0.6, 4]), u, t, interp=hold == "linear")[1]
    fit = fit_time(t, u, y, "b/(s^2 + a1 s + a0)")
    assert (fit.hold, fit.u0) == (hold, 0)
    assert fit.parameters == pytest.approx({"b": 8, "a1": 0.6, "a0": 4}, rel=1e-6)


def test_a_record_that_begins_with_a_jump_from_an_unknown_input():
    t = np.linspace(0, 60, 600)
    swing = np.repeat(np.random.default_rng(2).choice([-1.0, 1.0], 30), 20)
    y = 20 + lsim(([3], [2, 1]), swing, t, interp=False)[1]
    fit = fit_time(t, 50 + swing, y, "K/(T s + 1)")
    assert (fit.u0, fit.y0, *fit.parameters.values()) == pytest.approx((50, 20, 3, 2), rel=1e-6)


def test_repeated_time_stamps_mark_a_jump_and_a_needless_dead_time_is_zero():
    t = np.append(0, np.linspace(0, 10, 60))
    fit = fit_time(t, [2] + [3] * 60, 7 - np.exp(-t / 2), "K/(T s + 1) * exp(-L s)")
    assert fit.parameters == pytest.approx({"K": 1, "T": 2, "L": 0}, rel=1e-6, abs=0)
    assert fit.residuals.shape == t.shape


def test_an_unstable_model_is_pointed_out():
    t = np.linspace(0, 3, 80)
    fit = fit_time(t, 1, np.expm1(t), "K/(s + p)")
    assert fit.parameters == pytest.approx({"K": 1, "p": -1}, rel=1e-6)
    assert "not stable" in str(fit)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"t": np.arange(20.0)[::-1]}, "goes back"),
        ({"u": np.zeros(20)}, "input stays at 0"),
        ({"y": np.ones(20)}, "output stays at 1"),
        ({"y": np.arange(5)}, "as many"),
        ({"y": np.full(20, np.nan)}, "finite"),
        ({"hold": "zoh"}, "unknown hold"),
        ({"structure": None, "initial": {"K": 1}}, "give one too"),
    ],
)
def test_bad_input_is_explained(change, message):
    good = {"t": np.arange(20.0), "u": np.ones(20), "y": np.arange(20.0), "structure": LAG}
    with pytest.raises(FracblocksError, match=message):
        fit_time(**good | change)


def test_a_measured_heater_is_fitted_without_starting_values(measured_data):
    t, u, y = np.loadtxt(measured_data / "apm_step_noheader.csv", delimiter=",").T
    seen = []
    fit = fit_time(t, u, y, LAG, progress=seen.append)
    assert np.sqrt(np.mean((fit.fitted - y) ** 2)) <= 0.39
    assert seen == sorted(seen)
