"""Sampled blocks. Each reads its input just after its instants, and holds its output."""

from __future__ import annotations

from fracblocks.blocks.icons import stairs
from fracblocks.blocks.registry import register
from fracblocks.engine.block import Block, Symbol
from fracblocks.engine.net import Net
from fracblocks.engine.parameters import Number, Series, Vector
from fracblocks.engine.signal import Signal
from fracblocks.errors import FracblocksError


class Discrete(Block):
    family = "Discrete"


def _sample_time() -> Number:
    return Number(
        "In s, a whole number of steps; every step if not set.", None, positive=True, starter=0.1
    )


@register
class ZeroOrderHold(Discrete):
    """Samples its input and holds it."""

    equation = "y(t) = u(k T) for k T ≤ t < (k + 1) T"

    sample_time = _sample_time()

    def symbol(self) -> Symbol:
        return Symbol(curves=[stairs([-0.7, 0.1, 0.7, 0.4, -0.3])])

    def build(self, net: Net, u: Signal) -> Signal:
        return net.sampled(self.sample_time).sample(u)


@register
class UnitDelay(Discrete):
    """The previous sample."""

    equation = "y[k] = u[k − 1]"

    sample_time = _sample_time()
    initial = Vector("The first output.", 0)

    def symbol(self) -> Symbol:
        return Symbol(formula="1 / z")

    def build(self, net: Net, u: Signal) -> Signal:
        clock = net.sampled(self.sample_time)
        return clock.just_before(clock.sample(u), self.initial)


@register
class DiscreteTransferFunction(Discrete):
    """A difference equation, at rest before t = 0."""

    equation = "y = (num[0] + num[1] z⁻¹ + ...) / (den[0] + den[1] z⁻¹ + ...) u"

    num = Series("In rising powers of z^-1.", starter=[0, 0.5])
    den = Series("In rising powers of z^-1.", starter=[1, -0.5])
    sample_time = _sample_time()

    def symbol(self) -> Symbol:
        return Symbol(formula=f"({_in_z(self.num, 'num')}) / ({_in_z(self.den, 'den')})")

    def check(self) -> None:
        if self.den[0] == 0:
            raise FracblocksError(
                "it starts with 0, so the output would need future samples; "
                "give the coefficients of 1, z^-1, z^-2, ...",
                parameter="den",
            )

    def build(self, net: Net, u: Signal) -> Signal:
        clock = net.sampled(self.sample_time)
        return clock.difference_equation(self.num, self.den, clock.sample(u))


def _in_z(typed: object, name: str) -> str:
    """A short list of plain numbers as a polynomial; anything else by its name."""
    if not (
        isinstance(typed, list) and len(typed) < 4 and all(type(c) in (int, float) for c in typed)
    ):
        return name
    terms = (f"{c:.4g}" + f" z^-{k}" * bool(k) for k, c in enumerate(typed) if 0 < abs(c) < 1e300)
    return " + ".join(terms).replace("+ -", "- ").replace(" 1 z", " z") or "0"


@register
class Memory(Discrete):
    """The value just before this instant, held over the step.

    It lets a sampler read a signal before that sampler's own output acts, and it opens a loop.
    """

    equation = "y(t_n) = u(t_n−)"

    initial = Vector("The output at t = 0.", 0)

    def symbol(self) -> Symbol:
        return Symbol(text="u(t⁻)")

    def build(self, net: Net, u: Signal) -> Signal:
        return net.just_before(u, self.initial)
