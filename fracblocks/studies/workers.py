"""Sharing the cases of a study among cores, or handing them to the user's executor."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Future,
    wait,
)
from contextlib import contextmanager
from numbers import Integral
from typing import Any

from fracblocks.errors import FracblocksError, quote, warn
from fracblocks.studies import processes
from fracblocks.studies.job import Case, Job, Tick

MAX_CORES = 1024

_PATIENCE = 0.02  # seconds of work before workers are worth starting
_BATCH_SECONDS = 0.2
_MOST_TASKS = 1000


class Workers:
    """Runs lists of cases on an executor."""

    def __init__(self, job: Job, executor: Any) -> None:
        self._job, self._executor = job, executor
        self._sent: dict[Future[list[Any]], Sequence[int]] = {}
        self._cases: Sequence[Case] = ()
        self._keep: Callable[[int, Any], None] = lambda *_: None
        self._done = 0

    def run(self, cases: Sequence[Case], keep: Callable[[int, Any], None], tick: Tick) -> None:
        """Call `keep(index, value)` for each case, in any order. All calls are in this thread."""
        self._cases, self._keep, self._done = cases, keep, 0
        self._share(tick)
        while self._done < len(cases):
            tick(self._done / len(cases))
            wait(self._sent, 0.05, FIRST_COMPLETED)
            self._collect()
        tick(1.0)

    def close(self) -> None:
        for future in self._sent:
            future.cancel()
        self._job.cancelled.set()

    def _share(self, tick: Tick) -> None:
        indices = range(len(self._cases))
        size = len(indices) // _MOST_TASKS + 1
        for first in indices[::size]:
            self._send(indices[first : first + size])

    def _send(self, indices: Sequence[int]) -> None:
        try:
            future = self._executor.submit(self._job, [self._cases[i] for i in indices])
        except RuntimeError as error:
            raise FracblocksError(f"the executor takes no work: {error}") from None
        self._sent[future] = indices

    def _collect(self) -> None:
        for future in [future for future in self._sent if future.done()]:
            indices = self._sent.pop(future)
            try:
                values = future.result()
            except (BrokenExecutor, CancelledError) as error:
                raise FracblocksError(
                    "a worker was lost, perhaps for lack of memory; try fewer cores"
                ) from error
            for index, value in zip(indices, values, strict=True):
                self._keep(index, value)
            self._done += len(indices)


class _Cores(Workers):
    """This process takes cases itself, and the others join in as soon as they are ready.

    So a small study never waits for a process to start.
    """

    def __init__(self, job: Job, others: int) -> None:
        super().__init__(job, None)
        self._others, self._ready = others, 0
        self._pool: processes.Pool | None = None
        self._greetings: list[Future[Any]] = []
        self._waiting: deque[int] = deque()
        self._began: float | None = None
        self._pace = float("inf")
        """The seconds of CPU that the last case took here."""

    def close(self) -> None:
        if self._pool:
            self._pool.close(idle=not (self._sent or self._waiting) and self._others > 0)

    def _share(self, tick: Tick) -> None:
        def meanwhile(fraction: float) -> None:
            self._collect()
            self._recruit()
            self._feed()
            tick((self._done + fraction) / len(self._cases))

        self._waiting = deque(range(len(self._cases)))
        while self._waiting:
            index, start = self._waiting.popleft(), time.thread_time()
            self._keep(index, self._job.work(self._job.model, self._cases[index], meanwhile))
            self._pace, self._done = max(time.thread_time() - start, 1e-3), self._done + 1
            meanwhile(0.0)

    def _recruit(self) -> None:
        self._began = self._began or time.perf_counter()
        due = self._waiting and time.perf_counter() - self._began > _PATIENCE
        try:
            if due and self._others and self._pool is None and self._job.packed:
                self._pool = processes.Pool(self._others, reusable=not self._job.users_code)
                self._executor = self._pool.executor
                greet = self._executor.submit
                self._greetings = [greet(self._job, []) for _ in range(self._others)]
            for greeting in [greeting for greeting in self._greetings if greeting.done()]:
                greeting.result()
                self._greetings.remove(greeting)
                self._ready += 1
        except (FracblocksError, OSError, RuntimeError) as error:
            self._others, self._ready, self._greetings = 0, 0, []
            warn(f"the study goes on with one core: {str(error).partition(';')[0]}")

    def _feed(self) -> None:
        """Batches shrink towards the end, so that all cores finish together."""
        while self._waiting and self._ready:
            share = len(self._waiting) // (2 * self._ready + 2)
            # A second batch in the queue hides the time that a message takes.
            if len(self._sent) >= self._ready * (2 if share else 1):
                return
            size = max(1, min(share, int(_BATCH_SECONDS / self._pace)))
            self._send([self._waiting.popleft() for _ in range(size)])


@contextmanager
def workers(job: Job, executor: Any, most: int) -> Iterator[Workers]:
    """For None, a number of cores, an executor or a dask Client, and `most` cases at a time."""
    team: Workers
    if executor is None or (isinstance(executor, Integral) and 1 <= int(executor) <= MAX_CORES):
        team = _Cores(job, min(int(executor or processes.cores()), most) - 1)
    elif hasattr(executor, "get_executor"):
        team = Workers(job, executor.get_executor(pure=False))
    elif hasattr(executor, "submit") and not isinstance(executor, type):
        team = Workers(job, executor)
    else:
        raise FracblocksError(
            f"the executor must be a number of cores from 1 to {MAX_CORES}, "
            f"a concurrent.futures executor or a dask Client, not {quote(executor)}"
        )
    try:
        yield team
    finally:
        team.close()
