"""Clock times and timestamps as seconds from the first row."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fracblocks.errors import quote
from fracblocks.tables.cells import MONTHS, STAMP, BadCell

_DAY = 86400
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?(?:Z|[-+]\d\d:\d\d)?")


def is_stamp(cell: str) -> bool:
    """Whether the cell is a date, a clock time or both."""
    return bool(cell and STAMP.fullmatch(cell))


def elapsed(cells: Sequence[str], heading: str) -> NDArray[np.float64]:
    """Seconds since the first cell. The heading may say `mm:ss`, `hh:mm`, `dd/mm` or `mm/dd`."""
    if all(map(_ISO.fullmatch, cells)):
        with suppress(ValueError, TypeError):  # the slow way below names the row
            first = datetime.fromisoformat(cells[0])
            return np.array([(datetime.fromisoformat(c) - first).total_seconds() for c in cells])
    heading = heading.lower()
    stamps = [_match(row, cell) for row, cell in enumerate(cells)]
    for row, stamp in enumerate(stamps):
        if bool(stamp[1]) != bool(stamps[0][1]) or bool(stamp[10]) != bool(stamps[0][10]):
            raise BadCell(row, f"{quote(stamp[0])} is not written like {quote(cells[0])}")
    short = _counts_minutes(stamps, heading)
    whole = np.array([_clock(row, stamp, short) for row, stamp in enumerate(stamps)], dtype=float)
    if stamps[0][1]:
        whole += _DAY * _days(stamps, heading)
    else:
        period = 3600 if short else _DAY
        wraps = (np.diff(whole) < -period / 2) & (whole[:-1] < period)
        whole[1:] += period * np.cumsum(wraps)
    parts = np.array([float(f"0.{stamp[8] or 0}") for stamp in stamps])
    return (whole - whole[0]) + (parts - parts[0])


def _match(row: int, cell: str) -> re.Match[str]:
    if cell and len(cell) < 60 and (stamp := STAMP.fullmatch(cell)):
        return stamp
    raise BadCell(row, f"{quote(cell)} is not a time such as 2025-01-31 14:05:09 or 14:05:09")


def _counts_minutes(stamps: list[re.Match[str]], heading: str) -> bool:
    """Whether 12:30 is minutes and seconds."""
    if stamps[0][1] or stamps[0][9] or all(stamp[7] for stamp in stamps):
        return False
    if re.search(r"h+:m", heading) and not re.search(r"h+:m+:s", heading):
        return False
    if re.search(r"m(in)?:s", heading) or any(stamp[8] or stamp[7] for stamp in stamps):
        return True
    raise BadCell(
        0,
        f"{quote(stamps[0][0])} may be hours and minutes, or minutes and seconds; "
        'add "(hh:mm)" or "(mm:ss)" to the heading',
    )


def _clock(row: int, stamp: re.Match[str], short: bool) -> int:
    if not stamp[5]:
        return 0
    first, second, third = (int(part or 0) for part in stamp.group(5, 6, 7))
    if second > 59 or third > 60 or (stamp[9] and first > 12) or (stamp[1] and first > 24):
        raise BadCell(row, f"{quote(stamp[0])} is not a time of day")
    if short and not stamp[7]:
        return 60 * first + second
    if stamp[9]:
        first = first % 12 + 12 * (stamp[9] in "Pp")
    return 3600 * first + 60 * second + third - _offset(stamp[10] or "Z")


def _offset(zone: str) -> int:
    if zone[0] not in "+-":
        return 0
    hours, _, minutes = zone[1:].partition(":")
    if len(hours) > 2:
        hours, minutes = hours[:-2], hours[-2:]
    return int(f"{zone[0]}60") * (60 * int(hours) + int(minutes or 0))


def _days(stamps: list[re.Match[str]], heading: str) -> NDArray[np.int64]:
    """Days since the first row, if every order of day and month that is possible agrees."""
    orders = [True, False]
    if stamps[0][2] == "." or re.search(r"dd[-/]mm", heading):
        orders = [True]
    elif re.search(r"mm[-/]dd", heading):
        orders = [False]
    readings = [np.array([_day(*s.group(1, 3, 4), order) for s in stamps]) for order in orders]
    valid = [days - days[0] for days in readings if days.all()]
    if not valid:
        row = max(int(np.argmin(days)) for days in readings)
        raise BadCell(row, f"{quote(stamps[row][0])} is not a date")
    valid = [days for days in valid if (np.diff(days) >= 0).all()] or valid[:1]
    if (differs := valid[0] != valid[-1]).any():
        row = int(np.argmax(differs))
        raise BadCell(
            row,
            f"{quote(stamps[row][0])} may have the day or the month first; "
            'add "(dd/mm)" or "(mm/dd)" to the heading',
        )
    return valid[0]


@lru_cache(maxsize=1024)
def _day(first: str, second: str, third: str, day_first: bool) -> int:
    """The number of a date, or 0 if there is no such date."""
    try:
        middle = int(second) if second.isdigit() else MONTHS.index(second.lower()) + 1
        if len(first) > 2:
            return date(int(first), middle, int(third)).toordinal()
        year = int(third) + 2000 * (len(third) <= 2)
        if day_first or not second.isdigit():
            return date(year, middle, int(first)).toordinal()
        return date(year, int(first), middle).toordinal()
    except ValueError:
        return 0
