"""The step loop, and the two kernels that every diagram has: sums and recording."""

from __future__ import annotations

import numpy as np

from fracblocks.kernels.kernel import (
    NOT_FINITE,
    Calls,
    Floats,
    Indices,
    IntMatrix,
    Kernel,
    Matrix,
    Now,
    call_all,
)
from fracblocks.kernels.pointers import call, inlined


class Driver(Kernel):
    """Takes steps until sample `until`, which it leaves undone, or until a kernel fails."""

    sums = True

    instant: Calls
    stages: Calls
    commits: IntMatrix
    """Calls, with a third column: the number of steps from one to the next."""
    final: int
    until: int = 0

    def run(self, now: Now) -> None:
        while now.n < self.until:
            now.start, now.stop = 0, 1
            call_all(self.instant, now)
            if now.last and now.n < self.final and not now.failure:
                now.start, now.stop = 1, now.last + 1
                call_all(self.stages, now)
            if not now.failure and not _all_finite(now.cells):
                now.failure = NOT_FINITE
            if now.failure:
                return
            for i in range(len(self.commits)):
                period = self.commits[i, 2]
                if period == 1 or (now.n + 1) % period == 0:
                    call(self.commits[i, 0], self.commits[i, 1], now)
            now.n += 1


@inlined
def _all_finite(cells: Floats) -> bool:
    bad = False
    for i in range(len(cells)):
        bad |= not abs(cells[i]) < np.inf
    return not bad


class Sums(Kernel):
    """Weighted sums of cells, in order: all the linear algebra of a diagram.

    They go three at a time, since the nodes of one signal read the same cells.
    """

    targets: Indices
    ends: Indices
    sources: Indices
    weights: Floats
    """Three for each source."""

    def output(self, now: Now) -> None:
        cells, targets, ends = now.cells, self.targets, self.ends
        sources, weights = self.sources, self.weights
        k, one, two, three = np.uint64(0), np.uint64(1), np.uint64(2), np.uint64(3)
        for group in range(len(ends)):
            a = b = c = 0.0
            while k < ends[group]:
                x = cells[sources[k]]
                a += weights[three * k] * x
                b += weights[three * k + one] * x
                c += weights[three * k + two] * x
                k += one
            first = three * np.uint64(group)
            cells[targets[first]] = a
            cells[targets[first + one]] = b
            cells[targets[first + two]] = c


class Recorder(Kernel):
    """Copies cells into a column of `samples` at every `decimation`-th instant."""

    sources: Indices
    samples: Matrix
    decimation: int
    count: int = 0

    def output(self, now: Now) -> None:
        if now.n == self.count * self.decimation:
            sources, samples, column = self.sources, self.samples, np.uint64(self.count)
            for i in range(len(sources)):
                samples[i, column] = now.cells[sources[i]]
            self.count += 1
