"""Stability by the argument principle, which covers dead times and any real orders."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fracblocks.systems.asymptotes import common_measure, limit
from fracblocks.systems.logform import Complexes, LogForm, Reals
from fracblocks.systems.quasipolynomial import Monomial, Quasipolynomial
from fracblocks.systems.roots import is_cancelled, multiplicity, search
from fracblocks.systems.scan import Scan, grid, scan

_MAX_TURNS = 2000
_RIGHT_HALF = np.array([0.02, 0.6, 1.15, np.pi / 2])


class Census(NamedTuple):
    """The zeros of a sum to the right of the imaginary axis."""

    inside: float
    """How many there are; infinite if a chain of them lies there or closes in on the axis."""
    along: Scan | None
    """The scan that counted them."""

    @property
    def is_clear(self) -> bool:
        """Whether there is no zero there, nor on the axis away from the origin."""
        return self.along is not None and self.inside == 0 and not self.along.on_zero.any()


def is_stable(num: Quasipolynomial, den: Quasipolynomial) -> bool:
    """Whether num / den is causal, and analytic and bounded in the right half plane."""
    if not num:
        return True
    above, below = LogForm(num), LogForm(den)
    bounded = all(map(math.isfinite, (limit(above.low, below.low), limit(above.high, below.high))))
    return bounded and is_analytic(above, below)


def is_analytic(num: LogForm, den: LogForm) -> bool:
    """Whether the ratio is causal and has no singular point with Re s ≥ 0, the origin aside."""
    if num.lag < den.lag or any(census(base).inside for base in num.bases + den.bases):
        return False
    count = census(den)
    if count.is_clear:
        return True
    if count.along is None or len(num.polynomial.terms) == 1:
        return False
    cancelled = 0
    for root in right_zeros(den, count.along):
        if not is_cancelled(num, den, root):
            return False
        if root.real > 1e-9 * abs(root):
            cancelled += multiplicity(den, root) * (2 if root.imag > 1e-5 * abs(root) else 1)
    return cancelled >= count.inside


def is_ill_posed(den: LogForm) -> bool:
    """Whether a delayed term outgrows all others, which puts poles ever further to the right."""
    return min(den.high.gains) > den.lag + 1e-13


def census(form: LogForm) -> Census:
    """Count the zeros in the right half plane from the phase along the imaginary axis."""
    if is_ill_posed(form):
        return Census(math.inf, None)
    chain = leading_part(form) if len(form.high.gains) > 1 else None
    floor = _least_size(chain) if chain else 1.0
    if floor < 1e-10:
        return Census(math.inf, None)
    x = grid([form], 0.2, [form.high.reach(0.2 * floor)])
    along = scan(form, x)
    turn = _turn(along) - (_turn(scan(chain, x)) if chain else 0.0)
    return Census(max(round((form.high.order - form.low.order) / 2 - turn / np.pi), 0), along)


def right_zeros(form: LogForm, along: Scan) -> Complexes:
    """The zeros in the first quadrant, its edges included."""
    dips = np.flatnonzero((along.slope.real[:-1] < 0) & (along.slope.real[1:] > 0))
    found = search(form, grid([form], 0.2), _RIGHT_HALF, along.x[dips[:200]] + 0.5j * np.pi)
    on_axis = 1j * np.exp(along.x[:-1][along.on_zero])
    missed = [s for s in on_axis[:1] if not np.any(np.abs(found - s) < 0.05 * abs(s))]
    found = found[found.real > -1e-6 * np.abs(found)]
    vanishes = form.on_axis(np.log(np.abs(found))).clarity < 1e-11
    return np.concatenate([found[vanishes | (found.real > 0)], missed])


def growth_rate(num: LogForm, den: LogForm, count: Census, *, cancel: bool = True) -> float:
    """The largest real part of a pole, or 0. `count` is the census of a well-posed `den`."""
    if count.inside == 0:
        return 0.0
    along = count.along or scan(LogForm(den.part(0)), grid([den], 0.2))
    roots = right_zeros(den, along)
    rates = [root.real for root in roots if not (cancel and is_cancelled(num, den, root))]
    if count.along is None:
        rates.append(_chain_rate(leading_part(den)))
    return float(max([0.0, *rates]))


def _chain_rate(chain: LogForm) -> float:
    """The real part to the right of which the first exponential outweighs the others."""
    first, *others = (abs(c) for c, _ in chain.polynomial.terms)
    delays, rate = chain.delays[1:], 0.0
    for _ in range(50):
        sizes = others * np.exp(-delays * rate)
        rate += math.log(sizes.sum() / first) * sizes.sum() / (sizes @ delays)
    return rate


def leading_part(form: LogForm) -> LogForm:
    """The sum of gain × exp(-delay s) that multiplies the highest power, its largest gain 1."""
    gains = form.high.gains
    size = max(map(abs, gains.values()))
    return LogForm(Quasipolynomial((c / size, Monomial(delay=d)) for d, c in gains.items()))


def ripple_period(delays: Reals, most: int = _MAX_TURNS) -> float:
    """The band of ω after which all exp(-delay jω) repeat, or `most` turns of the longest."""
    return 2 * np.pi / (common_measure(delays.tolist(), most) or delays.max() / most)


def _turn(along: Scan) -> float:
    return float(along.value[-1].imag - along.value[0].imag)


def _least_size(chain: LogForm) -> float:
    """A lower bound on a sum of exponentials in the right half plane; 0 if it vanishes there."""
    first, *others = (abs(c) for c, _ in chain.polynomial.terms)
    if first > sum(others) or len(others) == 1:
        return first - sum(others)
    period = ripple_period(chain.delays)
    omega = np.linspace(0, period, int(2 * period * chain.spread) + 2)
    omega[0] = 1e-6 * omega[1]
    along = scan(chain, np.log(omega))
    if along.on_zero.any() or abs(_turn(along)) > 1.5 * np.pi or chain.low.order:
        return 0.0
    return 0.8 * float(np.exp(along.value.real.min()))
