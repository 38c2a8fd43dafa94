"""Curves for the blocks' symbols."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from fracblocks.engine.block import Stroke


def graph_of(function: Callable[[float], float]) -> Stroke:
    """A function from -1 to 1."""
    return [(x, function(x)) for x in np.linspace(-1, 1, 61).tolist()]


def stairs(levels: Sequence[float]) -> Stroke:
    """Equally wide steps at these heights."""
    edges = np.linspace(-1, 1, len(levels) + 1).tolist()
    return [(x, level) for i, level in enumerate(levels) for x in edges[i : i + 2]]
