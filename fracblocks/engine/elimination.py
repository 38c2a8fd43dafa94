"""Solving the linear part of a loop once, before the run."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from fracblocks.engine.steps import Sum, components, is_loop

MAX_DENSE = 64
"""Up to this many cells, an explicit solution is cheaper than sparse factors."""

_SINGULAR = 1e-13


def eliminate(sums: Sequence[Sum]) -> tuple[list[Sum], bool]:
    """Equivalent sums with small linear loops solved, and whether one has a negative determinant.

    If there are few sums, each is also written in terms of the cells from outside, so that an
    iteration computes only the kernels' inputs.
    """
    done: dict[int, Sum] = {}
    folded = False
    for component in components(sums):
        solved = component
        if is_loop(component) and len(component) <= MAX_DENSE:
            solution, sign = _solve(component)
            solved, folded = solution or component, folded or sign < 0
        if len(sums) <= MAX_DENSE:
            solved = [_substitute(row, done) for row in solved]
        done |= {row.target: row for row in solved}
    return list(done.values()), folded


def is_singular(sums: Sequence[Sum]) -> bool:
    """Whether a loop of sums has no unique solution."""
    if len(sums) <= MAX_DENSE:
        return not _solve(sums)[1]
    from scipy import sparse

    index = {row.target: i for i, row in enumerate(sums)}
    links = [
        (i, index[c], w) for i, row in enumerate(sums) for c, w in row.terms.items() if c in index
    ]
    rows, columns, weights = zip(*links, strict=True)
    gains = sparse.csc_array((weights, (rows, columns)), (len(sums), len(sums)))
    try:
        pivots = sparse.linalg.splu(
            sparse.eye_array(len(sums), format="csc") - gains, diag_pivot_thresh=0
        ).U.diagonal()
    except RuntimeError:
        return True
    return bool(np.abs(pivots).min() < _SINGULAR)


def _solve(sums: Sequence[Sum]) -> tuple[list[Sum], float]:
    """The explicit sums and the sign of the determinant; none and 0 if the loop is singular."""
    inside = [row.target for row in sums]
    outside = sorted({cell for row in sums for cell in row.terms}.difference(inside))
    column = {cell: j for j, cell in enumerate(inside + outside)}
    weights = np.zeros((len(inside), len(column)))
    for i, row in enumerate(sums):
        weights[i, [column[cell] for cell in row.terms]] = list(row.terms.values())
    if not np.isfinite(weights).all():
        return [], 0.0
    # Balancing takes the units of the signals out of the test for singularity.
    gains, (scale, _) = linalg.matrix_balance(
        weights[:, : len(inside)], permute=False, separate=True
    )
    matrix = np.eye(len(inside)) - gains
    if np.linalg.svd(matrix, compute_uv=False)[-1] < _SINGULAR:
        return [], 0.0
    solution = scale[:, None] * np.linalg.solve(matrix, weights[:, len(inside) :] / scale[:, None])
    return [
        Sum(row.target, {c: w for c, w in zip(outside, line, strict=True) if w}, row.owner)
        for row, line in zip(sums, solution.tolist(), strict=True)
    ], np.linalg.slogdet(matrix)[0]


def _substitute(row: Sum, done: dict[int, Sum]) -> Sum:
    terms: dict[int, float] = {}
    for cell, weight in row.terms.items():
        for source, inner in (done[cell].terms if cell in done else {cell: 1.0}).items():
            terms[source] = terms.get(source, 0.0) + weight * inner
    return Sum(row.target, terms, row.owner)
