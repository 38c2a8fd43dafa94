"""Sharing the cases of a study among cores, or handing them to the user's executor."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import contextmanager
from numbers import Integral
from typing import Any

from fracblocks.engine.crew import Crew
from fracblocks.errors import FracblocksError, quote, warn
from fracblocks.studies import processes
from fracblocks.studies.job import Batch, Case, Chunks, Job, Tick, worked

MAX_CORES = 1024

_PATIENCE = 0.02  # seconds of work before workers are worth starting
_LONG = 0.3  # seconds of a study that repay starting them, if threads help too
_ENOUGH = 0.65  # the share of the cores that threads must keep busy
_BATCH_SECONDS = 0.2
_UNCOUNTED = 64  # the workers of an executor that does not say how many it has


class WorkerLost(FracblocksError):
    """A study whose executor failed. `result` is the Sweep or the Tuning of what had finished."""

    result: Any = None


class Workers:
    """Runs lists of cases on an executor, in batches that shrink so that all end together."""

    _shortest = 0.02
    """The seconds of work that are worth a message."""

    def __init__(self, job: Job, executor: Any) -> None:
        self._job, self._executor = job, executor
        self._sent: dict[Future[Batch], Sequence[int]] = {}
        self._waiting: deque[int] = deque()
        self._cases: Sequence[Case] = ()
        self._keep: Callable[[int, Any], None] = lambda *_: None
        self._done = 0
        self._ready = getattr(executor, "_max_workers", _UNCOUNTED)
        self._pace = math.inf
        """The seconds that the last cases took, each."""

    def run(self, cases: Sequence[Case], keep: Callable[[int, Any], None], tick: Tick) -> None:
        """Call `keep(index, value)` for each case, in any order. All calls are in this thread."""
        self._cases, self._keep, self._done = cases, keep, 0
        self._waiting = deque(range(len(cases)))
        self._take_part(tick)
        while self._done < len(cases):
            self._feed()
            tick(self._done / len(cases))
            wait(self._sent, 0.05, FIRST_COMPLETED)
            self._collect()
        tick(1.0)

    def close(self) -> None:
        for future in self._sent:
            future.cancel()
        self._job.cancelled.set()

    def _take_part(self, tick: Tick) -> None:
        """Do here what is done here."""

    def _feed(self, also: int = 0) -> None:
        """`also` is 1 if this process works too."""
        while self._waiting and self._ready:
            share, least = len(self._waiting) // (2 * (self._ready + also)), self._least(also)
            # A second batch in the queue hides the time that a message takes.
            if len(self._sent) >= self._ready * (2 if share >= least or not also else 1):
                return
            size = max(min(share, int(_BATCH_SECONDS / self._pace)), least)
            indices = [self._waiting.popleft() for _ in range(min(size, len(self._waiting)))]
            try:
                future = self._executor.submit(self._job, [self._cases[i] for i in indices])
            except Exception as error:
                if not (isinstance(error, RuntimeError) or _is_the_executors(error)):
                    raise
                raise WorkerLost(f"the executor takes no work: {error}") from None
            self._sent[future] = indices

    def _least(self, also: int) -> int:
        fair = (len(self._waiting) if also else len(self._cases)) / (self._ready + also)
        return max(1, min(int(self._shortest / self._pace), math.ceil(fair)))

    def _collect(self) -> None:
        lost = None
        for future in [future for future in self._sent if future.done()]:
            indices = self._sent.pop(future)
            try:
                values, self._pace = future.result()
            except (Exception, CancelledError) as error:
                if not _is_the_executors(error):
                    raise
                lost = error
                continue
            for index, value in zip(indices, values, strict=True):
                self._keep(index, value)
            self._done += len(indices)
        if lost is not None:
            raise WorkerLost(
                "a worker was lost, perhaps for lack of memory, or the executor was closed; "
                "try fewer cores, or start it again"
            ) from lost


def _is_the_executors(error: BaseException) -> bool:
    """Whether it says that the work was not done, rather than that the work went wrong."""
    from_dask = type(error).__module__.partition(".")[0] == "distributed"
    return from_dask or isinstance(error, BrokenExecutor | CancelledError)


class _Cluster(Workers):
    """A dask Client, whose futures may never end once it is closed."""

    _shortest = 0.05

    def __init__(self, job: Job, client: Any) -> None:
        self._client = client
        self._require_open()
        super().__init__(job, client.get_executor(pure=False))
        self._ready = sum(client.nthreads().values()) or _UNCOUNTED

    def _collect(self) -> None:
        super()._collect()
        self._require_open()

    def _require_open(self) -> None:
        if self._client.status in ("closing", "closed"):
            raise WorkerLost("the dask client is closed; open another, and run the study again")


class _Cores(Workers):
    """This thread takes cases itself, and at once has other threads compute their chunks.

    Where its own Python holds those up, processes take their place, and join in when they are
    ready. So a small study never waits for a process to start.
    """

    _shortest = 0.003

    def __init__(self, job: Job, others: int) -> None:
        super().__init__(job, None)
        self._others, self._ready = others, 0
        self._crew: Crew | None = None
        self._pool: processes.Pool | None = None
        self._greetings: list[Future[Any]] = []
        self._wants_processes = False
        self._began = self._reviewed = self._spent = 0.0
        """When these cases began, and were last reviewed; the seconds that all reviews cover."""

    def close(self) -> None:
        self._dismiss()
        if self._pool:
            self._pool.close(idle=not (self._sent or self._waiting) and self._others > 0)

    def _dismiss(self) -> None:
        if self._crew:
            self._crew.close()
        self._crew = None

    def _take_part(self, tick: Tick) -> None:
        def meanwhile(fraction: float) -> None:
            if may_share and self._others and self._is_due():
                self._collect()
                self._recruit()
                self._feed(also=1)
            tick((self._done + fraction) / len(self._cases))

        may_share = self._others > 0 and len(self._cases) > 1
        # The runs of a user's blocks must not overlap, as those may keep something between calls.
        if may_share and not (self._crew or self._wants_processes or self._job.users_blocks):
            self._crew = Crew(min(self._others, processes.cores() - 1))
        self._began = self._reviewed = time.perf_counter()
        if may_share and self._crew:
            self._share(self._crew, tick)
        while self._waiting:
            index, start = self._waiting.popleft(), time.thread_time()
            chunks = self._job.work(self._job.model, self._cases[index])
            self._keep(index, worked(chunks, meanwhile))
            self._pace, self._done = max(time.thread_time() - start, 1e-4), self._done + 1
            meanwhile(0.0)
        self._spent += may_share * (time.perf_counter() - self._reviewed)

    def _share(self, crew: Crew, tick: Tick) -> None:
        """Keep a case going at each of the crew's places, until processes are due."""
        going: dict[int, tuple[int, Chunks[Any]]] = {}
        free, parts = list(range(crew.places)), [0.0] * crew.places
        place, program = -1, None
        while True:
            may_start = bool(free and self._waiting) and not self._is_due()
            if not (may_start or going):
                return
            if (place := crew.trade(place, program, waits=not may_start)) < 0:
                place, index = free.pop(), self._waiting.popleft()
                going[place] = index, self._job.work(self._job.model, self._cases[index])
            try:
                program, parts[place] = next(going[place][1])
            except StopIteration as end:
                self._keep(going.pop(place)[0], end.value)
                program, parts[place], self._done = None, 0.0, self._done + 1
                free.append(place)
            tick((self._done + sum(parts)) / len(self._cases))

    def _recruit(self) -> None:
        try:
            self._dismiss()  # beside threads, it could not fork
            if self._pool is None and self._waiting and self._job.packed:
                self._pool = processes.Pool(self._others, reusable=not self._job.users_code)
                self._executor = self._pool.executor
                greet, case = self._executor.submit, self._cases[self._waiting[-1]]
                self._greetings = [greet(self._job, [], case) for _ in range(self._others)]
            for greeting in [greeting for greeting in self._greetings if greeting.done()]:
                greeting.result()
                self._greetings.remove(greeting)
                self._ready += 1
        except (FracblocksError, OSError, RuntimeError) as error:
            self._others, self._ready, self._greetings = 0, 0, []
            warn(f"the study goes on with one core: {str(error).partition(';')[0]}")

    def _is_due(self) -> bool:
        """Whether to turn to processes, as threads fall short and the study is long enough."""
        now, crew = time.perf_counter(), self._crew
        if self._wants_processes or now < self._reviewed + _PATIENCE:
            return self._wants_processes
        # One long pause, as for the garbage collector, says nothing of the threads.
        self._spent += min(now - self._reviewed, 2 * _PATIENCE)
        self._reviewed, left = now, (now - self._began) * len(self._waiting) / max(self._done, 1)
        self._wants_processes = crew is None or (
            self._spent > 4 * _PATIENCE
            and 1 + crew.spared / self._spent < _ENOUGH * (1 + self._others)
            and self._spent + left > _LONG
        )
        return self._wants_processes


@contextmanager
def workers(job: Job, executor: Any, most: int) -> Iterator[Workers]:
    """For None, a number of cores, an executor or a dask Client, and `most` cases at a time."""
    team: Workers
    if executor is None or (isinstance(executor, Integral) and 1 <= int(executor) <= MAX_CORES):
        team = _Cores(job, min(int(executor or processes.cores()), most) - 1)
    elif hasattr(executor, "get_executor"):
        team = _Cluster(job, executor)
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
