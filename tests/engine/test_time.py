import math

import numpy as np
import pytest

import fracblocks as fb
from tests.support.diagrams import at, chain, inverse_laplace, loop, through, wired

SOLVERS = ["radau5", "radau3", "gl"]


@pytest.mark.parametrize("method", SOLVERS)
@pytest.mark.parametrize(("time", "h", "sample"), [(0.05, 0.01, 5), (0.3, 0.1, 3), (0.9, 0.3, 3)])
def test_a_step_fires_on_exactly_its_sample(method, time, h, sample):
    for source in (fb.Step(time), fb.Expression(f"t >= {time}")):
        t, y = through(source, step=h, stop=20 * h, method=method)
        assert y.tolist() == [0] * sample + [1] * (21 - sample)
        assert t.tolist() == [n * h for n in range(21)]


def test_the_last_sample_is_at_the_stop_time():
    assert len(through(fb.Clock(), step=0.1, stop=0.3)[0]) == 4
    assert len(through(fb.Clock(), step=0.1, stop=0.39)[0]) == 4
    assert through(fb.Step(), stop=0)[1].tolist() == [1]


@pytest.mark.parametrize("method", SOLVERS)
@pytest.mark.parametrize("period", [1, 3])
def test_sample_times_that_are_multiples_miss_no_sample(method, period):
    hold = fb.ZeroOrderHold(round(0.1 * period, 1))
    t, y = through(fb.Clock(), hold, step=0.1, stop=100, method=method)
    assert np.array_equal(y, t[np.arange(len(t)) // period * period])


def test_a_sample_time_off_the_grid_names_the_block_and_suggests_a_step():
    with pytest.raises(
        fb.FracblocksError, match=r'block "b1".*0\.025.*step = 0\.00833333333333333'
    ):
        through(fb.Clock(), fb.ZeroOrderHold(0.025), step=0.01)
    through(fb.Clock(), fb.ZeroOrderHold(0.025), step=0.00833333333333333)


def test_a_step_at_zero_into_a_rate_limiter_is_limited():
    t, y = through(fb.Step(), fb.RateLimiter(2), stop=1)
    assert y == pytest.approx(np.minimum(2 * t, 1), abs=1e-12)


@pytest.mark.parametrize("method", SOLVERS)
@pytest.mark.parametrize("period", [1, 4])
def test_each_unit_delay_is_exactly_one_sample(method, period):
    delays = [fb.UnitDelay(0.25 * period, initial=k) for k in (7, 8)]
    _, y = through(fb.Clock(), *delays, step=0.25, stop=10, method=method)
    assert y[::period][:6].tolist() == [8, 7, *(0.25 * period * k for k in range(4))]


def test_two_unit_delays_in_a_ring_swap_their_values():
    model = wired(a=(fb.UnitDelay(initial=1), "b"), b=(fb.UnitDelay(), "a"), y=(fb.Scope(), "a"))
    assert model.simulate(stop=0.05)["y"].tolist() == [1, 0, 1, 0, 1, 0]


@pytest.mark.parametrize(("dead_time", "bound"), [(0.5, 1e-11), (0.507, 1e-7), (0.004, 1e-7)])
def test_a_dead_time_stays_inside_its_loop(dead_time, bound):
    times = np.array([0.3, 1.2, 2.7, 4.4])
    # y' = 1 - y(t - L) by the method of steps
    exact = [
        sum(
            (-1) ** (k - 1) * (t - k * dead_time) ** k / math.factorial(k)
            for k in range(1, min(int(t / dead_time), 60) + 1)
        )
        for t in times
    ]
    open_loop = fb.tf(f"exp(-{dead_time} s) / s")
    for model in (
        loop(fb.Delay(dead_time), fb.Integrator()),
        loop(fb.Integrator(), fb.Delay(dead_time)),
        loop(fb.Plant(open_loop)),
        chain(fb.Step(), fb.Plant(open_loop.feedback())),
    ):
        assert at(model.simulate(stop=5), times) == pytest.approx(exact, abs=bound)


def test_terms_with_unequal_delays_add():
    t, y = through(fb.Step(), fb.Plant("exp(-0.2 s) / (s + 1) - 2 exp(-0.7 s) / (s + 2)"), stop=3)
    exact = -np.expm1(-np.maximum(t - 0.2, 0)) + np.expm1(-2 * np.maximum(t - 0.7, 0))
    assert y == pytest.approx(exact, abs=1e-11)


def test_a_delay_between_samples_interpolates_a_smooth_signal():
    t, y = through(fb.Sine(), fb.Delay(0.123), stop=3)
    assert y == pytest.approx(np.sin(np.maximum(t - 0.123, 0)), abs=1e-10)


def test_a_fractional_kick_survives_a_delay_between_samples():
    times = [0.5, 1, 2]
    result = chain(fb.Step(), fb.FractionalDerivative(0.6), fb.Delay(0.123), fb.Plant("1/(s+1)"))
    exact = inverse_laplace(lambda s: s**-0.4 / (s + 1), np.subtract(times, 0.123))
    assert at(result.simulate(), times) == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize(
    "source",
    [
        fb.Expression("t < 1"),
        fb.Expression("t <= 1"),
        fb.Expression("1 - min(floor(t), 1)"),
        fb.Step(1, 1, 0),
        fb.Pulse(period="inf", width=1),
        fb.Piecewise([1, 1], [1, 0]),
        fb.FromArray([1, 0], 1),
    ],
)
def test_a_jump_on_the_grid_costs_no_accuracy(source):
    t, y = through(source, fb.Integrator(), stop=2)
    assert y == pytest.approx(np.minimum(t, 1), abs=1e-13)


def test_a_step_between_samples_keeps_its_area():
    t, y = through(fb.Step(0.123), fb.Integrator(), stop=1)
    assert y == pytest.approx(np.maximum(t - 0.123, 0), abs=1e-13)


def test_the_recorded_value_at_a_jump_is_the_one_after_it():
    t, y = through(fb.Step(1), fb.TransferFunction("(3 s + 1) / (s + 1)"), stop=2)
    assert y == pytest.approx((t >= 1) * (1 + 2 * np.exp(1 - t)), abs=1e-12)


def test_memory_gives_the_value_just_before_the_instant():
    _, y = through(fb.Expression("t + (t >= 0.2)"), fb.Memory(5), step=0.1, stop=0.4)
    assert y == pytest.approx([5, 0.1, 0.2, 1.3, 1.4])
