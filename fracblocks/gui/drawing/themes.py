"""The colours of a diagram."""

from __future__ import annotations

from dataclasses import dataclass

from PySide6.QtGui import QColor


@dataclass(frozen=True, eq=False)
class Theme:
    dark: bool
    paper: QColor
    ink: QColor
    caption: QColor
    faint: QColor
    fill: QColor
    tint: QColor
    """The fill of sources, scopes and subsystems."""
    note: QColor
    accent: QColor
    problem: QColor
    probe: QColor


def _theme(dark: bool, **colours: str) -> Theme:
    return Theme(dark, **{name: QColor(colour) for name, colour in colours.items()})


LIGHT = _theme(
    False,
    paper="#ffffff",
    ink="#1c2430",
    caption="#4b5666",
    faint="#b4bcc8",
    fill="#ffffff",
    tint="#eef3f9",
    note="#fff9e0",
    accent="#1a6fe0",
    problem="#d42a2a",
    probe="#0c8f63",
)
DARK = _theme(
    True,
    paper="#1b1e24",
    ink="#e2e6ec",
    caption="#a7b0bd",
    faint="#596270",
    fill="#252a32",
    tint="#2b3544",
    note="#3a3624",
    accent="#5ca8ff",
    problem="#ff6b6b",
    probe="#3fd0a0",
)
