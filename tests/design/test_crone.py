import numpy as np
import pytest
from pytest import approx

import fracblocks as fb
from fracblocks.design import Template, crone1, crone2, crone3, log_phase
from fracblocks.design.templates import closed_loop_damping, closed_loop_gain

S = 1j * np.geomspace(1e-3, 1e3, 20_001)


def motor(gain=1, lag=1):
    return fb.tf([gain], [lag, 1, 0])


def peak_db(design, plant):
    loop = design.tf(S) * fb.tf(plant)(S)
    return 20 * np.log10(np.abs(loop / (1 + loop)).max())


@pytest.mark.parametrize(
    ("part", "gains", "phases", "slope"),
    [
        ("real", [2.50918, 3.43153], [45, 7.6990], -120.998),
        ("imag", [2.30130, 3.37765], [135, 92.8337], -143.846),
    ],
)
def test_templates_have_the_known_values(part, gains, phases, slope):
    template = Template(0.5, 1, part=part)
    assert template.gain([1, 2]) == approx(gains, rel=1e-4)
    assert template.phase([1, 2]) == approx(phases, rel=1e-4)
    assert template.phase_slope == approx(slope, rel=1e-4)


@pytest.mark.parametrize("b", [0.2, -1.7])
@pytest.mark.parametrize(("part", "function"), [("real", np.cos), ("imag", np.sin)])
def test_template_is_its_formula_with_no_jump_of_phase(b, part, function):
    template = Template(-1.4, b, centre=3, part=part)
    phase = np.radians(template.phase(S.imag))
    expected = (S / 3) ** -1.4 * function(b * np.log(S / 3))
    np.testing.assert_allclose(template.gain(S.imag) * np.exp(1j * phase), expected, rtol=1e-10)
    assert np.abs(np.diff(phase)).max() < 0.01


def test_damping_is_that_of_the_poles_of_a_power_of_s():
    loops = np.exp(-1j * np.radians([120, 135, 150]))
    assert closed_loop_damping(loops) == approx([0.70711, 0.5, 0.30902], abs=1e-5)


def test_damping_along_a_whole_loop_ignores_the_far_points():
    assert closed_loop_damping(S**-1.5).min() == approx(0.5)
    assert 20 * np.log10(closed_loop_gain(S**-1.5).max()) == approx(3.0103, abs=1e-4)


@pytest.mark.parametrize(("gain", "peak_time"), [(1, 2.953), (10, 0.636)])
def test_first_generation_keeps_its_overshoot(gain, peak_time):
    design = crone1("1 / s^2", phase_margin=45, crossover=1, band=(1e-4, 1e4), n=16)
    assert design.parameters == approx({"order": 0.5, "gain": 1})
    response = fb.analysis.step_response((gain * design.loop).feedback(), np.arange(0, 4, 0.001))
    assert response.metrics().overshoot == approx(30.02, abs=0.02)
    assert response.metrics().peak_time == approx(peak_time, abs=0.003)


def test_first_generation_reports_a_plant_whose_phase_is_not_flat():
    design = crone1(motor(), crossover=1)
    assert design.parameters["order"] == approx((60 - 180 + 135) / 90)
    assert [one.name for one in design.missed] == ["margin drift over the gain range"]


@pytest.mark.parametrize(
    "plant",
    ["1 / ((s + 1) (5 s + 1))", "-2 exp(-0.02 s) / (s^0.7 + 1)", "9 / (s (s^2 + 0.2 s + 9))"],
)
def test_second_generation_flattens_the_phase_over_a_wide_gain_range(plant):
    design = crone2(plant, crossover=1, phase_margin=50, gain_range=(0.1, 10))
    loop = design.tf(S) * fb.tf(plant)(S)
    assert np.degrees(np.angle(loop[np.abs(np.log10(np.abs(loop))) < 1])) == approx(-130, abs=1)
    assert abs(design.loop(1j)) == approx(1)
    assert not design.missed


def test_second_generation_controller_is_proper_stable_and_of_minimum_phase():
    _, block = crone2("exp(-0.1 s) / (s + 1)^3", n=5, integrators=2).as_block()
    assert len(block["zeros"]) == 5 <= len(block["poles"])
    assert max(block["zeros"]) < 0
    assert sorted(block["poles"])[-3] < 0 == sorted(block["poles"])[-2]


def test_third_generation_holds_the_peak_where_the_second_does_not():
    variants = [motor(0.7), motor(1.4), motor(lag=0.5), motor(lag=2)]
    tilted, upright = (crone3(motor(), variants, crossover=3, tilt=tilt) for tilt in (None, 0))
    for design in (tilted, upright):
        nominal = peak_db(design, motor())
        change = max(abs(peak_db(design, one) - nominal) for one in variants)
        assert nominal == approx(2, abs=0.05)
        assert design["change of peak"].value == approx(change, abs=0.01)
    assert tilted["change of peak"].value < 1 < 2 < upright["change of peak"].value
    assert not tilted.missed


def test_template_stays_upright_if_only_the_gain_is_uncertain():
    design = crone3(motor(), [motor(0.3), motor(3)], crossover=2, damping=0.5)
    assert abs(design.parameters["tilt"]) < 0.2
    assert design.parameters["order"] == approx(1.5, abs=0.01)
    assert design["change of damping"].value < 0.01


@pytest.mark.parametrize("tilt", [-0.5, 0.5])
def test_loop_has_the_phase_slope_of_its_tilt(tilt):
    loop = crone3(motor(), crossover=1, tilt=tilt).loop
    slope = np.angle(loop(1.1j) / loop(1j / 1.1)) / np.log(1.21)
    assert slope == approx(tilt * np.tanh(abs(tilt) * np.pi / 2), rel=0.05)


def test_default_variants_move_one_thing_at_a_time():
    text = "K (s / z + 1) exp(-L s) / (s ((s / w)^2 + s / w + 1))"
    nominal = {"K": 2, "L": 0.1, "z": 5, "w": 3}
    design = crone3(fb.tf(text, parameters=nominal), spread=0.1, crossover=1, tilt=0)
    expected = [
        fb.tf(text, parameters=nominal | {name: value * factor})(2j)
        for factor in (0.9, 1.1)
        for name, value in nominal.items()
    ]
    assert [one(2j) for one in design.variants] == approx(expected)


def test_variant_that_cannot_be_held_is_reported():
    design = crone3(motor(), [-motor()], crossover=1, tilt=0)
    assert design.is_stable()
    assert not design["stability with every variant"].met


def test_logarithmic_phase_has_the_known_ladders():
    design = log_phase(-90, band=(1e-4, 1e4), n=9)
    s = S[:, None]
    zeros, poles = np.geomspace(1e-4, 1e4, 9), np.geomspace(1e-4, 1e4, 17)
    ladders = np.prod(1 + s / zeros, axis=1) / np.prod(1 + s / poles, axis=1)
    # The ladders alone lag by a whole turn in the middle, which s^4 makes up.
    np.testing.assert_allclose(np.angle(design.tf(S) / ladders), 0, atol=1e-8)
    assert design.parameters["power"] == 4
    assert design["phase slope"].value == approx(-90.4, abs=0.2)
    assert design.parameters["tilt"] == approx(-0.80174, abs=1e-5)


@pytest.mark.parametrize(("slope", "phase"), [(-20, -40), (35, 100), (0, 45)])
def test_logarithmic_phase_is_the_line_that_was_asked_for(slope, phase):
    design, decades = log_phase(slope, phase=phase, band=(0.01, 1e6), gain=3), np.linspace(-1, 1, 9)
    found = np.degrees(np.angle(design.tf(100j * 10**decades)))
    assert found == approx(phase + slope * decades, abs=1)
    assert abs(design.tf(100j)) == approx(3)


def test_logarithmic_phase_with_a_plant_crosses_over_in_the_middle():
    design = log_phase(-20, phase=-40, plant="5 / (s + 1)")
    assert design.margins.gain_crossover == approx(1)
    assert design.margins.phase_margin == approx(180 - 45 - 40)
    assert design.is_stable()
