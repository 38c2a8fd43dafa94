"""Telling the user's function how far a fit or a design has come."""

from __future__ import annotations

from collections.abc import Callable

from fracblocks.systems.arguments import refusal

Progress = Callable[[float], None]
"""Told the fraction done. An exception from it cancels the work."""


def listener(progress: Progress | None) -> Progress:
    """The user's function, or one that does nothing."""
    if callable(progress):
        return progress
    if progress is None or progress is False:
        return lambda _: None
    raise refusal(progress, "progress", "a function of the fraction done, such as print")


def part_of(progress: Progress, start: float, stop: float) -> Progress:
    """The progress of a step that takes the whole from `start` to `stop`."""
    return lambda done: progress(start + (stop - start) * done)
