"""The headings above a table, with their row of units."""

from __future__ import annotations

import re
from collections.abc import Iterator

from fracblocks.errors import FracblocksError, quote
from fracblocks.tables.cells import TEXT, VALUE, kind
from fracblocks.tables.layout import Block
from fracblocks.tables.lines import SPACES, Lines, split, trimmed
from fracblocks.tables.units import is_unit, split_unit

_LOOK_BACK = 6


def find_headings(lines: Lines, block: Block, floor: int) -> tuple[list[str], list[str]]:
    """The headings and the row of units, from the lines after `floor`. Either may be empty."""
    above = [n for n in range(max(floor, block.rows[0] - 50), block.rows[0]) if _has_text(lines, n)]
    found: list[list[str]] = []
    for number in reversed(above[-_LOOK_BACK:]):
        if cells := _as_headings(lines, number, block):
            found.append(cells)
            if len(found) == 2 or not _are_units(cells):
                break
    if not found:
        if above:
            _check_decimal_commas(lines, above[-1], block)
        return [], []
    if len(found) > 1:
        return found[1], [cell.strip("[]() ") for cell in found[0]]
    return found[0], []


def _has_text(lines: Lines, number: int) -> bool:
    return bool(lines.shapes[number].kinds or lines.shapes[number].comment)


def _as_headings(lines: Lines, number: int, block: Block) -> list[str]:
    """The line's cells, if they can be one heading for each column."""
    usual = block.usual
    lead, least = usual.kinds.index(VALUE), usual.kinds.rindex(VALUE) + 1
    first = lines.text[block.rows[0]]
    for cells in _readings(lines, number, usual.width, first[0] == '"' != first[-1]):
        named = trimmed(cells)
        if not named or kind(cells[min(lead, len(cells) - 1)]) == VALUE:
            continue
        if lines.separator == SPACES or lines.shapes[number].comment:
            fits = len(usual.kinds) <= len(named) <= usual.width
        else:
            fits = len(named) >= least or (len(cells) >= least and sum(map(bool, cells)) > 1)
        if fits and TEXT in map(kind, named) and not _is_setting(named):
            return named
        if len(cells) >= least and _are_units(cells):
            return named
    return []


def _is_setting(cells: list[str]) -> bool:
    """Whether it is a line such as `Gain,2.5`. Channels may be called 1, 2, 3."""
    values = [cell for cell in cells if kind(cell) == VALUE]
    if cells[0] == "t":
        return False
    return cells[0].endswith((":", "=")) or (
        len(values) == len(cells) - 1 and not all(re.fullmatch(r"\d", cell) for cell in values)
    )


def _readings(lines: Lines, number: int, width: int, labelled: bool) -> Iterator[list[str]]:
    """The ways to cut a line of headings, which need not use the separator of the rows."""
    text, cells = lines.bare(number), lines.cells(number)
    whole = split(lines.text[number], lines.separator)
    if len(whole) == width and next(filter(None, whole), "") in ("#", "%") and len(cells) < width:
        yield whole  # not a comment: the mark heads a column
    if len(cells) == width - 1 and text.startswith('"') and labelled:
        yield ["", *cells]  # R gives its column of row labels no heading
    if lines.separator != SPACES:
        yield cells
        if len(trimmed(cells)) > 1 or not cells:
            return
        text = cells[0]
    if lines.separator == SPACES or lines.shapes[number].comment or "  " in text:
        words = split(re.sub(r"\s+(?=[(\[])", "\0", text.strip()), SPACES)
        for reading in (
            re.split(r"\s{2,}|\t", text.strip()),
            split(text, ","),
            [word.replace("\0", " ") for word in words],
            split(text, SPACES),
            split(re.sub(r"(?i)\b(date) +(time)\b", r'"\1 \2"', text), SPACES),
        ):
            if len(reading) == width or (
                lines.separator != SPACES and len(reading) == width - 1 > 1
            ):
                yield [cell.strip() for cell in reading]


def _are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell not in ("", "-", "#") and kind(cell) != VALUE]
    words = [re.split(r" vs\b", cell)[0] for cell in filled]
    units = [c for c in words if is_unit(c) or not split_unit(c)[0] or re.match(r"h+:m", c)]
    return 2 * len(units) >= len(filled) > 0


def _check_decimal_commas(lines: Lines, number: int, block: Block) -> None:
    """Refuse headings that are too few, if commas may be both separator and decimal mark."""
    cells = trimmed(lines.cells(number))
    if lines.separator != "," or not lines.shapes[number].is_words:
        return
    whole = not any("." in lines.text[row] for row in block.rows[:100])
    if whole and 1 < len(cells) < len(block.usual.kinds) <= 2 * len(cells):
        raise FracblocksError(
            f"line {number + 1} has {len(cells)} headings, but {quote(lines.text[block.rows[0]])} "
            "has more cells; if it has decimal commas, save the file with semicolons"
        )
