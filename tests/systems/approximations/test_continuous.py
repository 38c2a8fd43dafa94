"""The continuous methods, against Maione's tables and closed forms."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from fracblocks import FracblocksWarning
from fracblocks.systems.approximations import approximate, approximate_power, rc_ladder

OMEGA = np.geomspace(0.1, 10, 41)


def breaks(approximation):
    """The break frequencies of the zeros and of the poles, and the gain at s = 0."""
    return np.r_[-approximation.zeros, -approximation.poles, approximation(0).real]


def maione_trio(n, lower, upper, narrowing):
    """The three filters of Maione's comparison at order 0.5, all set by the first one's ends."""
    fraction = approximate_power(0.5, "maione", n=n)
    first, last = -fraction.zeros[0], -fraction.poles[-1]
    crone = approximate_power(0.5, band=(lower * first, upper * last), n=n)
    matsuda = approximate_power(0.5, "matsuda", band=(last / narrowing, narrowing * first), n=n)
    return fraction, crone / abs(crone(1j)), matsuda


def test_maiones_table_for_three_pairs():
    table = [
        [0.0521, 0.6360, 4.3119, 0.2319, 1.5724, 19.1957, 0.1429],
        [0.0518, 0.5509, 5.8634, 0.1688, 1.7972, 19.1293, 0.1692],
        [0.0485, 0.6248, 4.5311, 0.2207, 1.6004, 20.6273, 0.1373],
    ]
    assert_allclose([breaks(f) for f in maione_trio(3, 0.55, 1.8, 45)], table, atol=1e-4, rtol=0)


def test_maiones_table_for_four_pairs():
    fraction, crone, matsuda = map(breaks, maione_trio(4, 0.61, 1.64, 39))
    expected = [0.0311, 0.3333, 1.4203, 7.5486, 0.1325, 0.7041, 3.0000, 32.1634, 0.1111]
    assert fraction == pytest.approx(expected, abs=1e-4)
    expected = [0.0311, 0.2261, 1.6419, 11.9237, 0.0839, 0.6093, 4.4247, 32.1323, 0.1377]
    assert crone == pytest.approx(expected, abs=1e-4)
    expected = [0.0310, 0.3327, 1.4211, 7.5702, 0.1321, 0.7035, 3.0055, 32.2772, 0.1109]
    assert matsuda == pytest.approx(expected, abs=1e-4, rel=3e-4)


def test_crone_has_more_phase_ripple_than_the_fractions_with_the_same_ends():
    s = 1j * np.geomspace(0.2, 5, 500)
    worst = [np.abs(np.angle(f(s), deg=True) - 45).max() for f in maione_trio(4, 0.61, 1.64, 39)]
    assert [float(f"{error:.2g}") for error in worst] == [0.23, 2.8, 0.23]


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("crone", [0.17113, 0.79433, 3.68695, 0.27123, 1.25893, 5.84341, 0.50119]),
        ("oustaloup", [0.17113, 0.79433, 3.68695, 0.27123, 1.25893, 5.84341, 0.50119]),
        ("matsuda", [0.04949, 0.71252, 7.81228, 0.12800, 1.40347, 20.20514, 0.27549]),
    ],
)
def test_break_frequencies_at_order_three_tenths(method, expected):
    assert breaks(approximate("s^0.3", method, (0.1, 10), 3)) == pytest.approx(expected, abs=6e-6)


@pytest.mark.parametrize("order", [-2.6, -0.4, 0.7, 1.5])
def test_unsplit_crone_is_stable_and_exact_in_gain_at_the_centre(order):
    crone = approximate_power(order, band=(0.4, 1000), split="none")
    assert len(crone.poles) == 7
    assert crone.is_stable() and crone.is_minimum_phase()
    assert abs(crone(20j)) == pytest.approx(20**order, rel=1e-12)


@pytest.mark.parametrize("order", [0.5 + 0.3j, -1.4 - 0.2j, 0.25j])
def test_crone_takes_a_complex_order_as_two_real_filters(order):
    crone = approximate_power(order, band=(1e-5, 1e5), n=25)
    s = 1j * np.r_[OMEGA, -OMEGA]
    assert_allclose(crone(s), s**order, rtol=1e-3)
    assert_allclose(crone.real(s), (crone(s) + crone(-s).conj()) / 2, rtol=1e-11)
    assert_allclose(crone.imag(s), (crone(s) - crone(-s).conj()) / 2j, rtol=1e-11)
    assert crone.imag.sections().dtype == float


@pytest.mark.parametrize(
    ("q", "numerator"), [(2, [9, 84, 126, 36, 1]), (3, [128, 1344, 2944, 2560, 768, 32])]
)
def test_carlsons_second_iterate(q, numerator):
    expected = np.array([numerator, numerator[::-1]]) / numerator[-1]
    assert_allclose(approximate_power(1 / q, "carlson", n=2).coefficients(), expected, rtol=1e-13)


@pytest.mark.parametrize(("q", "n", "poles"), [(2, 1, 1), (2, 4, 4), (2, 5, 13), (-3, 7, 21)])
def test_carlson_follows_its_iteration_about_the_centre_of_the_band(q, n, poles):
    carlson = approximate_power(1 / q, "carlson", band=(1, 100), n=n)
    assert len(carlson.poles) == poles
    u, value, degree, k = 1j * OMEGA, 1, 0, abs(q)
    while degree < poles:
        value = value * ((k - 1) * value**k + (k + 1) * u) / ((k + 1) * value**k + (k - 1) * u)
        degree = (k + 1) * degree + 1
    assert_allclose(carlson(10 * u), 10 ** (1 / q) * value ** (q // k), rtol=1e-12)


@pytest.mark.parametrize(
    ("order", "n"), [(0.3, 5), (-0.8, 12), (0.999999, 6), (1e-9, 6), (0.3, 40)]
)
def test_maiones_roots_are_the_jacobi_nodes(order, n):
    y, _ = special.roots_jacobi(n, order, -order)
    zeros = (1 + y) / (1 - y)
    gain = math.prod((i - order) / (i + order) for i in range(1, n + 1))
    expected = np.r_[zeros, 1 / zeros[::-1], gain]
    assert_allclose(breaks(approximate_power(order, "maione", n=n)), expected, rtol=1e-8)


@pytest.mark.parametrize(("band", "n"), [((0.5, 2), 12), ((0.1, 10), 20), ((1e-9, 1e9), 20)])
def test_matsuda_interpolates_with_interlaced_roots_where_doubles_fail(band, n):
    matsuda = approximate_power(0.3, "matsuda", band=band, n=n)
    nodes = np.geomspace(*band, 2 * n + 1)
    assert_allclose(matsuda(nodes), nodes**0.3, rtol=1e-13)
    assert np.all(np.diff(np.c_[matsuda.zeros, matsuda.poles].ravel()) < 0)


@pytest.mark.parametrize("order", [1.3, -1.3, 2.5])
@pytest.mark.filterwarnings("ignore::fracblocks.FracblocksWarning")
def test_unsplit_matsuda_has_roots_on_the_wrong_side_beyond_order_one(order):
    matsuda = approximate_power(order, "matsuda", split="none")
    assert not (matsuda.is_stable() and matsuda.is_minimum_phase())


def binomial_fraction(order, u, n):
    """2n terms of the continued fraction of (1 + u)^order, summed from the far end."""
    tail = 1
    for i in range(n - 1, 0, -1):
        tail = 1 + i * (i - order) / (2 * i * (2 * i + 1)) * u / tail
        tail = 1 + i * (i + order) / ((2 * i - 1) * 2 * i) * u / tail
    return 1 / (1 - order * u / tail)


@pytest.mark.parametrize("order", [0.4, 1.7])
def test_the_high_and_low_frequency_fractions(order):
    s, settings = 1j * OMEGA, {"band": (0.2, 5), "n": 6, "split": "none"}
    high = approximate_power(-order, "high-cfe", **settings)
    low = approximate_power(order, "low-cfe", **settings)
    assert_allclose(high(s), 0.2**-order * binomial_fraction(-order, s / 0.2, 6), rtol=1e-12)
    assert_allclose(low(s), 5**order * binomial_fraction(-order, 5 / s, 6), rtol=1e-12)
    assert (len(high.zeros), len(high.poles), len(low.zeros), low.zeros[0]) == (5, 6, 6, 0)
    assert all(f.is_stable() and f.is_minimum_phase() for f in (high, low))


@pytest.mark.parametrize(("method", "order"), [("high-cfe", 0.5), ("low-cfe", -0.5)])
def test_choosing_an_unstable_fraction_warns_at_the_callers_line(method, order):
    with pytest.warns(FracblocksWarning, match='unstable.*"crone"') as caught:
        assert not approximate_power(order, method).is_stable()
    assert caught[0].filename == __file__


def test_machados_ladder():
    ladder = rc_ladder(1 / 3, band=(8**-0.5, 8**20.5), n=21, gain=1.7445)
    assert_allclose(ladder.resistances, 0.5 ** np.arange(21), rtol=3e-5)
    assert_allclose(ladder.capacitances, 0.25 ** np.arange(21), rtol=3e-5)
    s = 1j * np.geomspace(8.0**10, 8.0**11, 100)
    ratio = ladder.admittance(s) / (1.7445 * s ** (1 / 3))
    assert np.abs(np.abs(ratio) - 1).max() < 0.016
    assert np.abs(np.angle(ratio, deg=True)).max() < 0.9


def test_the_ladder_method_is_the_circuits_admittance_or_impedance():
    admittance = rc_ladder(0.4).admittance(1j * OMEGA)
    assert_allclose(approximate("s^0.4", "ladder")(1j * OMEGA), admittance, rtol=1e-13)
    assert_allclose(approximate("s^-0.4", "ladder")(1j * OMEGA), 1 / admittance, rtol=1e-13)
