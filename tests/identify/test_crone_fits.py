"""Check values: Valério 2005, Fractional Robust System Control, example 4.2.15."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import freqz

from fracblocks import FracblocksError, tf
from fracblocks.identify import fit_crone, fit_crone_digital

OMEGA = np.logspace(-1, 2, 8)
ANGLES = np.array([0.1, 0.5, 1, 2.5, 3])
FIR = [1, 0.6, -0.16]


def sampled(num, den=(1,), angles=ANGLES):
    return freqz(num, den, worN=angles)[1]


@pytest.mark.parametrize(
    ("text", "integrators", "gain", "zeros", "poles"),
    [
        ("2 (1 + s/3)/((1 + s)(1 + s/20))", 0, 2, [-3], [-20, -1]),
        ("(1 + s/3)/(1 + 0.4 s + s^2)", 0, 1, [-3], np.roots([1, 0.4, 1])),
        ("-5 (1 - s/3)/(s (1 + s)(1 + s/20))", 1, -5, [3], [-20, -1]),
    ],
)
def test_roots_come_from_the_phase(text, integrators, gain, zeros, poles):
    fit = fit_crone(OMEGA, tf(text)(1j * OMEGA), roots=3, integrators=integrators)
    assert fit.gain == pytest.approx(gain)
    assert_allclose(fit.zeros, zeros)
    assert_allclose(np.sort_complex(fit.poles), np.sort_complex(poles))
    assert fit.tf(7j) == pytest.approx(tf(text)(7j))


def test_spare_roots_are_pointed_out():
    assert "fewer may do" in str(fit_crone(OMEGA, "1/(s + 1)", roots=3))


@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_zeros_only_and_poles_only_leave_spare_coefficients_zero(count):
    expected = np.pad(FIR, (0, count - 2))
    fir = fit_crone_digital(ANGLES, sampled(FIR), sample_time=1, zeros=count)
    inverse = fit_crone_digital(ANGLES, 1 / sampled(FIR), sample_time=1, poles=count)
    assert_allclose(fir.num, expected, atol=1e-10)
    assert_allclose(inverse.den, expected, atol=1e-10)


@pytest.mark.parametrize("counts", [{"zeros": 2, "poles": 1}, {"roots": 3}])
def test_zeros_and_poles_are_told_apart(counts):
    fit = fit_crone_digital(ANGLES * 10, -3 * sampled(FIR, [1, -0.5]), sample_time=0.1, **counts)
    kind, block = fit.as_block()
    assert (kind, block["sample_time"]) == ("DiscreteTransferFunction", 0.1)
    assert_allclose(block["num"], np.multiply(-3, FIR), atol=1e-10)
    assert_allclose(block["den"], [1, -0.5], atol=1e-10)


def test_a_spare_pair_cancels():
    fit = fit_crone_digital(ANGLES, sampled(FIR), sample_time=1, zeros=4, poles=1)
    assert_allclose(sampled(fit.num, fit.den), sampled(FIR), rtol=0.01)


def test_noisy_phases_give_nearly_the_filter(tmp_path):
    angles = np.linspace(0.05, 3, 60)
    noise = np.random.default_rng(0).normal(size=120).view(complex)
    data = sampled(FIR, [1, -1, 0.5], angles) * (1 + 0.005 * noise)
    fit = fit_crone_digital(angles, data, sample_time=1, zeros=2, poles=2)
    assert_allclose([*fit.num, *fit.den], [*FIR, 1, -1, 0.5], atol=0.02)
    assert_allclose(fit.plot(tmp_path / "fit.svg").axes[0].lines[0].get_ydata(), abs(data))


def test_frequencies_past_nyquist_are_refused():
    with pytest.raises(FracblocksError, match="Nyquist"):
        fit_crone_digital(ANGLES, sampled(FIR), sample_time=2, zeros=2)
