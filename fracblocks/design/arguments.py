"""Checks of the numbers that users pass to the design methods."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

from fracblocks.errors import FracblocksError, quote


def between(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number strictly between two limits."""
    if isinstance(value, Real) and not isinstance(value, bool) and low < float(value) < high:
        return float(value)
    limits = [f"above {low:g}"] * (low > -math.inf) + [f"below {high:g}"] * (high < math.inf)
    wanted = f"a number {' and '.join(limits)}" if limits else "a finite number"
    raise FracblocksError(f"it must be {wanted}, not {quote(value)}", parameter=name)


def frequency(value: Any, name: str) -> float:
    """A frequency in rad/s, or a time in seconds."""
    return between(value, name, 1e-12, 1e12)


def whole(value: Any, name: str, low: int, high: int) -> int:
    """A whole number from `low` to `high`."""
    if isinstance(value, Real) and low <= float(value) <= high and float(value).is_integer():
        return int(float(value))
    message = f"it must be a whole number from {low} to {high}, not {quote(value)}"
    raise FracblocksError(message, parameter=name)


def gain_limits(value: Any) -> tuple[float, float]:
    """The least and the greatest factor on the plant's gain."""
    try:
        low, high = map(float, value)
    except (TypeError, ValueError):
        low = high = math.nan
    if not 1e-3 <= low <= 1 <= high <= 1e3:
        raise FracblocksError(
            "it must be a factor from 0.001 to 1 and one from 1 to 1000, such as (0.5, 2), "
            f"not {quote(value)}",
            parameter="gain_range",
        )
    return low, high
