import numpy as np
import pytest
from scipy.optimize import curve_fit

from fracblocks import FracblocksError, tf
from fracblocks.identify import fit_frequency

OMEGA = np.logspace(-2, 2, 40)
S = 1j * OMEGA


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(size=2 * size).view(complex)


def cases(k, tau):
    """Structures, with true values for a gain `k` and a time scale `tau`."""
    return {
        "K/(T s^a + 1) * exp(-L s)": {"K": -k, "T": tau**1.4, "a": 1.4, "L": 0.1 * tau},
        "E + D/(1 + (T s)^a)^b": {"E": 0.2 * k, "D": k, "T": tau, "a": 0.8, "b": 0.55},
        "K (1 + Z s)/((s/w)^2 + 2 z s/w + 1)": {"K": k, "Z": -0.3 * tau, "w": 1 / tau, "z": 0.05},
        "R + 1/(C s + 1/(P + W/sqrt(s)))": {
            "R": k,
            "C": tau / k / 50,
            "P": 5 * k,
            "W": k / tau**0.5,
        },
        "K/(s (T s - 1))": {"K": k / tau, "T": tau},
    }


@pytest.mark.parametrize("structure", cases(1, 1))
@pytest.mark.parametrize(("k", "tau"), [(1e6, 1e-6), (1e-5, 3e3)])
def test_any_structure_is_found_at_any_scale_without_starting_values(structure, k, tau):
    true = cases(k, tau)[structure]
    data = tf(structure, parameters=true)(S / tau) * (1 + 0.003 * noise(40))
    fit = fit_frequency(OMEGA / tau, data, structure)
    for name, value in true.items():
        assert abs(fit.parameters[name] - value) < 4 * fit.standard_errors[name] < 0.2 * abs(value)


def test_exact_data_give_the_parameters_of_a_fixed_structure():
    fit = fit_frequency(OMEGA, 1 / (1 + 2.5 * S**0.7), "1/(1 + A s^q)")
    assert fit.parameters == pytest.approx({"A": 2.5, "q": 0.7}, rel=1e-10)
    kind, block = fit.as_block()
    assert (kind, tf(block["tf"])) == ("TransferFunction", fit.tf)


def test_a_fractional_model_imitates_a_high_order_integer_one():
    ladder = sum(tf(f"{p**0.5}/(s + {p})") for p in np.logspace(-5, 5, 21))
    fit = fit_frequency(OMEGA, ladder, "K/s^a")
    # The sum is the trapezoid rule for π s^-0.5, with the spacing ln(10) / 2.
    assert fit.parameters == pytest.approx({"K": 2 * np.pi / np.log(10), "a": 0.5}, rel=0.01)


def test_values_and_standard_errors_agree_with_curve_fit():
    data = 2 / (1 + 3 * S**0.6) + 0.01 * noise(40)
    fit = fit_frequency(OMEGA, data, "K/(1 + T s^a)", weight="absolute")
    values, covariance = curve_fit(
        lambda _, k, t, a: (k / (1 + t * S**a)).view(float), None, data.view(float), [2, 3, 0.6]
    )
    assert list(fit.parameters.values()) == pytest.approx(values, rel=1e-6)
    assert list(fit.standard_errors.values()) == pytest.approx(np.diag(covariance) ** 0.5, rel=1e-4)


def test_redundant_parameters_are_reported():
    fit = fit_frequency(OMEGA, (1 + 0.01 * noise(40)) / (S + 2), "K/(A s^a + B)")
    assert np.isfinite(list(fit.standard_errors.values())).tolist() == [False, False, True, False]
    assert "do not settle K, A, B" in str(fit)


def test_bounds_and_fixed_values_hold():
    data = 2 / (1 + 3 * S**0.6)
    fit = fit_frequency(OMEGA, data, "K/(1 + T s^a)", bounds={"a": (0.7, None)}, fixed={"K": 2})
    assert (fit.parameters["a"], fit.parameters["K"]) == pytest.approx((0.7, 2))
    assert "a is at its bound" in str(fit)


@pytest.mark.parametrize("order", [1, -1])
def test_initial_values_choose_among_equal_fits(order):
    initial = dict(zip("AB", [8, 0.2][::order], strict=True))
    fit = fit_frequency(
        OMEGA, "1/((10 s + 1)(0.1 s + 1))", "1/((A s + 1)(B s + 1))", initial=initial
    )
    assert list(fit.parameters.values()) == pytest.approx([10, 0.1][::order])


def test_e_is_a_parameter_unless_it_is_raised_to_a_power():
    assert fit_frequency(OMEGA, 1 / (S + 4), "1/(s + e)").parameters == pytest.approx({"e": 4})
    delayed = fit_frequency(OMEGA, np.exp(-0.02 * S), "e^(-L s)")
    assert delayed.parameters == pytest.approx({"L": 0.02})


def test_the_simplest_adequate_structure_is_chosen():
    structures = ["K/(T s + 1)", "K/(T s^a + 1)", "K/(T s^a + 1) * exp(-L s)"]
    fit = fit_frequency(OMEGA, (1 + 0.01 * noise(40)) / (1 + S**0.8), structures)
    assert (fit.structure, list(fit.alternatives)) == (structures[1], structures)


def test_progress_rises_to_one_and_can_cancel():
    seen = []
    fit_frequency(OMEGA, 1 / (S + 4), "K/(s + p)", progress=seen.append)
    assert seen == sorted(seen)
    assert seen[-1] == 1
    with pytest.raises(ZeroDivisionError):
        fit_frequency(OMEGA, 1 / (S + 4), "K/(s + p)", progress=lambda done: 1 / 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"structure": "K/(Ts + 1)"}, "no s in"),
        ({"structure": "1/(s + 1)"}, "nothing to fit"),
        ({"structure": "K sin(s)"}, "cannot be applied to s"),
        ({"initial": {"k": 1}}, 'did you mean "K"'),
        ({"initial": {"K": 5}, "bounds": {"K": (0, 1)}}, "outside its bounds"),
        ({"bounds": {"K": (2, 1)}}, "low, high"),
        ({"omega": OMEGA - 1}, "above zero"),
        ({"response": S[:5]}, "one complex number for each"),
        ({"response": S * np.nan}, "not finite"),
        ({"omega": [1], "response": [1j]}, "too few"),
    ],
)
def test_bad_input_is_explained(change, message):
    with pytest.raises(FracblocksError, match=message):
        fit_frequency(**{"omega": OMEGA, "response": 1 / S, "structure": "K/(T s^a + 1)"} | change)


def test_a_measured_battery_is_fitted_to_two_percent(measured_data):
    f, real, imag = np.loadtxt(measured_data / "eis_battery.csv", delimiter=",").T
    z = real + 1j * imag
    fit = fit_frequency(2 * np.pi * f, z, "R0 + L*s + R1/(1 + T*s^a) + 1/(Q*s^b)")
    assert np.linalg.norm(fit.tf(2j * np.pi * f) - z) <= 0.02 * np.linalg.norm(z)
    assert min(fit.parameters.values()) > 0
