import control
import numpy as np
import pytest
from scipy.special import lambertw

from fracblocks import FracblocksError, analysis, tf

THERMAL = tf("1/(39.69 s^1.25 + 0.598)")
K_2 = tf("5.704/(s^1.25 + 10 s + 10 s^0.75 + 9.999 s^0.5 + 9.422 s^0.25 - 5.399)")
K_INF = tf("7.448/(s^1.25 + 9.383 s + 8.642 s^0.75 - 2.316 s^0.5 + 9.227 s^0.25 - 4.736)")


def test_the_phase_is_continuous_however_coarse_the_frequencies():
    omega = np.array([100, 0.01, 3])
    result = analysis.bode("exp(-s)/(s^2.5 (s+1)^3)", omega)
    assert result.phase == pytest.approx(-225 - np.degrees(omega + 3 * np.arctan(omega)))
    assert result.gain == pytest.approx(omega**-2.5 * (1 + omega**2) ** -1.5)


@pytest.mark.parametrize(
    ("text", "phases"),
    [
        ("1/(s^2+1)", [0, -180]),
        ("1/(s^2+1)^2", [0, -360]),
        ("s^2+1", [0, 180]),
        ("-1", [-180, -180]),
    ],
)
def test_roots_on_the_axis_turn_the_phase_as_damped_ones_would(text, phases):
    assert analysis.bode(text, [0.5, 2]).phase == pytest.approx(phases, abs=1e-6)


def test_the_default_frequencies_show_a_sharp_resonance():
    assert analysis.bode("1e8/(s^2 + 0.2 s + 1e8)").gain.max() == pytest.approx(5e4, rel=0.01)


@pytest.mark.parametrize(
    ("text", "turns", "open_poles"),
    [("2/(s-1)", -1, 1), ("10/(s+1)^3", 2, 0), ("1/s^1.5", 0, 0), ("8 exp(-s)/s", 4, 0)],
)
def test_nyquist_counts_the_turns(text, turns, open_poles):
    result = analysis.nyquist(text)
    assert (result.encirclements, result.open_loop_poles) == (turns, open_poles)


def test_the_nichols_contours_have_their_levels():
    chart = analysis.nichols("exp(-s)/s^1.2")
    for contour in chart.gain_contours + chart.damping_contours:
        drawn = np.isfinite(contour.phase)
        loop = 10 ** (contour.gain_db[drawn] / 20) * np.exp(1j * np.radians(contour.phase[drawn]))
        if "dB" in contour.label:
            level = 20 * np.log10(abs(loop / (1 + loop)))
        else:
            level = -np.cos(np.pi**2 / (2 * np.arccos(abs(1 + loop) ** 2 / (2 * abs(loop)) - 1)))
        assert level == pytest.approx(contour.level, abs=1e-7)


def test_only_roots_on_the_principal_sheet_are_poles():
    result = analysis.poles("(s+3)/((s^1.5+1)(s^0.5+2))")
    assert result.poles == pytest.approx(np.exp([2j * np.pi / 3, -2j * np.pi / 3]))
    assert result.zeros == pytest.approx([-3])
    assert (result.order, result.roots.size) == (0.5, 4)


def test_poles_repeat_and_cancel():
    result = analysis.poles("(s+2)/(s (s+1)^3 (s+2)(4s+1)^0.5)")
    assert result.poles == pytest.approx([0, -1, -1, -1], abs=1e-4)
    assert result.zeros.size == 0
    assert result.branch_points == pytest.approx([-0.25])
    assert analysis.poles("(s+1)/(s+1)^3").poles == pytest.approx([-1, -1])


def test_the_poles_of_a_dead_time_are_the_branches_of_lambert_w():
    expected = lambertw(-2, np.arange(-20, 20))
    found = analysis.poles("1/(s + 2 exp(-s))", radius=60).poles
    assert sorted(found, key=np.imag) == pytest.approx(expected[abs(expected) < 60])


def test_poles_of_orders_with_no_common_measure():
    found = analysis.poles("1/((s^pi + 1)(s^1.3 + 2))").poles
    upper = [np.exp(1j), np.exp(3j), (-2 + 0j) ** (1 / 1.3)]
    assert sorted(found[found.imag > 0], key=np.imag) == pytest.approx(sorted(upper, key=np.imag))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("1/(39.69 s^1.25 + 0.598)", "36°, and Matignon's limit is 22.5°"),
        ("1/(s^0.5 + 1)", "180°, and Matignon's limit is 45°"),
        ("1/(s^2+4)", "on the imaginary axis, at 2 rad/s"),
        ("(s-1)/((s-1)(s-2)(s+1))", "1 pole lies in the right half plane: 2"),
        ("1/s^0.5", "integrates"),
        ("1/(1 + 2 exp(-s))", "stays at 1 or more"),
    ],
)
def test_the_verdict_gives_its_reason(text, reason):
    assert reason in str(analysis.stability(text))


def test_the_root_locus_agrees_with_python_control():
    system, gains = control.tf([1, 3], [1, 3, 2, 0]), [0, 0.1, 1, 50]
    expected = control.root_locus_map(system, gains).loci
    found = analysis.root_locus(system, gains).roots
    assert np.sort(found.round(9)) == pytest.approx(np.sort(expected.round(9)), abs=1e-8)


def test_the_locus_of_bodes_ideal_loop_is_two_rays():
    locus = analysis.root_locus("1/s^1.5")
    expected = np.outer(locus.gains ** (2 / 3), np.exp([-2j * np.pi / 3, 2j * np.pi / 3]))
    assert np.sort(locus.roots.imag) == pytest.approx(expected.imag)


def test_the_locus_with_a_dead_time_solves_the_loop_equation():
    locus = analysis.root_locus("exp(-s)/s", [0.5, 2])
    for gain, roots in zip(locus.gains, locus.roots, strict=True):
        assert np.nanmin(abs(roots - lambertw(-gain))) < 1e-10
    assert locus.crossings[0] == pytest.approx((np.pi / 2, np.pi / 2))


def test_an_unstable_cancellation_is_not_internally_stable():
    loop = analysis.sensitivities("1/(s-1)", "(s-1)/(s+1)")
    assert loop.T.is_stable() and not loop.is_stable()
    assert analysis.sensitivities("1/(s-1)", "3 + 1/s^0.5 + s^0.5").is_stable()
    assert not analysis.sensitivities("1/s", "s/(s+1)").is_stable()


def _weighted(controller):
    loop = analysis.sensitivities(THERMAL, -controller)
    first, second = (
        tf("(0.1 s^0.25 + 10)/(s^0.25 + 1.25)"),
        tf("(1429 s^0.25 + 5000)/(s^0.25 + 1000)"),
    )
    return [[loop.PS * first, -loop.T * second], [-loop.T * first, -loop.CS * second]]


def test_the_thermal_loops_of_valerio_have_the_published_norms_but_are_unstable():
    assert analysis.norm(_weighted(K_2), 2, check_stability=False) == pytest.approx(
        1.7906, abs=1e-4
    )
    peak = analysis.norm(_weighted(K_INF), "inf", check_stability=False)
    assert peak == pytest.approx(6.8701, abs=1e-4)
    assert analysis.norm(_weighted(K_2)) == np.inf
    assert analysis.poles(THERMAL.feedback(K_2, 1)).poles[0] == pytest.approx(0.05693, abs=1e-5)


def test_a_stable_thermal_loop_has_finite_norms():
    controller = tf("-2/(s^1.25 + 1)")
    norms = [analysis.norm(_weighted(controller), p) for p in (2, "inf")]
    assert norms == pytest.approx([9.899, 14.61], rel=1e-3)
    peak, _ = analysis.sensitivities(THERMAL, -controller).peaks["PS"]
    assert 20 * np.log10(peak) == pytest.approx(-7.60, abs=0.01)


def test_matrix_norms_agree_with_python_control():
    rng = np.random.default_rng(3)
    a = rng.normal(size=(5, 5))
    a -= (np.linalg.eigvals(a).real.max() + 0.05) * np.eye(5)
    system = control.ss(a, rng.normal(size=(5, 2)), rng.normal(size=(2, 5)), 0)
    for p in (2, "inf"):
        assert analysis.norm(system, p) == pytest.approx(
            control.norm(system, p, tol=1e-9), rel=1e-7
        )


def test_dead_times_in_a_matrix_can_line_up():
    assert analysis.norm([[1, 1], [1, "-exp(-s)"]], "inf") == pytest.approx(2)
    assert analysis.norm([["1/(s^2+1)"]], "inf", check_stability=False) == np.inf


@pytest.mark.parametrize(
    "name",
    [
        "bode",
        "nyquist",
        "nichols",
        "root_locus",
        "poles",
        "stability",
        "sensitivities",
        "state_space",
        "step_response",
        "margins",
    ],
)
def test_every_result_prints_and_plots(name, tmp_path):
    system = tf("5/(s^2.5 + 3 s^1.5 + 2 s^0.5 + 1)")
    result = system.margins() if name == "margins" else getattr(analysis, name)(system)
    assert "array(" not in str(result) and len(str(result)) < 900
    figure = result.plot(tmp_path / "plot.svg")
    assert figure.axes[0].lines and (tmp_path / "plot.svg").stat().st_size


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: analysis.bode("1/s", [0, 1]), "above zero"),
        (lambda: analysis.bode("1/s", [1j]), "real numbers"),
        (lambda: analysis.bode(0), "is zero"),
        (lambda: analysis.nichols("1/s", dampings=[2]), "at most 1"),
        (lambda: analysis.norm([[1, 2], [3]]), "one length"),
        (lambda: analysis.sensitivities(-1), "no solution"),
    ],
)
def test_bad_arguments_are_explained(call, message):
    with pytest.raises(FracblocksError, match=message):
        call()
