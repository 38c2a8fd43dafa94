"""How a diagram looks: on the canvas, in the palette and in exported pictures."""

from fracblocks.gui.drawing.export import export_diagram
from fracblocks.gui.drawing.icons import block_icon
from fracblocks.gui.drawing.scene import DiagramScene

__all__ = ["DiagramScene", "block_icon", "export_diagram"]
