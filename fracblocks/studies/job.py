"""One case of a study, in a form that can go to another process or machine."""

from __future__ import annotations

import math
import os
import pickle
import platform
import threading
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from fracblocks.blocks.custom import Function, is_foreign
from fracblocks.blocks.registry import functions, register
from fracblocks.engine.program import Program
from fracblocks.engine.result import Result
from fracblocks.errors import (
    FracblocksError,
    FracblocksWarning,
    SimulationError,
    collected_warnings,
)
from fracblocks.model.model import Model

T = TypeVar("T")

Case = dict[str, Any]
Tick = Callable[[float], None]
"""Told the fraction done, every few hundredths of a second. An exception from it cancels."""
Chunks = Generator[tuple[Program, float], None, T]
"""Work that leaves its caller to run each program, and tells the fraction done before that."""
Work = Callable[[Model, Case], Chunks[Any]]
Batch = tuple[list[Any], float]
"""The value of each case, and the seconds that the quickest took."""


class Outcome(NamedTuple):
    result: Result | None
    """What was computed, even by a run that failed; None if the run could not start."""
    error: FracblocksError | None
    warnings: Sequence[FracblocksWarning] = ()


def simulate(
    model: Model, case: Case, probes: Sequence[str] = (), part: int = 0, parts: int = 1
) -> Chunks[Outcome]:
    """Run one case, as one of so many parts of some work. Its failure is part of the outcome."""
    warnings = collected_warnings()
    try:
        with warnings as found:
            run = model.start(case, probes)
            program = run.next_chunk()
        while program:
            yield program, (part + run.fraction) / parts
            with warnings:
                program = run.next_chunk()
    except SimulationError as error:
        return Outcome(error.result, error.with_traceback(None), found)
    except FracblocksError as error:
        return Outcome(None, error.with_traceback(None))
    return Outcome(run.result(), None, found)


def worked(chunks: Chunks[T], tick: Tick) -> T:
    """What comes of the work, when it is all done in this thread."""
    while True:
        try:
            program, fraction = next(chunks)
        except StopIteration as end:
            return end.value
        tick(fraction)
        program.run()


class Job:
    """Does `work(model, case)` for each case. `users_code` says that `work` holds some."""

    def __init__(self, work: Work, model: Model, *, users_code: bool = False) -> None:
        self.work, self.model = work, model.copy()
        self.model.folder = (model.folder or Path()).absolute()
        self._blocks = [block for _, inner in model.walk() for block in inner.blocks.values()]
        self.users_blocks = any(map(is_foreign, self._blocks))
        self.users_code = users_code or self.users_blocks
        self.cancelled = threading.Event()

    def __call__(self, cases: Sequence[Case]) -> Batch:
        return _batch(self.work, self.model, cases, self._check)

    def _check(self, _: float) -> None:
        if self.cancelled.is_set():
            raise FracblocksError("the study was cancelled")

    @cached_property
    def packed(self) -> bytes:
        """Lambdas, and classes defined in a script or a notebook, are packed with their code."""
        import cloudpickle

        named = functions() if any(isinstance(block, Function) for block in self._blocks) else {}
        try:
            return cloudpickle.dumps((self.work, self.model, named, _this_process()))
        except Exception as error:
            raise FracblocksError(
                f"the Python code of this study cannot be sent to another process ({error}); "
                "use threads, or no executor"
            ) from None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self.packed,)


class _Parcel:
    """A job that has travelled. It is opened when called, where a failure breaks no pool."""

    def __init__(self, packed: bytes) -> None:
        self._packed = packed

    def __call__(self, cases: Sequence[Case], rehearsed: Case | None = None) -> Batch:
        """A case that is `rehearsed` is only built, which loads what the later ones need."""
        work, model, named, sender = _unpacked(self._packed)
        for name, function in named.items() if sender != _this_process() else ():
            register(function, name)
        if rehearsed is not None:
            with suppress(FracblocksError), collected_warnings():
                model.start(rehearsed)
        return _batch(work, model, cases, lambda _: None)


def _batch(work: Work, model: Model, cases: Sequence[Case], tick: Tick) -> Batch:
    values, quickest = [], math.inf
    for case in cases:
        start = time.perf_counter()
        values.append(worked(work(model, case), tick))
        quickest = min(quickest, time.perf_counter() - start)
    return values, max(quickest, 1e-4)


def _this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Any:
    try:
        return pickle.loads(packed)
    except Exception as error:
        raise FracblocksError(
            f"a worker cannot load the Python code of this study ({error}); "
            "install the same packages there"
        ) from None
