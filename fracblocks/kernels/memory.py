"""The memory of linear blocks. Each takes in a step's input and gives the next step's history."""

from __future__ import annotations

from fracblocks.kernels.kernel import (
    SLOTS,
    Floats,
    Input,
    Kernel,
    Matrix,
    Now,
    Output,
    Outputs,
    Stored,
    StoredInputs,
)


class ModeBank(Kernel):
    """First-order modes under a Radau step, updated and read in one vectorised pass."""

    sums = True

    u: Stored
    history: Output
    modes: Floats
    table: Matrix
    """A column for each mode: its decay, three weights to write it and three to read it."""
    edge: Floats
    """What the input adds to the history at the step's end, less its part in the next jump."""

    def commit(self, now: Now) -> None:
        modes, table, history = self.modes, self.table, self.history
        u1, u2, u3 = self.u[1], self.u[2], self.u[3]
        history[0] = history[now.last] + self.edge[0] * u1 + self.edge[1] * u2 + self.edge[2] * u3
        h1 = h2 = h3 = 0.0
        for j in range(len(modes)):
            z = modes[j]
            z += table[1, j] * u1 + table[2, j] * u2 + table[3, j] * u3 - table[0, j] * z
            modes[j] = z
            h1 += table[4, j] * z
            h2 += table[5, j] * z
            h3 += table[6, j] * z
        history[1], history[2], history[3] = h1, h2, h3


class SampledBank(Kernel):
    """First-order modes under the backward difference."""

    timing = "sampled"
    sums = True

    u: Stored
    history: Output
    modes: Floats
    table: Matrix
    """A column for each mode: its decay, its weight to write it and its weight to read it."""

    def commit(self, now: Now) -> None:
        modes, table, u = self.modes, self.table, self.u[0]
        total = 0.0
        for j in range(len(modes)):
            z = modes[j]
            z += table[1, j] * u - table[0, j] * z
            modes[j] = z
            total += table[2, j] * z
        self.history[:] = total


class States(Kernel):
    """A state-space system: x += change @ [x; U], then history = read @ x."""

    u: StoredInputs
    history: Outputs
    first: int
    """The input's slots are those from this one on, as many as fill `work`."""
    work: Floats
    """The state, and then room for the input."""
    change: Matrix
    read: Matrix
    """A row for each slot of each output."""
    increments: Floats

    def commit(self, now: Now) -> None:
        work, change, read, increments = self.work, self.change, self.read, self.increments
        order = position = len(increments)
        slot = self.first
        while position < len(work):
            for i in range(len(self.u)):
                work[position] = now.signals[self.u[i], slot]
                position += 1
            slot += 1
        for i in range(order):
            total = 0.0
            for j in range(len(work)):
                total += change[i, j] * work[j]
            increments[i] = total
        for i in range(order):
            work[i] += increments[i]
        for i in range(len(self.history)):
            for slot in range(SLOTS):
                total = 0.0
                for j in range(order):
                    total += read[i * SLOTS + slot, j] * work[j]
                now.signals[self.history[i], slot] = total


class PastSamples(Kernel):
    """The sum of weights[k] times the input k + 1 samples ago."""

    timing = "sampled"
    sums = True

    u: Stored
    history: Output
    weights: Floats
    ring: Floats
    """The samples, newest first, stored twice over so that they are always in one run."""
    newest: int = 0

    def commit(self, now: Now) -> None:
        weights, length = self.weights, len(self.weights)
        self.newest = (self.newest or length) - 1
        self.ring[self.newest] = self.ring[self.newest + length] = self.u[0]
        past = self.ring[self.newest :]
        total = 0.0
        for k in range(length):
            total += weights[k] * past[k]
        self.history[:] = total


class DelayLine(Kernel):
    """Every slot of the input, as many steps ago as `ring` has rows."""

    u: Input
    history: Output
    ring: Matrix
    oldest: int = 0

    def commit(self, now: Now) -> None:
        for slot in range(SLOTS):
            self.ring[self.oldest, slot] = self.u[slot]
        self.oldest = 0 if self.oldest + 1 == len(self.ring) else self.oldest + 1
        for slot in range(SLOTS):
            self.history[slot] = self.ring[self.oldest, slot]
