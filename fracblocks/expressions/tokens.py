"""Splitting an expression into numbers, names and signs."""

from __future__ import annotations

import re
from typing import NamedTuple

from fracblocks.errors import FracblocksError, quote

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_LOWERED = str.maketrans(_SUPERSCRIPTS, "0123456789+-")
_PASTED = str.maketrans(
    dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("×·⋅∙∗", "*")
    | {"÷": "/", "≤": "<=", "≥": ">=", "≠": "!=", "∞": "inf", "\u200b": "", "\ufeff": ""}
)
_SPELLINGS = {"**": "^", ".^": "^", "./": "/", "~=": "!=", "&&": "&", "||": "|", "!": "~"}
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+(?:\.(?![*/^])[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
      | (?P<name>[^\W\d]\w*)
      | (?P<sign>\*\*|\.[*/^]|[<>=!~]=|&&|\|\||[-+*/^@<>&|~!()\[\]{},;'])
      | (?P<space>\s+)""",
    re.VERBOSE,
)


class Token(NamedTuple):
    kind: str
    """One of "number", "name", "sign" and "end"."""
    text: str
    start: int
    end: int
    space: str
    """The white space before it, which separates the items of a list."""


def normalise(text: str) -> str:
    """Replace the signs of text pasted from a paper by those of the keyboard."""
    raised = re.sub(f"[{_SUPERSCRIPTS}]+", lambda m: f"^({m[0].translate(_LOWERED)})", text)
    return raised.translate(_PASTED)


def tokenise(text: str) -> list[Token]:
    """The tokens of normalised text, closed by one of kind "end"."""
    tokens, position, space = [], 0, ""
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            found = quote(text[position])
            raise FracblocksError(f"unexpected {found} at column {position + 1} of {quote(text)}")
        if match.lastgroup == "space":
            space = match[0]
        else:
            spelt = _SPELLINGS.get(match[0], match[0])
            tokens.append(Token(str(match.lastgroup), spelt, position, match.end(), space))
            space = ""
        position = match.end()
    return [*tokens, Token("end", "", position, position, space)]
