"""Oustaloup's filter for s^a, with |a| < 1, as high^a plus a sum of first-order sections.

Its zeros and poles take turns, so the sections cancel no digits.
"""

from __future__ import annotations

import numpy as np

from fracblocks.kernels.kernel import Matrix
from fracblocks.kernels.pointers import subroutine


def crone_sections(order: float, low: float, high: float, pairs: int) -> Matrix:
    """The rows gamma, delta, alpha and beta."""
    fill_crone(order, low, high, parts := np.zeros((4, pairs)))
    return parts


@subroutine
def fill_crone(order: float, low: float, high: float, parts: Matrix) -> None:
    """The poles rise by a constant factor, and each zero is the same `share` of its pole."""
    pairs, span = parts.shape[1], high / low
    poles, share = parts[3], span ** (-order / pairs)
    for k in range(pairs):
        poles[k] = low * span ** ((2 * k + 1 + order) / (2 * pairs))
    for k in range(pairs):
        residue = high**order * poles[k] * (share - 1)
        for j in range(pairs):
            if j != k:
                residue *= (poles[k] - share * poles[j]) / (poles[k] - poles[j])
        parts[0, k], parts[1, k], parts[2, k] = 0.0, residue, 1.0
