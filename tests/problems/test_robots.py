"""The two robots of Valério's thesis (2005, sections 6.1 and 6.2)."""

import numpy as np
import pytest

import fracblocks as fb
from docs.scripts import robots
from tests.support.diagrams import at


@pytest.mark.parametrize("name", ["original", "B", "C", "D"])
def test_the_rigid_arm_reproduces_the_published_table(name):
    row, published = robots.rigid_row(robots.rigid_robot(name)), robots.PUBLISHED[name]
    assert row[:4] == pytest.approx(published[:4], abs=0.1)
    assert round(row[4]) == pytest.approx(published[4], abs=1)
    # The original's published 576 ms is not reproduced; an independent simulation gives 548.
    assert round(row[5]) == pytest.approx(548 if name == "original" else published[5], abs=1)
    assert robots.rigid_cost(row) == pytest.approx(robots.PUBLISHED_COSTS[name], rel=1e-3)


def test_set_a_is_near_the_published_row_and_equals_an_independent_simulation():
    row = np.array(robots.rigid_row(robots.rigid_robot("A")))
    assert (abs(row - robots.PUBLISHED["A"]) <= [0.85, 0.55, 0.1, 0.1, 3.01, 3.01]).all()
    assert (abs(row - [13.1, 4.10, -2.4, -1.71, 174, 337]) <= [0.05, 0.005] * 2 + [0.5] * 2).all()


def test_the_shipped_rigid_arm_has_the_original_controllers():
    result = fb.load("rigid_robot").simulate()
    expected = [1.0815, 0.9540, 1.1079, 0.8929, 0.9397]
    assert at(result, [0.02, 0.05, 0.1, 0.2, 1], "force") == pytest.approx(expected, abs=1e-4)
    assert result == robots.rigid_robot("original").simulate()


@pytest.mark.parametrize(
    ("change", "overshoot", "error"),
    [({"g": 0}, 32.5, 0.0), ({"controller/feedforward.expr": "0 * u0 * u1[0]"}, 24.2, -6.3)],
)
def test_the_force_error_comes_from_the_weight_and_not_the_feedforward(change, overshoot, error):
    row = robots.rigid_row(fb.load("rigid_robot").with_parameters(change))
    assert (row[0], row[2]) == pytest.approx((overshoot, error), abs=0.05)


@pytest.mark.parametrize("name", robots.CONTROLLERS)
def test_no_set_settles_with_the_printed_damping_of_the_wall(name):
    force = robots.rigid_robot(name).simulate({"B": 0.03})["force"]
    assert np.ptp(force[-100:]) > 0.5


def test_the_rigid_arms_jacobian_is_the_derivative_of_its_position():
    result = fb.load("rigid_robot").simulate(stop=0, probes=["arm/J"])

    def tip(a, b):
        return np.array([np.cos(a) + 0.8 * np.cos(a + b), np.sin(a) + 0.8 * np.sin(a + b)])

    pose, h = np.radians(75), 1e-20j
    expected = np.column_stack([tip(pose + h, pose).imag, tip(pose, pose + h).imag]) / h.imag
    assert result["arm/J"].reshape(2, 2) == pytest.approx(expected)


def test_the_flexible_arms_natural_frequencies():
    assert robots.flexible_frequencies() == pytest.approx([49.13, 153.10, 381.68], abs=0.005)


def test_the_flexible_arm_under_constant_torques():
    result = robots.free_flexible_arm(fb.Constant([0.1, 0.01])).simulate(probes=["arm", "arm.1"])
    assert result["arm"][-1] == pytest.approx([0.13794, 0.20665], abs=1e-5)
    assert result["arm.1"][-1] == pytest.approx(-0.82e-3, abs=2e-5)


def test_the_flexible_arm_keeps_its_energy_without_torque_or_friction():
    model = robots.free_flexible_arm(
        fb.Pulse([2, 0.1], period=np.inf, width=0.1), friction=[0, 0], pose=[0, 1, 0.01, 0, 0]
    )
    probes = ["arm/inertia", "arm/speeds", "arm/q.1"]
    result = model.simulate(step=1e-4, stop=2.1, probes=probes)
    inertia, speeds, modes = (result[name][1000:] for name in probes)
    kinetic = np.einsum("ni,nij,nj->n", speeds, inertia.reshape(-1, 5, 5), speeds)
    energy = kinetic + modes**2 @ model.blocks["arm"].parameters["k"]
    assert np.ptp(kinetic) > 0.01 * energy[0]
    assert np.ptp(energy) < 1e-8 * energy[0]


@pytest.mark.parametrize(("sign", "millimetres"), [(-1, 1.7), (0, 1.0), (1, np.inf)])
def test_the_flexible_loop_holds_unless_it_is_told_the_true_deflection(sign, millimetres):
    error = robots.flexible_tip_error(fb.load("flexible_robot"), {"deflection_sign": sign})
    assert error == pytest.approx(millimetres, abs=0.05)


@pytest.mark.parametrize("name", robots.FLEXIBLE_CONTROLLERS)
def test_the_published_controllers_diverge_on_the_flexible_arm_as_assumed(name):
    with pytest.raises(fb.SimulationError) as failure:
        robots.flexible_robot(name).simulate()
    assert failure.value.result["tip_error"].max() > 0.1
