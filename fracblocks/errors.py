"""The exceptions, and helpers for messages that say where, what and how to mend it."""

from __future__ import annotations

import difflib
import warnings
from collections.abc import Iterable
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Self

BlockPath = tuple[str, ...]
"""A block's name, after the names of the subsystems around it."""


class FracblocksError(Exception):
    """Any error that a user can cause. `file`, `block` and `parameter` say where it is."""

    def __init__(
        self,
        message: str,
        *,
        file: str | Path | None = None,
        block: BlockPath = (),
        parameter: str | None = None,
    ) -> None:
        super().__init__(message)
        self.message = message
        self.file = file
        self.block = block
        self.parameter = parameter

    def at(
        self, *, file: str | Path | None = None, block: BlockPath = (), parameter: str | None = None
    ) -> Self:
        """Fill in the parts of the location that are not yet known."""
        self.file = self.file or file
        self.block = self.block or block
        self.parameter = self.parameter or parameter
        return self

    def __str__(self) -> str:
        where = [str(self.file)] if self.file else []
        if self.block:
            where.append(f"block {quote('/'.join(self.block))}")
        if self.parameter:
            where.append(f"parameter {quote(self.parameter)}")
        return f"{', '.join(where)}: {self.message}" if where else self.message


class SimulationError(FracblocksError):
    """A run that failed at `time`. `result` holds the samples before it."""

    time: float = 0.0
    result: Any = None


class FracblocksWarning(UserWarning):
    """Something that works as asked, but is probably not what was meant."""


class AccuracyWarning(FracblocksWarning):
    """A run whose samples are further from the truth than 1 %, or than its tolerance."""


_collected: ContextVar[list[FracblocksWarning] | None] = ContextVar("collected", default=None)


def warn(message: str | FracblocksWarning) -> None:
    """Issue a `FracblocksWarning`, attributed to the caller's caller."""
    warning = FracblocksWarning(message) if isinstance(message, str) else message
    if (found := _collected.get()) is None:
        warnings.warn(warning, stacklevel=3)
    else:
        found.append(warning)


class collected_warnings:
    """Gathers this thread's calls of `warn` in a list, in place of issuing them, in each `with`."""

    def __init__(self) -> None:
        self._found: list[FracblocksWarning] = []

    def __enter__(self) -> list[FracblocksWarning]:
        self._token = _collected.set(self._found)
        return self._found

    def __exit__(self, *_: object) -> None:
        _collected.reset(self._token)


class located:
    """Adds a location to any `FracblocksError` raised inside a `with`."""

    def __init__(
        self, *, file: str | Path | None = None, block: BlockPath = (), parameter: str | None = None
    ) -> None:
        self._file, self._block, self._parameter = file, block, parameter

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, FracblocksError):
            error.at(file=self._file, block=self._block, parameter=self._parameter)


def quote(text: object, limit: int = 80) -> str:
    """Users' text for a message: in quotes, on one line, and shortened."""
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text)[: limit + 1])
    return f'"{shown}"' if len(shown) <= limit else f'"{shown[:limit]}..."'


def listing(names: Iterable[object], most: int = 12) -> str:
    """Quoted names with commas, cut off after `most`."""
    quoted = [quote(name) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def unknown(kind: str, name: object, known: Iterable[str], otherwise: str = "") -> str:
    """The message for a name that is not among `known`, with the nearest one as a suggestion."""
    choices = list(known)
    by_case = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(
        str(name).lower()[:100], by_case, 1, 0.5 if len(str(name)) == 2 else 0.6
    )
    if near:
        advice = f"did you mean {quote(by_case[near[0]])}?"
    else:
        advice = otherwise or (f"choose from {listing(choices)}" if choices else "there are none")
    return f"unknown {kind} {quote(name)}; {advice}"
