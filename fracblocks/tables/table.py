"""A table whose columns become numbers when they are asked for."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fracblocks.errors import FracblocksError, quote, unknown
from fracblocks.tables import clocks
from fracblocks.tables.cells import TEXT, VALUE, BadCell, numbers, proven_mark, suffix
from fracblocks.tables.layout import Block
from fracblocks.tables.lines import SPACES, Lines
from fracblocks.tables.units import SECONDS, seconds_in, split_unit

Array = NDArray[np.float64]

_UNIX_TIMES = (1e9, 4e9)
_SPREADSHEET_DAYS = (30_000, 60_000)
_TIME = re.compile(r"t|(?i:(?:date.?|elapsed.?)?time(?:.?stamp)?|zeit|temps|tempo|tiempo)(?:_\w+)?")
_COUNTER = re.compile(r"0|#|[ikn]|no\.?|nr\.?|pt|idx|index|row|(sample|point|scan).{0,7}", re.I)
_NO_UNIT = re.compile(r"|-|#|1|a\.?u\.?|sequence|samples?|steps?", re.I)


class Table:
    """Columns of a data file, made by `read_table`. Only those that are used must be numbers.

    `headings` are as the file has them; `names` and `units` are their two parts.
    A column without a heading is named by its number.
    """

    def __init__(
        self,
        path: str | Path,
        lines: Lines,
        block: Block,
        headings: list[str],
        units: list[str],
        decimal: str | None,
    ) -> None:
        self.path = path
        self._lines, self._rows, self._decimal = lines, block.rows, decimal
        self._usual = block.usual
        self._shapes = {lines.shapes[row]: row for row in reversed(block.rows)}
        widest = max(len(shape.kinds) for shape in self._shapes)
        count = max(len(block.usual.kinds), len(headings), min(widest, block.usual.width))
        first = lines.cells(block.rows[0])
        headings, units, first = (
            [*cells, *[""] * count][:count] for cells in (headings, units, first)
        )
        self.headings = tuple(heading or str(index) for index, heading in enumerate(headings))
        parts = [split_unit(heading) for heading in self.headings]
        self.names = tuple(name or unit for name, unit in parts)
        self.units = tuple(
            below or beside or suffix(cell)
            for below, (_, beside), cell in zip(units, parts, first, strict=True)
        )

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows: {', '.join(self.headings)}>"

    @property
    def numeric(self) -> tuple[int, ...]:
        """The columns that hold numbers or times, as against words or nothing."""
        usual = self._usual.kinds.ljust(len(self.names))
        return tuple(
            index
            for index in range(len(self.names))
            if usual[index] != TEXT
            and any(shape.kinds[index : index + 1] == VALUE for shape in self._shapes)
            and self._usual.kinds[: index + 1].count(VALUE)
        )

    def line(self, row: int) -> int:
        """The line of the file that a row is on, counted from 1."""
        return self._rows[row] + 1

    def index(self, key: str | int) -> int:
        """The number of a column, from its number or its heading; case and unit may be left out."""
        if isinstance(key, str):
            for spell in (str.strip, lambda text: "".join(text.casefold().split())):
                wanted = spell(key)
                found = [i for i, heading in enumerate(self.headings) if spell(heading) == wanted]
                found = found or [
                    i for i in range(len(self.names)) if wanted in map(spell, self._aliases(i))
                ]
                if len(found) == 1:
                    return found[0]
                if found:
                    raise self._error(
                        f"columns {found[0]} and {found[1]} are both {quote(key)}; give the number"
                    )
            if not re.fullmatch(r"\s*[0-9]{1,9}\s*", key):
                raise self._error(unknown("column", key, self.names))
        elif isinstance(key, bool) or not isinstance(key, Integral):
            raise self._error(f"a column is a heading or a whole number, not {quote(key)}")
        if not 0 <= int(key) < len(self.names):
            raise self._error(f"there is no column {key}; they go from 0 to {len(self.names) - 1}")
        return int(key)

    def column(self, key: str | int) -> Array:
        """One column as numbers, in the file's unit. A gap or a bad cell in it is an error."""
        index = self.index(key)
        return self._numbers(index, self._cells(index))

    def series(
        self, column: str | int | None = None, time: str | int | None = None
    ) -> tuple[Array, Array]:
        """The times in seconds, which never decrease, and the values of a column at them.

        Time is the first column unless named, here or by its heading, and the values are the
        first other one. A column that is filled only in every n-th row gives those rows.
        """
        when = self.time_columns(time)
        others = self.signals(time)
        if column is None and not others:
            raise self._error("the table has one column of numbers; it needs times and values")
        index = others[0] if column is None else self.index(column)
        cells = self._cells(index)
        rows = _recorded(cells)
        values = self._numbers(
            index, cells if len(rows) == len(cells) else [cells[r] for r in rows], rows
        )
        return self._seconds(when)[rows], values

    def signals(self, time: str | int | None = None) -> list[int]:
        """The columns of numbers other than time and any count of the rows before it."""
        when = self.time_columns(time)
        counters = [i for i in range(when[0]) if time is None and _COUNTER.fullmatch(self.names[i])]
        return [index for index in self.numeric if index not in (*when, *counters)]

    def time_columns(self, time: str | int | None = None) -> tuple[int, ...]:
        """The column of times; or two, where the date and the clock time stand side by side."""
        index = self._usual_time() if time is None else self.index(time)
        cells = self._lines.cells(self._rows[0])
        for left in (index, index - 1):
            pair = cells[max(left, 0) : left + 2]
            if len(pair) == 2 and all(map(clocks.is_stamp, [*pair, " ".join(pair)])):
                return left, left + 1
        return (index,)

    def is_time(self, key: str | int) -> bool:
        """Whether a column's heading, unit or cells say that it holds times."""
        index = self.index(key)
        name, (cell,) = self.names[index], self._lines.column(self._rows[:1], index)
        said = _TIME.fullmatch(name) or seconds_in(name, self.units[index])
        return bool(said or clocks.is_stamp(cell))

    def _usual_time(self) -> int:
        """The first column of numbers, unless the headings say that time is another."""
        first = self.numeric[0]
        timed = [i for i, name in enumerate(self.names) if _TIME.fullmatch(name)]
        if _COUNTER.fullmatch(self.names[first]):
            timed = timed or [index for index in self.numeric if self.is_time(index)]
        return timed[0] if timed and not self.is_time(first) else first

    def _aliases(self, index: int) -> tuple[str, ...]:
        name, unit = self.names[index], self.units[index]
        return name, f"{name} ({unit})", f"{name} [{unit}]", f"{name}/{unit}"

    def _seconds(self, when: tuple[int, ...]) -> Array:
        index, cells = when[0], self._cells(when[0])
        if len(when) == 2:
            cells = [
                f"{day} {clock}" for day, clock in zip(cells, self._cells(when[1]), strict=True)
            ]
        with self._reading(index):
            if clocks.is_stamp(cells[0]) and not re.fullmatch(r"\d+(\.\d{3})+", cells[0]):
                t = clocks.elapsed(cells, f"{self.headings[index]} {self.units[index]}")
            else:
                t = self._in_seconds(index, self._numbers(index, cells))
            if (back := t[1:] < t[:-1]).any():
                row = int(np.argmax(back)) + 1
                raise BadCell(
                    row,
                    f"time goes back from {quote(cells[row - 1])} to {quote(cells[row])}; "
                    'sort the rows, or name the right column with the option "time"',
                )
        return t

    def _in_seconds(self, index: int, values: Array) -> Array:
        if self.names[-2:] == ("Start", "Increment") and all(self.units[-2:]):
            start, step = numbers(self.units[-2:], ".")  # an oscilloscope that numbers its samples
            return start + step * values
        size = seconds_in(self.names[index], self.units[index])
        if size is None and not _NO_UNIT.fullmatch(self.units[index]):
            raise self._error(
                f"column {quote(self.names[index])} is in {quote(self.units[index])}, which is "
                'not a time (s, ms, min, h); name the right column with the option "time"'
            )
        if _SPREADSHEET_DAYS[0] < values[0] < _SPREADSHEET_DAYS[1]:
            if size == SECONDS["day"]:
                values = values - values[0]
            elif not size and np.ptp(values) < 100 and (values.round(6) != values).any():
                raise BadCell(
                    0,
                    f"{values[0]} may be a spreadsheet's count of days; "
                    'add "(days)" or "(s)" to the heading',
                )
        for unit in (size,) if size else (1.0, 1e-3, 1e-6, 1e-9):
            if _UNIX_TIMES[0] < values[0] * unit < _UNIX_TIMES[1]:
                size, values = unit, values - values[0]
                break
        # Dividing by 1000 gives the nearest number to 0.009; multiplying by 0.001 does not.
        return values / round(1 / size) if size and size < 1 else values * (size or 1.0)

    def _cells(self, index: int) -> list[str]:
        for shape, row in sorted(self._shapes.items(), key=lambda item: item[1]):
            short = self._lines.separator == SPACES and shape.width <= self.numeric[-1]
            if short or VALUE in shape.kinds[len(self.names) :]:
                raise self._error(
                    f"line {row + 1} has {len(shape.kinds)} cells and the table has "
                    f"{len(self.names)} columns; mend {quote(self._lines.text[row])} or delete it"
                )
        return self._lines.column(self._rows, index)

    def _numbers(self, index: int, cells: list[str], rows: NDArray[np.intp] | None = None) -> Array:
        with self._reading(index, rows):
            return numbers(cells, self._decimal or self._mark(cells))

    def _mark(self, cells: list[str]) -> str:
        """The decimal mark that this column proves, or else the rest of the table."""
        marked = next((row for row, cell in enumerate(cells) if "," in cell or "." in cell), None)
        if marked is None or (self._lines.separator == "," and "," not in "".join(cells)):
            return "."
        columns = (self._lines.column(self._rows, index) for index in self.numeric)
        if mark := proven_mark(cells) or next(filter(None, map(proven_mark, columns)), None):
            return mark
        if "," not in cells[marked] and self._lines.separator != ";":
            return "."
        if not re.fullmatch(r"[-+]?\d+[.,]\d{3}\D*", cells[marked]):
            return "."
        raise BadCell(
            marked,
            f"{quote(cells[marked])} may have a decimal mark or a thousands mark; "
            'set the option "decimal" to "," or "."',
        )

    @contextmanager
    def _reading(self, index: int, rows: NDArray[np.intp] | None = None) -> Iterator[None]:
        try:
            yield
        except BadCell as bad:
            line = self.line(bad.row if rows is None else int(rows[bad.row]))
            raise self._error(f"line {line}, column {quote(self.names[index])}: {bad}") from None

    def _error(self, message: str) -> FracblocksError:
        return FracblocksError(message, file=self.path)


def _recorded(cells: list[str]) -> NDArray[np.intp]:
    """The rows of a decimated signal: every n-th from the first, and perhaps the last. Or all."""
    filled = np.flatnonzero(np.fromiter(map(bool, cells), bool, len(cells)))
    if len(filled) > 2 and filled[0] == 0 and filled[2] == 2 * filled[1] > 2:
        regular = np.arange(0, len(cells), filled[1])
        if np.array_equal(filled, regular) or np.array_equal(filled, [*regular, len(cells) - 1]):
            return filled
    return np.arange(len(cells))
