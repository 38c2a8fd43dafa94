"""The memory of linear blocks. Each takes in a step's input and gives the next step's history."""

from __future__ import annotations

from typing import Any

from fracblocks.kernels.kernel import (
    SLOTS,
    Count,
    Floats,
    Input,
    Ints,
    Kernel,
    Matrix,
    Now,
    Output,
    Outputs,
    Stored,
    StoredInputs,
)
from fracblocks.kernels.lanes import WIDE, load, store, total, zeros
from fracblocks.kernels.pointers import inlined
from fracblocks.kernels.rows import add, clear

DECAY, WRITE, READ, BANK_ROWS = 0, 1, 4, 7
"""A mode's weights: its decay, three to write it and three to read it."""


class ModeBank(Kernel):
    """First-order modes under a Radau step, updated and read in one vectorised pass.

    A bank of several modes has room for a multiple of `WIDE`, and the spare ones have no weights.
    """

    u: Stored
    history: Output
    modes: Floats
    count: Ints
    """One number: how many of the modes are in use."""
    table: Matrix
    """A row for each level. Of its first `WIDE` numbers, three are what the input adds at the end
    of a piece, less its part in the next jump. Then come the weights, of `WIDE` modes at a time."""

    def commit(self, now: Now) -> None:
        _advance(self, now)

    def foresee(self, now: Now) -> None:
        modes, row, history = self.modes, self.table[now.level], self.history
        if len(modes) == 1:
            _read_one(history, row, modes[0])
            return
        h1 = h2 = h3 = zeros(WIDE)
        for j in range(0, self.count[0], WIDE):
            z = load(modes, j, WIDE)
            h1 += _weights(row, j, READ) * z
            h2 += _weights(row, j, READ + 1) * z
            h3 += _weights(row, j, READ + 2) * z
        history[1], history[2], history[3] = total(h1), total(h2), total(h3)


@inlined
def _advance(bank: ModeBank, now: Now) -> None:
    modes, row, history = bank.modes, bank.table[now.level], bank.history
    u1, u2, u3 = bank.u[1], bank.u[2], bank.u[3]
    history[0] = history[now.last] + row[0] * u1 + row[1] * u2 + row[2] * u3
    if len(modes) == 1:
        gain = row[WIDE + WRITE] * u1 + row[WIDE + WRITE + 1] * u2 + row[WIDE + WRITE + 2] * u3
        modes[0] += gain - row[WIDE + DECAY] * modes[0]
        _read_one(history, row, modes[0])
        return
    h1 = h2 = h3 = zeros(WIDE)
    j, count = 0, bank.count[0]
    while j < count:
        z = load(modes, j, WIDE)
        change = _weights(row, j, WRITE) * u1 - _weights(row, j, DECAY) * z
        z += change + _weights(row, j, WRITE + 1) * u2 + _weights(row, j, WRITE + 2) * u3
        store(modes, j, z)
        h1 += _weights(row, j, READ) * z
        h2 += _weights(row, j, READ + 1) * z
        h3 += _weights(row, j, READ + 2) * z
        j += WIDE
    history[1], history[2], history[3] = total(h1), total(h2), total(h3)


@inlined
def _weights(row: Floats, first_mode: int, which: int) -> Any:
    return load(row, WIDE + BANK_ROWS * first_mode + WIDE * which, WIDE)


@inlined
def _read_one(history: Floats, row: Floats, z: float) -> None:
    for k in range(3):
        history[k + 1] = row[WIDE + READ + k] * z


class Differentiator(ModeBank):
    """One mode that differentiates. Its nodes carry a jump's impulse; its next instant does not.

    That gets the slope after the jump, if the nodes show it, and otherwise the slope before.
    """

    u: Input
    roughness: float = 0.0
    """That of the input in the piece before."""

    def commit(self, now: Now) -> None:
        u, edge, last, before = self.u, self.table[now.level], now.last, self.history[0]
        _advance(self, now)
        start = now.backwards[1] * u[1] + now.backwards[2] * u[2] + now.backwards[3] * u[3]
        moved = abs(u[last] - u[last - 1]) + abs(u[last - 1] - u[1])
        share = (now.places[last - 1] - now.places[1]) / (1 - now.places[1])
        bend, gap = abs(u[last - 1] - u[1] - share * (u[last] - u[1])), abs(start - u[0])
        inside = now.edge > 0 and gap + bend > 8 * self.roughness
        at_start = gap > 0.4 * (moved + abs(u[1] - u[0]))
        self.roughness, start = gap + bend, start if at_start else u[0]
        slope = edge[0] * (u[1] - start) + edge[1] * (u[2] - start) + edge[2] * (u[3] - start)
        self.history[0] = before if inside or (at_start and bend > 0.1 * moved) else slope


class SampledBank(Kernel):
    """First-order modes under the backward difference."""

    timing = "sampled"
    long_loops = True

    u: Stored
    history: Output
    modes: Floats
    table: Matrix
    """A column for each mode: its decay, its weight to write it and its weight to read it."""

    def commit(self, now: Now) -> None:
        modes, table, u = self.modes, self.table, self.u[0]
        history = 0.0
        for j in range(len(modes)):
            z = modes[j]
            z += table[1, j] * u - table[0, j] * z
            modes[j] = z
            history += table[2, j] * z
        self.history[:] = history


class States(Kernel):
    """A state-space system: x += change @ [x; U], then history = read @ x."""

    u: StoredInputs
    history: Outputs
    stages: Count
    """The nodes of its clock; 0 on a sampled one."""
    work: Floats
    """The state, and then room for the input."""
    increments: Floats
    """Padded to a multiple of `WIDE`, as the rows of `change` are."""
    change: Matrix
    """Transposed: for each level, a row for each element of `work`."""
    read: Matrix
    """For each level, a row for each output, with the weight of each state in each slot."""

    @property
    def cost(self) -> int:
        return 1 + len(self.work) ** 2 // 100

    def commit(self, now: Now) -> None:
        work, increments, order = self.work, self.increments, self.read.shape[1] // SLOTS
        position, first = order, min(self.stages, 1)
        for slot in range(first, self.stages + 1):
            for i in range(len(self.u)):
                work[position] = now.signals[self.u[i], slot]
                position += 1
        change = self.change[len(work) * now.level * first :]
        if order <= WIDE:
            sums = zeros(WIDE)
            for j in range(len(work)):
                sums += load(change[j], 0, WIDE) * work[j]
            store(increments, 0, sums)
        else:
            clear(increments)
            for j in range(len(work)):
                add(increments, work[j], change[j], 0)
        for i in range(order):
            work[i] += increments[i]
        _read_states(self, now)

    def foresee(self, now: Now) -> None:
        _read_states(self, now)


@inlined
def _read_states(states: States, now: Now) -> None:
    first = len(states.history) * now.level * min(states.stages, 1)
    for i in range(len(states.history)):
        row, slots = states.read[first + i], zeros(SLOTS)
        for j in range(len(row) // SLOTS):
            slots += load(row, SLOTS * j, SLOTS) * states.work[j]
        store(now.signals[states.history[i]], 0, slots)


class PastSamples(Kernel):
    """The sum of weights[k] times the input k + 1 samples ago."""

    timing = "sampled"
    long_loops = True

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
        history = 0.0
        for k in range(length):
            history += weights[k] * past[k]
        self.history[:] = history


class DelayLine(Kernel):
    """The input as many samples ago as `ring` is long."""

    timing = "sampled"

    u: Stored
    history: Output
    ring: Floats
    oldest: int = 0

    def commit(self, now: Now) -> None:
        self.ring[self.oldest] = self.u[0]
        self.oldest = 0 if self.oldest + 1 == len(self.ring) else self.oldest + 1
        self.history[:] = self.ring[self.oldest]


class Before(Kernel):
    """The value of a continuous signal at the end of the last sample period."""

    timing = "sampled"

    u: Input
    history: Output

    def commit(self, now: Now) -> None:
        self.history[:] = self.u[now.last]
