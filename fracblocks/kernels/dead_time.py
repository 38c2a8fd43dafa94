"""Dead times, which remember every piece of their input however the steps were split."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from fracblocks.kernels.kernel import (
    SLOTS,
    Floats,
    Input,
    Kernel,
    Matrix,
    Now,
    Output,
    Rate,
    frozen,
)
from fracblocks.kernels.pieces import find_fault, interpolate, magnitude
from fracblocks.kernels.pointers import inlined, subroutine
from fracblocks.kernels.radau import tableau

STEP, OFFSET, SIZE = SLOTS, SLOTS + 1, SLOTS + 2
PIECE = SLOTS + 3
"""A piece is stored as its slots, its step, its offset and its size."""

_GAUSS = 0.5 * math.sqrt(0.6)


@cache
def from_moments(stages: int) -> Matrix:
    """The nodes of a signal, from its mean, its first moment and its end value."""
    c, a = tableau(stages)
    conditions = np.vstack([*(a[-1] * c**k for k in range(stages - 1)), np.eye(stages)[-1]])
    weights = np.zeros((3, 3))
    weights[:stages, [*range(stages - 1), 2]] = np.linalg.inv(conditions)
    return frozen(weights)


class Past(Kernel):
    """The pieces from `first` up to `end` are in use. The run gives it more rows on request."""

    pieces: Matrix
    initial: float
    first: int
    end: int


@inlined
def _store(past: Past, u: Floats, now: Now, since: float) -> None:
    """Add this piece, and forget those that end more than `since` steps before its end."""
    pieces, row = past.pieces, past.pieces[past.end]
    for slot in range(SLOTS):
        row[slot] = u[slot]
    row[STEP], row[OFFSET], row[SIZE] = now.n, now.offset, now.size
    past.end += 1
    while past.first + 1 < past.end and _start(pieces[past.first + 1], now) < -since:
        past.first += 1
    if past.end == len(pieces):
        if 2 * past.first < past.end:
            now.full = True
            return
        for i in range(past.end - past.first):
            for j in range(PIECE):
                pieces[i, j] = pieces[past.first + i, j]
        past.first, past.end = 0, past.end - past.first


@inlined
def _start(piece: Floats, now: Now) -> float:
    """When a stored piece starts, in steps from the start of the present one."""
    return (piece[STEP] - now.n) + (piece[OFFSET] - now.offset)


class DeadTime(Past):
    """The input `whole` + `fraction` steps ago.

    Where pieces do not line up, they are projected so as to keep their end value and their low
    moments. That is interpolation for a smooth signal, and it keeps the area and the timing of a
    jump or an impulse, which interpolation would not. Where the dead time is shorter than a piece,
    that piece's own input passes through `direct`.
    """

    u: Input
    history: Output
    whole: int
    fraction: float
    nodes: Matrix
    direct: Floats
    unit: Floats
    """Room for the slots of one piece."""
    largest: float = 0.0
    hidden: float = 0.0
    """What the projection lost of pieces much shorter than this one, as a share of `largest`."""

    def prepare(self, now: Now) -> None:
        if now.level == 0 and now.depth and self.fraction:
            ticks = float(1 << now.depth)
            self.fraction = max(np.rint(self.fraction * ticks), 0.0 if self.whole else 1.0) / ticks
        late = self.fraction / now.size
        for slot in range(0 if self.whole else SLOTS):
            self.unit[:] = 0.0
            self.unit[slot] = late < 1
            mean, moment = _moments(self.unit, late, 1.0, late, 1.0, now)
            end = interpolate(self.unit, 1 - late, now)
            for k in range(SLOTS - 1):
                self.direct[SLOTS * k + slot] = _node(self, k, mean, moment, end)

    def foresee(self, now: Now) -> None:
        _recall(self, now, 0.0)

    def inspect(self, now: Now) -> None:
        find_fault(self.hidden, now)

    def commit(self, now: Now) -> None:
        if not now.offset:
            self.largest = max(self.largest, abs(self.u[0]))
        _store(self, self.u, now, self.whole + self.fraction - now.size - 1e-15)
        _recall(self, now, now.size)


@inlined
def _node(delay: DeadTime, k: int, mean: float, moment: float, end: float) -> float:
    return delay.nodes[k, 0] * mean + delay.nodes[k, 1] * moment + delay.nodes[k, 2] * end


@inlined
def _moments(
    u: Floats, start: float, size: float, low: float, high: float, now: Now
) -> tuple[float, float]:
    """The integrals of u and of x u from `low` to `high`, for a piece of this start and size."""
    mean = moment = 0.0
    for k in range(3):
        x = low + (high - low) * (0.5 + (k - 1) * _GAUSS)
        part = (
            (high - low) * (8 / 18 if k == 1 else 5 / 18) * interpolate(u, (x - start) / size, now)
        )
        mean, moment = mean + part, moment + x * part
    return mean, moment


@inlined
def _place(delay: DeadTime, piece: Floats, now: Now, ahead: float) -> float:
    """Where a stored piece comes out, as a share of the piece that starts `ahead` from now."""
    steps = piece[STEP] - now.n + delay.whole
    return (steps + (piece[OFFSET] - now.offset - ahead) + delay.fraction) / now.size


@subroutine
def _recall(delay: DeadTime, now: Now, ahead: float) -> None:
    """Write the history of the piece that starts `ahead` of the present one."""
    pieces, history, i, delay.hidden = delay.pieces, delay.history, delay.first, 0.0
    while i + 1 < delay.end and _place(delay, pieces[i + 1], now, ahead) <= 0:
        i += 1
    begin = (delay.whole - now.n - now.offset - ahead + delay.fraction) / now.size
    if begin >= 1:
        history[:] = delay.initial
        return
    if i < delay.end and pieces[i, SIZE] == now.size and _place(delay, pieces[i], now, ahead) == 0:
        for slot in range(SLOTS):
            history[slot] = pieces[i, slot]
        return
    begin, first, end, finer = max(begin, 0.0), i, 0.0, False
    mean, moment, history[0] = delay.initial * begin, delay.initial * begin**2 / 2, delay.initial
    while i < delay.end:
        start, size = _place(delay, pieces[i], now, ahead), pieces[i, SIZE] / now.size
        if start >= 1:
            break
        area, lever = _moments(pieces[i], start, size, max(start, 0.0), min(start + size, 1.0), now)
        mean, moment, finer, i = mean + area, moment + lever, finer or size < 1, i + 1
        if start <= 0:
            history[0] = interpolate(pieces[i - 1], -start / size, now)
        if start + size >= 1 - 1e-13:
            end = interpolate(pieces[i - 1], (1 - start) / size, now)
    for k in range(SLOTS - 1):
        history[k + 1] = _node(delay, k, mean, moment, end)
    if finer and delay.whole + delay.fraction >= now.size:
        lost, largest = 0.0, max(delay.largest, magnitude(history))
        for j in range(first, i):
            x = _place(delay, pieces[j], now, ahead) + now.places[1] * pieces[j, SIZE] / now.size
            if 0 < x < 1:
                lost = max(lost, abs(pieces[j, 1] - interpolate(history, x, now)))
        delay.hidden = 0.1 * lost / max(largest, lost) if lost else 0.0


class VaryingDeadTime(Past):
    """The input `time` seconds ago; NaN if that is negative or beyond `longest`."""

    advice = "the dead time has left the range from 0 to `longest`; limit it, or raise that"

    u: Rate
    time: Input
    y: Output
    longest: float

    def output(self, now: Now) -> None:
        for k in range(now.start, now.stop):
            time = self.time[k]
            if not -1e-9 * now.h <= time <= self.longest + 1e-9 * now.h:
                self.y[k] = np.nan
                continue
            # The instant is after a jump at its time; the end of a piece is before one.
            when = now.size * now.places[k] - time / now.h
            slack = (1e-11 + 1e-15 * time / now.h) * (-1 if k == now.last > 0 else 1)
            self.y[k] = _at(self, when, slack, now)

    def commit(self, now: Now) -> None:
        _store(self, self.u, now, self.longest / now.h + 1)


@subroutine
def _at(delay: VaryingDeadTime, when: float, slack: float, now: Now) -> float:
    """The input at a time in steps from the start of the present piece."""
    pieces, low, high = delay.pieces, delay.first, delay.end
    if now.n + now.offset + when + slack < 0:
        return delay.initial
    if now.start and when + slack > 0:
        return interpolate(delay.u, when / now.size, now)
    if low == high:
        return delay.initial if now.last else delay.u[0]
    while high - low > 1:
        middle = (low + high) // 2
        before = when + slack < _start(pieces[middle], now)
        low, high = (low, middle) if before else (middle, high)
    share = (when - _start(pieces[low], now)) / pieces[low, SIZE]
    if now.last:
        return interpolate(pieces[low], share, now)
    following = pieces[low + 1, 0] if low + 1 < delay.end else delay.u[0]
    return pieces[low, 0] + share * (following - pieces[low, 0])
