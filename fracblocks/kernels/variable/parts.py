"""The small kernels around the operators: checks, differences and the choice of a branch."""

from __future__ import annotations

import numpy as np

from fracblocks.kernels.kernel import (
    Floats,
    Input,
    Inputs,
    Kernel,
    Matrix,
    Now,
    Output,
    Outputs,
)

WHOLE = 1e-12
"""An order this near a whole number counts as one, so that rounding picks no other branch."""


class Within(Kernel):
    """The input; NaN, which stops the run, if it is beyond ±`limit`."""

    timing = "sampled"

    u: Input
    y: Output
    limit: float
    complaint: str

    @property
    def advice(self) -> str:  # type: ignore[override]
        return self.complaint

    def output(self, now: Now) -> None:
        self.y[0] = self.u[0] if abs(self.u[0]) <= self.limit + WHOLE else np.nan


class Difference(Kernel):
    """The backward difference over h, taken as 0 for the first `idle` samples."""

    timing = "sampled"

    u: Input
    y: Output
    h: float
    idle: int
    last: float = 0.0

    def output(self, now: Now) -> None:
        self.y[0] = 0.0 if self.idle else (self.u[0] - self.last) / self.h

    def commit(self, now: Now) -> None:
        self.last, self.idle = self.u[0], max(self.idle - 1, 0)


class Branch(Kernel):
    """The k-th choice, where the order is above k edges. An imaginary order is just above 0."""

    timing = "sampled"

    order: Inputs
    choices: Inputs
    y: Outputs
    edges: Floats

    def output(self, now: Now) -> None:
        order, width, k = now.signals[self.order[0], 0], len(self.y), 0
        if width > 1 and abs(order) <= WHOLE < abs(now.signals[self.order[1], 0]):
            order = 0.5
        for i in range(len(self.edges)):
            k += order > self.edges[i]
        for i in range(width):
            chosen = now.signals[self.choices[k * width + i], 0]
            now.signals[self.y[i], 0] = np.nan if np.isnan(order) else chosen


class Solvable(Kernel):
    """The orders of a state-space system; NaN if the matrix of its step is singular."""

    timing = "sampled"
    advice = (
        "the matrix I − diag(h^order) A of the step is singular there, so the states have no "
        "unique value; use another step"
    )

    a: Inputs
    order: Inputs
    y: Outputs
    h: float
    work: Matrix
    sizes: Matrix
    """The size of the terms that make up each entry, which tells a zero from a small number."""

    def output(self, now: Now) -> None:
        work, sizes, n, singular = self.work, self.sizes, len(self.y), False
        for i in range(n):
            gain = self.h ** now.signals[self.order[i], 0]
            for j in range(n):
                term = gain * now.signals[self.a[i * n + j], 0]
                work[i, j], sizes[i, j] = (i == j) - term, (i == j) + abs(term)
        for k in range(n):
            best, largest = k, 0.0
            for i in range(k, n):
                if abs(work[i, k]) > max(largest, 1e-13 * sizes[i, k]):
                    best, largest = i, abs(work[i, k])
            singular |= largest == 0.0
            for j in range(k, n):
                work[k, j], work[best, j] = work[best, j], work[k, j]
                sizes[k, j], sizes[best, j] = sizes[best, j], sizes[k, j]
            for i in range(k + 1, n):
                factor = work[i, k] / work[k, k]
                for j in range(k + 1, n if factor else 0):
                    work[i, j] -= factor * work[k, j]
                    sizes[i, j] += abs(factor) * sizes[k, j]
        for i in range(n):
            now.signals[self.y[i], 0] = np.nan if singular else now.signals[self.order[i], 0]


class Playback(Kernel):
    """A given number for each step."""

    timing = "sampled"

    y: Output
    samples: Floats

    def output(self, now: Now) -> None:
        self.y[0] = self.samples[now.n]
