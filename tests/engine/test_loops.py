import random

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import fracblocks as fb
from tests.support.diagrams import chain, loop, through, wired

SOLVERS = ["radau5", "radau3", "gl"]


@pytest.mark.parametrize("method", SOLVERS)
def test_an_algebraic_loop_is_solved(method):
    model = wired(
        one=fb.Constant(1), x=(fb.Sum("+-"), "one", "g"), g=(fb.Gain(0.5), "x"), y=(fb.Scope(), "x")
    )
    assert model.simulate(method=method)["y"] == pytest.approx(2 / 3, abs=1e-15)


@pytest.mark.parametrize(
    ("formula", "root"),
    [
        ("cos(u)", 0.7390851332151607),
        ("u - (u^3 - 8)", 2),
        ("u - (exp(u) - 100)", np.log(100)),
        ("2 / u", 2**0.5),
        ("u - log(u) + 1", np.e),
        ("3 u + tanh(u) - 2 - tanh(1)", 1),
        ("clip(1e9 * (0.3 - u), -1, 1)", 0.3 * 1e9 / (1e9 + 1)),
    ],
)
def test_a_nonlinear_algebraic_loop_is_solved(formula, root):
    model = wired(x=(fb.Expression(formula), "x"), y=(fb.Scope(), "x"))
    assert np.abs(model.simulate(stop=0.05)["y"]) == pytest.approx(
        root, rel=1e-6 if "1e9" in formula else 1e-12
    )


def test_a_linear_loop_without_a_solution_names_its_blocks_before_running():
    model = wired(
        one=fb.Constant(1), x=(fb.Sum("++"), "one", "g"), g=(fb.Gain(1), "x"), y=(fb.Scope(), "x")
    )
    (problem,) = model.check()
    assert '"g", "x"' in str(problem)
    assert "no unique solution" in str(problem)


def test_a_large_linear_loop_without_a_solution_is_refused_too():
    model = wired(one=fb.Constant(1), g0=(fb.Sum("++"), "one", "g100"), y=(fb.Scope(), "g0"))
    for k in range(100):
        model.add(f"g{k + 1}", fb.Gain(2 if k % 2 else 0.5), [f"g{k}"])
    with pytest.raises(fb.FracblocksError, match="no unique solution"):
        model.simulate()


@pytest.mark.parametrize("formula", ["1 + abs(u)", "1 + hypot(u, 1)", "u^2 + 1", "sign(0.5 - u)"])
def test_a_nonlinear_loop_without_a_solution_names_its_blocks(formula):
    model = wired(f=(fb.Expression(formula), "g"), g=(fb.Gain(1), "f"), y=(fb.Scope(), "f"))
    with pytest.raises(fb.SimulationError, match=r'"f", "g" has no solution at t = 0'):
        model.simulate()


def test_a_subsystem_adds_no_delay_and_no_false_loop():
    inner = fb.Subsystem()
    (
        inner.add("a", fb.Inport())
        >> inner.add("lag", fb.Plant("1/(s+1)"))
        >> inner.add("p", fb.Outport())
    )
    inner.add("b", fb.Inport()) >> inner.add("relay", fb.Sign()) >> inner.add("q", fb.Outport())
    nested = wired(
        r=fb.Sine(), sub=(inner, "r", "sub"), i=(fb.Integrator(), "sub.1"), y=(fb.Scope(), "i")
    )
    flat = chain(fb.Sine(), fb.Plant("1/(s+1)"), fb.Sign(), fb.Integrator())
    assert nested.simulate()["y"] == pytest.approx(flat.simulate()["y"], abs=1e-13)


def test_the_order_of_adding_blocks_changes_no_bit():
    model = fb.load("anti_windup")
    for seed in range(3):
        shuffled = fb.Model(parameters=model.parameters, **model.solver)
        for name in random.Random(seed).sample(list(model.blocks), len(model.blocks)):
            shuffled.add(name, model.blocks[name], model.sources[name])
        assert shuffled.simulate() == model.simulate()


def test_running_again_or_changing_back_gives_the_same_bits():
    model = loop(
        fb.FractionalPID("K", 1, 0.8),
        fb.Saturation(-1, 1),
        fb.Plant("1/(s^1.2+1)"),
        source=fb.Noise(),
        parameters={"K": 2},
    )
    first = model.simulate()
    assert model.simulate({"K": 3}) != first
    assert model.simulate() == first
    assert model.simulate(probes=["e", "b0"])["y"].tolist() == first["y"].tolist()


def test_noise_in_a_loop_is_drawn_once_per_sample():
    model = wired(
        n=fb.Noise(seed=3), x=(fb.Expression("u0 - tanh(u1)"), "n", "x"), y=(fb.Scope(), "x")
    )
    y = model.simulate()["y"]
    assert y + np.tanh(y) == pytest.approx(through(fb.Noise(seed=3))[1], abs=1e-12)


@pytest.mark.parametrize("method", SOLVERS)
def test_degenerate_diagrams_run(method):
    assert through(fb.Constant(2), fb.Gain(3), method=method)[1] == pytest.approx(6)
    assert through(fb.Step(), fb.TransferFunction("1/1"), method=method)[1] == pytest.approx(1)
    assert through(fb.Step(), fb.TransferFunction("0"), method=method)[1] == pytest.approx(0)
    counter = wired(
        c=fb.Constant(1), x=(fb.Sum(), "c", "z"), z=(fb.UnitDelay(), "x"), y=(fb.Scope(), "x")
    )
    assert counter.simulate(stop=0.03, method=method)["y"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("gain", [1e2, 1e5, 1e9])
@pytest.mark.parametrize("plant", ["1/(s+1)", "1/(s^0.5+1)", "(s+1)/(s^2+0.1s)"])
@pytest.mark.parametrize("method", SOLVERS)
def test_a_stiff_loop_with_saturation_settles_at_a_coarse_step(gain, plant, method):
    model = loop(
        fb.Gain(gain), fb.Saturation(-2, 2), fb.Plant(plant), step=0.25, stop=30, method=method
    )
    assert model.simulate()["y"][-1] == pytest.approx(1, abs=1.2 / gain + 1e-9)


@pytest.mark.parametrize("method", SOLVERS)
@pytest.mark.parametrize("gain", [1e2, 1e6])
def test_a_stiff_loop_with_a_dead_zone_stops_at_its_edge(gain, method):
    model = loop(fb.DeadZone(-0.1, 0.1), fb.Gain(gain), fb.Integrator(), step=0.1, method=method)
    assert 0.9 - 1e-9 <= model.simulate()["y"][-1] <= 1.1


@pytest.mark.parametrize("method", SOLVERS)
@pytest.mark.parametrize(
    "switch", [fb.Sign(), fb.Relay(), fb.Friction(1), fb.Expression("2 (u > 0) - 1")]
)
@pytest.mark.parametrize("plant", [fb.Integrator(), fb.Crone(-0.9)])
def test_a_sliding_loop_chatters_within_a_few_steps_of_its_surface(method, switch, plant):
    y = loop(switch, plant, step=0.01, stop=5, method=method).simulate()["y"]
    assert np.abs(y[200:] - 1).max() < 0.04


def test_a_stiff_nonlinear_oscillator_agrees_with_scipy():
    model = wired(
        {"step": 0.002, "stop": 10},
        f=(fb.Expression("[u[1], 5*(1 - u[0]^2)*u[1] - u[0]]"), "x"),
        x=(fb.Integrator([2, 0]), "f"),
        y=(fb.Scope(), "x"),
    )
    result = model.simulate()
    exact = solve_ivp(
        lambda _, x: [x[1], 5 * (1 - x[0] ** 2) * x[1] - x[0]],
        (0, 10),
        [2, 0],
        "DOP853",
        result.t,
        rtol=1e-13,
        atol=1e-13,
    )
    assert result["y"] == pytest.approx(exact.y.T, abs=1e-8)


def diffusion(cells, source, stop):
    model = fb.Model(step=0.01, stop=stop)
    for k in range(cells):
        neighbours = [f"x{(k + j) % cells}" for j in (-1, 0, 1)]
        model.add(f"f{k}", fb.Expression(f"400 (u0 - 2 u1 + u2) + {source}"), neighbours)
        model.add(f"x{k}", fb.Integrator(np.sin(2 * np.pi * k / cells) + 0.5), [f"f{k}"])
    model.add("y", fb.Scope(), [f"x{k}" for k in range(cells)])
    unit = np.eye(cells)
    return model.simulate()["y"], 400 * (np.roll(unit, 1, 0) - 2 * unit + np.roll(unit, -1, 0))


def test_a_large_stiff_linear_loop_agrees_with_the_matrix_exponential():
    y, a = diffusion(60, "0", 1)
    assert y[-1] == pytest.approx(expm(a) @ y[0], abs=1e-10)


def test_a_large_stiff_nonlinear_loop_agrees_with_scipy():
    y, a = diffusion(60, "u1 - u1^3", 0.5)
    exact = solve_ivp(
        lambda _, x: a @ x + x - x**3, (0, 0.5), y[0], "DOP853", rtol=1e-12, atol=1e-12
    )
    assert y[-1] == pytest.approx(exact.y[:, -1], abs=1e-8)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_units_of_signals_do_not_matter(scale):
    def response(unit):
        blocks = fb.PID(20, 10), fb.Saturation(-2 * unit, 2 * unit), fb.Plant("1/(s^0.6+1)")
        return loop(*blocks, source=fb.Step(final=unit)).simulate()["y"] / unit

    assert response(scale) == pytest.approx(response(1), abs=1e-9)
