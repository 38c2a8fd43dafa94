import control
import numpy as np
import pytest

import fracblocks as fb
from tests.support.diagrams import chain, loop, wired

s = control.tf("s")


def assert_same_step(model, system, first=0):
    result = model.simulate(step=0.01, stop=10)
    expected = control.step_response(system, result.t).outputs
    assert result["y"][first:] == pytest.approx(expected[first:], abs=1e-8)


def test_a_filtered_pid_on_a_third_order_plant():
    model = loop(fb.PID(2, 1, 0.5, filter_time=0.1), fb.Plant("(s + 3) / ((s + 1)(s^2 + s + 4))"))
    gain = (2 + 1 / s + 0.5 * s / (0.1 * s + 1)) * (s + 3) / ((s + 1) * (s**2 + s + 4))
    assert_same_step(model, control.feedback(gain))


@pytest.mark.parametrize("pid", [fb.PID(2, 1, 0.5), fb.TransferFunction("2 + 1/s + 0.5 s")])
def test_an_ideal_pid_in_a_loop_that_is_proper_as_a_whole(pid):
    gain = 2 + 1 / s + 0.5 * s
    assert_same_step(loop(pid, fb.Plant("1 / (s + 1)^2")), control.feedback(gain / (s + 1) ** 2))
    # Here an impulse makes the output jump, which shows from the next sample on.
    assert_same_step(loop(pid, fb.Plant("1 / (s + 1)")), control.feedback(gain / (s + 1)), first=1)


def test_derivative_on_measurement_has_no_kick():
    model = loop(fb.PID(2, 1, 0.5, derivative_on="measurement"), fb.Plant("1 / (s + 1)^2"))
    model.connect("b1", "b0", 1)
    inner = control.feedback(1 / (s + 1) ** 2, 0.5 * s)
    assert_same_step(model, control.feedback((2 + 1 / s) * inner))


def test_a_loop_with_direct_feedthrough_all_the_way_round():
    model = loop(fb.Gain(3), fb.TransferFunction("(s + 2) / (s + 1)"))
    assert_same_step(model, control.feedback(3 * (s + 2) / (s + 1)))


def test_a_high_order_plant():
    assert_same_step(chain(fb.Step(), fb.Plant("1 / (0.2 s + 1)^15")), 1 / (0.2 * s + 1) ** 15)


def test_a_multivariable_state_space_from_an_initial_state():
    random = np.random.default_rng(1)
    a, b, c, d = (random.normal(size=shape) for shape in [(4, 4), (4, 2), (3, 4), (3, 2)])
    a -= 3 * np.eye(4)
    result = chain(
        fb.Ramp([1, -2], initial=1), fb.StateSpace(a, b, c, d, initial=[1, 0, 2, -1])
    ).simulate()
    u = 1 + np.outer([1, -2], result.t)
    expected = control.forced_response(control.ss(a, b, c, d), result.t, u, [1, 0, 2, -1])
    assert result["y"] == pytest.approx(expected.outputs.T, abs=1e-8)


@pytest.mark.parametrize("period", [1, 10])
def test_a_sampled_controller_on_a_continuous_plant(period):
    time = 0.01 * period
    controller = fb.DiscreteTransferFunction([2, -1.8, 0.1], [1, -1.2, 0.2], time)
    y = loop(controller, fb.Plant("1 / (s^2 + 3 s + 2)"), stop=5).simulate()["y"][::period]
    gain = control.tf([2, -1.8, 0.1], [1, -1.2, 0.2], time) * control.c2d(
        1 / (s**2 + 3 * s + 2), time
    )
    expected = control.step_response(control.feedback(gain), np.arange(len(y)) * time).outputs
    assert y == pytest.approx(expected, abs=1e-8)


def test_a_sampled_loop_with_feedthrough_is_solved_at_each_sample():
    y = loop(fb.ZeroOrderHold(0.1), fb.TransferFunction("(2 s + 1) / (s + 2)")).simulate()["y"][
        ::10
    ]
    system = control.feedback(control.c2d((2 * s + 1) / (s + 2), 0.1))
    assert y == pytest.approx(control.step_response(system, np.arange(101) * 0.1).outputs, abs=1e-8)


def test_two_sample_times_agree_with_a_plain_loop():
    model = wired(
        {"step": 0.05, "stop": 3},
        r=fb.Step(),
        e=(fb.Sum("+-"), "r", "x"),
        slow=(fb.DiscreteTransferFunction([0.5], [1, -0.2], 0.15), "e"),
        fast=(fb.UnitDelay(0.1), "slow"),
        x=(fb.Integrator(), "fast"),
        y=(fb.Scope(), "x"),
    )
    x = slow = fast = stored = 0.0
    expected = []
    for n in range(61):
        expected.append(x)
        if n % 3 == 0:
            slow = 0.5 * (1 - x) + 0.2 * slow
        if n % 2 == 0:
            fast, stored = stored, slow
        x += 0.05 * fast
    assert model.simulate()["y"] == pytest.approx(expected, abs=1e-13)
