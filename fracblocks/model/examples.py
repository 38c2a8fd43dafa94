"""The shipped models."""

from __future__ import annotations

import os
from pathlib import Path

from fracblocks.errors import FracblocksError, unknown

FIRST = "fractional_pid"


def examples() -> dict[str, Path]:
    """Each example's file by its name, the one to start with first."""
    installed, checkout = Path(__file__).with_name("shipped"), Path(__file__).parents[2] / "models"
    files = (installed if installed.is_dir() else checkout).glob("*.toml")
    return {file.stem: file for file in sorted(files, key=lambda f: (f.stem != FIRST, f.stem))}


def example_path(name: str | Path) -> Path:
    """The file of the example with this name; any other path as it is."""
    text, known = os.fspath(name), examples()
    if text in known:
        return known[text]
    if os.path.exists(text) or Path(text).suffix or Path(text).name != text:
        return Path(text)
    advice = '"fracblocks examples" lists the examples'
    raise FracblocksError(unknown("file or example", text, known, advice))
