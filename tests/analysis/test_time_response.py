import math

import mpmath
import numpy as np
import pytest
from scipy import signal
from scipy.special import erfcx, gammainc, j0

from fracblocks import FracblocksError, FracblocksWarning, tf
from fracblocks.analysis import forced_response, impulse_response, step_response

pytestmark = pytest.mark.filterwarnings("error")
T = np.linspace(0, 10, 501)


def after(t):
    return np.maximum(t, 0)


def half_order_step(t):
    return 1 - erfcx(np.sqrt(after(t)))


def assert_close(found, expected, tolerance):
    assert np.abs(found - expected).max() <= tolerance * np.abs(expected).max()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("exp(-0.503 s)/(s^0.5 + 1)", half_order_step(T - 0.503)),
        ("1/(s+1)^0.3", gammainc(0.3, T)),
        ("1e6/(s^2 + 1e6)", 1 - np.cos(1000 * T)),
        ("1/(s-3)", np.expm1(3 * T) / 3),
        ("(s-30)/((s-30)(s+1))", -np.expm1(-T)),
        ("1/s^3", T**3 / 6),
        ("1/(1e-9 s + 1)", 1.0 * (T > 0)),
        ("(s+2)/(s+1) * exp(-0.3 s)", (T > 0.299) * (2 - np.exp(0.3 - T))),
        ("(1 - exp(-2s))/s", np.minimum(T, 2)),
        ("s/(s^2+1)^0.5", j0(T)),
    ],
)
def test_step_responses_with_closed_forms(text, expected):
    assert_close(step_response(text, T).y, expected, 1e-9)


def test_non_commensurate_orders_agree_with_mpmath_over_ten_decades():
    t = np.geomspace(1e-8, 100, 6)
    with mpmath.workdps(60):
        expected = [
            float(mpmath.invertlaplace(lambda s: 1 / (0.8 * s**1.7 + 0.5 * s**0.9 + 1) / s, time))
            for time in t
        ]
    assert step_response("1/(0.8 s^1.7 + 0.5 s^0.9 + 1)", t).y == pytest.approx(expected, 1e-9, 0)


@pytest.mark.parametrize(
    ("gain", "order"), [(1, 1), (3, 1), (1, 0.5), (0.5, 0.1), (0.8, 0), (1.5, 0)]
)
def test_a_dead_time_in_the_loop_agrees_with_the_method_of_steps(gain, order):
    expected = sum(
        -((-gain) ** k) * (k <= T) * after(T - k) ** (order * k) / math.gamma(order * k + 1)
        for k in range(1, 11)
    )
    assert_close(step_response(tf(f"{gain} exp(-s)/s^{order}").feedback(), T).y, expected, 2e-7)


@pytest.mark.parametrize(
    ("loop", "t", "expected"),
    [
        (
            "(1.2507 + 1.3106/s^1.123 - 0.2589 s^0.1533) exp(-0.1s)/(s+1)",
            [1, 2, 5, 10],
            [0.6767, 1.0070, 1.0402, 1.0068],
        ),
        (
            "(0.088 + 6.5185/s^0.6751 + 2.5881 s^0.6957)/(4.32 s^2 + 19.1801 s + 1)",
            [1, 2, 5, 10],
            [0.2568, 0.5830, 1.3188, 1.0028],
        ),
        (
            "(1/4 + 1/s + s^-0.5 + s^0.5/4) exp(-0.5s)/(1 + s^0.5)",
            [0.75, 2.25, 5.25, 20],
            [0.5, 0.9347, 0.9986, 1],
        ),
    ],
)
def test_the_fractional_pid_loops_of_valerio(loop, t, expected):
    assert step_response(tf(loop).feedback(), t).y == pytest.approx(expected, abs=1e-3)


def test_bodes_ideal_loop_overshoots_alike_at_every_gain():
    for gain, peak_time in ((1, 2.953), (10, 0.636)):
        metrics = step_response(tf(f"{gain}/s^1.5").feedback()).metrics()
        assert metrics.overshoot == pytest.approx(30.02, abs=0.02)
        assert metrics.peak_time == pytest.approx(peak_time, abs=0.005)


def test_an_impulse_response_starts_at_its_limit():
    assert_close(impulse_response("2/(s+3)", T).y, 2 * np.exp(-3 * T), 1e-10)
    assert impulse_response("1/s^0.5", [0, 1]).y == pytest.approx([np.inf, np.pi**-0.5])
    assert impulse_response("s^0.5", [0, 1]).y == pytest.approx([-np.inf, -0.5 * np.pi**-0.5])
    with pytest.warns(FracblocksWarning, match="Dirac"):
        assert_close(impulse_response("s/(s+1)", T).y, -np.exp(-T), 1e-7)


@pytest.mark.parametrize("hold", ["linear", "zero"])
@pytest.mark.parametrize("den", [[1, 1, 4], [1, -2, 4]])
def test_a_forced_response_agrees_with_scipy(hold, den):
    u, system = np.random.default_rng(0).normal(size=T.size), signal.lti([1, 1, 2], den)
    expected = signal.lsim(system, u, T, interp=hold == "linear")[1]
    found = forced_response(system, T + 100, u, hold=hold).y
    assert_close(found, expected, 1e-7)
    assert_close(found[:50], expected[:50], 1e-7)


@pytest.mark.parametrize("count", [40, 700])
def test_uneven_times_agree_with_a_plain_sum_of_steps(count):
    rng = np.random.default_rng(1)
    t, u = np.sort(rng.uniform(-3, 7, count)), rng.normal(size=count)
    expected = half_order_step(t[:, None] - t - 0.503) @ np.diff(u, prepend=0)
    found = forced_response("exp(-0.503s)/(s^0.5+1)", t, u, hold="zero").y
    assert_close(found, expected, 1e-8)


def test_a_ramp_through_a_derivative_is_finite_and_a_jump_is_not():
    assert_close(forced_response("s^0.5", T, T).y, 2 * np.sqrt(T / np.pi), 1e-9)
    y = forced_response("s^0.5", [0, 1, 2], [0, -1, -1], hold="zero").y
    assert y == pytest.approx([0, -np.inf, -(np.pi**-0.5)])


def test_the_response_is_smooth_in_the_dead_time():
    def y(delay):
        return forced_response(f"exp(-{delay} s)/(s+1)", T, T > 0.99, hold="zero").y

    slope = (y(0.51 + 1e-6) - y(0.51 - 1e-6)) / 2e-6
    assert_close(slope, -np.exp(1.51 - T) * (T > 1.51), 1e-5)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e5])
def test_the_default_times_show_the_transient(scale):
    t, y = step_response(f"1/({scale} s + 1)")
    assert 3 * scale < t[-1] < 10 * scale
    assert y[-1] > 0.95


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: step_response("exp(s)"), "before its input"),
        (lambda: step_response(tf("s exp(-s)").feedback()), "ill-posed"),
        (lambda: step_response("1/(s-100)", 10), "overflows"),
        (lambda: step_response("1/(s^2+1e14)", [0, 10]), "rings too fast"),
        (lambda: step_response("1/s", -1), "above zero"),
        (lambda: step_response("1/s").metrics(), "give a reference"),
        (lambda: forced_response("1/s", [0, 2, 1], 1), r"t\[2\] = 1 follows 2"),
        (lambda: forced_response("1/s", [0, 1], [1, np.nan]), r"u\[1\] is nan"),
        (lambda: forced_response("1/s", [0, 1], [1, 2, 3]), "2 samples and u has 3"),
        (lambda: forced_response("1/s", [0, 1], 1, hold="zoh"), "unknown hold"),
    ],
)
def test_what_has_no_response_is_explained(call, message):
    with pytest.raises(FracblocksError, match=message):
        call()
