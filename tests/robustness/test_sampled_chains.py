"""Holds, memories and delays in every order, against a plain simulation of their definitions."""

import random

import numpy as np
import pytest
from scipy.signal import lfilter

import fracblocks as fb
from tests.support.diagrams import grunwald_sum, loop, through

H, COUNT = 0.1, 25


def held(samples, period):
    values = np.repeat(samples, period)[:COUNT]
    return values, values


def shifted(values, count, initial):
    return np.append(np.full(count, initial), values)[: len(values)]


def element(rng, method):
    """A block, and what it makes of a signal's values at the start and at the end of each step."""
    k, x0 = rng.choice([1, 2, 3]), rng.uniform(-1, 1)

    def integral(start, end):
        totals = x0 + H * np.cumsum(start + end) / 2
        return (totals, totals) if method == "gl" else (shifted(totals, 1, x0), totals)

    return rng.choice(
        [
            (fb.ZeroOrderHold(k * H), lambda a, b: held(a[::k], k)),
            (fb.UnitDelay(k * H, x0), lambda a, b: held(shifted(a[::k], 1, x0), k)),
            (fb.Memory(x0), lambda a, b: held(shifted(b, 1, x0), 1)),
            (fb.Delay(k * H, x0), lambda a, b: (shifted(a, k, x0), shifted(b, k, x0))),
            (
                fb.Plant(f"2 exp(-{k * H} s)"),
                lambda a, b: (2 * shifted(a, k, 0), 2 * shifted(b, k, 0)),
            ),
            (
                fb.DiscreteTransferFunction([x0, 1], [2, -1], k * H),
                lambda a, b: held(lfilter([x0, 1], [2, -1], a[::k]), k),
            ),
            (
                fb.FractionalDerivative(x0, method="gl", sample_time=k * H),
                lambda a, b: held(grunwald_sum(a[::k], x0, k * H), k),
            ),
            (
                fb.FractionalDerivative(x0, method="gl", sample_time=k * H, memory=3),
                lambda a, b: held(grunwald_sum(a[::k], x0, k * H, 3), k),
            ),
        ]
    ), (fb.Integrator(x0), integral)


@pytest.mark.parametrize("method", ["radau5", "radau3", "gl"])
@pytest.mark.parametrize("closed", [False, True])
def test_a_chain_does_what_its_definitions_say(method, closed):
    rng, t = random.Random(1), H * np.arange(COUNT)
    reference = (1 + t, 1 + t + H * (method != "gl"))
    for _ in range(25):
        drawn = [element(rng, method) for _ in range(rng.randint(2, 5))]
        parts = [pair[0] for pair in drawn]
        # After a hold the signal is level in each step, so the trapezoid rule is exact.
        parts.insert(rng.randint(1, len(parts)), drawn[0][1])
        parts[:0] = [(fb.ZeroOrderHold(), lambda a, b: (a, a))] if closed else []

        def respond(signal, parts=parts):
            for _, rule in parts:
                signal = rule(*signal)
            return signal[0]

        blocks, source = [block for block, _ in parts], fb.Ramp(initial=1)
        settings = {"step": H, "stop": t[-1], "method": method}
        if closed:  # the loop's output must be the chain's response to its own error
            y = loop(*blocks, source=source, **settings).simulate()["y"]
            expected = respond((1 + t - y, None))
        else:
            y, expected = through(source, *blocks, **settings)[1], respond(reference)
        assert y == pytest.approx(expected, abs=1e-7 * (1 + np.abs(y).max())), blocks
