"""The rational filter that an approximation gives."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


class Approximation:
    """gain × Π(s - zeros) / Π(s - poles), or the same in z if it has a `sample_time`."""

    def __init__(
        self, zeros: ArrayLike, poles: ArrayLike, gain: float, sample_time: float | None = None
    ) -> None:
        self.zeros, self.poles = np.asarray(zeros), np.asarray(poles)
        self.gain, self.sample_time = gain, sample_time

    def __call__(self, s: ArrayLike) -> Any:
        v = np.asarray(s, dtype=complex)[..., None]
        return self.gain * np.prod(v - self.zeros, -1) / np.prod(v - self.poles, -1)

    def __mul__(self, other: Approximation) -> Approximation:
        zeros, poles = np.r_[self.zeros, other.zeros], np.r_[self.poles, other.poles]
        return Approximation(zeros, poles, self.gain * other.gain)

    def __truediv__(self, other: Approximation) -> Approximation:
        return self * other**-1

    def __pow__(self, exponent: int) -> Approximation:
        zeros, poles = (self.zeros, self.poles)[:: 1 if exponent > 0 else -1]
        count = abs(exponent)
        return Approximation(np.tile(zeros, count), np.tile(poles, count), self.gain**exponent)
