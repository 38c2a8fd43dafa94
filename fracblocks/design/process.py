"""What the design methods need to know about a plant."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fracblocks import analysis
from fracblocks.design.arguments import frequency
from fracblocks.errors import FracblocksError
from fracblocks.systems.factory import tf
from fracblocks.systems.frequency import Ratio
from fracblocks.systems.logform import Complexes, Reals

_AT_A_CORNER = abs(np.log(1 + 1j))


class Process:
    """A plant, with its sign, its phase and its natural speed."""

    def __init__(self, plant: Any) -> None:
        self.tf = tf(plant)
        if not self.tf.num:
            raise FracblocksError("the plant is zero, so no controller can move its output")
        self.ratio = Ratio(self.tf.num, self.tf.den)
        self.dead_time = self.ratio.lag
        self.relative_order = -self.ratio.high_order
        self.integrators = -self.ratio.low_order
        if self.dead_time < 0:
            raise FracblocksError(f"the plant {self.tf} answers early; a dead time is exp(-L s)")

    @cached_property
    def roots(self) -> analysis.PoleZeroMap:
        """Its poles and zeros."""
        return analysis.poles(self.tf)

    @cached_property
    def unstable_poles(self) -> int:
        """How many poles are right of the axis."""
        count = analysis.stability(self.tf).unstable_poles
        if math.isinf(count):
            raise FracblocksError(f"the plant {self.tf} has infinitely many unstable poles")
        return int(count)

    @cached_property
    def sign(self) -> float:
        """That of a controller which acts against the error."""
        at_rest = self.ratio.num.low.gain / self.ratio.den.low.gain
        return math.copysign(1, at_rest) * (-1) ** self.unstable_poles

    def logs(self, x: Reals) -> Complexes:
        """ln(sign × plant) at ω = exp(x). Its phase is the one to which a margin is added."""
        reversed_ = self.ratio.num.low.gain / self.ratio.den.low.gain < 0
        start = self.ratio.along(np.append(self.outline[0], x))
        turns = round(start[0].imag / np.pi + self.integrators / 2) if reversed_ else 0
        return start[1:] - 1j * np.pi * (turns + self.unstable_poles)

    @cached_property
    def outline(self) -> Reals:
        """Values of ln ω that follow every feature, resonances included."""
        return self.ratio.outline(1e-3)

    @cached_property
    def corner(self) -> float | None:
        """Where it has left its low-frequency asymptote as far as 1 / (T s + 1) has at 1 / T."""
        x = np.union1d(self.outline, np.linspace(self.outline[0], self.outline[-1], 400))
        x = x[x < math.log(1e9 / self.dead_time)] if self.dead_time else x
        bent = self.ratio.along(x) + self.integrators * x + 1j * self.dead_time * np.exp(x)
        away = np.abs(bent - bent[0])
        if away.max() < 0.05:
            return None
        return float(np.exp(x[np.argmax(away >= min(_AT_A_CORNER, away.max() / 2))]))

    @cached_property
    def speed(self) -> float:
        """A crossover that suits it: past its first corner, and short of what limits any loop."""
        poles, zeros = (np.abs(r[r.real > 0]) for r in (self.roots.poles, self.roots.zeros))
        limit = 0.35 / (self.dead_time + (2 / zeros).sum() + 1e-300)
        if poles.size:
            return float(min(10 * poles.max(), math.sqrt(poles.max() * 3 * limit)))
        if self.corner:
            return float(min(2 * self.corner, limit))
        if self.dead_time:
            return float(limit)
        return abs(self.tf(1j)) ** (1 / self.integrators) if self.integrators else 1.0

    def crossovers(self, given: float | None, factors: Sequence[float]) -> list[float]:
        """The crossover that the user gave, or else round multiples of `speed` to try."""
        if given is None:
            tries = [float(f"{self.speed * factor:.2g}") for factor in factors]
            return [omega for omega in tries if 0 < abs(self.tf(1j * omega)) < math.inf]
        if not 0 < abs(self.tf(1j * frequency(given, "crossover"))) < math.inf:
            message = f"the plant has a pole or a zero at {given:g} rad/s; cross over elsewhere"
            raise FracblocksError(message, parameter="crossover")
        return [float(given)]

    def grid(self, centre: float, reach: float, count: int) -> Reals:
        """Values of ln ω, dense near `centre`, that go `reach` past it and past every feature."""
        middle = math.log(centre)
        reach = min(reach, 300 / (self.tf.den.order + 1))  # so that no power of s overflows
        ends = np.array(
            [min(middle - reach, self.outline[0]), max(middle + reach, self.outline[-1])]
        )
        first, last = np.arcsinh((ends - middle) / 2)
        x = middle + 2 * np.sinh(np.linspace(first, last, count))
        # A little aside, so that no point falls on an undamped pole.
        return np.union1d(x, self.outline[:: len(self.outline) // count + 1]) + 1e-7

    def require_steady_response(self) -> None:
        """An error if an integrator in the controller would cancel a zero at the origin."""
        if self.integrators < 0:
            raise FracblocksError(
                f"the plant {self.tf} passes no steady signal, so no loop with integral action is "
                "stable; use H2 or H-infinity synthesis"
            )

    def require_settling(self, method: str) -> float:
        """The static gain, or an error if the step response does not settle away from zero."""
        if not self.tf.is_stable() or not self.ratio.static_gain:
            raise FracblocksError(
                f"{method} needs a plant whose step response settles at a new level, and that of "
                f"{self.tf} does not; tune by the five specifications instead"
            )
        return float(self.ratio.static_gain)


def unstable_roots(characteristic: Complexes, span: float | Reals) -> tuple[Reals, Reals]:
    """For each row of values along the axis: about how many zeros are right of it, and the
    largest turn between two values, which is small if the count can be trusted.

    `span` is the order at high frequency less that at low frequency. This screens thousands of
    candidates at once; the one that is chosen gets the exact test.
    """
    steps = characteristic[:, 1:] * characteristic[:, :-1].conj()
    # Counting the crossings of the negative real axis spares an arctangent for every value.
    lower = np.signbit(characteristic.imag)
    crossings = (lower[:, 1:] != lower[:, :-1]) & (lower[:, 1:] != np.signbit(steps.imag))
    turns = 2 * (crossings & lower[:, 1:]).sum(axis=1) - crossings.sum(axis=1)
    total = np.angle(characteristic[:, -1]) - np.angle(characteristic[:, 0]) + 2 * np.pi * turns
    sharpest = (steps.real / (np.abs(steps) + 1e-300)).argmin(axis=1)
    largest = np.abs(np.angle(steps[np.arange(len(steps)), sharpest]))
    return np.abs(span / 2 - total / np.pi), largest
