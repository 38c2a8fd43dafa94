"""The step loop, which halves a step for as long as a piece of it is found inexact."""

from __future__ import annotations

import numpy as np

from fracblocks.kernels.kernel import (
    NOT_FINITE,
    SLOTS,
    Calls,
    Floats,
    Indices,
    IntMatrix,
    Ints,
    Kernel,
    Matrix,
    Now,
    call_all,
)
from fracblocks.kernels.lanes import WIDE, load, total, zeros
from fracblocks.kernels.pointers import call, inlined, subroutine

SLIGHT, LASTING = range(2)
OCTAVES = 40
_NO_PAUSE = 2.0**-12
"""Jumps that keep coming closer together than this share of a step are chatter."""


class Driver(Kernel):
    """Goes on until sample `until`, which it leaves undone, or until its `work` is spent."""

    instant: Calls
    within: Calls
    """The instant pass of a piece that starts between samples, where sampled blocks hold."""
    stages: Calls
    watch: Calls
    commits: Calls
    between: Calls
    """More commits, for a run that splits steps."""
    samples: IntMatrix
    """The commits of sampled kernels, with a third column: the steps from one to the next."""
    prepares: Calls
    foresees: Calls
    optional: Indices
    """The cells that are only watched, where a value that is not finite is no failure."""
    unsummed: Indices
    """The kernels' cells that no sum reads, so that `now.spoilt` does not tell of them."""
    prepared: Ints
    errors: Matrix
    """For the steps up to each power of two: the lasting errors of slight faults, and of all."""
    final: int = 0
    until: int = 0
    work: int = 0
    """How many more pieces it may try."""
    tolerance: float = np.inf
    slight: float = 0.0
    least: int = 0
    """The coarsest level that it may use."""
    chatter: int = 0
    """The level at which it lets a switch chatter."""
    lenient: bool = False
    doubt: float = 0.0
    """While lenient it takes whole steps, and adds up their errors, until either is too much."""
    credit: float = np.inf
    income: float = 0.0
    frugal: int = 0
    """Each try costs a credit, and each step brings `income`. In debt, this is the deepest."""
    evaluation: float = 0.0
    """What it costs more for each evaluation of a loop."""
    starved: int = -1
    chattered: int = -1
    """The first step in which it was in debt, and the first with chatter."""
    octave: int = 0
    wanted: int = 0
    """The level that the error last asked for."""
    steady: int = 0
    edge_level: int = 0
    edge_end: float = 0.0
    """While it closes in on a jump: the level that will do, and the offset that it lies before."""
    streak: int = 0
    chatters: bool = False
    loose: int = 0
    """While a switch chatters, this is the deepest level. It rises to that of `chatter`."""
    last_edge: float = -np.inf

    def run(self, now: Now) -> None:
        if not self.prepared[0]:
            _enter(self, now, 0)
        while now.n < self.until and self.work > 0 and not (now.failure or now.full):
            now.start, now.stop, now.horizon, now.patient = 0, 1, 1.0, True
            now.nodes[0] = now.offset
            call_all(self.within if now.offset else self.instant, now)
            self.work -= 1
            if not now.last or now.n == self.final or now.failure:
                _check(self, now)
            elif now.depth:
                _fit_piece(self, now)
            else:
                _try_piece(self, now)
            if now.failure:
                return
            if now.n == self.final:
                now.n += 1
                return
            _commit(self, now)


@inlined
def _check(driver: Driver, now: Now) -> None:
    if not (_all_finite(now.cells) or now.failure):
        _forgive(driver, now)


@subroutine
def _forgive(driver: Driver, now: Now) -> None:
    for cell in driver.optional:
        if not abs(now.cells[cell]) < np.inf:
            now.cells[cell] = 0.0
    now.failure = 0 if _all_finite(now.cells) else NOT_FINITE


@inlined
def _all_finite(cells: Floats) -> bool:
    """Zero times a number is zero, unless the number is not finite."""
    spoilt = zeros(WIDE)
    for i in range(0, len(cells), WIDE):
        spoilt += load(cells, i, WIDE) * 0.0
    return total(spoilt) == 0.0


@inlined
def _try_piece(driver: Driver, now: Now) -> None:
    now.start, now.stop = 1, now.last + 1
    now.edge = now.error = now.lasting = 0.0
    call_all(driver.stages, now)
    spoilt, now.spoilt = now.spoilt, 0.0
    for cell in driver.unsummed:
        spoilt += now.cells[cell] * 0.0
    if spoilt != 0.0:  # to read all cells, just after they are written, would stall the processor
        _check(driver, now)
    if not now.failure:
        call_all(driver.watch, now)


@inlined
def _commit(driver: Driver, now: Now) -> None:
    if now.lasting or now.edge:
        while now.n >> driver.octave:
            driver.octave += 1
        lasting = max(now.lasting, min(now.edge, 0.1 * driver.tolerance))
        driver.errors[LASTING, driver.octave] += lasting
        driver.errors[SLIGHT, driver.octave] += lasting * (max(now.error, now.edge) < driver.slight)
    call_all(driver.commits, now)
    if now.depth:
        call_all(driver.between, now)
        if now.offset + now.size < 1:
            now.offset += now.size
            return
        now.offset = driver.edge_end = 0.0
        driver.credit += driver.income
    samples = driver.samples
    for i in range(len(samples)):
        if samples[i, 2] == 1 or (now.n + 1) % samples[i, 2] == 0:
            call(samples[i, 0], samples[i, 1], now)
    now.n += 1


@subroutine
def _enter(driver: Driver, now: Now, level: int) -> None:
    now.level, now.size = level, 1 / (1 << level)
    if not driver.prepared[level]:
        driver.prepared[level] = 1
        call_all(driver.prepares, now)
    call_all(driver.foresees, now)


@subroutine
def _fit_piece(driver: Driver, now: Now) -> None:
    """Try shorter and shorter pieces from this instant, until one will do."""
    deepest = now.depth if driver.credit > 0 else min(driver.frugal, now.depth)
    affordable = deepest
    if driver.chatters and now.n + now.offset - driver.last_edge < 64 / (1 << driver.loose):
        deepest = min(deepest, max(driver.loose, driver.least))
    else:
        driver.chatters = False
    level, failures = _first_level(driver, now, deepest), 0
    now.retry = False
    while True:
        if level != now.level:
            _enter(driver, now, level)
        for k in range(SLOTS):
            now.nodes[k] = now.offset + now.size * now.places[k]
        now.patient = failures >= 2 or level >= affordable
        _try_piece(driver, now)
        driver.credit -= 1 + now.evaluations * driver.evaluation
        now.evaluations = 0
        if driver.lenient:
            # A signal that sets out from 0 is rough beside its own size, and no worse for that.
            driver.doubt += now.lasting * (now.n > 3) + now.edge
            limit = max(0.015 / (1 + 3 * now.n**2), 1e-4)
            driver.lenient = not now.failure and now.error < limit and driver.doubt < 2e-4
            if driver.lenient:
                return
        rough = now.failure != 0 or now.error > driver.tolerance
        if not (rough or (now.edge > driver.tolerance and _misses_edge(driver, now))):
            break
        if level >= (affordable if now.failure else deepest):
            if level >= affordable and affordable < now.depth and driver.starved < 0:
                driver.starved = now.n
            break
        if now.failure:
            if not (now.depth and _clear_nodes(now)):
                return
            now.failure, failures = 0, failures + 1
        level, now.retry = level + 1, True
        driver.work -= 1
        if rough:
            driver.wanted = level
    if now.edge > driver.tolerance:
        _pass_edge(driver, now)
    error, wanted = 24 * now.error, level
    while wanted and error < driver.tolerance:
        error, wanted = 16 * error, wanted - 1
    driver.steady += 1
    if wanted == level and level and driver.steady % 32 == 0:
        wanted -= 1  # the error may be noise, which is no larger in a longer piece
    driver.wanted = min(driver.wanted, wanted)


@inlined
def _first_level(driver: Driver, now: Now, deepest: int) -> int:
    """The coarsest that suits the error and the next jump, and that divides the offset."""
    level = min(max(driver.wanted, driver.least), deepest)
    if deepest < driver.least and driver.starved < 0:
        driver.starved = now.n
    ticks = np.int64(now.offset * (1 << now.depth))
    while ticks & ((1 << (now.depth - level)) - 1):
        level += 1
    while level < deepest:
        end = now.offset + 1 / (1 << level)
        if end <= now.horizon and (end < driver.edge_end or level >= driver.edge_level):
            break
        if end <= now.horizon and now.offset >= driver.edge_end:
            break
        level += 1
    return level


@inlined
def _misses_edge(driver: Driver, now: Now) -> bool:
    """Whether the piece is still too long for the jump inside it."""
    if now.offset >= driver.edge_end:
        driver.edge_level = now.level + int(np.ceil(np.log2(now.edge / driver.tolerance)))
    driver.edge_end = now.offset + now.size
    return now.level < driver.edge_level


@inlined
def _pass_edge(driver: Driver, now: Now) -> None:
    """Jumps that follow each other at once are chatter, which no length of piece would end."""
    time = now.n + now.offset
    if time - driver.last_edge <= max(8 * now.size, _NO_PAUSE):
        driver.streak += 1
        if driver.chatters or driver.streak > 8:
            driver.chatters, driver.loose = True, max(now.level - 1, driver.chatter)
    else:
        driver.streak = 0
    driver.last_edge, driver.edge_end = time, 0.0
    if driver.chatters and now.level <= driver.chatter:
        now.lasting = max(now.lasting, now.edge * now.size)
        if driver.chattered < 0:
            driver.chattered = now.n


@subroutine
def _clear_nodes(now: Now) -> bool:
    """Wipe what a failed try has left. Gives whether the instant before it is sound."""
    signals = now.signals
    for channel in range(len(signals)):
        if not abs(signals[channel, 0]) < np.inf:
            return False
    for channel in range(len(signals)):
        for slot in range(1, SLOTS):
            if not abs(signals[channel, slot]) < np.inf:
                signals[channel, slot] = 0.0
    return True


class Recorder(Kernel):
    """Copies cells into a column of `samples` at every `decimation`-th instant."""

    sources: Indices
    samples: Matrix
    decimation: int = 1
    count: int = 0

    def output(self, now: Now) -> None:
        if now.n == self.count * self.decimation:
            sources, samples, column = self.sources, self.samples, np.uint64(self.count)
            for i in range(len(sources)):
                samples[i, column] = now.cells[sources[i]]
            self.count += 1
