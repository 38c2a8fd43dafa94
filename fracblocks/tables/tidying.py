"""Respelling a file's text so that each row is one line of plain cells. Line numbers are kept."""

from __future__ import annotations

import re

from fracblocks.tables.cells import MONTHS

_RESPELT = dict.fromkeys("−–‐‑", "-") | dict.fromkeys("\xa0\u202f\u2009", " ") | {"’": "'"}
_RESPELT |= dict(zip("０１２３４５６７８９．＋－（）［］：", "0123456789.+-()[]:", strict=True))
_RESPELT |= dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a\x0c", "")
_MONTH = rf"(?P<month>{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
_WRITTEN_DATES = (
    re.compile(rf"\b(?P<day>\d\d?)\.? {_MONTH},? (?P<year>\d{{4}})\b", re.I),
    re.compile(rf"\b{_MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}})\b", re.I),
)
_WRAPPED = re.compile(r'(?:^|[,;\t])"[^"\n]*\n(?:[^"\n]*\n){0,4}[^"\n]*"(?![^,;\t\n])')
_SERIAL_MONITOR = re.compile(r"(?m)^\d\d:\d\d:\d\d\.\d+ -> (.*\d.*)")


def tidied(text: str) -> str:
    """The text with keyboard signs, dates as one word, and no line break inside a cell."""
    for odd, plain in _RESPELT.items():
        text = text.replace(odd, plain)
    for form in _WRITTEN_DATES:
        if form.search(text[-5000:]):
            text = form.sub(r"\g<day>-\g<month>-\g<year>", text)
    if rows := _SERIAL_MONITOR.findall(text[-5000:]):
        text = text.replace(" -> ", next((sign for sign in "\t;," if sign in rows[0]), " "))
    return _unwrapped(text) if '"' in text else text


def _unwrapped(text: str) -> str:
    """Join the lines of a quoted cell, as a spreadsheet writes a heading above its unit."""
    lines = text.split("\n")
    for number, line in enumerate(lines):
        following = number + 1
        while line.count('"') % 2 and following < number + 200:
            ahead = "\n".join(
                [line[-1000:], *(own[:1000] for own in lines[following : following + 5])]
            )
            match = _WRAPPED.search(ahead)
            if not match or match.start() >= len(line[-1000:]):
                break
            stop = following + match[0].count("\n")
            lines[number] = line = " ".join([line, *lines[following:stop]])
            lines[following:stop], following = [""] * (stop - following), stop
    return "\n".join(lines)
