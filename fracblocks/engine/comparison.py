"""How far a pass is from a finer one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fracblocks.engine.passes import Course, Pass
from fracblocks.kernels import watch
from fracblocks.kernels.kernel import Floats, Matrix

_ROUGH_SAMPLES = 2
"""So many samples after an infinite kick are rough at any step, and no cause for a warning."""


@dataclass
class Difference:
    """That of one scope, over the samples that both passes have."""

    scope: str
    interval: float
    """The time between its samples."""
    sizes: Floats
    """At each sample, the largest over the columns."""
    peak: float
    """The scope's, over the whole run."""
    peak_so_far: float
    rough: Matrix
    """The coarser pass's samples."""

    def __post_init__(self) -> None:
        largest = _largest(self.sizes)
        self.share = largest / self.peak if largest else 0.0

    @property
    def coarse_peak(self) -> float:
        return _largest(np.abs(self.rough))

    def first_above(self, size: float) -> float:
        """The time at which it first exceeds a size."""
        return int(np.argmax(self.sizes > size)) * self.interval

    def foreseen(self, samples: int, of: int, may_be_chaotic: bool) -> float:
        """The share that it comes to at the end of the run, if it goes on growing as it does."""
        count = len(self.sizes)
        if self.peak_so_far < 1e-6 * self.peak or count < 4:
            return math.inf  # nothing has reached it yet
        early = _largest(self.sizes[count // 4 : count // 2])
        late = _largest(self.sizes[count // 2 :])
        if not late:
            return 0.0
        growth, longer = late / max(early, late / 16), of / samples
        exponent = max(math.log2(growth), 0.0) * math.log(longer)
        if may_be_chaotic and growth > 2:
            exponent += 3 * math.log(growth / 2) * (longer - 1)
        return late / self.peak_so_far * math.exp(min(exponent, 100.0))


def differences(
    coarse: Course, finer: Pass, *, excuse_kicks: bool = False, limit: Course | None = None
) -> list[Difference]:
    """`limit` has samples to take in place of the finer pass's own."""
    samples, found, column = min(coarse.samples, finer.samples), [], 0
    step = coarse.grid.step * 2**coarse.grid.fine
    all_terms = finer.seen(watch.TERMS)
    for k, trace in enumerate(coarse.traces):
        rough, good = coarse.rows(k, samples), (limit or finer).rows(k, samples)
        gaps, sizes = np.abs(rough - good), np.abs(good)
        if excuse_kicks and len(finer.kicks):
            _excuse(gaps, finer, column, trace.decimation)
        if finer.effort.fine > coarse.effort.fine:
            _excuse_spikes(gaps, sizes, np.abs(rough))
            # At the first order, a quarter of the error is left in the finer pass.
            gaps *= 1 if limit else 4 / 3
        peak = so_far = _largest(sizes)
        if samples < coarse.samples:
            rest = coarse.rows(k, coarse.samples)[:, good.shape[1] :]
            peak = max(so_far, _largest(rest), -rest.item(rest.argmin()) if rest.size else 0.0)
        # A scope of a difference may be nothing but the rounding of its terms.
        terms = max(all_terms[column : column + len(good)], default=0.0)
        gaps = gaps[0] if len(gaps) == 1 else gaps.max(axis=0)
        if terms:
            gaps = np.maximum(gaps - watch.ROUNDING * terms, 0.0)
        floor = max(1e-9 * terms, 0.0 if peak else _largest(np.abs(rough)))
        peaks = max(peak, floor), max(so_far, floor), rough
        found.append(Difference(trace.name, step * trace.decimation, gaps, *peaks))
        column += len(good)
    return found


def _largest(values: Matrix) -> float:
    """By `argmax`, which on a few values is several times quicker than `max`."""
    return values.item(values.argmax()) if values.size else 0.0


def _excuse(gaps: Matrix, finer: Pass, first: int, decimation: int) -> None:
    fine = finer.plan.grid.fine
    kicks = finer.kicks[: gaps.shape[1] * decimation << fine]
    steps = kicks.nonzero()[0]
    for step, bits in zip(steps.tolist(), kicks[steps].tolist(), strict=True):
        rough = slice(
            (step >> fine) // decimation + 1, ((step >> fine) + _ROUGH_SAMPLES) // decimation + 1
        )
        for i in range(len(gaps)):
            if bits >> (first + i) % 32 & 1:
                gaps[i, rough] = 0.0


def _excuse_spikes(gaps: Matrix, good: Matrix, rough: Matrix) -> None:
    """A sum of the first order puts an infinite kick in one sample, the higher the finer it is."""
    beside = np.pad(good, ((0, 0), (1, 1)))
    spikes = (good > 1.05 * rough) & (good > 1.5 * np.maximum(beside[:, :-2], beside[:, 2:]))
    gaps[spikes] = good[spikes] = 0.0
