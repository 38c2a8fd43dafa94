"""The five types with a finite memory: plain sums, at a cost in proportion to the memory."""

from __future__ import annotations

from fracblocks.kernels.kernel import Now
from fracblocks.kernels.pointers import inlined, subroutine
from fracblocks.kernels.variable.operator import Operator, Value, Values, read, write


class Window(Operator):
    inverse: bool
    """Whether it gives the signal that the operator would turn into the input."""
    ring: Values
    """Twice the memory and one more, so that the samples in use are always in one run."""


class PresentWindow(Window):
    """Type A; its inverse is type D."""

    newest: int = 0

    def output(self, now: Now) -> None:
        u, order = read(self, self.u, now), read(self, self.order, now)
        past, weight, total = self.ring[self.newest :], 1.0, 0.0
        for k in range(len(self.ring) // 2):
            weight *= (k - order) * (1 / (k + 1))
            total += weight * past[k]
        y = self.h**order * u - total if self.inverse else self.h**-order * (u + total)
        write(self, y, now)

    def commit(self, now: Now) -> None:
        sample = read(self, self.y if self.inverse else self.u, now)
        self.newest = _push(self.ring, self.newest, sample)


class PastWindow(Window):
    """Type B; its inverse is type E. The ring holds what past samples add to coming outputs."""

    place: int = 0

    def output(self, now: Now) -> None:
        u, order, due = read(self, self.u, now), read(self, self.order, now), self.ring[self.place]
        write(self, self.h**order * (u - due) if self.inverse else self.h**-order * u + due, now)

    def commit(self, now: Now) -> None:
        u, order, ring = read(self, self.u, now), read(self, self.order, now), self.ring
        memory = len(ring) // 2
        weight = u - ring[self.place] if self.inverse else self.h**-order * u
        self.place += 1
        for k in range(memory):
            weight *= (k - order) * (1 / (k + 1))
            ring[self.place + k] += weight
        if self.place >= memory:
            self.place = 0
            for k in range(memory):
                ring[k], ring[memory + k] = ring[memory + k], 0.0


class LagWindow(Window):
    """Type C. Only the orders of the first samples count, as no longer lag is used."""

    long_loops = True

    weights: Values
    """One for each lag from 0."""
    newest: int = 0
    count: int = 0

    def output(self, now: Now) -> None:
        _learn(self, now)
        past, weights = self.ring[self.newest :], self.weights[1:]
        total = self.weights[0] * read(self, self.u, now)
        for k in range(len(weights)):
            total += weights[k] * past[k]
        write(self, total, now)

    def commit(self, now: Now) -> None:
        self.newest = _push(self.ring, self.newest, read(self, self.u, now))
        self.count += 1


@subroutine
def _learn(window: LagWindow, now: Now) -> None:
    """Set the weight that the present order gives."""
    if window.count < len(window.weights):
        order = read(window, window.order, now)
        weight = window.h**-order
        for k in range(window.count):
            weight *= (k - order) * (1 / (k + 1))
        window.weights[window.count] = weight


@inlined
def _push(ring: Values, newest: int, sample: Value) -> int:
    memory = len(ring) // 2
    newest = (newest or max(memory, 1)) - 1
    ring[newest] = ring[newest + memory] = sample
    return newest
