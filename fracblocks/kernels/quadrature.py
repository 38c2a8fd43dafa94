"""A fractional power as a short sum of first-order sections.

For 0 < b < 1,  w^-b = sin(pi b) / pi * integral over p > 0 of p^-b / (w + p) dp.
The trapezoid rule in ln p converges geometrically. Each of its two infinite tails is a positive
measure on an interval far from w, so a few Gauss nodes replace it. Every operator then takes
64 sections or fewer, whatever its order, for runs of up to 2^24 steps.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from fracblocks.kernels.kernel import Floats
from fracblocks.kernels.radau import Sections

Linear = tuple[float, float]
"""(a, b) for a s + b."""

SPACING = 0.385
TAIL_NODES = 5
HORIZON = 2**24
"""Shorter runs use the same sections as one of this many steps, so `stop` changes no bit."""

_MARGIN = 4.0
_TAIL_TERMS = 100


def power_sections(above: Linear, below: Linear, order: float, h: float, steps: int) -> Sections:
    """(above / below)^order for 0 < order < 1, over the frequencies that a run can contain."""
    frequencies = (_MARGIN / (h * max(steps, HORIZON)), 10 / h)
    low, high = sorted((below[0] * s + below[1]) / (above[0] * s + above[1]) for s in frequencies)
    mass, x, y = _partial_fractions(order, low / _MARGIN, high * _MARGIN)
    return Sections(
        gamma=mass * above[0],
        delta=mass * above[1],
        alpha=x * below[0] + y * above[0],
        beta=x * below[1] + y * above[1],
    )


@lru_cache(maxsize=256)
def _partial_fractions(b: float, low: float, high: float) -> tuple[Floats, Floats, Floats]:
    """mass, x and y with w^-b = sum of mass / (x w + y), for |w| well inside (low, high)."""
    scale = SPACING * math.sin(math.pi * min(b, 1 - b)) / math.pi
    poles = low * np.exp(SPACING * np.arange(math.ceil(math.log(high / low) / SPACING) + 1))
    slow, slow_mass = _tail(1 - b)
    fast, fast_mass = _tail(b)
    first, last, ones = poles[0], poles[-1], np.ones(TAIL_NODES)
    return (
        scale
        * np.concatenate([slow_mass * first ** (1 - b), poles ** (1 - b), fast_mass / last**b]),
        np.concatenate([ones, np.ones_like(poles), fast / last]),
        np.concatenate([slow * first, poles, ones]),
    )


def _tail(exponent: float) -> tuple[Floats, Floats]:
    """The Gauss rule for masses r^exponent at r = exp(-j SPACING), j = 1, 2, ..."""
    points = np.exp(-SPACING * np.arange(1, _TAIL_TERMS + 1))
    masses = points**exponent
    masses[-1] /= -math.expm1(-exponent * SPACING)  # the rest of the geometric series
    # Lanczos: an orthonormal basis of polynomials, in which multiplying by r is the Jacobi matrix.
    basis = np.sqrt(masses / masses.sum())[:, None]
    while basis.shape[1] < TAIL_NODES:
        basis = np.linalg.qr(np.column_stack([basis, points * basis[:, -1]]))[0]
    nodes, vectors = np.linalg.eigh(basis.T @ (points[:, None] * basis))
    return np.maximum(nodes, 0.0), masses.sum() * vectors[0] ** 2
