"""Signal generators."""

from __future__ import annotations

import math

import numpy as np

from fracblocks.blocks.icons import graph_of, stairs
from fracblocks.blocks.registry import register
from fracblocks.engine.block import Block, Symbol
from fracblocks.engine.net import Net
from fracblocks.engine.parameters import Choice, Integer, Number, Vector
from fracblocks.engine.signal import Signal
from fracblocks.errors import FracblocksError
from fracblocks.kernels.kernel import Floats
from fracblocks.kernels.sources import Cycle, Gate, Random


class Source(Block):
    family = "Sources"
    inputs = ()


def _gate(
    net: Net, low: Floats, high: Floats, start: Floats, width: float, period: float
) -> Signal:
    steps = net.grid.in_steps
    if period < math.inf:  # a train that began long ago keeps its phase, and the digits of it
        start = np.where(start < 0, np.fmod(start, period), start)
    return net.each(
        Gate,
        low=low,
        high=high,
        start=np.maximum(steps(start), -1e300),
        width=steps(width),
        period=steps(period),
    )


@register
class Step(Source):
    """A jump from one level to another."""

    equation = "y = initial before time, then final"

    time = Vector("When it jumps, in s.", 0)
    initial = Vector("The level before.", 0)
    final = Vector("The level from then on.", 1)

    def symbol(self) -> Symbol:
        return Symbol(curves=[stairs([-0.7, 0.7])])

    def build(self, net: Net) -> Signal:
        if net.only_runs and max(self.time.tolist()) <= 0:  # it then costs nothing in a step
            return Signal.constant(self.final)
        return _gate(net, self.initial, self.final, self.time, math.inf, math.inf)


@register
class Constant(Source):
    """A value that never changes."""

    equation = "y = value"

    value = Vector("A number, or a list for a vector.", 1)

    def symbol(self) -> Symbol:
        return Symbol(formula=self.shown("value"))

    def build(self, net: Net) -> Signal:
        return Signal.constant(self.value)


@register
class Clock(Source):
    """The time."""

    equation = "y = t"

    def symbol(self) -> Symbol:
        return Symbol(formula="t")

    def build(self, net: Net) -> Signal:
        return net.time


@register
class Ramp(Source):
    """A level that starts to rise steadily."""

    equation = "y = initial + slope · max(t − time, 0)"

    slope = Vector("The rise per second.", 1)
    time = Vector("When it starts, in s.", 0)
    initial = Vector("The level before.", 0)

    def symbol(self) -> Symbol:
        return Symbol(curves=[[(-1, -0.7), (-0.4, -0.7), (1, 0.8)]])

    def build(self, net: Net) -> Signal:
        return self.slope * net.clip(net.time - self.time, 0, math.inf) + self.initial


@register
class Sine(Source):
    """A sine wave."""

    equation = "y = offset + amplitude · sin(omega · t + phase)"

    amplitude = Vector("Its height.", 1)
    omega = Vector("Its frequency, in rad/s.", 1)
    phase = Vector("Its phase at t = 0, in rad.", 0)
    offset = Vector("Its mean.", 0)

    def symbol(self) -> Symbol:
        return Symbol(curves=[graph_of(lambda x: -0.8 * math.sin(math.pi * x))])

    def build(self, net: Net) -> Signal:
        net.resolve(self.omega / 2)
        wave = net.formula("sin(angle)", angle=self.omega * net.time + self.phase)
        return self.amplitude * wave + self.offset


@register
class Pulse(Source):
    """A rectangular pulse, once or repeated."""

    equation = "y = offset + amplitude for width seconds from time, and again every period"

    amplitude = Vector("Its height.", 1)
    period = Number(
        "From one pulse to the next, in s; inf for one.", 2, positive=True, infinite=True
    )
    width = Number("How long each lasts, in s; half the period if not set.", None, minimum=0)
    time = Vector("When the first starts, in s.", 0)
    offset = Vector("The level between pulses.", 0)

    def symbol(self) -> Symbol:
        return Symbol(curves=[stairs([-0.7, 0.7, -0.7, 0.7, -0.7])])

    def check(self) -> None:
        if self.width is not None and self.width > self.period:
            raise FracblocksError(
                f"the width {self.width:g} is longer than the period {self.period:g}; "
                "it is in seconds, and a single pulse has period = inf",
                parameter="width",
            )

    def build(self, net: Net) -> Signal:
        if self.period < net.sampled().h and not net.grid.splits:
            raise FracblocksError(
                f"the period is shorter than the step {net.h:g}; use a smaller step, or a tolerance"
            )
        width = self.period / 2 if self.width is None else self.width
        return _gate(net, self.offset, self.offset + self.amplitude, self.time, width, self.period)


@register
class Chirp(Source):
    """A sine wave whose frequency sweeps, and goes on at the same rate after `duration`."""

    equation = "y = amplitude · sin(∫ ω dt)"

    omega_start = Number("The frequency at t = 0, in rad/s.", 0.1, minimum=0)
    omega_end = Number("The frequency at t = duration, in rad/s.", 10, minimum=0)
    duration = Number("The time of the sweep, in s.", 10, positive=True)
    amplitude = Vector("Its height.", 1)
    sweep = Choice("How the frequency grows.", "linear", options=("linear", "logarithmic"))

    def symbol(self) -> Symbol:
        return Symbol(curves=[graph_of(lambda x: 0.8 * math.sin(3.9 * (x + 1) ** 2))])

    def check(self) -> None:
        if self.sweep == "logarithmic" and not (self.omega_start and self.omega_end):
            raise FracblocksError("a logarithmic sweep needs frequencies above 0")

    def build(self, net: Net) -> Signal:
        start, end = self.omega_start, self.omega_end
        if self.sweep == "linear" or start == end:
            text, rate = "sin(t * (w + k / 2 * t))", (end - start) / self.duration
        else:
            text, rate = (
                "sin(w / k * (exp(k * t) - 1))",
                (math.log(end) - math.log(start)) / self.duration,
            )
        return self.amplitude * net.formula(text, t=net.time, w=start, k=rate)


@register
class Noise(Source):
    """Seeded white noise, drawn once a sample and held.

    Blocks with the same seed give the same noise. The elements of a vector are independent.
    """

    equation = "y = mean + std · (a random number of variance 1)"

    std = Vector("The standard deviation.", 1, minimum=0)
    mean = Vector("The mean.", 0)
    seed = Integer("Chooses the sequence.", 0, minimum=0, maximum=2**62)
    sample_time = Number("Between draws, in s; every step if not set.", None, positive=True)
    distribution = Choice("Its shape.", "normal", options=("normal", "uniform"))

    def symbol(self) -> Symbol:
        return Symbol(curves=[[(k / 8 - 1, 0.8 * math.sin(1.1 * k * k)) for k in range(17)]])

    def build(self, net: Net) -> Signal:
        draws = net.each(
            Random,
            seed=self.seed,
            stream=range(max(self.vectors().values())),
            period=net.sampled(self.sample_time).period,
            normal=self.distribution == "normal",
        )
        return self.std * draws + self.mean


@register
class PRBS(Source):
    """A pseudo-random binary sequence of maximum length, 2^bits − 1 samples."""

    equation = "y = offset ± amplitude"

    amplitude = Vector("Half the distance between its two levels.", 1)
    sample_time = Number(
        "How long a bit lasts, in s; a step if not set.", None, positive=True, starter=0.1
    )
    bits = Integer("The length of the shift register.", 7, minimum=2, maximum=20)
    seed = Integer("Chooses where in the sequence it starts.", 0, minimum=0, maximum=2**62)
    offset = Vector("The level between the two.", 0)

    def symbol(self) -> Symbol:
        return Symbol(curves=[stairs([0.7 * x for x in (-1, 1, 1, 1, -1, 1, -1, -1, 1)])])

    def build(self, net: Net) -> Signal:
        from scipy.signal import max_len_seq

        bits = np.roll(max_len_seq(self.bits)[0], -self.seed % (2**self.bits - 1))
        period = net.sampled(self.sample_time).period
        return self.amplitude * net.each(Cycle, values=2.0 * bits - 1, period=period) + self.offset
