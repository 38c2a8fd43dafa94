"""The usual measures of a step response."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fracblocks.errors import FracblocksError, quote
from fracblocks.systems.arguments import as_float, number, row
from fracblocks.systems.logform import Reals


@dataclass(frozen=True, repr=False)
class StepMetrics:
    """Times count from the step. What the response never reaches is nan."""

    rise_time: float
    """From the first crossing of 10 % of the step to that of 90 %."""
    overshoot: float
    """In % of the step."""
    settling_time: float
    """The last exit from the band round the reference."""
    peak: float
    peak_time: float
    final: float
    iae: float
    ise: float
    itae: float
    itse: float
    band: float

    def __repr__(self) -> str:
        def seconds(time: float) -> str:
            return "not reached" if math.isnan(time) else f"{time:.4g} s"

        return (
            f"rise {seconds(self.rise_time)}, overshoot {self.overshoot:.4g} %, "
            f"settling ({100 * self.band:g} %) {seconds(self.settling_time)}\n"
            f"IAE {self.iae:.5g}, ISE {self.ise:.5g}, ITAE {self.itae:.5g}, ITSE {self.itse:.5g}"
        )


def step_metrics(
    t: ArrayLike,
    y: ArrayLike,
    *,
    reference: float | None = None,
    initial: float | None = None,
    start: float | None = None,
    band: float = 0.02,
) -> StepMetrics:
    """Measure a response that sets out at the time `start` from `initial` towards `reference`.

    These default to the first time, the first value from then on, and the last value.
    Crossings are interpolated between samples, and integrals use the trapezoid rule.
    """
    times, values = _record(t, y)
    if not 0 < as_float(band) < 1:
        raise FracblocksError(f"the settling band is a fraction such as 0.02, not {quote(band)}")
    if start is not None:
        start = number(start, "start")
        after = times >= start - 1e-12 * abs(start)
        times, values = times[after], values[after]
    if len(times) < 2:
        raise FracblocksError("step metrics need at least two samples after the step")
    times = times - (times[0] if start is None else start)
    target = values[-1] if reference is None else _level(reference, "reference")
    origin = values[0] if initial is None else _level(initial, "initial")
    with np.errstate(all="ignore"):
        error = np.abs(target - values)
        integrals = [np.trapezoid(w * e, times) for w in (1, times) for e in (error, error**2)]
        if target == origin:  # a disturbance: there is no step to measure against
            peak = int(np.argmax(error))
            rise = overshoot = settling = math.nan
        else:
            way = (values - origin) / (target - origin)
            peak = int(np.argmax(way))
            rise = _first_reaching(times, way, 0.9) - _first_reaching(times, way, 0.1)
            overshoot = 100 * max(way[peak] - 1, 0.0)
            settling = _settling(times, way - 1, band)
    figures = (rise, overshoot, settling, values[peak], times[peak], values[-1], *integrals, band)
    return StepMetrics(*map(float, figures))


def _record(t: ArrayLike, y: ArrayLike) -> tuple[Reals, Reals]:
    times, values = row(t, "t"), row(y, "y")
    if times.shape != values.shape:
        raise FracblocksError(f"t and y must be equally long, not {times.size} and {values.size}")
    if (back := np.flatnonzero(~(np.diff(times) >= 0))).size:
        raise FracblocksError(f"time goes back, or is missing, at t[{back[0] + 1}]; sort it")
    return times, values


def _level(value: float, name: str) -> float:
    """Any float will do, since that of a diverging run need not be finite."""
    return value if isinstance(value, float) else number(value, name)


def _first_reaching(t: Reals, y: Reals, level: float) -> float:
    reached = np.flatnonzero(y >= level)
    if not len(reached):
        return math.nan
    return _crossing(t, y, reached[0] - 1, level) if reached[0] else t[0]


def _settling(t: Reals, error: Reals, band: float) -> float:
    outside = np.flatnonzero(np.abs(error) > band)
    if not len(outside):
        return t[0]
    last = outside[-1]
    return (
        math.nan if last == len(t) - 1 else _crossing(t, error, last, band * np.sign(error[last]))
    )


def _crossing(t: Reals, y: Reals, before: int, level: float) -> float:
    share = (level - y[before]) / (y[before + 1] - y[before])
    return t[before] + share * (t[before + 1] - t[before])
