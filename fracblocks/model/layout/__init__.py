"""The geometry of a diagram, without Qt: the size and place of blocks, and the routes of wires."""

from fracblocks.model.layout.entries import flipped, moved, turned, with_bends
from fracblocks.model.layout.figures import Figure, Port
from fracblocks.model.layout.geometry import GRID, Rect, snap
from fracblocks.model.layout.placement import arrange, pinned
from fracblocks.model.layout.plan import Key, Plan

__all__ = [
    "GRID",
    "Figure",
    "Key",
    "Plan",
    "Port",
    "Rect",
    "arrange",
    "flipped",
    "moved",
    "pinned",
    "snap",
    "turned",
    "with_bends",
]
