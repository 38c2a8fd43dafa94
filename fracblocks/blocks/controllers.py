"""PID controllers and the lead-lag."""

from __future__ import annotations

import math
from collections.abc import Callable

from fracblocks.blocks.methods import WithMethod
from fracblocks.blocks.nonlinear import check_limits
from fracblocks.blocks.registry import register
from fracblocks.engine.block import Block, Symbol
from fracblocks.engine.net import Net
from fracblocks.engine.parameters import Choice, Flag, Number
from fracblocks.engine.signal import Signal
from fracblocks.errors import FracblocksError
from fracblocks.systems.approximations import METHODS
from fracblocks.systems.transfer import FractionalTF, term

Operator = Callable[[Signal], Signal]


class Weighted(Block):
    """The set-point weights. The set point is r = e + y, so either weight adds the input y."""

    p_weight = Number(
        "The weight b of the set point r in kp (b r − y). It adds an input y, the measurement.",
        None,
        advanced=True,
    )
    d_weight = Number(
        "The weight c in the derivative, of c e − (1 − c) (y − y(0)). It adds the input y.",
        None,
        advanced=True,
    )


class ThreeTerm(Block):
    """What the integer and the fractional PID share."""

    family = "Controllers"
    outputs = ("u",)
    kp: Number
    ki: Number
    kd: Number

    filter_time = Number(
        "Divides the derivative by (filter_time s + 1), in s.", 0, minimum=0, advanced=True
    )
    derivative_on = Choice(
        'What is differentiated. "measurement" adds an input y, and uses −(y − y(0)).',
        "error",
        options=("error", "measurement"),
        advanced=True,
    )
    lower = Number("The output's lower limit.", -math.inf, infinite=True, advanced=True)
    upper = Number("The output's upper limit.", math.inf, infinite=True, advanced=True)
    anti_windup = Flag(
        "Whether the excess over the limits is fed back to the integral.", True, advanced=True
    )
    tracking_time = Number(
        "The excess is divided by this; |kp / ki| if not set, or 1 without kp.",
        None,
        positive=True,
        advanced=True,
    )

    def input_names(self) -> tuple[str, ...]:
        weighted = any(self.given.get(name) is not None for name in Weighted.declared)
        return (
            ("e", "y") if weighted or str(self.derivative_on).lower() == "measurement" else ("e",)
        )

    def check(self) -> None:
        super().check()
        check_limits(self.lower, self.upper)
        if self.derivative_on == "measurement" and self.given.get("d_weight"):
            raise FracblocksError(
                'derivative_on = "measurement" is a weight of 0; remove one of the two',
                parameter="d_weight",
            )

    def is_limited(self) -> bool:
        return self.lower > -math.inf or self.upper < math.inf

    def filtered(self, order: float) -> FractionalTF:
        """The derivative term, without its gain."""
        ideal = term(power=order)
        return ideal / (term(self.filter_time, power=1) + 1) if self.filter_time else ideal

    def control(
        self, net: Net, inputs: list[Signal], integrate: Operator, differentiate: Operator
    ) -> Signal:
        """Each gain multiplies a signal directly, which lets exported code keep it a variable."""
        error, *measurement = map(net.settle, inputs)
        b = self.given.get("p_weight")
        c = 0.0 if self.derivative_on == "measurement" else self.given.get("d_weight")
        wanted = self.kp * (error if b is None else b * error - (1 - b) * measurement[0])
        if self.kd:
            seen = error if c is None else c * error - (1 - c) * net.from_rest(measurement[0])
            wanted += self.kd * differentiate(seen)
        limited = self.is_limited()
        if limited and self.anti_windup and self.ki:
            demand = net.wires(len(error))
            output = net.clip(demand, self.lower, self.upper)
            tracking = 1 / (self.tracking_time or abs(self.kp / self.ki) or 1.0)
            net.define(demand, wanted + integrate(self.ki * error + tracking * (output - demand)))
            return output
        if self.ki:
            wanted += integrate(self.ki * error)
        return net.clip(wanted, self.lower, self.upper) if limited else wanted


@register
class FractionalPID(ThreeTerm, WithMethod, Weighted):
    """The PI^λ D^μ controller, with optional limits, anti-windup and derivative filter."""

    equation = "u = (kp + ki / s^lam + kd s^mu) e"

    kp = Number("The proportional gain.", 0, starter=1)
    ki = Number("The integral gain.", 0, starter=1)
    lam = Number("The order λ of the integral.", 1, minimum=0, maximum=10, starter=0.9)
    kd = Number("The derivative gain.", 0, starter=0.2)
    mu = Number("The order μ of the derivative.", 1, minimum=0, maximum=10, starter=0.5)

    def symbol(self) -> Symbol:
        return Symbol(formula="PI^λ D^μ")

    def _is_lumped(self) -> bool:
        return self.lumped and self.method in METHODS

    def check(self) -> None:
        super().check()
        apart = len(self.input_names()) > 1 or (self.anti_windup and self.is_limited())
        if self._is_lumped() and apart:
            raise FracblocksError(
                "a lumped controller has no separate terms for anti-windup, set-point weights or "
                "a derivative of the measurement; turn those off, or set lumped = false",
                parameter="lumped",
            )

    def build(self, net: Net, *inputs: Signal) -> Signal:
        clock = self.clock(net)
        if self._is_lumped():
            whole = self.kp + term(self.ki, power=-self.lam) + self.kd * self.filtered(self.mu)
            wanted = self.realise(clock, whole, clock.sample(inputs[0]))
            return clock.clip(wanted, self.lower, self.upper) if self.is_limited() else wanted
        return self.control(
            clock,
            [clock.sample(u) for u in inputs],
            lambda u: self.realise(clock, term(power=-self.lam), u),
            lambda u: self.realise(clock, self.filtered(self.mu), u),
        )


@register
class PID(ThreeTerm, Weighted):
    """The integer-order PID controller, with optional limits, anti-windup and derivative filter."""

    equation = "u = (kp + ki / s + kd s) e"

    kp = Number("The proportional gain.", 0, starter=1)
    ki = Number("The integral gain.", 0, starter=1)
    kd = Number("The derivative gain.", 0)

    def build(self, net: Net, *inputs: Signal) -> Signal:
        return self.control(
            net, [*inputs], net.integral, lambda u: net.transfer(self.filtered(1), u)
        )


@register
class FractionalLeadLag(WithMethod):
    """A lead or a lag, raised to a power."""

    family = "Controllers"
    equation = "y = gain · ((lead s + 1) / (lag s + 1))^order u"

    lead = Number("The time constant above, in s.", minimum=0, starter=1)
    lag = Number("The time constant below, in s.", minimum=0, starter=0.1)
    order = Number("The power.", minimum=-10, maximum=10, starter=0.5)
    gain = Number("The gain at low frequency.", 1)

    def symbol(self) -> Symbol:
        lead, lag, order = map(self.shown, ("lead", "lag", "order"))
        factor = "" if self.gain == 1 else f"({self.shown('gain')}) * "
        return Symbol(formula=f"{factor}((({lead}) s + 1) / (({lag}) s + 1))^({order})")

    def build(self, net: Net, u: Signal) -> Signal:
        clock, s = self.clock(net), term(power=1)
        system = self.gain * ((self.lead * s + 1) / (self.lag * s + 1)) ** self.order
        return self.realise(clock, system, clock.sample(u))
