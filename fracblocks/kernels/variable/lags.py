"""Type C with the whole memory: a convolution of two sequences that both arrive as time passes.

Products in which either index is small are summed directly. The rest are taken in squares of
doubling size by FFT, each just before it is needed (van der Hoeven's relaxed multiplication).
That is O(N log² N) in all.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from fracblocks.kernels.kernel import Kernel, Now
from fracblocks.kernels.pointers import inlined, subroutine
from fracblocks.kernels.variable.operator import Operator, Value, Values, read, write

NEAR = 512
"""Indices below this are summed directly, and `FarLags` runs once in as many samples."""
_MULTIPLIED = 48


class NearLags(Operator):
    long_loops = True

    weights: Values
    samples: Values
    """From the last to the first, so that a convolution is a dot product."""
    ahead: Values
    """The part of each output that is known so far."""
    count: int = 0

    def output(self, now: Now) -> None:
        n, u = self.count, read(self, self.u, now)
        weight = self.weights[n] = _weight(read(self, self.order, now), n, self.h)
        ends = self.weights[0] * u + weight * self.samples[-1] if n else weight * u
        write(self, ends + self.ahead[n], now)

    def commit(self, now: Now) -> None:
        self.samples[-1 - self.count] = read(self, self.u, now)
        n = self.count = self.count + 1
        if n < len(self.ahead):
            past = self.samples[-1 - n :]
            for first, stop in ((1, min(NEAR, n)), (max(NEAR, n - NEAR + 1), n)):
                weights, samples, total = self.weights[first:stop], past[first:stop], 0.0
                for k in range(len(weights)):
                    total += weights[k] * samples[k]
                self.ahead[n] += total


@subroutine
def _weight(order: Value, lag: int, h: float) -> Value:
    """h^-order w_lag(order): the first factors multiplied out, the others by Stirling's series."""
    weight = h**-order
    for k in range(1, min(lag, _MULTIPLIED) + 1):
        weight *= (k - 1 - order) * (1 / k)
    if lag > _MULTIPLIED:
        weight *= np.exp(_log_ratio(order, lag) - _log_ratio(order, _MULTIPLIED))
    return weight


@subroutine
def _log_ratio(order: Value, lag: int) -> Value:
    """ln Γ(lag - order) - ln Γ(lag + 1) but for a constant, with no large terms to cancel."""
    above, below = lag - order, lag + 1.0
    leading = (above - 0.5) * np.log1p(-(order + 1) / below) - (order + 1) * np.log(below)
    return leading + _stirling(above) - _stirling(below)


@inlined
def _stirling(z: Value) -> Value:
    square = 1 / (z * z)
    return (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680)))) / z


class FarLags(Kernel):
    """Shares the arrays of a `NearLags`, and commits after it. It is Python, for numpy's FFT."""

    timing = "sampled"
    interpreted = True

    weights: Any
    samples: Any
    ahead: Any
    count: int = 0

    def commit(self, now: Now) -> None:
        n = self.count = self.count + NEAR
        weights, samples, size = self.weights, self.samples[::-1], NEAR
        while n % size == 0 and 2 * size <= n < len(self.ahead):
            early, late = slice(size, 2 * size), slice(n - size, n)
            pairs = [(weights[early], samples[late]), (weights[late], samples[early])]
            target = self.ahead[n : n + 2 * size - 1]
            target += _convolved(np.array(pairs[: 1 + (n > 2 * size)]))[: len(target)]
            size *= 2


def _convolved(pairs: Values) -> Values:
    """The sum of the convolutions of pairs of sequences."""
    real = np.isrealobj(pairs)
    forward, back = (np.fft.rfft, np.fft.irfft) if real else (np.fft.fft, np.fft.ifft)
    with np.errstate(all="ignore"):  # an overflow shows in the run, with its time
        return back(forward(pairs, 2 * pairs.shape[-1]).prod(axis=1).sum(axis=0))
