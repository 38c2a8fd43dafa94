"""All the linear algebra of a diagram, and the weights that it has at each length of piece.

The blocks' numbers are in one vector of `values`. The weights of the sums are taken from there.
"""

from __future__ import annotations

import numpy as np

from fracblocks.kernels.kernel import (
    SLOTS,
    Count,
    Floats,
    Indices,
    IntMatrix,
    Ints,
    Kernel,
    Matrix,
    Now,
)
from fracblocks.kernels.lanes import load, total, zeros
from fracblocks.kernels.pointers import subroutine
from fracblocks.kernels.rows import add, clear, scale, swap

SINGULAR = 1e-13

_ONE, _TWO, _THREE = map(np.uint64, (1, 2, 3))


class Sums(Kernel):
    """Weighted sums of cells, in order.

    They go three at a time, since the nodes of one signal read the same cells. So do their terms.
    """

    targets: Indices
    ends: Indices
    sources: Indices
    first: Count
    """Where its weights start in `now.weights`: for each source, three and an idle one."""

    def output(self, now: Now) -> None:
        cells, targets, ends, sources = now.cells, self.targets, self.ends, self.sources
        weights, k = now.weights[now.level], np.uint64(0)
        spoilt = zeros(SLOTS)
        for group in range(len(ends)):
            sums = zeros(SLOTS)
            while k < ends[group]:
                first = self.first + SLOTS * np.int64(k)
                terms = load(weights, first, SLOTS) * cells[sources[k]]
                terms += load(weights, first + SLOTS, SLOTS) * cells[sources[k + _ONE]]
                sums += terms + load(weights, first + 2 * SLOTS, SLOTS) * cells[sources[k + _TWO]]
                k += _THREE
            cells[targets[3 * group]] = sums[0]
            cells[targets[3 * group + 1]] = sums[1]
            cells[targets[3 * group + 2]] = sums[2]
            spoilt += sums * 0.0
        now.spoilt += total(spoilt)


class InstantSums(Sums):
    """The same one at a time, for the one slot of the instant."""

    def output(self, now: Now) -> None:
        cells, targets, ends, sources = now.cells, self.targets, self.ends, self.sources
        weights, first, k, spoilt = now.weights[0], self.first, 0, now.spoilt
        for row in range(len(ends)):
            found = 0.0
            while k < ends[row]:
                found += weights[first + k] * cells[sources[k]]
                k += 1
            cells[targets[row]] = found
            spoilt += found * 0.0
        now.spoilt = spoilt


class Elimination(Kernel):
    """Writes each of some sums in terms of the cells from outside them, with its loops solved."""

    number: int
    """That of its loop, for reporting that it has no solution."""
    at_instant: bool
    can_outgrow: bool
    values: Floats
    terms: IntMatrix
    """Row by row: the sum; the sum that it reads, or -1 less an outside cell; its value."""
    bounds: Ints
    """The sums come in groups, each a loop or none, that start and end at these."""
    neighbours: Indices
    starts: Indices
    """From these, the sums of its own group that each one reads or is read by."""
    solution: Matrix
    """Among the values: a row for each sum, and a column for each outside cell."""
    matrix: Matrix
    """The rows of these two are padded to a multiple of `WIDE`."""
    scales: Floats
    folded: Ints
    """For each level, whether a loop has a real pole that grows faster than a piece can."""

    def prepare(self, now: Now) -> None:
        if self.at_instant and now.level:
            return
        solution, matrix, terms, k = self.solution, self.matrix, self.terms, 0
        for i in range(len(solution)):
            clear(solution[i])
            clear(matrix[i])
            self.scales[i] = self.scales[i] if now.level else 1.0
        for group in range(len(self.bounds) - 1):
            first, stop = self.bounds[group], self.bounds[group + 1]
            while k < len(terms) and terms[k, 0] < stop:
                row, source, weight = terms[k, 0], terms[k, 1], self.values[terms[k, 2]]
                k += 1
                if source < 0:
                    solution[row, -1 - source] += weight
                elif source < first:
                    add(solution[row], weight, solution[source], 0)
                else:
                    matrix[row, source] -= weight
            if self.starts[stop] > self.starts[first]:
                _balance(self, first, stop)
                sign = _solve(self, first, stop)
                if sign == 0 and not now.level:
                    now.failure = self.number
                if sign <= 0 and self.can_outgrow:
                    self.folded[now.level] = 1


@subroutine
def _balance(own: Elimination, first: int, stop: int) -> None:
    """Take the units out of a loop's gains (Osborne 1960), going on from the last scales."""
    gains, scales, neighbours, starts = own.matrix, own.scales, own.neighbours, own.starts
    for _ in range(60):
        settled = True
        for i in range(first, stop):
            into = out = 0.0
            for k in range(starts[i], starts[i + 1]):
                j = neighbours[k]
                into += abs(gains[i, j]) * scales[j]
                out += abs(gains[j, i]) / scales[j]
            ratio = into / (out * scales[i] * scales[i])
            if 0 < ratio < 0.25 or 4 < ratio < np.inf:
                scales[i] *= np.sqrt(ratio)
                settled = False
        if settled:
            break
    for i in range(first, stop):
        inverse = 1 / scales[i]
        for k in range(starts[i], starts[i + 1]):
            gains[i, neighbours[k]] *= scales[neighbours[k]] * inverse
        gains[i, i] += 1.0
        scale(own.solution[i], inverse)


@subroutine
def _solve(own: Elimination, first: int, stop: int) -> float:
    """Gauss's elimination, which skips the zeros. Gives the determinant's sign, 0 if singular."""
    matrix, solution, sign = own.matrix, own.solution, 1.0
    for column in range(first, stop):
        best, pivot = column, matrix[column, column]
        for row in range(column + 1, stop):
            if abs(matrix[row, column]) > abs(pivot):
                best, pivot = row, matrix[row, column]
        if abs(pivot) < SINGULAR:
            for row in range(len(solution)):
                scale(solution[row], np.nan)
            return 0.0
        if (pivot < 0) != (best != column):
            sign = -sign
        if best != column:
            swap(matrix[best], matrix[column])
            swap(solution[best], solution[column])
        for row in range(column + 1, stop):
            if matrix[row, column] != 0.0:
                factor = -matrix[row, column] / pivot
                add(matrix[row], factor, matrix[column], column)
                add(solution[row], factor, solution[column], 0)
    for row in range(stop - 1, first - 1, -1):
        for column in range(row + 1, stop):
            if matrix[row, column] != 0.0:
                add(solution[row], -matrix[row, column], solution[column], 0)
        scale(solution[row], 1 / matrix[row, row])
    for row in range(first, stop):
        scale(solution[row], own.scales[row])
    return sign


class Gathering(Kernel):
    """Fills a level's row of `now.weights`: each of `positions` gains one of the values."""

    values: Floats
    positions: Indices
    chosen: Indices

    def prepare(self, now: Now) -> None:
        weights, values, positions = now.weights[now.level], self.values, self.positions
        clear(weights)
        for k in range(len(positions)):
            weights[positions[k]] += values[self.chosen[k]]
