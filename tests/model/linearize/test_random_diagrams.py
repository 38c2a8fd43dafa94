"""Random linear diagrams agree with their own linearisation, inverted numerically."""

import numpy as np
import pytest

import fracblocks as fb


def random_block(random):
    """One whose gain falls with frequency, so that any loop through it is well posed."""
    order, gain, time = (
        round(random.uniform(*span), 2) for span in ((0.5, 1.6), (0.3, 1), (0.3, 2))
    )
    makers = [
        lambda: fb.Integrator(),
        lambda: fb.FractionalIntegrator(order),
        lambda: fb.TransferFunction(f"{gain} / ({time} s^{order} + 1)"),
        lambda: fb.TransferFunction(f"{gain} / ({time} s + 1)^{order}"),
        lambda: fb.Plant(f"{gain} exp(-{time / 4} s) / (s^{order} + 1)"),
        lambda: fb.StateSpace([[0, 1], [-gain, -time]], [0, 1], [1, 0.5], order=min(order, 1)),
        lambda: fb.ZeroPoleGain([-3], [-time, -4], gain),
    ]
    return makers[random.integers(len(makers))]()


def random_filter(random):
    makers = [
        lambda: fb.Gain(round(random.uniform(0.2, 0.9), 2)),
        lambda: fb.Delay(0.3),
        lambda: fb.FractionalPID(0.5, 0.3, 0.8),
        lambda: fb.FractionalLeadLag(0.5, 1, 0.5),
        lambda: fb.Crone(-0.4, [0.1, 10], 2),
    ]
    return makers[random.integers(len(makers))]()


def random_diagram(seed):
    random, model = np.random.default_rng(seed), fb.Model(step=0.0025, stop=3)
    count = random.integers(2, 5)
    model.add("r", fb.Step())
    for k in range(count):
        sources = [f"g{k - 1}" if k else "r", f"g{random.integers(k, count)}", "filter"]
        signs = "+" + "".join(random.choice(["+", "-"], random.integers(1, 3), p=[0.25, 0.75]))
        model.add(f"e{k}", fb.Sum(signs), sources[: len(signs)])
        model.add(f"g{k}", random_block(random), [f"e{k}"])
    model.add("filter", random_filter(random), [f"g{random.integers(count)}"])
    model.add("y", fb.Scope(), [f"g{count - 1}"])
    return model


@pytest.mark.parametrize("seed", range(25))
def test_the_simulation_is_the_step_response_of_the_linearisation(seed):
    model, times = random_diagram(seed), np.arange(4.0)
    y = model.simulate()["y"]
    expected = fb.analysis.step_response(model.linearize("r", "y"), times).y
    assert abs(y).max() > 1e-3
    assert y[::400] == pytest.approx(expected, abs=1e-5 * abs(y).max())


@pytest.mark.parametrize("seed", range(25, 35))
def test_the_loop_gain_gives_the_sensitivity(seed):
    model, s = random_diagram(seed), np.array([0.3j, 1 + 2j])
    model.add("d", fb.Constant(0))
    model.add("loop", fb.Sum("+-"), ["r", model.sources["y"][0]])
    model.add("disturbed", fb.Sum(), ["loop", "d"])
    model.connect("disturbed", "e0")
    gain = model.loop_gain("disturbed")(s)
    assert model.linearize("d", "disturbed")(s) == pytest.approx(1 / (1 + gain), rel=1e-9)
    assert model.plant_for("disturbed")(s) == pytest.approx(gain, rel=1e-9)
