"""Types A, B, D and E with the whole memory, at a constant cost for each sample.

An order is a whole number m, its level, plus a rest b within ±3/4. The level is exact:
m differences, or -m running sums. The first weights of the rest are used as they are. The others,

    w_k(b) = -sin(pi b) / pi * integral of exp((b + 1) y) (1 + e^y)^(-k-1) dy,

become by the trapezoid rule a bank of first-order modes. Their ratios do not depend on the order,
which only sets a geometric sequence of weights. Each level has its own bank, so that no order is
computed by cancelling sums against differences.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fracblocks.kernels.kernel import Floats, Now
from fracblocks.kernels.pointers import inlined, subroutine
from fracblocks.kernels.variable.operator import Operator, Value, Values, read, write

DIRECT = 8
"""The lags that are summed directly."""
AHEAD = 2 * DIRECT
MAX_IMAGINARY = 4.0
_FASTEST = 4.0


class Nodes(NamedTuple):
    """The trapezoid rule, from the fastest mode to the slowest."""

    spacing: float
    decay: Floats
    """1 - ratio, in which a slow mode keeps its digits."""
    entry: Floats
    """What is left of a sample at the first lag that is not summed directly."""


def nodes(samples: int, is_complex: bool) -> Nodes:
    """The modes for this many samples. An imaginary order makes the integrand oscillate."""
    spacing, slowest = (0.22, 1e-11) if is_complex else (0.3, 1e-9)
    count = 4 * math.ceil((_FASTEST - math.log(slowest / samples)) / spacing / 4)
    rates = np.exp(_FASTEST - spacing * np.arange(count))
    return Nodes(spacing, rates / (1 + rates), np.exp(-(DIRECT + 2) * np.log1p(rates)))


def rounding_of(kind: str) -> float:
    """The level is floor(order + this). B and D end in differences, so they take fewer."""
    return {"B": 0.25, "D": 0.75}.get(kind, 0.5)


class Bank(Operator):
    inverse: bool
    """Whether it gives the signal that the operator would turn into the input."""
    zero: int
    """The place of level 0 among the levels."""
    rounding: float
    spacing: float
    decay: Floats
    entry: Floats
    modes: Values
    """A bank for each level."""
    work: Values
    """A number for each level."""


class PresentOrder(Bank):
    """Type A, which weights the modes as it reads them; its inverse is type D."""

    long_loops = True

    recent: Values
    """A ring of the last `DIRECT` samples, each at every level."""
    memo: Values
    """The last order asked for, h^-order and the history, as a loop asks many times."""
    count: int = 0

    def output(self, now: Now) -> None:
        write(self, _respond(self, now), now)

    def commit(self, now: Now) -> None:
        decay, entry, levels = self.decay, self.entry, len(self.work)
        oldest = self.recent[self.count % DIRECT * levels :]
        for level in range(levels):
            modes, sample = self.modes[level * len(decay) :], oldest[level]
            for j in range(len(decay)):
                modes[j] += entry[j] * sample - decay[j] * modes[j]
            oldest[level] = self.work[level]
        self.memo[0] = np.nan
        self.count += 1
        _flush(self.modes, self.count)


@inlined
def _respond(bank: PresentOrder, now: Now) -> Value:
    """The output. Leaves in `work` the new sample at every level, for `commit`."""
    u, order, memo = read(bank, bank.u, now), read(bank, bank.order, now), bank.memo
    level, samples = _place(bank, order), bank.work
    if order != memo[0]:
        memo[0], memo[1] = order, bank.h**-order
        memo[2] = _history(bank, level, order - (level - bank.zero))
    # The inverse is solved at the order's own level, where it is well conditioned.
    known = level if bank.inverse else bank.zero
    samples[known] = u / memo[1] - memo[2] if bank.inverse else u
    last = bank.recent[(bank.count - 1) % DIRECT * len(samples) :]
    for i in range(known + 1, len(samples)):
        samples[i] = samples[i - 1] - last[i - 1]
    for i in range(known - 1, -1, -1):
        samples[i] = last[i] + samples[i + 1]
    return samples[bank.zero] if bank.inverse else memo[1] * (samples[level] + memo[2])


@inlined
def _history(bank: PresentOrder, level: int, rest: Value) -> Value:
    """The sum over all lags from 1, by Horner's rule in four lanes."""
    size, total, weight = len(bank.decay), 0.0, 1.0
    for k in range(1, DIRECT + 1):
        weight *= (k - 1 - rest) * (1 / k)
        total += weight * bank.recent[(bank.count - k) % DIRECT * len(bank.work) + level]
    modes, (first, ratio) = bank.modes[level * size :], _geometric(rest, bank.spacing)
    stride = ratio * ratio * ratio * ratio
    a = b = c = d = modes[size - 1] / (1 - stride)  # the slowest stands for all beyond it
    for j in range(size - 4, -1, -4):
        a, b = a * stride + modes[j], b * stride + modes[j + 1]
        c, d = c * stride + modes[j + 2], d * stride + modes[j + 3]
    return total + first * (a + ratio * (b + ratio * (c + ratio * d)))


class PastOrder(Bank):
    """Type B, which weights a sample as it writes it to the modes; its inverse is type E.

    The levels form a chain. Each hands its total towards level 0, differenced or summed.
    """

    long_loops = True

    due: Values
    """A ring of what past samples add to each level, for the next `AHEAD` samples."""
    links: Values
    """What the link from each level adds: minus its last total, or the sum of all its totals."""
    totals: Values
    """The total of each level, but for the present sample."""
    lowest: int
    highest: int
    """The places of the levels that have been written to."""
    count: int = 0

    def output(self, now: Now) -> None:
        u, order = read(self, self.u, now), read(self, self.order, now)
        if self.inverse:
            y = self.h**order * _solve(self, _place(self, order), u)
        else:
            y = self.h**-order * u + self.totals[self.zero]
        write(self, y, now)

    def commit(self, now: Now) -> None:
        u, order = read(self, self.u, now), read(self, self.order, now)
        levels, due = len(self.work), self.due[_row(self, 0) :]
        level = _place(self, order)
        if self.inverse:
            sample = _solve(self, level, u)
        else:
            sample = self.h**-order * u
            due[level] += sample
            _gather(self, due, self.work)
        for i in range(levels):
            self.links[i] = -self.work[i] if i > self.zero else self.links[i] + self.work[i]
            due[i] = 0.0
        _remember(self, level, order - (level - self.zero), sample)
        self.count += 1
        _gather(self, self.due[_row(self, 0) :], self.totals)
        _flush(self.modes, self.count)


@inlined
def _row(bank: PastOrder, lag: int) -> int:
    """Where `due` has the levels of the sample that is `lag` ahead."""
    return (bank.count + lag) % AHEAD * len(bank.work)


@subroutine
def _gather(bank: PastOrder, own: Values, totals: Values) -> None:
    """The total of each level, from both ends of the chain inwards."""
    for i in range(len(totals)):
        totals[i] = own[i]
    for i in range(len(totals) - 1, bank.zero, -1):
        totals[i - 1] += totals[i] + bank.links[i]
    for i in range(bank.zero):
        totals[i + 1] += totals[i] + bank.links[i]


@subroutine
def _solve(bank: PastOrder, level: int, wanted: Value) -> Value:
    """The sample that makes level 0 total `wanted`. Leaves the totals in `work`.

    It walks outwards, so that it sums where `_gather` takes differences.
    """
    totals, zero, due = bank.work, bank.zero, bank.due[_row(bank, 0) :]
    for i in range(len(totals)):
        totals[i] = bank.totals[i]
    totals[zero], side = wanted, 1 if level > zero else -1
    for i in range(zero, level, side):
        others = due[i] + (totals[i - side] + bank.links[i - side]) if i == zero else due[i]
        totals[i + side] = totals[i] - others - bank.links[i + side]
    return totals[level] - bank.totals[level]


@inlined
def _remember(bank: PastOrder, level: int, rest: Value, sample: Value) -> None:
    """Add the sample's effect on the future, and advance the modes."""
    decay, entry, size, weight = bank.decay, bank.entry, len(bank.decay), sample
    for k in range(1, DIRECT + 1):
        weight *= (k - 1 - rest) * (1 / k)
        bank.due[_row(bank, k) + level] += weight
    modes, (first, ratio) = bank.modes[level * size :], _geometric(rest, bank.spacing)
    weight = first * sample
    for j in range(size):
        modes[j] += entry[j] * weight
        weight *= ratio
    modes[size - 1] += weight / (1 - ratio)  # the slowest stands for all beyond it
    bank.lowest, bank.highest = min(bank.lowest, level), max(bank.highest, level)
    for i in range(bank.lowest, bank.highest + 1):
        modes, total = bank.modes[i * size :], 0.0
        for j in range(size):
            total += modes[j]
            modes[j] -= decay[j] * modes[j]
        bank.due[_row(bank, DIRECT + 1) + i] += total


@inlined
def _place(bank: Bank, order: Value) -> int:
    """The place of the order's level; any valid one for an order that is not a number."""
    place = order.real + bank.rounding + bank.zero
    return int(min(place, len(bank.work) - 1)) if place >= 0 else 0


@inlined
def _geometric(rest: Value, spacing: float) -> tuple[Value, Value]:
    """The weight of the fastest mode, and the ratio from each to the next."""
    first = -spacing / np.pi * np.sin(np.pi * rest) * np.exp((rest + 1) * _FASTEST)
    return first, np.exp(-spacing * (rest + 1))


@inlined
def _flush(modes: Values, count: int) -> None:
    """Now and then clear the modes that have died away, as subnormal numbers are slow."""
    if count % 256 == 0:
        for j in range(len(modes)):
            if abs(modes[j].real) + abs(modes[j].imag) < 1e-280:
                modes[j] = 0.0
