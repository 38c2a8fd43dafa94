"""The `method` of a fractional block: how its powers of s are realised."""

from __future__ import annotations

import numpy as np

from fracblocks.blocks.rational import realise_roots
from fracblocks.engine import filters, realisation
from fracblocks.engine.block import Block
from fracblocks.engine.net import Net
from fracblocks.engine.parameters import Choice, Integer, Number, Series
from fracblocks.engine.signal import Signal
from fracblocks.errors import FracblocksError
from fracblocks.kernels.grunwald import weights
from fracblocks.kernels.kernel import Floats
from fracblocks.systems.approximations import METHODS, Approximation, approximate_power
from fracblocks.systems.quasipolynomial import Monomial, Quasipolynomial
from fracblocks.systems.transfer import FractionalTF


class WithMethod(Block):
    """The parameters that all fractional blocks share."""

    method = Choice(
        '"exact" keeps the whole memory, at the accuracy of the solver; "gl" is the '
        'Grünwald-Letnikov sum; or name an approximation, such as "crone".',
        "exact",
        options=("exact", "gl", *METHODS),
    )
    sample_time = Number(
        'In s, for "gl" and discrete approximations; every step if not set.',
        None,
        positive=True,
        advanced=True,
    )
    memory = Integer(
        'The number of past samples that "gl" keeps; all if not set.',
        None,
        minimum=0,
        advanced=True,
    )
    band = Series(
        "Where an approximation holds, in rad/s.", [1e-3, 1e3], positive=True, advanced=True
    )
    n = Integer("The size of an approximation: its zero-pole pairs.", 7, minimum=1, advanced=True)
    split = Choice(
        "How an approximation splits the whole part off an order.",
        "truncate",
        options=("truncate", "floor", "none"),
        advanced=True,
    )

    def check(self) -> None:
        if self.memory is not None and self.method != "gl":
            raise FracblocksError('only method = "gl" has a finite memory', parameter="memory")
        if self.sample_time is not None and self.method == "exact":
            raise FracblocksError(
                'the method "exact" is not sampled; set method = "gl", or remove the sample time',
                parameter="sample_time",
            )

    def clock(self, net: Net) -> Net:
        """The clock that the method runs on. Pass the inputs through its `sample`."""
        discrete = self.method == "gl" or (self.method in METHODS and METHODS[self.method].discrete)
        return net.sampled(self.sample_time) if discrete or self.sample_time else net

    def realise(self, clock: Net, system: FractionalTF, u: Signal) -> Signal:
        """The system by the block's method, for an input that is already on its clock."""
        if self.method in ("exact", "gl") and self.memory is None:
            return clock.transfer(system, u)
        realisation.require_causal(system)
        if self.method == "gl":
            return _short_memory(clock, system, u, min(self.memory, clock.steps))
        discrete = METHODS[self.method].discrete or self.sample_time

        def power(order: float) -> Approximation:
            return approximate_power(
                order,
                self.method,
                band=tuple(self.band),
                n=self.n,
                sample_time=clock.h if discrete else None,
                split=self.split,
            )

        def ratio(above: Monomial, below: Monomial, x: Signal) -> Signal:
            if above.factors or below.factors:
                raise FracblocksError('(T s + 1)^a needs the method "exact" or "gl"')
            alone = len(system.den.terms) == 1
            f = power((above / below).power) if alone else power(above.power) / power(below.power)
            return realise_roots(clock, f.zeros, f.poles, f.gain, x, discrete=bool(discrete))

        return realisation.nested(clock, system, u, ratio)


def _short_memory(clock: Net, system: FractionalTF, u: Signal, memory: int) -> Signal:
    """The difference equation den(y) = num(u), with the sum for each power cut off."""
    num, den = system.num, system.den
    if len(den.terms) == 1:
        coefficient, monomial = den.terms[0]
        return _sums(clock, num.scaled(1 / coefficient, monomial**-1), u, memory)
    y = clock.wires(len(u))
    direct = sum(c * _series(m, clock.h, 0)[0] for c, m in den.terms if not m.delay)
    excess = _sums(clock, num, u, memory) - _sums(clock, den, y, memory)
    return clock.define(y, y + excess * (1 / (direct or 1.0)))


def _sums(clock: Net, side: Quasipolynomial, u: Signal, memory: int) -> Signal:
    total = 0.0 * u
    clock.buffer(memory + 1, 4)  # refuses a memory whose weights would not fit
    for delay in sorted({monomial.delay for _, monomial in side.terms}):
        series = sum(c * _series(m, clock.h, memory) for c, m in side.terms if m.delay == delay)
        total += filters.weighted_samples(clock, np.asarray(series), clock.delay(delay, u))
    return total


def _series(monomial: Monomial, h: float, memory: int) -> Floats:
    """The first weights of a monomial, with (1 - 1/z) / h for s."""
    series = weights(monomial.power, memory + 1) * np.float64(h) ** -monomial.power
    for base, exponent in monomial.factors:
        slope, level = realisation.linear_factor(base)
        ratios = (slope / (slope + level * h)) ** np.arange(memory + 1)
        factor = np.float64(slope / h + level) ** exponent * weights(exponent, memory + 1) * ratios
        series = np.convolve(series, factor)[: memory + 1]
    return series
