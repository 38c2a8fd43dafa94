"""Planning how the linear part of a loop is solved before the run. A kernel does the arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from fracblocks.engine.steps import Sum, is_loop
from fracblocks.errors import BlockPath
from fracblocks.kernels.lanes import WIDE, padded
from fracblocks.kernels.sums import SINGULAR

MAX_DENSE = 64
"""Up to this many cells, an explicit solution is cheaper than sparse factors."""


@dataclass(eq=False)
class Solution:
    """Groups of sums, in order, to be written in terms of the cells `outside`."""

    groups: list[list[Sum]]
    outside: list[int]
    first: int
    """The first of the values that hold it, a padded row for each sum."""
    owners: list[BlockPath]
    can_outgrow: bool

    @classmethod
    def of(
        cls,
        groups: list[list[Sum]],
        reserve: Callable[[int], int],
        owners: list[BlockPath],
        can_outgrow: bool,
    ) -> Solution:
        rows = [row for group in groups for row in group]
        outside = sorted({c for row in rows for c in row.terms} - {row.target for row in rows})
        first = padded(reserve(len(rows) * padded(len(outside)) + WIDE))
        return cls(groups, outside, first, owners, can_outgrow)

    @property
    def rows(self) -> list[Sum]:
        return [row for group in self.groups for row in group]

    def sums(self) -> list[Sum]:
        """The explicit sums, each with the cells that can reach it."""
        reach = {cell: 1 << j for j, cell in enumerate(self.outside)}
        for group in self.groups:
            reach |= {row.target: 0 for row in group}
            changed, loops = True, is_loop(group)
            while changed:
                changed = False
                for row in group:
                    found = 0
                    for cell in row.terms:
                        found |= reach[cell]
                    changed |= loops and found != reach[row.target]
                    reach[row.target] = found
        width, columns = padded(len(self.outside)), list(enumerate(self.outside))
        return [
            Sum(
                row.target,
                {
                    c: (self.first + i * width + j,)
                    for j, c in columns
                    if reach[row.target] >> j & 1
                },
                row.owner,
            )
            for i, row in enumerate(self.rows)
        ]


def is_singular(sums: Sequence[Sum], values: Sequence[float]) -> bool:
    """Whether a loop of sums has no unique solution."""
    index, size = {row.target: i for i, row in enumerate(sums)}, len(sums)
    links = [
        (i, index[cell], values[k])
        for i, row in enumerate(sums)
        for cell, numbers in row.terms.items()
        if cell in index
        for k in numbers
    ]
    rows, columns, weights = zip(*links, strict=True)
    if not np.isfinite(weights).all():
        return True
    if size <= MAX_DENSE:
        gains = np.zeros((size, size))
        np.add.at(gains, (rows, columns), weights)
        # Balancing takes the units of the signals out of the test.
        gains = linalg.lapack.dgebal(gains, scale=1)[0]
        return bool(np.linalg.svd(np.eye(size) - gains, compute_uv=False)[-1] < SINGULAR)
    from scipy import sparse

    loop = sparse.eye_array(size) - sparse.csc_array((weights, (rows, columns)), (size, size))
    try:
        pivots = sparse.linalg.splu(loop.tocsc(), diag_pivot_thresh=0).U.diagonal()
    except RuntimeError:
        return True
    return bool(np.abs(pivots).min() < SINGULAR)
