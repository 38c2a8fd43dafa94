"""The weighted closed loop whose norm H2 and H-infinity synthesis minimise (Valério 2005, 5.82).

The thesis closes the loop with u = K y. Here feedback is negative, so the controller is -K.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import Any

from fracblocks import analysis
from fracblocks.design.process import Process
from fracblocks.design.specifications import stabilises
from fracblocks.errors import located
from fracblocks.systems.factory import tf
from fracblocks.systems.norms import is_h2
from fracblocks.systems.transfer import FractionalTF, term


@dataclass(frozen=True, kw_only=True)
class Weights:
    """In y = G (u + disturbance w1) and u = -C (y + noise w2), the norm is that from (w1, w2) to
    (output y, effort u). Each is anything that `tf` takes."""

    disturbance: Any = 1
    noise: Any = 1
    output: Any = 1
    effort: Any = 1

    def __post_init__(self) -> None:
        for one in fields(self):
            with located(parameter=one.name):
                object.__setattr__(self, one.name, tf(getattr(self, one.name)))

    def matrix(self, plant: Any, controller: Any) -> list[list[FractionalTF]]:
        """The transfer matrix from (w1, w2) to the two weighted signals."""
        loop = analysis.sensitivities(plant, controller)
        return [
            [self.output * loop.PS * self.disturbance, -self.output * loop.T * self.noise],
            [-self.effort * loop.T * self.disturbance, -self.effort * loop.CS * self.noise],
        ]

    def norm(self, plant: Any, controller: Any, p: float | str = 2) -> float:
        """Its H2 norm, or with "inf" its H-infinity norm; infinite if the loop is unstable."""
        is_h2(p)
        if not stabilises(tf(controller), tf(plant)):
            return math.inf
        return analysis.norm(self.matrix(plant, controller), p)


def default_weights(process: Process) -> Weights:
    """Slow loads count most, which brings nearly integral action, and the loop crosses over near
    the plant's natural speed, whatever its units."""
    s, size = term(1 / process.speed, power=1), abs(process.tf(process.speed * (0.2 + 1j)))
    slow = (s + 0.5) / (s + 0.005)
    load = slow / (s / 10 + 1) if process.relative_order < 1 else slow
    return Weights(disturbance=load, noise=0.5 * size, effort=0.5 * size / slow)
