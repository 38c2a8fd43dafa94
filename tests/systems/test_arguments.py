"""Every package of the mathematics takes and refuses the same things, and shows its results."""

import numpy as np
import pytest

import fracblocks as fb
from fracblocks import analysis, design, identify

G = fb.tf("2 / (s + 1)^3")
T = np.linspace(0, 5, 51)
OMEGA = np.geomspace(0.1, 10, 9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fb.tf(np.array([1j]), [1, 1]), "must be real"),
        (lambda: fb.tf("K / s", parameters={"K": "2"}), '"K".*must be a real number'),
        (lambda: fb.tf("K / s", parameters=3), "a dictionary"),
        (lambda: fb.tf(10**400), "not finite"),
        (lambda: G(None), "s must be a number"),
        (lambda: G.feedback(sign=np.ones(2)), "sign=±1"),
        (lambda: fb.approximate("s^0.5")("x"), "s must be a number"),
        (lambda: analysis.step_metrics(T[::-1], T), r"goes back.*t\[1\]"),
        (lambda: analysis.step_metrics(T, T, reference="1"), "finite number"),
        (lambda: analysis.step_metrics(T, T, band="2 %"), "a fraction"),
        (lambda: analysis.step_response(G, [[1], [1, 2]]), "real numbers"),
        (lambda: analysis.forced_response(G, T, T, hold=T), "unknown hold"),
        (lambda: analysis.poles(G, radius=[1, 2]), "above 0"),
        (lambda: fb.fit_frequency(OMEGA, G, "K / s", initial=np.ones(2)), "by parameter name"),
        (lambda: fb.fit_frequency(OMEGA, G, initial=np.ones(2)), "give one too"),
        (lambda: fb.fit_frequency(OMEGA, G, "K / s", bounds={"K": "12"}), r"\(low, high\)"),
        (lambda: fb.fit_frequency(OMEGA, G, "K / s", progress=3), "fraction done"),
        (lambda: fb.fit_time(T, 1, T, "K / s", y0=[0, 1]), '"y0"'),
        (lambda: identify.fit_commensurate(OMEGA, G, method=None), "unknown method"),
        (lambda: design.crone1(G, gain_range="12"), "gain_range"),
        (lambda: design.pid_specifications(G, noise_frequency=0), "noise_frequency"),
    ],
)
def test_what_is_no_number_is_refused_and_never_reinterpreted(call, message):
    with pytest.raises(fb.FracblocksError, match=message):
        call()


def test_an_array_of_one_number_is_that_number():
    two = np.array(2.0)
    assert (G * two, G**two, fb.tf(two)) == (2 * G, G * G, fb.tf("2"))
    assert fb.approximate("s^0.5", n=two).to_discrete(two).sample_time == 2
    assert design.imc(G, filter_time=two).settings["filter_time"] == 2
    assert analysis.step_metrics(T[:, None], T[:, None]).rise_time == pytest.approx(4)


def test_a_sum_of_filters_is_a_transfer_function():
    half = fb.approximate("s^0.5", n=3)
    assert (1 - half + half * half - 2)(2j) == pytest.approx(half(2j) ** 2 - half(2j) - 1)


def test_gains_with_no_phase_are_pointed_out():
    with pytest.warns(fb.FracblocksWarning, match="phase is taken as zero"):
        fb.fit_frequency(OMEGA, np.abs(G(1j * OMEGA)), "K / (s + 1)")


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (G.margins, "gain margin   4 (12 dB) at 1.732 rad/s"),
        (lambda: analysis.step_metrics(T, T), "rise 4 s"),
        (lambda: design.ReactionCurve(dead_time=1, time_constant=3), "L = 1 s, T = 3 s"),
        (lambda: fb.approximate("1 / s").error(), "from 0.001 to 1000 rad/s"),
        (lambda: identify.LawrenceRogers(q=0.5, m=1, n=2), "q = 0.5"),
    ],
)
def test_a_notebook_shows_what_print_does(make, text):
    assert text in repr(make()) == str(make())
