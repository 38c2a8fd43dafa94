"""The worker processes that a study uses when it is given no executor.

They are for work that is mostly Python, which threads cannot share. loky's processes do not run
the user's script again, so it needs no `__main__` guard.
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
_FEEDER = "QueueFeederThread"

_spare: dict[int, Any] = {}
"""The pool that the last study left warm, by its size."""


def cores() -> int:
    """How many this process may use. A worker of any pool keeps to its own."""
    return 1 if multiprocessing.parent_process() else int(loky.cpu_count())


def can_fork() -> bool:
    """Whether a copy of this process is safe. It starts in milliseconds, with kernels loaded."""
    harmless = ("tqdm_monitor", _FEEDER)
    threads = [thread for thread in threading.enumerate() if thread.name not in harmless]
    return sys.platform == "linux" and len(threads) == 1 and "PySide6.QtCore" not in sys.modules


class Pool:
    """`reusable` is false for users' code, which a worker that lives on would not see edited."""

    def __init__(self, size: int, *, reusable: bool) -> None:
        forking = can_fork()
        self._size, self._reusable = size, reusable and not forking
        self._older_feeders = _feeders()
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
            # If the program ended while this thread frees its locks, loky would report a leak.
            for feeder in _feeders() - self._older_feeders:
                feeder.join(0.5)
            return
        while _spare:
            _spare.popitem()[1].shutdown(kill_workers=True)
        _spare[self._size] = self.executor


def _feeders() -> set[threading.Thread]:
    return {thread for thread in threading.enumerate() if thread.name == _FEEDER}


def _start_worker() -> None:
    # Ctrl+C reaches every process of the terminal, and the study's own decides what to do.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # or each full collection would go through, and so copy, all that was inherited
