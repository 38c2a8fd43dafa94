"""Which columns of a table are the input and the output of an experiment."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracblocks.errors import FracblocksError, listing, quote
from fracblocks.identify.records import fit_time
from fracblocks.identify.results import TimeFit
from fracblocks.systems.logform import Reals
from fracblocks.tables import Table

Key = str | int | None

_NAMES = {
    "input": (r"u\d?|v?in|.*input.*|mv|op|co", r"q\d?|.*(heater|pwm|duty|valve|command|drive).*"),
    "output": (r"y\d?|v?out|.*output.*|pv", r"t\d|.*(temp|response|measured|level|speed).*"),
}


@dataclass(frozen=True, eq=False, repr=False)
class TimeData:
    """An input and an output at the times `t`, in seconds. `taken` says where they came from."""

    t: Reals
    u: Reals
    y: Reals
    taken: tuple[str, ...]

    def fit(self, structure: str | Sequence[str] | None = None, **options: Any) -> TimeFit:
        """`fit_time` on these data."""
        return fit_time(self.t, self.u, self.y, structure, **options)

    def __repr__(self) -> str:
        title = f"Time data: {len(self.t)} samples from {self.t[0]:g} to {self.t[-1]:g} s"
        return "\n  ".join([title, *self.taken])


def described(table: Table, index: int) -> str:
    """A column's number, with its heading if it has one."""
    heading = table.headings[index]
    return f"column {index}" if heading == str(index) else f"column {index}, {quote(heading)}"


def time_data(
    table: Table, taken: list[str], time: Key, input: Key, output: Key, step: float | None
) -> TimeData:
    """The experiment in a table. `taken` holds what has been said about the file so far."""
    when = table.time_columns(time)
    given = {"input": input, "output": output}
    roles = {role: table.index(key) for role, key in given.items() if key is not None}
    if step is not None and input is not None:
        raise FracblocksError('give the option "input" or the option "step", not both')
    if len({*when, *roles.values()}) < len(when) + len(roles):
        raise FracblocksError("time, input and output must be three different columns")
    signals = table.signals(time)
    wanted = (
        ["input", "output"]
        if step is None and (len(signals) > 1 or roles.keys() == {"input"})
        else ["output"]
    )
    reasons = _assign(table, when[0], signals, wanted, roles)

    t, y = table.series(roles["output"], when[0])
    unit = table.units[when[0]] and f", in {table.units[when[0]]}"
    known = table.is_time(when[0])
    taken = [
        *taken,
        f"time: {described(table, when[0])}{unit or ', taken as seconds' * (not known)}",
    ]
    if "input" in roles:
        own, values = table.series(roles["input"], when[0])
        u = values if len(own) == len(t) else values[np.searchsorted(own, t, side="right") - 1]
    else:
        u = np.full_like(t, 1.0 if step is None else step)
        taken.append(f'input: none, so a step of {u[0]:g} at the first time (option "step")')
    for role in wanted:
        reason = f', {reasons[role]} (option "{role}")' if role in reasons else ""
        taken.append(f"{role}: {described(table, roles[role])}{reason}")
    return TimeData(t, u, y, tuple(taken))


def _assign(
    table: Table, time: int, signals: list[int], wanted: list[str], roles: dict[str, int]
) -> dict[str, str]:
    """Fill in `roles`, and give the reason for each choice that the headings did not make."""
    reasons: dict[str, str] = {}

    def spare() -> list[int]:
        return [index for index in signals if index not in roles.values()]

    def settle(role: str, candidates: list[int], reason: str = "") -> None:
        if role in wanted and role not in roles and len(candidates) == 1:
            roles[role] = candidates[0]
            reasons.update({role: reason} if reason else {})

    for certainty in (0, 1):
        for role, patterns in _NAMES.items():
            named = [i for i in spare() if re.fullmatch(patterns[certainty], table.names[i], re.I)]
            settle(role, named, "going by its name" * certainty)
    for role in wanted:
        settle(role, spare())
    if len(roles) == len(wanted):
        return reasons

    changes = {i: np.count_nonzero(np.diff(table.series(i, time)[1])) for i in spare()}
    moving = [index for index in changes if changes[index]]
    most = max(changes.values(), default=0)
    stepping = [i for i in (moving if len(moving) > 1 else changes) if 3 * changes[i] < most]
    settle("input", stepping, "as it moves in steps")
    if len(signals) == 2:
        settle("input", spare()[:1], "as it comes first")
    for role in wanted[::-1]:
        settle(role, [index for index in spare() if index in moving], "the other one that moves")
    for role in wanted:
        if role not in roles:
            choices = listing(table.names[index] for index in spare())
            raise FracblocksError(
                f"cannot tell which column is the {role}; "
                f'set the option "{role}" to one of {choices}'
                if spare()
                else f"there is no column left for the {role}"
            )
    return reasons
