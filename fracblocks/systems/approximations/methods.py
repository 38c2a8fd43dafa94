"""The methods by name."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fracblocks.errors import FracblocksError, unknown
from fracblocks.systems.approximations.rational import Approximation


@dataclass(frozen=True)
class Method:
    """A way to approximate s^a."""

    discrete: bool
    summary: str


METHODS = dict.fromkeys(("crone", "oustaloup"), Method(False, "Oustaloup's recursive filter"))


def approximate_power(
    order: float,
    method: str = "crone",
    *,
    band: tuple[float, float] = (1e-3, 1e3),
    n: int = 7,
    sample_time: float | None = None,
    split: str = "truncate",
    inverted: bool = False,
) -> Approximation:
    """A rational filter for s^order, whose whole part is kept exact."""
    if method not in METHODS:
        raise FracblocksError(unknown("method", method, METHODS))
    whole = math.floor(order) if split == "floor" else math.trunc(order)
    result, rest = Approximation([0.0], [], 1.0) ** whole, order - whole
    if not rest:
        return result
    low, high = band
    zeros, poles = (
        -low * (high / low) ** ((np.arange(1, 2 * n, 2) + shift) / (2 * n))
        for shift in (-rest, rest)
    )
    return result * Approximation(zeros, poles, high**rest)
