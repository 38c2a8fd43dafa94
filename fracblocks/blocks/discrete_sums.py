"""Sampled blocks that integrate by summing: the discrete integrator and the discrete PID."""

from __future__ import annotations

import math

import numpy as np

from fracblocks.blocks.discrete import Discrete, sample_time_parameter
from fracblocks.blocks.integrating import integrator_inputs, limit_parameter, reset_parameter
from fracblocks.blocks.nonlinear import check_limits
from fracblocks.blocks.registry import register
from fracblocks.engine.block import Block, Symbol
from fracblocks.engine.net import Net
from fracblocks.engine.parameters import Choice, Flag, Number, Vector
from fracblocks.engine.signal import Signal

_SHARES = {"forward": 0.0, "backward": 1.0, "trapezoid": 0.5}
"""How much of the present sample each rule of integration takes in at once."""


def _rule(help: str) -> Choice:
    return Choice(help, "forward", options=tuple(_SHARES))


@register
class DiscreteIntegrator(Discrete):
    """The integral as a sum of samples, with optional limits and reset.

    A reset adds an input, which counts as high while it is above 0.
    """

    equation = "x[k + 1] = x[k] + gain · T u[k];  y[k] is x[k], x[k + 1] or their mean"

    gain = Vector("A factor.", 1)
    sample_time = sample_time_parameter()
    rule = _rule("Forward Euler, backward Euler, or the trapezoid rule.")
    initial = Vector("x[0], and where a reset takes it.", 0)
    lower = limit_parameter(-math.inf)
    upper = limit_parameter(math.inf)
    reset = reset_parameter()
    external_initial = Flag("Whether a last input gives `initial`.", False, advanced=True)
    initial_output = Flag("Whether `initial` is y[0], and not x[0].", False, advanced=True)

    def input_names(self) -> tuple[str, ...]:
        return integrator_inputs(self.reset, self.external_initial)

    def symbol(self) -> Symbol:
        forms = {"backward": "T z / (z - 1)", "trapezoid": "T (z + 1) / (2 (z - 1))"}
        return Symbol(formula=forms.get(self.shown("rule"), "T / (z - 1)"))

    def check(self) -> None:
        check_limits(self.lower, self.upper, None if self.external_initial else self.initial)

    def build(self, net: Net, *inputs: Signal) -> Signal:
        clock = net.sampled(self.sample_time)
        u, *others = (clock.settle(clock.sample(x)) for x in inputs)
        gained, share = self.gain * clock.h * u, _SHARES[self.rule]
        following = clock.wires(len(u))
        state = clock.just_before(following, self.initial)
        if others or self.initial_output:
            start = others[-1] if self.external_initial else Signal.constant(self.initial)
            start -= share * self.initial_output * gained
            anew = clock.just_before(0.0 * u, 1.0) + self._resets(clock, others)
            state = clock.formula("where(anew, start, x)", anew=anew, start=start, x=state)
        y = self._limited(clock, state + share * gained)
        clock.define(following, self._limited(clock, y + (1 - share) * gained))
        return y

    def _resets(self, clock: Net, others: list[Signal]) -> Signal:
        if self.reset == "none":
            return Signal.constant(0)
        high = clock.formula("r > 0", r=others[0])
        when = {"rising": "a > b", "falling": "a < b", "either": "a != b", "level": "a"}
        before = clock.just_before(high, float(self.reset == "rising"))
        return clock.formula(when[self.reset], a=high, b=before)

    def _limited(self, clock: Net, u: Signal) -> Signal:
        free = np.isinf(self.lower).all() and np.isinf(self.upper).all()
        return u if free else clock.clip(u, self.lower, self.upper)


@register
class DiscretePID(Block):
    """The PID controller of a sampled loop, with optional limits and anti-windup."""

    family = "Controllers"
    equation = "u = (kp + ki I(z) + kd / (filter_time + I(z))) e, where I(z) stands for 1 / s"
    inputs = ("e",)
    outputs = ("u",)

    kp = Number("The proportional gain.", 0, starter=1)
    ki = Number("The integral gain.", 0, starter=1)
    kd = Number("The derivative gain.", 0)
    sample_time = sample_time_parameter()
    filter_time = Number(
        "Of the derivative's filter, in s; 0 takes the plain difference.", 0, minimum=0
    )
    rule = _rule("How the integral is summed.")
    filter_rule = _rule("How the filter's integral is summed.")
    lower = Number("The output's lower limit.", -math.inf, infinite=True, advanced=True)
    upper = Number("The output's upper limit.", math.inf, infinite=True, advanced=True)
    anti_windup = Flag(
        "Whether the integral stops while it would drive the output further past a limit.",
        True,
        advanced=True,
    )

    def symbol(self) -> Symbol:
        return Symbol(text="PID(z)")

    def check(self) -> None:
        check_limits(self.lower, self.upper)

    def build(self, net: Net, e: Signal) -> Signal:
        clock = net.sampled(self.sample_time)
        e = clock.settle(clock.sample(e))
        wanted = self.kp * e
        if self.kd:
            lead = _SHARES[self.filter_rule] if self.filter_time else 1.0
            below = self.filter_time * np.array([1, -1]) + clock.h * np.array([lead, 1 - lead])
            wanted += clock.difference_equation(np.array([self.kd, -self.kd]), below, e)
        rate, following = self.ki * e, clock.wires(len(e))
        state = clock.just_before(following)
        output = wanted = clock.settle(wanted + state + _SHARES[self.rule] * clock.h * rate)
        if self.lower > -math.inf or self.upper < math.inf:
            output = clock.clip(wanted, self.lower, self.upper)
            if self.anti_windup:
                rate = clock.formula("where((v - u) * r > 0, 0, r)", v=wanted, u=output, r=rate)
        clock.define(following, state + clock.h * rate)
        return output
