"""The worker processes that a study uses when it is given no executor.

Building a run is Python and often outlasts the run, so threads would not share the work. loky's
processes do not run the user's script again, so it needs no `__main__` guard.
"""

from __future__ import annotations

import gc
import multiprocessing
import signal
import sys
import threading
from typing import Any

import loky

_IDLE_SECONDS = 300

_spare: dict[int, Any] = {}
"""The pool that the last study left warm, by its size."""


def cores() -> int:
    """How many this process may use. A worker of any pool keeps to its own."""
    return 1 if multiprocessing.parent_process() else int(loky.cpu_count())


def can_fork() -> bool:
    """Whether a copy of this process is safe. It starts in milliseconds, with kernels loaded."""
    harmless = ("tqdm_monitor", "QueueFeederThread")
    threads = [thread for thread in threading.enumerate() if thread.name not in harmless]
    return sys.platform == "linux" and len(threads) == 1 and "PySide6.QtCore" not in sys.modules


class Pool:
    """`reusable` is false for users' code, which a worker that lives on would not see edited."""

    def __init__(self, size: int, *, reusable: bool) -> None:
        forking = can_fork()
        self._size, self._reusable = size, reusable and not forking
        self.executor = (self._reusable and _spare.pop(size, None)) or loky.ProcessPoolExecutor(
            size,
            timeout=_IDLE_SECONDS,
            context=multiprocessing.get_context("fork") if forking else None,
            initializer=_start_worker,
        )

    def close(self, *, idle: bool) -> None:
        """Keep it for the next study if it can be, or else end its processes at once."""
        if not (idle and self._reusable):
            self.executor.shutdown(kill_workers=True)
            return
        while _spare:
            _spare.popitem()[1].shutdown(kill_workers=True)
        _spare[self._size] = self.executor


def _start_worker() -> None:
    # Ctrl+C reaches every process of the terminal, and the study's own decides what to do.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # or each full collection would go through, and so copy, all that was inherited
