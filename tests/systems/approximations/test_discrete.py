"""The discrete methods, against Machado's series, closed forms and scipy.signal."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, special

from fracblocks import FracblocksError
from fracblocks.systems.approximations import METHODS, approximate, approximate_power

pytestmark = pytest.mark.filterwarnings("ignore::fracblocks.FracblocksWarning")

RULES = ["bd1", "bd2", "bd3", "tustin", "simpson"]


def sampled(order, method, n, sample_time=1.0, **options):
    return approximate_power(order, method, n=n, sample_time=sample_time, **options)


def impulse_response(approximation, count):
    return signal.lfilter(*approximation.coefficients(), signal.unit_impulse(count))


@pytest.mark.parametrize(
    ("rule", "order", "scale", "terms"),
    [
        ("bd1", 0.3, 1, [1, -0.3, 0.3 * (0.3 - 1) / 2]),
        ("tustin", 0.3, 2, [1, -0.6, 2 * 0.3**2]),
        ("simpson", 0.3, 3, [1, -1.2, 0.6 * (1.2 + 3)]),
        ("bd1", 0.5, 1, [1, -1 / 2, -1 / 8, -1 / 16, -5 / 128, -7 / 256]),
        ("tustin", 0.5, 2, [1, -1, 1 / 2, -1 / 2, 3 / 8, -3 / 8]),
        ("simpson", 0.5, 3, [1, -2, 5, -16, 105 / 2, -177]),
    ],
)
def test_machados_series(rule, order, scale, terms):
    num, den = sampled(order, f"{rule}-series", len(terms) - 1, 0.1).coefficients()
    assert_allclose(num / (scale / 0.1) ** order, terms, rtol=1e-14)
    assert list(den) == [1]


@pytest.mark.parametrize(
    ("method", "scale", "terms"),
    [
        ("bd2-series", 1.224745, [1, -0.666667, -0.055556, -0.037037]),
        ("bd3-series", 1.354006, [1, -0.818182, 0.074380, -0.030053]),
        ("impulse-series", 1, [0.846284, -0.282095, -0.099736, -0.054289]),
        ("step-series", 1, [0.846284, -0.282095, -0.165247, -0.073207]),
    ],
)
def test_the_first_terms_at_order_one_half(method, scale, terms):
    assert sampled(0.5, method, 3).coefficients()[0] / scale == pytest.approx(terms, abs=1e-6)


def test_a_long_series_stays_accurate_and_is_judged_without_its_roots():
    series = sampled(0.7, "bd1-series", 10_000)
    k = np.arange(10_001)
    assert_allclose(series.coefficients()[0], (-1.0) ** k * special.binom(0.7, k), rtol=1e-9)
    assert series.is_minimum_phase()
    assert not sampled(0.7, "tustin-series", 501).is_minimum_phase()
    with pytest.raises(FracblocksError, match="too long to factor"):
        _ = series.zeros


def test_the_third_order_fractions():
    expected = [[1, -7 / 4, 7 / 8, -7 / 64], [1, -5 / 4, 3 / 8, -1 / 64]]
    assert_allclose(sampled(0.5, "bd1-cfe", 3).coefficients(), expected, rtol=1e-14)
    expected = [2**0.5 * np.array([1, -1 / 2, -1 / 2, 1 / 8]), [1, 1 / 2, -1 / 2, -1 / 8]]
    assert_allclose(sampled(0.5, "tustin-cfe", 3).coefficients(), expected, rtol=1e-14)


@pytest.mark.parametrize(("order", "n"), [(0.3, 30), (-0.7, 12)])
def test_the_roots_of_long_fractions_are_the_jacobi_nodes(order, n):
    y, _ = special.roots_jacobi(n, order, -order)
    backward, tustin = sampled(order, "bd1-cfe", n), sampled(order, "tustin-cfe", n)
    found = np.sort([backward.zeros, backward.poles, tustin.zeros, tustin.poles])
    assert_allclose(found, np.sort([(1 - y) / 2, (1 + y) / 2, -y, y]), atol=1e-14)


@pytest.mark.parametrize("source", [*RULES, "impulse", "step"])
def test_a_fraction_starts_as_the_series_of_twice_the_length(source):
    series = sampled(-0.4, f"{source}-series", 10, 0.05).coefficients()[0]
    fraction = sampled(-0.4, f"{source}-cfe", 5, 0.05)
    assert len(fraction.poles) == 5
    assert_allclose(impulse_response(fraction, 11), series, rtol=1e-9)


def test_time_response_filters_scale_with_the_sample_time():
    impulse = sampled(-0.5, "impulse-series", 100, 0.1).coefficients()[0]
    step = sampled(-0.5, "step-series", 100, 0.1).coefficients()[0]
    assert impulse.sum() == pytest.approx(3.495, abs=5e-4)
    assert step[0] == pytest.approx(0.178, abs=5e-4)
    assert_allclose(step.cumsum()[1:], (0.1 * np.arange(1, 101)) ** 0.5 / special.gamma(1.5))


def test_the_impulse_filter_of_a_derivative_keeps_a_steady_gain():
    missing_tail = 1 / np.sqrt(np.pi * 2000.5)
    steady = sampled(0.5, "impulse-series", 2000)(0).real
    assert steady - missing_tail == pytest.approx(0.1093, abs=5e-5)


def test_higher_backward_differences_can_put_roots_outside_the_circle():
    def reach(roots):
        return round(float(np.abs(roots).max()), 2)

    assert [reach(sampled(0.7, f"bd{k}-cfe", 5).poles) for k in (2, 3)] == [1.09, 1.54]
    assert [reach(sampled(-0.9, f"bd{k}-series", 15).zeros) for k in (2, 3)] == [1.01, 1.04]


@pytest.mark.parametrize(
    ("method", "order", "stable", "minimum_phase"),
    [
        ("bd1-series", 0.9, True, True),
        ("bd1-series", 1.3, True, False),
        ("tustin-series", 0.4, True, True),
        ("tustin-series", 0.7, True, False),
        ("tustin-cfe", 0.9, True, True),
        ("tustin-cfe", 1.3, False, False),
        ("simpson-series", 0.5, True, False),
        ("simpson-cfe", 0.5, False, False),
        ("step-series", 0.5, True, True),
        ("impulse-series", -1.5, True, False),
    ],
)
def test_valerios_verdicts(method, order, stable, minimum_phase):
    result = sampled(order, method, 7, split="none")
    assert (result.is_stable(), result.is_minimum_phase()) == (stable, minimum_phase)


def test_an_inverted_series_is_all_pole():
    num, den = sampled(0.5, "bd1-series", 3, 0.25, inverted=True).coefficients()
    assert_allclose(np.r_[num, den], [2, 1, 1 / 2, 3 / 8, 5 / 16])


@pytest.mark.parametrize(
    "method", ["crone", "carlson", "matsuda", "maione", *(f"{rule}-cfe" for rule in RULES)]
)
def test_inversion_leaves_symmetric_methods_unchanged(method):
    plain, inverted = (sampled(0.5, method, 4, inverted=flag) for flag in (False, True))
    assert inverted(0.3 + 1j) == pytest.approx(plain(0.3 + 1j), rel=1e-12)


@pytest.mark.parametrize("method", [name for name in METHODS if METHODS[name].discrete])
def test_a_whole_order_is_the_rule_itself(method):
    x = np.exp(-0.1 * 2j)
    s = {
        "bd2": (3 - 4 * x + x**2) / 2,
        "bd3": (11 - 18 * x + 9 * x**2 - 2 * x**3) / 6,
        "tustin": 2 * (1 - x) / (1 + x),
        "simpson": 3 * (1 - x**2) / (1 + 4 * x + x**2),
    }.get(method.split("-")[0], 1 - x) / 0.1
    integrator = sampled(-2, method, 7, 0.1)
    assert integrator(2j) == pytest.approx(s**-2, rel=1e-13)
    assert list(integrator.poles).count(1) == 2


@pytest.mark.parametrize("rule", RULES)
def test_a_lumped_series_has_the_taylor_coefficients_of_the_whole(rule):
    text = "(s^0.5 + 2) / (0.8 s^2.2 + 0.5 s^0.9 + 1) / (2 s + 1)^0.3"
    series = approximate(text, f"{rule}-series", n=60, sample_time=0.1, lumped=True)
    s = sampled(1, f"{rule}-series", 1, 0.1)(20 + 3j)
    expected = (s**0.5 + 2) / (0.8 * s**2.2 + 0.5 * s**0.9 + 1) / (2 * s + 1) ** 0.3
    assert series(20 + 3j) == pytest.approx(expected, rel=1e-12)


def test_a_lumped_step_filter_has_the_step_response_of_the_whole():
    lumped = approximate("1 / (1 + s^0.5)", "step-series", n=10, sample_time=0.2, lumped=True)
    expected = 1 - special.erfcx(np.sqrt(0.2 * np.arange(1, 11)))
    assert_allclose(lumped.coefficients()[0].cumsum()[1:], expected, rtol=1e-13)


def test_an_impulse_filter_follows_an_oscillation_near_the_nyquist_frequency():
    bessel = approximate("(s^2 + 9)^-0.5", "impulse-series", n=40, sample_time=1)
    assert_allclose(bessel.coefficients()[0][1:], special.j0(3 * np.arange(1, 41)), atol=1e-12)


def test_machados_design_for_the_double_integrator_follows_from_the_ramp_response():
    ramp = sampled(-0.5, "step-series", 3, 0.1).coefficients()[0].cumsum()[1:]
    inverse_plant = sampled(1, "tustin-series", 1, 0.1) * sampled(1, "bd1-series", 1, 0.1)
    terms = signal.lfilter(*inverse_plant.coefficients(), ramp) * np.sqrt(np.pi) * 0.1**1.5 / 4
    assert_allclose(terms, [1, -(3 - 2**0.5), 4 + 3**0.5 - 3 * 2**0.5], rtol=1e-12)


def test_simpsons_series_grows_by_two_plus_root_three():
    terms = sampled(0.5, "simpson-series", 400).coefficients()[0]
    assert terms[-1] / terms[-2] == pytest.approx(-3.73, abs=0.005)
