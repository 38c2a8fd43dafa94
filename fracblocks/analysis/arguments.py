"""Checks of the arrays that users pass to the analysis functions."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fracblocks.errors import FracblocksError, quote
from fracblocks.systems.logform import Reals

MAX_SAMPLES = 10_000_000


def numbers(values: ArrayLike, name: str) -> Reals:
    """A flat array of at least one finite real number."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.atleast_1d(np.squeeze(np.array(values, dtype=float)))
    except (TypeError, ValueError):
        raise FracblocksError(f"{name} must be real numbers, not {quote(values)}") from None
    if array.ndim != 1 or not 0 < array.size <= MAX_SAMPLES:
        raise FracblocksError(
            f"{name} must be one row of 1 to {MAX_SAMPLES} numbers; its shape is {array.shape}"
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
