"""The samples of one scope."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fracblocks.engine.graph import Trace
from fracblocks.kernels.kernel import Floats, Matrix


@dataclass(frozen=True)
class Recording:
    trace: Trace
    rows: Matrix
    """One for each column of the scope."""
    step: float

    @property
    def t(self) -> Floats:
        return np.arange(self.rows.shape[1]) * self.trace.decimation * self.step

    @property
    def values(self) -> Floats:
        return self.rows[0] if len(self.rows) == 1 else self.rows.T

    @property
    def headings(self) -> list[str]:
        name, width = self.trace.name, len(self.rows)
        return [name] if width == 1 else [f"{name}[{i}]" for i in range(width)]
