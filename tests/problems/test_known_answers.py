"""Problems with exact answers. The bounds are those that the manual's accuracy table promises."""

import math

import numpy as np
import pytest
from pymittagleffler import mittag_leffler

import fracblocks as fb
from tests.support.diagrams import at, chain, inverse_laplace, loop, through, wired

gamma = math.gamma


def first_order(**solver):
    t, y = through(fb.Step(), fb.TransferFunction("1/(s+1)"), stop=5, **solver)
    return np.abs(y - (1 - np.exp(-t))).max()


def half_derivative(**solver):
    t, y = through(fb.Step(), fb.FractionalDerivative(0.5), stop=5, **solver)
    return np.abs(y[t >= 0.5] - t[t >= 0.5] ** -0.5 / gamma(0.5)).max()


def high_integral(**solver):
    t, y = through(fb.Step(), fb.FractionalIntegrator(1.7), stop=5, **solver)
    return np.abs(y - t**1.7 / gamma(2.7))[t >= 0.5].max()


def podlubny(**solver):
    def transform(s):
        gain = (20.5 + 3.7343 * s**1.15) / (0.8 * s**2.2 + 0.5 * s**0.9 + 1)
        return gain / (1 + gain) / s

    times = [0.1, 0.2, 0.5, 1, 2, 5]
    result = fb.load("podlubny").simulate(**solver)
    return np.abs(at(result, times) - inverse_laplace(transform, times)).max()


def relaxation(**solver):
    result = wired(
        solver | {"stop": 5},
        x=(fb.FractionalIntegrator(0.7, initial=1), "rate"),
        rate=(fb.Gain(-1), "x"),
        y=(fb.Scope(), "x"),
    ).simulate()
    return abs(result["y"][-1] - mittag_leffler(-(5**0.7), 0.7, 1).real)


def diethelm(**solver):
    rate = (
        "40320/gamma(9-a) * t^(8-a) - 3 gamma(5+a/2)/gamma(5-a/2) * t^(4-a/2) + 9/4 * gamma(a+1)"
        " + (1.5 t^(a/2) - t^4)^3 - u^1.5"
    )
    result = wired(
        solver | {"stop": 1, "parameters": {"a": 0.5}},
        x=(fb.FractionalIntegrator("a"), "rate"),
        rate=(fb.Expression(rate), "x"),
        y=(fb.Scope(), "x"),
    ).simulate()
    return abs(result["y"][-1] - 0.25)


def xue_bai(root="((u0-0.5)*(u1-0.3))^(1/6)", **solver):
    result = wired(
        solver | {"stop": 5},
        fx=(fb.Expression(f"({root} + sqrt(t)) / sqrt(pi)"), "y", "z"),
        fy=(fb.Expression("gamma(2.2) * (u - 1)"), "x"),
        fz=(fb.Expression("gamma(2.8) / gamma(2.2) * (u - 0.5)"), "y"),
        x=(fb.FractionalIntegrator(0.5, 1), "fx"),
        y=(fb.FractionalIntegrator(0.2, 0.5), "fy"),
        z=(fb.FractionalIntegrator(0.6, 0.3), "fz"),
        state=(fb.Scope(), "x", "y", "z"),
    ).simulate()
    t = result.t
    return np.abs(result["state"].T - [t + 1, t**1.2 + 0.5, t**1.8 + 0.3]).max()


@pytest.mark.parametrize(
    ("problem", "radau5", "gl"),
    [
        (first_order, 1e-9, 2e-2),
        (half_derivative, 1e-9, 6e-2),
        (high_integral, 1e-9, 1e-1),
        (podlubny, 5e-9, 2e-1),
        (relaxation, 1e-9, 2e-3),
        (diethelm, 3e-6, 7e-2),
        (xue_bai, 2e-3, 7e-1),
    ],
)
def test_error_at_a_step_of_a_hundredth(problem, radau5, gl):
    errors = [problem(step=0.01, method=method) for method in ("radau5", "gl")]
    print(problem.__name__, errors)
    assert errors[0] < radau5
    assert errors[1] < gl


@pytest.mark.parametrize(
    "root", ["abs((u0-0.5)*(u1-0.3))^(1/6)", "max((u0-0.5)*(u1-0.3), 0)^(1/6)"]
)
def test_a_singular_jacobian_at_the_start_is_passed_with_a_guarded_root_too(root):
    assert xue_bai(root, step=0.01) < 2e-3


def test_bagley_torvik_agrees_with_laplace_inversion():
    def step(times):
        return inverse_laplace(lambda s: 8 / (s * (s**2 + s**1.5 + 1)), times)

    times = np.array([2, 5, 10, 20])
    result = fb.load("bagley_torvik").simulate(step=0.01)
    assert at(result, times) == pytest.approx(step(times) - step(times - 1), abs=1e-9)


def test_multi_term_equation_with_three_initial_values():
    # y''' + D^2.5 y + y'' + 4 y' + D^0.5 y + 4 y = 6 cos t, wired from y''' downwards
    result = wired(
        {"step": 0.01, "stop": 10},
        y3=(fb.Expression("6 cos(t) - u0 - u1 - 4 u2 - u3 - 4 u4"), "d25", "y2", "y1", "d05", "y0"),
        d25=(fb.FractionalIntegrator(0.5), "y3"),
        y2=(fb.Integrator(-1), "y3"),
        y1=(fb.Integrator(1), "y2"),
        d05=(fb.FractionalIntegrator(0.5), "y1"),
        y0=(fb.FractionalIntegrator(3, [1, 1, -1]), "y3"),
        y=(fb.Scope(), "y0"),
    ).simulate()
    assert result["y"] == pytest.approx(2**0.5 * np.sin(result.t + np.pi / 4), abs=1e-8)


@pytest.mark.parametrize(("method", "order"), [("gl", 1), ("radau3", 3), ("radau5", 5)])
def test_order_of_convergence_on_a_fractional_loop(method, order):
    def transform(s):
        gain = (2 + 3 / s**0.7) / (s**0.6 + 1)
        return gain / (1 + gain) / s

    exact = inverse_laplace(transform, [2])[0]
    model = loop(fb.FractionalPID(2, 3, 0.7), fb.Plant("1 / (s^0.6 + 1)"), stop=2, method=method)
    steps = (0.2, 0.1) if order == 5 else (0.02, 0.01)
    coarse, fine = (abs(model.simulate(step=h)["y"][-1] - exact) for h in steps)
    assert math.log2(coarse / fine) == pytest.approx(order, abs=0.3)


@pytest.mark.parametrize(("method", "order"), [("gl", 1), ("radau3", 3), ("radau5", 5)])
def test_order_of_convergence_on_a_nonlinear_equation(method, order):
    model = wired(
        {"stop": 2, "method": method},
        x=(fb.Integrator(1), "rate"),
        rate=(fb.Expression("u * cos(t)"), "x"),
        y=(fb.Scope(), "x"),
    )
    exact = math.exp(math.sin(2))
    coarse, fine = (abs(model.simulate(step=h)["y"][-1] - exact) for h in (0.05, 0.025))
    assert math.log2(coarse / fine) == pytest.approx(order, abs=0.3)


def test_a_longer_run_starts_with_the_same_bits():
    model = chain(fb.Sine(), fb.Plant("1 / (s^1.3 + s^0.4 + 1)"))
    assert np.array_equal(model.simulate(stop=1)["y"], model.simulate(stop=50)["y"][:101])
