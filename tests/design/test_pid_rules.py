"""The rules against Valério 2005, Tables 5.1 and 5.2 and the controllers of chapter 6."""

import math

import numpy as np
import pytest
from pytest import approx

import fracblocks as fb
from fracblocks.design import (
    ReactionCurve,
    pid_rules,
    reaction_curve,
    ziegler_nichols,
)
from fracblocks.identify import TimeData

pytestmark = pytest.mark.filterwarnings("ignore:The derivative's order")

FIRST_ORDER = "exp(-0.1 s) / (s + 1)"
SECOND_ORDER = "1 / (4.32 s^2 + 19.1801 s + 1)"


def curve(dead_time, time_constant, gain=1):
    return ReactionCurve(dead_time=dead_time, time_constant=time_constant, gain=gain)


def values(design):
    return list(design.parameters.values())


@pytest.mark.parametrize(
    ("lag", "slow", "rule_set", "expected", "crossover", "margin"),
    [
        (0.1, 1, 1, [0.4448, 0.5158, 1.4278, 0.2045, 1.0202], 0.490, 37.4),
        (0.1, 1, 2, [1.2507, 1.3105, 1.1230, -0.2588, 0.1534], 1.072, 68.3),
        (0.2, 20, 1, [0.0815, 6.5334, 0.6804, 2.5762, 0.7040], 0.490, 36.9),
        (0.2, 20, 2, [6.9873, 12.4059, 0.5931, 4.1263, 0.7833], 0.884, 59.2),
    ],
)
def test_tables_give_the_known_controllers(lag, slow, rule_set, expected, crossover, margin):
    design = pid_rules(curve(lag, slow), rule_set=rule_set)
    assert values(design) == approx(expected, abs=1e-4)
    assert design["crossover"].value == approx(crossover, abs=1e-3)
    assert design["phase margin"].value == approx(margin, abs=0.1)
    assert design["crossover"].met == (rule_set == 1)


@pytest.mark.parametrize(
    ("plant", "rule_set", "published", "tolerance"),
    [
        (FIRST_ORDER, 1, [0.4448, 0.5158, 1.4277, 0.2045, 1.0202], 2e-4),
        (FIRST_ORDER, 2, [1.2507, 1.3106, 1.1230, -0.2589, 0.1533], 2e-4),
        (SECOND_ORDER, 1, [0.0880, 6.5185, 0.6751, 2.5881, 0.6957], 0.02),
        (SECOND_ORDER, 2, [6.9928, 12.4044, 0.6000, 4.1066, 0.7805], 0.02),
        (curve(0.1, 1.5), 1, [0.6021, 0.6187, 1.3646, 0.3105, 1.0618], 2e-4),
        (curve(0.1, 1.5), 2, [1.4098, 1.6486, 1.1011, -0.2139, 0.1855], 2e-4),
    ],
)
def test_rules_give_the_controllers_of_the_thesis(plant, rule_set, published, tolerance):
    assert values(pid_rules(plant, rule_set=rule_set)) == approx(published, abs=tolerance)


@pytest.mark.parametrize(
    ("plant", "published"),
    [
        (FIRST_ORDER, [12, 60, 0.6]),
        (SECOND_ORDER, [120, 300, 12]),
        (curve(0.1, 1.5), [18, 90, 0.9]),
    ],
)
def test_ziegler_nichols_gives_the_published_gains(plant, published):
    assert values(ziegler_nichols(plant)) == approx(published, rel=1e-4)


@pytest.mark.parametrize("scale", [1e-4, 1, 3600])
def test_tangent_of_a_double_lag_is_the_closed_form(scale):
    found = reaction_curve(f"-3 exp(-{scale} s) / ({scale} s + 1)^2")
    expected = -3, scale * (1 + 3 - math.e), scale * math.e
    assert (found.gain, found.dead_time, found.time_constant) == approx(expected, rel=1e-5)


def test_response_with_no_inflection_is_timed_to_63_percent():
    found = reaction_curve("exp(-0.5 s) / (s^0.5 + 1)")
    t = found.time_constant
    assert math.exp(t) * math.erfc(math.sqrt(t)) == approx(1 / math.e, abs=1e-5)
    assert found.dead_time == 0.5
    assert "no inflection" in found.notes[0]


def test_plant_gain_divides_the_gains_and_not_the_orders():
    unit, scaled = (values(pid_rules(curve(0.1, 3, gain))) for gain in (1, -4))
    assert scaled == approx(np.divide(unit, [-4, -4, 1, -4, 1]))


def test_noisy_record_on_an_operating_point_gives_the_true_tangent():
    t = np.arange(100, 130, 0.2)
    since = (t - 104.4).clip(0) / 2
    y = 20 + 5 * 3 * (1 - (1 + since) * np.exp(-since))
    y += np.random.default_rng(1).normal(0, 0.1, t.size)
    u = 40 + 5.0 * (t > 103.9)
    found = pid_rules(TimeData(t, u, y, ())).settings
    expected = 3, 0.4 + 2 * (3 - math.e), 2 * math.e
    assert (found["gain"], found["dead_time"], found["time_constant"]) == approx(expected, rel=0.03)


@pytest.mark.parametrize(
    ("lag", "slow", "rule_set", "text"),
    [
        (0.6, 1, 2, "rule set 2 needs 0.1 ≤ T ≤ 50 s and L ≤ 0.5 s"),
        (2.1, 1, 1, "rule set 1 needs 0.1 ≤ T ≤ 50 s and L ≤ 2 s"),
        (0.1, 60, None, "T = 60 s, but rule set 1 needs .* rule set 2 needs"),
        (0.1, 0.05, 1, "T = 0.05 s"),
    ],
)
def test_input_outside_the_range_is_refused_with_the_range(lag, slow, rule_set, text):
    with pytest.raises(fb.FracblocksError, match=text):
        pid_rules(curve(lag, slow), rule_set=rule_set)


def test_plant_on_the_edge_of_the_range_is_inside_it():
    assert pid_rules("exp(-0.5 s) / (50 s + 1)", rule_set=2).settings["time_constant"] == approx(50)


def test_default_is_the_second_set_where_it_applies():
    assert [pid_rules(curve(lag, 10)).settings["rule_set"] for lag in (0.2, 1)] == [2, 1]


def test_derivative_above_the_relative_order_warns_and_misses_stability():
    with pytest.warns(fb.FracblocksWarning, match="ill-posed"):
        design = pid_rules(FIRST_ORDER, rule_set=1)
    assert [one.name for one in design.missed] == ["closed-loop stability"]


def test_negative_order_from_the_table_still_makes_a_block():
    design = pid_rules(curve(0.45, 1), rule_set=2)
    assert design.parameters["mu"] < 0
    assert fb.tf(design.as_block()[1]["tf"]) == design.tf


@pytest.mark.parametrize("plant", ["1 / (s (s + 1))", "1 / (s - 1)", "s / (s + 1)^2"])
def test_plant_that_does_not_settle_at_a_new_level_is_refused(plant):
    with pytest.raises(fb.FracblocksError, match="five specifications"):
        pid_rules(plant)


def test_ziegler_nichols_needs_a_dead_time():
    with pytest.raises(fb.FracblocksError, match="L > 0"):
        ziegler_nichols("1 / (s + 1)")
