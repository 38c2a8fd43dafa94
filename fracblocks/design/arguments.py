"""Checks of the arguments that several design methods share."""

from __future__ import annotations

from typing import Any

from fracblocks.systems.arguments import as_float, number, refusal, two


def frequency(value: Any, name: str) -> float:
    """A frequency in rad/s, or a time in seconds."""
    return number(value, name, 1e-12, 1e12)


def gain_limits(value: Any) -> tuple[float, float]:
    """The least and the greatest factor on the plant's gain."""
    low, high = map(as_float, two(value))
    if not 1e-3 <= low <= 1 <= high <= 1e3:
        wanted = "a factor from 0.001 to 1 and one from 1 to 1000, such as (0.5, 2)"
        raise refusal(value, "gain_range", wanted)
    return low, high
