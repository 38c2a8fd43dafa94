import math

import numpy as np
import pytest
from pymittagleffler import mittag_leffler
from scipy import signal
from scipy.special import gammainc, rgamma

import fracblocks as fb
from tests.support.diagrams import at, chain, grunwald_sum, inverse_laplace, loop, through, wired

SOLVERS = ["radau5", "radau3", "gl"]


@pytest.mark.parametrize("method", SOLVERS)
@pytest.mark.parametrize(
    ("fractional", "integer"),
    [
        (fb.FractionalIntegrator(1, 2), fb.Integrator(2)),
        (fb.FractionalDerivative(1), fb.Derivative()),
        (fb.FractionalDerivative(-1), fb.Integrator()),
        (fb.FractionalIntegrator(0), fb.Gain(1)),
        (fb.FractionalDerivative(0, "caputo"), fb.Gain(1)),
        (fb.Crone(0), fb.Gain(1)),
        (fb.FractionalPID(2, 3, 1, 0.5, 1), fb.PID(2, 3, 0.5)),
    ],
)
def test_whole_orders_equal_the_integer_blocks(fractional, integer, method):
    ours, theirs = (through(fb.Sine(phase=1), b, method=method)[1] for b in (fractional, integer))
    assert ours == pytest.approx(theirs, abs=1e-12)


@pytest.mark.parametrize("order", [1e-9, 1e-3, 0.3, 0.999999, 1.000001, 1.5, 1 - 1e-12, 2.4])
@pytest.mark.parametrize("sign", [-1, 1])
def test_every_order_is_as_accurate_as_any_other(order, sign):
    t, y = through(fb.Expression("t^3"), fb.FractionalDerivative(sign * order), stop=2)
    exact = 6 * t ** (3 - sign * order) * rgamma(4 - sign * order)
    assert y[100:] == pytest.approx(exact[100:], rel=1e-9 if sign * order < 2 else 1e-4)


def test_a_tiny_step_loses_no_accuracy():
    model = chain(fb.Clock(), fb.FractionalDerivative(0.9, "caputo"), step=1e-7, stop=0.6)
    model.set("y", decimation=1_000_000)
    assert model.simulate()["y"][-1] == pytest.approx(0.6**0.1 / math.gamma(1.1), abs=1e-8)


def test_memory_stays_exact_over_a_million_steps():
    t, y = through(fb.Step(), fb.FractionalIntegrator(0.3), step=0.01, stop=10_000)
    assert np.abs(y[100:] / (t[100:] ** 0.3 / math.gamma(1.3)) - 1).max() < 1e-10


@pytest.mark.parametrize("method", SOLVERS)
@pytest.mark.parametrize("order", [0.5, 1, 1.5])
def test_the_caputo_derivative_of_a_constant_is_zero(order, method):
    assert not through(fb.Constant(3), fb.FractionalDerivative(order, "caputo"), method=method)[
        1
    ].any()


def test_the_riemann_liouville_derivative_of_a_constant_is_not():
    t, y = through(fb.Constant(3), fb.FractionalDerivative(0.3))
    assert y[50:] == pytest.approx(3 * t[50:] ** -0.3 / math.gamma(0.7), abs=1e-9)


@pytest.mark.parametrize(
    ("order", "method", "bound"), [(1.5, "radau5", 1e-6), (2.3, "radau5", 1e-3), (1.5, "gl", 3e-2)]
)
def test_caputo_orders_above_one_drop_the_starting_slope(order, method, bound):
    t, y = through(
        fb.Expression("exp(t)"), fb.FractionalDerivative(order, "caputo"), stop=2, method=method
    )
    exact = np.exp(t) * gammainc(math.ceil(order) - order, t)
    assert y[100:] == pytest.approx(exact[100:], rel=bound)


def test_an_order_above_one_takes_a_slope_as_well():
    model = wired(
        x=(fb.FractionalIntegrator(1.6, [1, 2]), "f"), f=(fb.Gain(-1), "x"), y=(fb.Scope(), "x")
    )
    result = model.simulate(stop=5)
    z = -(result.t**1.6) + 0j
    exact = (mittag_leffler(z, 1.6, 1) + 2 * result.t * mittag_leffler(z, 1.6, 2)).real
    assert result["y"][50:] == pytest.approx(exact[50:], abs=1e-9)


def test_surplus_initial_values_are_refused():
    with pytest.raises(fb.FracblocksError, match="takes 1 initial value, not 2"):
        through(fb.Constant([1, 1]), fb.FractionalIntegrator(0.5, [1, 2]))


@pytest.mark.parametrize(
    ("text", "transform"),
    [
        ("(s+1)^0.5", lambda s: (s + 1) ** 0.5),
        ("2 / (3 s + 1)^1.7", lambda s: 2 / (3 * s + 1) ** 1.7),
        ("1 / (1e-5 s + 1)^0.4", lambda s: (1e-5 * s + 1) ** -0.4),
        ("((s + 1) / (0.1 s + 1))^1.3", lambda s: ((s + 1) / (0.1 * s + 1)) ** 1.3),
        ("(2 s + 1)^0.6 / (s^1.5 + s + 1)", lambda s: (2 * s + 1) ** 0.6 / (s**1.5 + s + 1)),
        ("1 / (s (s + 1)^0.5 + 2)", lambda s: 1 / (s * (s + 1) ** 0.5 + 2)),
        ("1 / sqrt(s^2 + 3 s + 2)", lambda s: 1 / ((s + 1) ** 0.5 * (s + 2) ** 0.5)),
        ("(s^0.7 + 2) / (s^0.3 + 1)", lambda s: (s**0.7 + 2) / (s**0.3 + 1)),
        ("1 + s^-0.4 + 0.2 s^1.1", lambda s: 1 + s**-0.4 + 0.2 * s**1.1),
    ],
)
def test_transfer_functions_agree_with_laplace_inversion(text, transform):
    times = [0.7, 2, 6]
    y = at(chain(fb.Step(), fb.TransferFunction(text)).simulate(step=0.005), times)
    assert y == pytest.approx(inverse_laplace(lambda s: transform(s) / s, times), abs=1e-9)


def test_a_lead_passes_a_jump_at_its_high_frequency_gain():
    _, y = through(fb.Step(), fb.FractionalLeadLag(2, 0.5, 0.7, gain=3), stop=60)
    assert (y[0], y[-1]) == pytest.approx((3 * 4**0.7, 3), abs=1e-9)


def test_a_high_order_plant_keeps_its_digits_at_a_small_step():
    model = chain(fb.Step(), fb.Plant("1 / (0.8 s^2.2 + 0.5 s^0.9 + 1)"), step=1e-5, stop=2)
    exact = inverse_laplace(lambda s: 1 / (0.8 * s**2.2 + 0.5 * s**0.9 + 1) / s, [2])
    assert model.simulate()["y"][-1] == pytest.approx(exact[0], abs=1e-9)


@pytest.mark.parametrize("order", [-1.3, -0.5, 0.4, 1.6])
@pytest.mark.parametrize("memory", [None, 0, 20])
@pytest.mark.parametrize("period", [1, 5])
def test_the_method_gl_is_the_plain_sum(order, memory, period):
    block = fb.FractionalDerivative(order, method="gl", memory=memory, sample_time=0.01 * period)
    t, y = through(fb.Sine(phase=1), block)
    expected = grunwald_sum(np.sin(t[::period] + 1), order, 0.01 * period, memory)
    assert y == pytest.approx(np.repeat(expected, period)[: len(t)], rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    "settings",
    [({"method": "gl"}, {}), ({}, {"method": "gl"}), ({}, {"method": "gl", "memory": 500})],
)
def test_backward_differences_solve_the_loop_as_the_papers_do(settings):
    solver, method = settings
    blocks = fb.FractionalPID(2, 1, 0.8, 0.3, 0.6, **method), fb.Plant("1 / (s^1.4 + 1)", **method)
    y = loop(*blocks, stop=3, **solver).simulate()["y"]
    pulse = np.eye(301)[0]
    num = sum(c * grunwald_sum(pulse, a, 0.01) for c, a in [(2, 0), (1, -0.8), (0.3, 0.6)])
    den = grunwald_sum(pulse, 1.4, 0.01) + pulse + num
    assert y == pytest.approx(signal.lfilter(num, den, np.ones(301)), abs=1e-9)


def test_a_fractional_state_space_has_an_order_for_each_state():
    block = fb.StateSpace("[-1 0; 0 -2]", [0, 0], "[1 0; 0 1]", order=[0.6, 0.9], initial=[1, 3])
    t, y = through(fb.Constant(0), block, stop=4)
    exact = [
        x0 * mittag_leffler(-k * t**a + 0j, a, 1).real for x0, k, a in [(1, 1, 0.6), (3, 2, 0.9)]
    ]
    assert y[100:] == pytest.approx(np.transpose(exact)[100:], abs=1e-9)


def test_the_crone_block_is_oustaloups_filter():
    corners = 0.01 * 1e4 ** ((2 * np.arange(1, 6)[:, None] - 1 + np.array([-0.4, 0.4])) / 10)
    t, y = through(fb.Step(), fb.Crone(0.4, [0.01, 100], 5, gain=2), step=0.001, stop=2)
    expected = signal.step((-corners[:, 0], -corners[:, 1], 2 * 100**0.4), T=t)[1]
    assert y == pytest.approx(expected, abs=1e-8)


def test_a_crone_band_far_above_the_step_stays_stable():
    t, y = through(fb.Step(), fb.Crone(-0.5, [1e-6, 1e8], 21), step=0.1)
    assert y[10:] == pytest.approx(t[10:] ** 0.5 / math.gamma(1.5), rel=0.01)


def test_anti_windup_cuts_the_overshoot_and_keeps_the_limits():
    model = fb.load("anti_windup")
    result = model.simulate()
    assert np.abs(result["u"]).max() == 1.25
    assert result.metrics("y").overshoot < 0.3 * result.metrics("y", column=1).overshoot
    model.set("pid", anti_windup=False)
    protected, wound_up = model.simulate()["y"].T
    assert protected == pytest.approx(wound_up, abs=1e-10)


def test_back_calculation_follows_its_equation():
    # x' = ki e + (limit - kp e - x) / Tt while saturated; then the error drops to 0.
    pid = fb.PID(2, 3, upper=1, lower=-5, tracking_time=0.5)
    _, u = through(fb.Step(2, 1, 0), pid, stop=3)
    assert u[:200] == pytest.approx(1)
    assert u[200:] == pytest.approx(0.5 * (1 - math.exp(-4)), abs=1e-11)
