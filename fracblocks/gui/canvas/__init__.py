"""The canvas: what the mouse and the keys do to the diagram."""
