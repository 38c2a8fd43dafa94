"""The shipped models of designed loops."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import fracblocks as fb
from tests.support.diagrams import at

MODELS = Path(__file__).parents[2] / "models"


def load(name):
    return fb.load(MODELS / f"{name}.toml")


def overshoots(results, scope):
    return [100 * (result[scope].max() - 1) for result in results]


@pytest.mark.parametrize(
    ("order", "expected"),
    [(1.25, [0.3612, 1.5634, 1.8437, 1.6920]), (1.26, [0.3673, 1.5927, 1.8511, 1.6913])],
)
def test_thermal_plant_has_the_known_step_and_a_loop_that_rejects_the_load(order, expected):
    result = load("thermal_plant").simulate(parameters={"order": order, "noise": 0})
    assert at(result, [10, 50, 100, 300], "open") == approx(expected, rel=1e-3)
    assert result["y"][-1] == approx(1 / (0.598 + 2), rel=0.01)


def test_thermal_plant_diverges_under_the_published_controller():
    model = load("thermal_plant")
    published = "-5.704 / (s^1.25 + 10 s + 10 s^0.75 + 9.999 s^0.5 + 9.422 s^0.25 - 5.399)"
    model.blocks["controller"] = fb.TransferFunction(published)
    early, late = at(model.simulate(), [250, 300])
    assert np.log(late / early) / 50 == approx(0.05693, rel=1e-3)


def test_flexible_transmission_has_the_known_steps():
    result = load("flexible_transmission").simulate()
    assert at(result, [1])[0] == approx([0.7200, 0.8086, 0.7157], abs=1e-4)
    assert result["y"].max(axis=0) == approx([1.0051, 1.0238, 1.0426], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "modulus", "peak", "where", "sensitivity"),
    [
        ("no_load", 0.96191, 1.57, 14.0, 4.74),
        ("half_load", 0.96055, 0, 0, 4.36),
        ("full_load", 0.96028, 0, 0, 5.09),
    ],
)
def test_flexible_transmission_has_the_known_peaks(name, modulus, peak, where, sensitivity):
    blocks = load("flexible_transmission").blocks
    num = np.convolve(blocks[name].num, blocks["controller"].num)
    den = np.convolve(blocks[name].den, blocks["controller"].den)
    omega = np.linspace(0, np.pi / 0.05, 20_000)
    above, below = (np.polyval(part, np.exp(0.05j * omega)) for part in (num, den))
    closed, rest = (20 * np.log10(np.abs(part / (above + below))) for part in (above, below))
    assert np.abs(np.roots(num + den)).max() == approx(modulus, abs=1e-4)
    assert (closed.max(), rest.max()) == approx((peak, sensitivity), abs=0.01)
    assert omega[closed.argmax()] == approx(where, abs=0.05)


def test_crone_sweep_keeps_the_overshoot_where_a_lead_does_not():
    model = load("crone_iso_damping")
    gains = model.studies["sweep"]["parameters"]["K"]
    results = [model.simulate(parameters={"K": gain}) for gain in gains]
    assert overshoots(results, "y") == approx([30.02] * 6, abs=0.02)
    peak_times = [result.t[result["y"].argmax()] for result in results]
    assert peak_times == approx(2.953 * np.power(gains, -2 / 3), abs=0.005)
    assert np.ptp(overshoots(results, "y_lead")) > 15


def test_third_generation_sweep_halves_the_spread_of_the_overshoot():
    model = load("crone_third_generation")
    results = [model.simulate(parameters=case) for case in model.studies["sweep"]["cases"]]
    third, second = overshoots(results, "y"), overshoots(results, "y_second")
    assert 15 < min(third) < max(third) < 30
    assert (min(second), max(second)) == approx((9, 37), abs=0.5)
