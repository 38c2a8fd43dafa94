"""Slow work off the UI thread, with progress and cancelling."""

from __future__ import annotations

import gc
import threading
import time
import traceback
from collections.abc import Callable
from functools import cache
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from shiboken6 import isValid

from fracblocks.errors import FracblocksError

_LEAST_PROGRESS = 0.01


class Cancelled(BaseException):
    """Unwinds a job. Like KeyboardInterrupt, it passes through `except Exception`."""


class Job:
    """What the work is given, to report with. Every report raises `Cancelled` once it is."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._dispatcher = _dispatcher()
        self._fraction = -1.0
        self.cancelled = False

    def progress(self, fraction: float) -> None:
        """Thousands of reports a second would keep the UI thread, and with it the GIL, busy."""
        if self.cancelled or abs(fraction - self._fraction) >= _LEAST_PROGRESS or fraction >= 1:
            self._fraction = fraction
            self._report("progressed", float(fraction))

    def say(self, text: str) -> None:
        self._report("said", text)

    def show(self, partial: object) -> None:
        """Hand over a result so far."""
        self._report("partial", partial)

    def _report(self, signal: str, value: object) -> None:
        if self.cancelled:
            raise Cancelled
        self._post(signal, value)

    def _post(self, signal: str, value: object) -> None:
        self._dispatcher.posted.emit(lambda: self._worker._deliver(self, signal, value))

    def _run(self, work: Callable[[Job], Any]) -> None:
        try:
            self._post("finished", work(self))
        except Cancelled:
            pass
        except FracblocksError as error:
            self._post("failed", error)
        except MemoryError:
            self._post("failed", FracblocksError("out of memory; try a smaller model or run"))
        except Exception as error:
            traceback.print_exc()
            self._post("failed", FracblocksError(f"{type(error).__name__}: {error}"))
        finally:
            self._dispatcher.posted.emit(lambda: self._dispatcher.retire(self))


class Worker(QObject):
    """Does one job at a time. Its signals come in the UI thread, and never from an earlier job."""

    progressed = Signal(float)
    said = Signal(str)
    partial = Signal(object)
    finished = Signal(object)
    failed = Signal(object)
    """Gives a FracblocksError."""
    busy_changed = Signal(bool)

    _job: Job | None = None

    @property
    def busy(self) -> bool:
        return self._job is not None

    def start(self, work: Callable[[Job], Any]) -> None:
        """Call `work(job)` in a thread, in place of any job under way. It may touch no widget."""
        job = Job(self)
        self._become(job)
        _dispatcher().launch(job, work)

    def cancel(self) -> None:
        """Takes effect at once here; the thread ends at its next report."""
        self._become(None)

    def _become(self, job: Job | None) -> None:
        earlier, self._job = self._job, job
        if earlier:
            earlier.cancelled = True
        if self.busy != (earlier is not None):
            self.busy_changed.emit(self.busy)

    def _deliver(self, job: Job, signal: str, value: object) -> None:
        if not isValid(self):
            job.cancelled = True
        elif job is self._job:
            if signal in ("finished", "failed"):
                self._become(None)
            getattr(self, signal).emit(value)


class _Dispatcher(QObject):
    """Carries calls to the UI thread, and collects garbage there while jobs run.

    Python collects in whichever thread allocates, and Qt's objects must not die in another thread.
    """

    posted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.threads: dict[Job, threading.Thread] = {}
        self._sweeps = 0
        self._sweeper = QTimer(self, interval=500)
        self._sweeper.timeout.connect(self._sweep)
        self.posted.connect(self._call, Qt.ConnectionType.QueuedConnection)

    def launch(self, job: Job, work: Callable[[Job], Any]) -> None:
        if not self.threads:
            gc.disable()
            self._sweeper.start()
        self.threads[job] = threading.Thread(target=job._run, args=(work,), daemon=True)
        self.threads[job].start()

    def retire(self, job: Job) -> None:
        self.threads.pop(job, None)
        if not self.threads:
            self._sweeper.stop()
            gc.enable()

    def _call(self, function: Callable[[], None]) -> None:
        function()

    def _sweep(self) -> None:
        self._sweeps += 1
        gc.collect(1 if self._sweeps % 60 else 2)


@cache
def _dispatcher() -> _Dispatcher:
    return _Dispatcher()


def stop_all(patience: float) -> bool:
    """Cancel every job, and say whether their threads ended within `patience` seconds."""
    dispatcher, deadline = _dispatcher(), time.monotonic() + patience
    for job in dispatcher.threads:
        job.cancelled = True
    for job, thread in list(dispatcher.threads.items()):
        thread.join(max(deadline - time.monotonic(), 0))
        if not thread.is_alive():
            dispatcher.retire(job)
    return not dispatcher.threads
