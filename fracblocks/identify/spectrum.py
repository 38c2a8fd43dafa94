"""Frequency data, checked once for all the methods."""

from __future__ import annotations

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from fracblocks.analysis.arguments import positive
from fracblocks.errors import FracblocksError, quote
from fracblocks.identify.search import Unfit
from fracblocks.identify.structure import Array, Complex
from fracblocks.systems.factory import tf

MAX_POINTS = 100_000


def spectrum(omega: ArrayLike, response: object) -> tuple[Array, Complex]:
    """The frequencies and the complex response, which may be given as a transfer function."""
    frequencies = positive(omega, "omega")
    if len(frequencies) > MAX_POINTS:
        raise FracblocksError(
            f"there are {len(frequencies)} frequencies and the limit is {MAX_POINTS}; thin them"
        )
    if not isinstance(response, np.ndarray | list | tuple) and not hasattr(response, "__array__"):
        response = tf(response)(1j * frequencies)
    try:
        values = np.atleast_1d(np.squeeze(np.array(response, dtype=complex)))
    except (TypeError, ValueError):
        raise FracblocksError(f"response must be complex numbers, not {quote(response)}") from None
    if values.shape != frequencies.shape:
        raise FracblocksError(
            f"omega has {len(frequencies)} points and response has the shape {values.shape}; "
            "give one complex number for each frequency"
        )
    if (bad := np.flatnonzero(~np.isfinite(values) | (values == 0))).size:
        raise FracblocksError(
            f"the response at {frequencies[bad[0]]:g} rad/s is {values[bad[0]]}; "
            "leave out points that are zero or not finite"
        )
    return frequencies, values


def check_count(points: int, equations: int, unknowns: int) -> None:
    """Refuse a fit with fewer equations than unknowns."""
    if equations < unknowns:
        raise Unfit(
            f"{points} points are too few for {unknowns} unknowns; "
            "give more data or a simpler structure"
        )


def count_of(value: object, name: str, most: int = 60) -> int:
    """A checked number of roots or terms."""
    if not (isinstance(value, Real) and 0 <= float(value) <= most and float(value).is_integer()):
        raise FracblocksError(f"{name} must be a whole number from 0 to {most}, not {quote(value)}")
    return round(float(value))


def least_squares(matrix: Array, target: Array) -> tuple[Array, int]:
    """The solution and the rank. Columns are scaled first: powers of ω differ hugely in size."""
    if not (np.isfinite(matrix).all() and np.isfinite(target).all()):
        raise Unfit("the powers of the frequencies overflow; lower the orders")
    norms = np.abs(matrix).max(axis=0)
    norms[norms == 0] = 1.0
    solution, _, rank, _ = np.linalg.lstsq(matrix / norms, target, rcond=1e-13)
    return solution / norms, int(rank)
