"""What is asked of a loop, measured on the exact system."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fracblocks.analysis import Margins, sensitivities
from fracblocks.systems.frequency import Ratio
from fracblocks.systems.logform import LogForm
from fracblocks.systems.margins import margins
from fracblocks.systems.stability import is_ill_posed
from fracblocks.systems.transfer import FractionalTF

STABILITY = "closed-loop stability"
DEGREES_PER_DECADE = math.degrees(math.log(10))
"""A phase slope of one radian per unit of ln ω."""

CROSSOVER_TOLERANCE = 0.05
MARGIN_TOLERANCE = 2.0


@dataclass(frozen=True, repr=False)
class Specification:
    """A measured `value`, and the limits that it should keep. A yes-or-no value should be True."""

    name: str
    value: float
    lower: float = -math.inf
    upper: float = math.inf
    unit: str = ""

    @property
    def met(self) -> bool:
        """Whether it holds."""
        if isinstance(self.value, bool):
            return self.value
        return bool(self.lower <= self.value <= self.upper)

    @property
    def achieved(self) -> str:
        """The value, as text."""
        if isinstance(self.value, bool):
            return "yes" if self.value else "no"
        return "none" if math.isnan(self.value) else self._with_unit(self.value)

    @property
    def wanted(self) -> str:
        """The limits, as text."""
        if isinstance(self.value, bool):
            return "yes"
        if self.lower == -math.inf:
            return f"at most {self._with_unit(self.upper)}"
        if self.upper == math.inf:
            return f"at least {self._with_unit(self.lower)}"
        return f"{self.lower:.4g} to {self._with_unit(self.upper)}"

    def __repr__(self) -> str:
        return write_row(self)

    def _with_unit(self, value: float) -> str:
        gap = "" if self.unit[:1] in ("", "°") else " "
        return f"{0 if abs(value) < 1e-9 and not gap else value:.4g}{gap}{self.unit}"


def write_row(asked: Specification, width: int = 0) -> str:
    """A line of a table whose names are `width` wide."""
    line = f"{'met' if asked.met else 'MISSED':8}{asked.name:{width}}  {asked.achieved}"
    return line if isinstance(asked.value, bool) else f"{line} (wanted {asked.wanted})"


def shortfall(missed: Specification) -> float:
    """From 1 to 2, as it is missed by more."""
    if isinstance(missed.value, bool) or not math.isfinite(missed.value):
        return 2.0
    limit = missed.lower if missed.value < missed.lower else missed.upper
    return 1 + abs(missed.value - limit) / (abs(missed.value - limit) + abs(limit))


def near(name: str, value: float, wanted: float, tolerance: float, unit: str = "") -> Specification:
    """That `value` is within `tolerance` of `wanted`."""
    return Specification(name, float(value), wanted - tolerance, wanted + tolerance, unit)


def stabilises(controller: FractionalTF, plant: FractionalTF) -> bool:
    """Internal stability, with no warning for a loop that is ill-posed."""
    characteristic = plant.den * controller.den + plant.num * controller.num
    if not characteristic or is_ill_posed(LogForm(characteristic)):
        return False
    return bool(sensitivities(plant, controller).is_stable())


def stability(controller: FractionalTF, plant: FractionalTF) -> Specification:
    """That the closed loop is stable."""
    return Specification(STABILITY, stabilises(controller, plant))


def stability_of_all(
    name: str, controller: FractionalTF, plants: Iterable[FractionalTF]
) -> Specification:
    """That it is with each of the plants."""
    return Specification(name, all(stabilises(controller, plant) for plant in plants))


def margins_of(loop: FractionalTF) -> Margins:
    """The margins, with no warning for a loop that is ill-posed."""
    return margins(loop.num, loop.den)


def at_crossover(
    loop: FractionalTF, crossover: float, phase_margin: float | None = None
) -> list[Specification]:
    """That the gain is 1 at `crossover`, and that no crossover has less than `phase_margin`."""
    found = margins_of(loop).phase_margins
    omega, margin = min(found, key=lambda at: abs(at[0] - crossover), default=(math.nan,) * 2)
    asked = [near("crossover", omega, crossover, CROSSOVER_TOLERANCE * crossover, "rad/s")]
    if phase_margin is not None:
        # Far above, only an ill-posed loop crosses over again, and stability reports that.
        least = min([margin, *(abs(other) for at, other in found if at < 1e6 * crossover)])
        asked.append(
            Specification("phase margin", least, phase_margin - MARGIN_TOLERANCE, unit="°")
        )
    return asked


def phase_slope(system: FractionalTF, omega: float) -> float:
    """In degrees per decade."""
    slope = Ratio(system.num, system.den).at(np.log([omega])).slope[0].imag
    return float(slope) * DEGREES_PER_DECADE
