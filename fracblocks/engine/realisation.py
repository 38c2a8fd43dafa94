"""Transfer functions in time, from the elementary operators."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from fracblocks.engine import dead_times, filters
from fracblocks.engine.cautions import check_derivative
from fracblocks.engine.signal import Signal
from fracblocks.engine.wiring import Wiring
from fracblocks.errors import FracblocksError
from fracblocks.kernels.quadrature import Linear
from fracblocks.systems.printing import write_sum
from fracblocks.systems.quasipolynomial import Monomial, Quasipolynomial, snap
from fracblocks.systems.transfer import FractionalTF
from fracblocks.tracing import traceable


class Timed(Wiring):
    """Wiring with dead times, which a linearisation needs to see as such."""

    def delay(self, time: float, u: Signal, initial: ArrayLike = 0.0) -> Signal:
        return dead_times.delay(self, time, u, initial)


Ratio = Callable[[Monomial, Monomial, Signal], Signal]
"""Applies one monomial over another, neither with a dead time, to a signal."""

MAX_ORDER = 100

_WIDEST_RATIO = 1e200
_S, _UNIT = (1.0, 0.0), (0.0, 1.0)


def exact(net: Timed, system: FractionalTF, u: Signal) -> Signal:
    """The system with its whole memory, at the accuracy of the clock's scheme."""
    if (order := system.pure_power) and abs(order) <= MAX_ORDER:
        check_derivative(net, order)
        return _power(net, *((_S, _UNIT) if order > 0 else (_UNIT, _S)), abs(order), u)
    require_causal(system)
    dead_time = min((monomial.delay for _, monomial in system.num.terms), default=0.0)
    if dead_time:
        system = FractionalTF(system.num.scaled(1.0, Monomial(delay=-dead_time)), system.den)
        u = net.delay(dead_time, u)
    num, den = system.num, system.den
    check_derivative(net, num.order - den.order)
    if num.is_polynomial and den.is_polynomial and num.order <= den.order > 0:
        return _rational(net, num, den, u)
    return nested(net, system, u, lambda a, b, x: _monomial(net, a / b, x))


def require_causal(system: FractionalTF) -> None:
    """Refuse what cannot be simulated by any method."""
    if any(monomial.delay < 0 for _, monomial in system.num.terms):
        raise FracblocksError(f"{system} would need future inputs; a dead time is exp(-L s), L ≥ 0")
    if (order := max(system.num.order, system.den.order)) > MAX_ORDER:
        raise FracblocksError(f"the order {order:g} is past the limit of {MAX_ORDER} for one block")
    terms = (*system.num.terms, *system.den.terms)
    for base in (system.den, *(base for _, monomial in terms for base, _ in monomial.factors)):
        sizes = [abs(coefficient) for coefficient, _ in base.terms]
        if max(sizes) > _WIDEST_RATIO * min(sizes):
            raise FracblocksError(
                f"the coefficients of {write_sum(base)} differ by more than the limit of "
                f"{_WIDEST_RATIO:.0e} times; use other units"
            )


def nested(net: Timed, system: FractionalTF, u: Signal, ratio: Ratio) -> Signal:
    """The observer form y = c0 + (M1/M0)(c1 + (M2/M1)(c2 + ...)), with c_k = b_k u - a_k y.

    M0 is the denominator's highest monomial, so the ratios only integrate, which amplifies no
    rounding, and each integral is of something that settles. Only an improper part differentiates.
    """
    u, y = net.settle(u), net.wires(len(u))
    lead, top = next(term for term in system.den.terms if not term[1].delay)
    drives = [(top, 0.0 * u)]
    for sign, signal, side in ((1.0, u, system.num), (-1.0, y, system.den)):
        for coefficient, monomial in side.terms:
            if signal is y and monomial is top:
                continue
            late = net.delay(monomial.delay, signal) if monomial.delay else signal
            drives.append((replace(monomial, delay=0.0), sign * coefficient / lead * late))

    levels = _gathered(drives)
    _, total = levels.pop([monomial.key for monomial, _ in levels].index(top.key))
    # Over a single term nothing feeds back, and each power can go its own way.
    alone = len(system.den.terms) == 1
    chain = [(top, total)]
    for monomial, drive in levels:
        if alone or monomial.order > top.order:
            total += ratio(monomial, top, drive)
        else:
            chain.append((monomial, drive))
    inner = 0.0 * u
    for (higher, _), (lower, drive) in reversed(list(pairwise(chain))):
        inner = ratio(lower, higher, inner + drive)
    return net.define(y, total + inner)


def _gathered(drives: list[tuple[Monomial, Signal]]) -> list[tuple[Monomial, Signal]]:
    """Each distinct monomial with the sum of its drives, the highest first."""
    levels: list[tuple[Monomial, Signal]] = []
    for monomial, drive in sorted(drives, key=lambda one: one[0].key):
        if levels and levels[-1][0].key == monomial.key:
            drive = levels.pop()[1] + drive
        levels.append((monomial, drive))
    return levels


def _rational(net: Wiring, num: Quasipolynomial, den: Quasipolynomial, u: Signal) -> Signal:
    """A proper rational system, in the balanced companion form."""
    below, above = den.coefficients(), num.coefficients()
    above = np.concatenate([np.zeros(len(below) - len(above)), above])
    if len(below) == 2:
        return filters.section(net, tuple(above.tolist()), tuple(below.tolist()), u)
    below, above = below / below[0], above / below[0]
    scale = np.array(_balancing(*below.tolist()))
    a = np.vstack([-below[1:], np.eye(len(scale))[:-1]]) * scale / scale[:, None]
    b = (np.eye(len(a))[0] / scale)[:, None]
    c = ((above - above[0] * below)[1:] * scale)[None, :]
    return Signal.join(filters.state_space(net, a, b, c, above[None, :1], part) for part in u)


@traceable
def _balancing(*coefficients: float) -> tuple[float, ...]:
    """The powers of two that take the units out of the states of a companion matrix."""
    _, (scale, _) = linalg.matrix_balance(linalg.companion(coefficients), False, separate=True)
    return tuple(scale.tolist())


def _monomial(net: Wiring, monomial: Monomial, u: Signal) -> Signal:
    """Powers of opposite sign go in pairs, each with a finite gain, so that jumps pass rightly."""
    powers = {_S: monomial.power} | {linear_factor(base): e for base, e in monomial.factors}
    while any(powers.values()):
        above = next((factor for factor, e in powers.items() if e > 0), _UNIT)
        below = next((factor for factor, e in powers.items() if e < 0), _UNIT)
        order = min(abs(powers[factor]) for factor in (above, below) if factor != _UNIT)
        for factor, sign in ((above, 1), (below, -1)):
            if factor != _UNIT:
                powers[factor] = snap(powers[factor] - sign * order)
        u = _power(net, above, below, order, u)
    return u


def _power(net: Wiring, above: Linear, below: Linear, order: float, u: Signal) -> Signal:
    whole, fraction = divmod(order, 1.0)
    for _ in range(int(whole)):
        u = filters.section(net, above, below, u)
    if fraction:
        u = filters.power(net, above, below, fraction, u)
    return u


def linear_factor(base: Quasipolynomial) -> Linear:
    """T and 1, of a base T s + 1."""
    if not (base.is_polynomial and base.order == 1 and base.terms[0][0] > 0):
        raise FracblocksError(
            f"a non-integer power of ({write_sum(base)}) cannot be simulated exactly, as only "
            "s and (T s + 1) with T > 0 can; use a lumped approximation of it"
        )
    return base.terms[0][0], base.terms[1][0]
