"""A run: one pass or more, taken in short chunks so that it can report progress and be stopped."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from fracblocks.engine.accuracy import Replanning
from fracblocks.engine.aim import Aims
from fracblocks.engine.capacity import require_memory
from fracblocks.engine.estimate import Estimate
from fracblocks.engine.passes import CHUNK_SECONDS, TOO_LARGE, Course
from fracblocks.engine.plan import Plan
from fracblocks.engine.procedure import Procedure
from fracblocks.engine.program import Program
from fracblocks.engine.result import Result
from fracblocks.errors import AccuracyWarning, SimulationError, warn
from fracblocks.kernels.compiling import on_compiling
from fracblocks.progress import Listener


class Run:
    """One simulation. `compiling` is called if kernels have to be compiled first."""

    def __init__(
        self,
        plan: Plan,
        info: dict[str, Any],
        compiling: Callable[[], None] = lambda: None,
        aims: Aims | None = None,
        replan: Replanning | None = None,
    ) -> None:
        self._plan, self._info, self._aims, self._replan = plan, info, aims, replan
        self._failure: SimulationError | None = None
        self._due: Program | None = None
        self.done = False
        check_memory(plan)
        if plan.shape.idle:
            self._procedure = Procedure(plan, replan)
        else:
            with on_compiling(compiling):
                self._procedure = Procedure(plan, replan)
        self._steps = self._procedure.steps()

    @property
    def samples(self) -> int:
        """How many the result has so far."""
        return self._procedure.last.samples

    @property
    def fraction(self) -> float:
        """It is not known how many passes there will be, so each takes a share of what is left."""
        current, count = (
            self._procedure.judge.current or self._procedure.last,
            self._procedure.judge.count,
        )
        done, share = current.samples / current.total, 0.5 if self._plan.grid.tolerance else 0.95
        if self.done or count == 1:
            return 1.0 if self.done else share * done
        return 1 - (1 - share) * 0.5 ** (count - 2) * (1 - done / 2)

    @property
    def interruption(self) -> str:
        """What to say of a run that was stopped here."""
        if self._procedure.last.done:
            return "the run was stopped while its accuracy was being checked; result.error tells it"
        share = 100 * self.samples / self._procedure.last.total
        return f"the run was stopped at {share:.3g} %; the result ends there"

    def advance(self) -> None:
        """Compute for some hundredths of a second. A failure raises, with the results so far."""
        spent, program = 0.0, self._due or self.next_chunk()
        while program and spent < CHUNK_SECONDS / 10:
            program.run()
            spent, program = spent + program.seconds, self.next_chunk()

    def next_chunk(self) -> Program | None:
        """A program that must be run before the next call; None at the end. It may raise too."""
        self._due = None
        if self._failure is None:
            try:
                self._due = next(self._steps)
                return self._due
            except StopIteration as end:
                complaint, self._failure = end.value, self._procedure.last.failure
            if self._failure is None:
                self.done = self._procedure.last.done
                if complaint:
                    file = self._info.get("file")
                    warn(AccuracyWarning(f"{file}, {complaint}" if file else complaint))
                return None
            self._failure.at(file=self._info.get("file")).result = self.result()
        raise self._failure

    def finish(self, progress: Listener | None = None, *, is_users: bool = True) -> Result:
        """Run to the end, or until Ctrl+C, which does not break into a user's `progress`."""
        if (progress and is_users) or self._plan.shape.calls_back:
            with _deferred_interrupt() as interrupted:
                self._finish(progress or (lambda _: None), interrupted)
        else:
            self._finish(progress or (lambda _: None), [])
        return self.result()

    def _finish(self, report: Listener, interrupted: list[bool]) -> None:
        try:
            report(0.0)
            while not self.done:
                self.advance()
                report(1.0 if self.done else self.fraction)
                if interrupted:
                    break
        except KeyboardInterrupt:
            pass

    def result(self) -> Result:
        """The samples so far. It shares their memory, so it is cheap to ask for at any time."""
        procedure, plan = self._procedure, self._plan
        shown = procedure.limit or procedure.last
        rows = [shown.rows(k, shown.samples) for k in range(len(plan.traces))]
        course = Course(shown.grid, shown.traces, shown.effort, rows, shown.samples)
        estimate = Estimate(
            course, plan, self._replan, not plan.shape.calls_python, procedure.errors
        )
        recorded, more = list(zip(plan.traces, rows, strict=True)), (procedure.extremes, estimate)
        return Result(
            plan.grid.step, shown.samples, recorded, self._info, self.done, self._aims, *more
        )


def check_memory(plan: Plan) -> None:
    """Refuse a run whose results, with their times, would not fit."""
    require_memory(plan.recorded + plan.reserved, TOO_LARGE)


@contextmanager
def _deferred_interrupt() -> Iterator[list[bool]]:
    """Note the first Ctrl+C instead of raising it, which could happen inside a callback."""
    interrupted: list[bool] = []
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield interrupted
        return

    def note(*_: object) -> None:
        interrupted.append(True)
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, note)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
