"""Whole rows at a time, where their length is padded to a multiple of `WIDE`."""

from __future__ import annotations

from fracblocks.kernels.kernel import Floats
from fracblocks.kernels.lanes import WIDE, load, store, zeros
from fracblocks.kernels.pointers import inlined


@inlined
def clear(row: Floats) -> None:
    for j in range(0, len(row), WIDE):
        store(row, j, zeros(WIDE))


@inlined
def add(row: Floats, factor: float, other: Floats, column: int) -> None:
    """From about that column on."""
    for j in range(column & -WIDE, len(row), WIDE):
        store(row, j, load(row, j, WIDE) + load(other, j, WIDE) * factor)


@inlined
def scale(row: Floats, factor: float) -> None:
    for j in range(0, len(row), WIDE):
        store(row, j, load(row, j, WIDE) * factor)


@inlined
def swap(row: Floats, other: Floats) -> None:
    for j in range(0, len(row), WIDE):
        kept = load(row, j, WIDE)
        store(row, j, load(other, j, WIDE))
        store(other, j, kept)
