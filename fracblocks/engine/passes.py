"""One pass over the run's time, with what its kernels saw on the way."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fracblocks.engine.effort import Effort
from fracblocks.engine.failures import diagnose, has_overflowed
from fracblocks.engine.graph import Trace
from fracblocks.engine.grid import Grid
from fracblocks.engine.plan import Plan
from fracblocks.engine.program import Program
from fracblocks.errors import FracblocksError, SimulationError
from fracblocks.kernels.kernel import Matrix

TOO_LARGE = "use a larger step, an earlier stop, or decimation on the scopes"
CHUNK_SECONDS = 0.03

_MOST_FINE_WORK = 1.5e7
_NO_KICKS = np.zeros(0, dtype=np.uint32)


@dataclass
class Course:
    """What a pass has recorded. It counts the samples that were asked for; `grid` may be finer."""

    grid: Grid
    traces: list[Trace]
    effort: Effort
    recorded: list[Matrix]
    samples: int = 0
    """How many have been computed."""

    def rows(self, k: int, samples: int) -> Matrix:
        """What trace k recorded of the first so many samples."""
        return self.recorded[k][:, : -(-samples // self.traces[k].decimation)]


class Pass(Course):
    def __init__(self, plan: Plan, effort: Effort) -> None:
        self.plan, self._fine = plan, plan.grid.fine
        steps = plan.grid.steps
        self.total = (steps >> self._fine) + 1
        self.failure: SimulationError | None = None
        self.overflowed = False
        self.pieces = 0
        """How many it has tried."""
        try:
            recorded: list[Matrix] = [
                np.empty((len(trace.channels), -(-self.total // trace.decimation)))
                for trace in plan.traces
            ]
        except MemoryError:
            raise FracblocksError(f"the run is too large for memory; {TOO_LARGE}") from None
        super().__init__(plan.grid, plan.traces, effort, recorded)
        has_kicks = effort.depth and plan.needs.derivative
        self.kicks = np.zeros(steps + 1, dtype=np.uint32) if has_kicks else _NO_KICKS
        """For each step, a bit for each column that had an infinite kick in it."""
        self._work = max(1, int(20_000 / plan.shape.cost**1.5))
        self._program: Program | None = plan.take()
        self._set_up(self._program)
        self._read(self._program)

    def _set_up(self, program: Program) -> None:
        plan, effort, steps = self.plan, self.effort, self.plan.grid.steps
        now, driver = program.now.numbers, program.driver.record.numbers
        watch = program.watch.record.numbers
        now.h, driver.final, driver.slight = plan.grid.step, steps, effort.slight
        # Even if all such gaps were errors that add up, they would come to a thousandth.
        negligible = min(max(0.01 / (steps + 1), 1e-7), 2e-5)
        watch.negligible = min(0.01 * effort.tolerance + 1e-15, negligible)
        for recorder, trace, rows in zip(
            program.recorders, plan.traces, self.recorded, strict=True
        ):
            recorder.record.point("samples", rows)
            recorder.record.numbers.decimation = trace.decimation << self._fine
        if not effort.depth:
            return
        now.depth, now.reach = effort.depth, effort.reach
        driver.least, driver.chatter = effort.least, effort.chatter
        driver.lenient = effort.lenient and not effort.least
        driver.credit = budget = effort.budget / plan.shape.cost
        driver.income = income = max(16.0, budget / max(steps, 1))
        driver.evaluation = 0.5 / max(plan.shape.schedule.newtons, 1)
        driver.frugal = int(math.log2(income)) - 1
        driver.tolerance = watch.tolerance = effort.tolerance
        program.between.record.numbers.tolerance = effort.tolerance
        if self.kicks is not _NO_KICKS:
            program.between.record["kicks"] = self.kicks

    def _read(self, program: Program) -> None:
        self.errors: Matrix = program.driver.record.arrays["errors"]
        """The lasting errors of the pieces, by their step's octave: the slight ones, and all."""
        self._watched: Matrix = program.watched
        self.between: Matrix = program.between.record.arrays["state"]
        self.starved = self.chattered = math.inf
        """The times from which it could not afford the pieces that it needed, and of chatter."""

    def seen(self, which: int) -> list[float]:
        """One of the figures of `watch`, for each watched signal."""
        return self._watched[:, which].ravel().tolist()[: len(self.plan.shape.schedule.watched)]

    @property
    def done(self) -> bool:
        return self.samples == self.total

    @property
    def is_worth_refining(self) -> bool:
        """Whether a pass on a finer grid would still end within some seconds."""
        return self.pieces * self.plan.shape.cost < _MOST_FINE_WORK / 4

    def run(self, samples: int | None = None) -> Iterator[Program]:
        """Come to so many samples, or all, or fail. The caller runs each program that it yields.

        That takes a few hundredths of a second at most.
        """
        program, wanted = self._program, self.total if samples is None else min(samples, self.total)
        until = min(wanted << self._fine, self.plan.grid.steps + 1)
        while program and self.samples < wanted:
            driver, now = program.driver.record.numbers, program.now.numbers
            driver.until, driver.work, program.seconds = until, self._work, 0.0
            yield program
            if program.escaped:
                raise program.escaped
            if now.full:
                program.make_room()
            steps = now.n
            self.pieces += self._work - driver.work
            if now.failure:
                self.overflowed = has_overflowed(program)
                so_far = [self.rows(k, steps >> self._fine) for k in range(len(self.traces))]
                self.failure, steps = diagnose(self.plan, program, so_far)
            self.samples = -(-steps >> self._fine)
            if self.failure or self.done:
                self.close()
                return
            if self.samples < wanted and program.seconds:
                self._work = max(1, int(self._work * min(CHUNK_SECONDS / program.seconds, 8.0)))

    def close(self) -> None:
        """Keep what the kernels saw, and leave the program to other runs."""
        program, self._program = self._program, None
        if program is None:
            return
        self.surprises = program.surprises()
        self.errors, self._watched = self.errors.copy(), self._watched.copy()
        self.between, driver = self.between.copy(), program.driver.record.numbers
        if driver.starved >= 0:
            self.starved = driver.starved * self.grid.step
        if driver.chattered >= 0:
            self.chattered = driver.chattered * self.grid.step
        program.between.record.arrays["kicks"] = _NO_KICKS
        self.plan.give_back(program)
