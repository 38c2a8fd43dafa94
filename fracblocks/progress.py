"""Telling how far a run, a fit or a design has come: to the user's function, or in a bar."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Any

from fracblocks.errors import FracblocksError, quote

Listener = Callable[[float], None]
"""Told the fraction done. An exception from it cancels the work."""
Progress = bool | Listener | None
"""A function of the fraction done, a bar or none, or None for a bar if someone is watching."""

_QUIET_SECONDS = 1.0


def is_watched() -> bool:
    return (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules


def is_shown(progress: Progress) -> bool:
    """Whether it asks for a bar."""
    return is_watched() if progress is None else bool(progress) and not callable(progress)


def listener(progress: Listener | None) -> Listener:
    """The user's function, or one that does nothing."""
    if callable(progress):
        return progress
    if progress is None or progress is False:
        return lambda _: None
    raise FracblocksError(
        f"it must be a function of the fraction done, such as print, not {quote(progress)}",
        parameter="progress",
    )


def part_of(progress: Listener, start: float, stop: float) -> Listener:
    """The progress of a step that takes the whole from `start` to `stop`."""
    return lambda done: progress(start + (stop - start) * done)


class reporting:
    """Gives a function to tell the fraction done. A bar appears once the work has taken a while."""

    def __init__(self, progress: Progress, title: str) -> None:
        self._progress, self._title, self._start = progress, title, time.monotonic()
        self._bar: Any = None

    def __enter__(self) -> Listener:
        return self._progress if callable(self._progress) else self._report

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def _report(self, fraction: float) -> None:
        if self._bar is not None:
            self._bar.update(fraction - self._bar.n)
        elif time.monotonic() - self._start > _QUIET_SECONDS and is_shown(self._progress):
            from tqdm import tqdm

            style = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left; Ctrl+C stops"
            self._bar = tqdm(
                total=1.0, initial=fraction, desc=self._title, leave=False, bar_format=style
            )
