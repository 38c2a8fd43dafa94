"""Check values: Valério 2005, Fractional Robust System Control, table 4.1."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fracblocks import FracblocksError, tf
from fracblocks.identify import LawrenceRogers, fit_commensurate
from fracblocks.identify.commensurate import vinagre_weights

G1, G2, G3 = map(tf, ["1/(1+s)", "1/(1+s^0.5)", "(4 + 5 s^0.5 + 6 s)/(1 + 2 s^0.5 + 3 s)"])
W3, W5, W50 = np.logspace(-1, 1, 3), np.logspace(-2, 2, 5), np.logspace(-3, 3, 50)
W9 = np.array([0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100])


@pytest.mark.parametrize("method", ["levy", "vinagre", "sanathanan-koerner"])
@pytest.mark.parametrize(
    ("plant", "omega", "q", "n", "rank", "coefficients"),
    [
        (G1, W3, 1, 1, 3, [1, 0, 1]),
        (G1, W3, 1, 2, 4, None),
        (G1, W3, 0.5, 2, 5, [1, 0, 0, 0, 1]),
        (G1, W5, 0.25, 4, 9, [1, 0, 0, 0, 0, 0, 0, 0, 1]),
        (G1, W5, 0.25, 5, 10, None),
        (G2, W3, 0.5, 1, 3, [1, 0, 1]),
        (G2, W3, 0.25, 2, 5, [1, 0, 0, 0, 1]),
        (G2, W9, 0.25, 3, 6, None),
        (G3, W3, 0.5, 2, 5, [4, 5, 6, 2, 3]),
        (G3, W50, 0.5, 3, 6, None),
    ],
)
def test_exact_data_give_the_published_table(plant, omega, q, n, rank, coefficients, method):
    fit = fit_commensurate(omega, plant(1j * omega), q=q, m=n, n=n, method=method)
    assert fit.rms_error**2 < 1e-20
    assert fit.rank == rank
    if coefficients:
        assert_allclose([*fit.b, *fit.a], coefficients, atol=1e-8, rtol=0)
    else:
        assert "common factor" in str(fit)


@pytest.mark.parametrize(
    ("method", "coefficients", "cost"),
    [
        ("levy", [0.679102, 0.065434, 0.385689], 1.28380e-2),
        ("vinagre", [0.778298, 0.220549, 0.966517], 6.35693e-3),
        ("sanathanan-koerner", [0.738656, 0.161829, 0.763385], 6.70661e-3),
    ],
)
def test_a_wrong_structure_reveals_the_weights(method, coefficients, cost):
    fit = fit_commensurate(np.logspace(1, -1, 5), G2, q=1, m=1, n=1, method=method)
    assert_allclose([*fit.b, *fit.a], coefficients, atol=1e-6, rtol=0)
    assert fit.rms_error**2 == pytest.approx(cost, rel=1e-5)


def test_vinagres_weights_are_the_trapezoid_rule():
    assert_allclose(vinagre_weights(W3), [45, 4.95, 0.045])


def test_the_search_finds_the_structure_in_noise():
    noise = np.random.default_rng(1).normal(size=100).view(complex)
    fit = fit_commensurate(W50, G3(1j * W50) * (1 + 1e-5 * noise))
    assert (fit.q, len(fit.b), len(fit.a)) == (0.5, 3, 2)


def test_the_recursion_equals_the_batch_fit():
    recursion = LawrenceRogers(q=1, m=2, n=2)
    omega = np.logspace(-1, 1, 20)
    for w, weight in zip(omega, vinagre_weights(omega), strict=True):
        recursion.add(w, G2(1j * w), weight=weight)
    batch = fit_commensurate(omega, G2, q=1, m=2, n=2, method="vinagre")
    assert recursion.result().parameters == pytest.approx(batch.parameters, rel=1e-9)


@pytest.mark.parametrize(
    ("covariance", "low", "high"), [(1e6, 1e-3, 3e-3), (1e8, 1e-5, 3e-5), (1e12, 0, 3e-9)]
)
def test_the_bias_of_a_cold_start_falls_with_the_covariance(covariance, low, high):
    recursion = LawrenceRogers(q=0.5, m=2, n=2, covariance=covariance)
    recursion.add(W3, G3(1j * W3))
    fit = recursion.result()
    assert low < np.abs(np.subtract([*fit.b, *fit.a], [4, 5, 6, 2, 3])).max() < high


def test_bad_requests_are_explained():
    with pytest.raises(FracblocksError, match="too few"):
        fit_commensurate(W3, G1, q=1, m=4, n=[4, 5])
    with pytest.raises(FracblocksError, match='did you mean "vinagre"'):
        fit_commensurate(W3, G1, method="vinegar")
    with pytest.raises(FracblocksError, match="whole number"):
        fit_commensurate(W3, G1, n=1.5)
    with pytest.raises(FracblocksError, match="do not settle"):
        LawrenceRogers(q=1, m=1, n=1).result()
