"""Checks of the numbers, arrays and names that users pass to the mathematics.

A `name` is an argument's, and becomes the error's `parameter`; or it is a phrase, such as
"the limit on overshoot", and opens the message.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fracblocks.errors import FracblocksError, quote, unknown
from fracblocks.systems.logform import Complexes, Reals
from fracblocks.tracing import real

MAX_SAMPLES = 10_000_000
_LARGEST = 1e300


def refusal(value: Any, name: str, wanted: str) -> FracblocksError:
    """The error for a value that is not what is `wanted`."""
    message = f"must be {wanted}, not {quote(value)}"
    if name.isidentifier():
        return FracblocksError(f"it {message}", parameter=name)
    return FracblocksError(f"{name} {message}")


def as_float(value: Any) -> float:
    """One finite real number as a float, and anything else as NaN, which fails every test."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if not isinstance(value, Real) or isinstance(value, bool):
        return math.nan
    try:
        return real(value) if abs(real(value)) <= _LARGEST else math.nan
    except OverflowError:
        return math.nan


def number(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number strictly between two limits."""
    if low < (found := as_float(value)) < high:
        return found
    limits = [f"above {low:g}"] * (low > -math.inf) + [f"below {high:g}"] * (high < math.inf)
    raise refusal(value, name, f"a number {' and '.join(limits)}" if limits else "a finite number")


def whole(value: Any, name: str, low: int, high: float = math.inf) -> int:
    """A whole number from `low` to `high`."""
    if low <= (found := as_float(value)) <= high and found.is_integer():
        return int(value if isinstance(value, int) else found)
    raise refusal(value, name, f"a whole number from {low}" + f" to {high}" * (high < math.inf))


def two(value: Any) -> tuple[Any, Any]:
    """The items of a pair; for anything else, two NaN."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, list | tuple) and len(value) == 2:
        return value[0], value[1]
    return math.nan, math.nan


def one_of(value: Any, name: str, choices: Collection[str]) -> str:
    """One of some words."""
    if isinstance(value, str) and value in choices:
        return value
    # Short names differ by a digit, as "bd1" and "bd2" do, so a guess alone could mislead.
    message = unknown(name, value, choices, every := f"choose from {', '.join(choices)}")
    raise FracblocksError(message if every in message else f"{message} Or {every}", parameter=name)


def points(s: ArrayLike) -> Complexes:
    """Values of s, in any shape."""
    try:
        if s is not None:
            return np.asarray(s, dtype=complex)
    except (TypeError, ValueError, OverflowError):
        pass
    raise FracblocksError(f"s must be a number or an array, not {quote(s)}")


def row(values: ArrayLike, name: str) -> Reals:
    """A flat array of real numbers, which may be empty or not finite."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.atleast_1d(np.squeeze(np.array(values, dtype=float)))
    except (TypeError, ValueError, OverflowError):
        raise FracblocksError(f"{name} must be real numbers, not {quote(values)}") from None
    if array.ndim != 1:
        raise FracblocksError(f"{name} must be one row of numbers; its shape is {array.shape}")
    return array


def numbers(values: ArrayLike, name: str) -> Reals:
    """A flat array of at least one finite real number."""
    array = row(values, name)
    if not 0 < array.size <= MAX_SAMPLES:
        raise FracblocksError(
            f"{name} must be one row of 1 to {MAX_SAMPLES} numbers; it has {array.size}"
        )
    if (bad := np.flatnonzero(~np.isfinite(array))).size:
        raise FracblocksError(f"{name}[{bad[0]}] is {array[bad[0]]}; every value must be finite")
    return array


def rising(values: ArrayLike, name: str) -> Reals:
    """The same, each larger than the one before."""
    array = numbers(values, name)
    if (bad := np.flatnonzero(np.diff(array) <= 0)).size:
        k = bad[0] + 1
        raise FracblocksError(
            f"{name} must rise, but {name}[{k}] = {array[k]:g} follows {array[k - 1]:g}"
        )
    return array


def positive(values: ArrayLike, name: str) -> Reals:
    """The same, each above zero."""
    array = numbers(values, name)
    if array.min() <= 0:
        raise FracblocksError(f"{name} must be above zero, but holds {array.min():g}")
    return array
