"""Draws the picture in docs/analysis.md."""

from pathlib import Path

from fracblocks import analysis

LOOP = "(1.41 + 1.65/s^1.1 - 0.21 s^0.19) / (1 + s^0.5) * exp(-0.5 s)"

analysis.nichols(LOOP).plot(Path(__file__).parents[1] / "images" / "analysis-nichols.png")
