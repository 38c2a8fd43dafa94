"""The transfer function as a value, with its algebra."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fracblocks.errors import FracblocksError
from fracblocks.systems import foreign, norms, stability
from fracblocks.systems.arguments import as_float, points
from fracblocks.systems.frequency import Ratio
from fracblocks.systems.margins import Margins, margins
from fracblocks.systems.printing import EXACT, write_latex, write_ratio
from fracblocks.systems.quasipolynomial import MAX_POWER, ONE, Monomial, Quasipolynomial
from fracblocks.systems.radicals import radical
from fracblocks.systems.sampled import SampledTF
from fracblocks.tracing import real

_UNIT = Monomial()


class FractionalTF:
    """A ratio of sums of real powers of s, dead times and factors (T s + 1)^a. Made by `tf`.

    A distributed one also has exp, log and hyperbolic functions of such ratios.
    It is immutable, and supports + - * / ** with numbers and other transfer functions.
    Calling it gives its value at a complex s, or at an array of them.
    """

    __array_ufunc__ = None  # so that a numpy number on the left defers to the methods here

    def __init__(self, num: Quasipolynomial, den: Quasipolynomial = ONE) -> None:
        if not den:
            raise FracblocksError("the denominator of the transfer function is zero")
        self._num, self._den = _reduced(num, den) if num else (num, ONE)

    @property
    def num(self) -> Quasipolynomial:
        """The numerator. No power is negative, in it or in the denominator."""
        return self._num

    @property
    def den(self) -> Quasipolynomial:
        """The denominator. At least one of its terms has no dead time."""
        return self._den

    @property
    def expression(self) -> str:
        """Text at full precision, from which `tf` makes the same value."""
        return write_ratio(self.num, self.den, EXACT)

    @property
    def pure_power(self) -> float | None:
        """The order a, if it is just s^a."""
        if len(self._num.terms) != 1 or len(self._den.terms) != 1:
            return None
        (b, above), (a, below) = self._num.terms[0], self._den.terms[0]
        if a != b or above.delay or below.delay or above.factors or below.factors:
            return None
        return above.power - below.power

    @property
    def is_distributed(self) -> bool:
        """Whether it holds a function of s other than powers and dead times."""
        return bool(self.num.specials or self.den.specials)

    @property
    def is_zero(self) -> bool:
        """Whether it is zero at every s."""
        return not self.num

    @property
    def ratio(self) -> Ratio:
        """It, prepared for analysis. It must not be zero."""
        return Ratio(self.num, self.den)

    def sample(self, sample_time: float) -> SampledTF:
        """The system between a zero-order hold and a sampler, exactly, whatever its dead time."""
        return SampledTF.of_continuous(self, sample_time)

    def __call__(self, s: ArrayLike) -> Any:
        s = points(s)
        with np.errstate(all="ignore"):
            value = np.asarray(self.num(s) / self.den(s))
            lost = ~np.isfinite(value)
            if self.is_distributed:  # one side may have overflowed alone
                lost = lost | (value == 0)
            if self.num and lost.any():
                value[lost] = Ratio(self.num, self.den).anywhere(s[lost])
        return complex(value) if np.ndim(value) == 0 else value

    def feedback(self, other: FractionalTF | float = 1, sign: int = -1) -> FractionalTF:
        """The closed loop G / (1 - sign G H), with H = `other`. Dead times stay inside it."""
        back = as_system(other)
        if back is None or as_float(sign) not in (-1, 1):
            raise FracblocksError(
                "feedback takes a number or a function of s, as made by tf, and sign=±1; "
                "for a sampled loop, start from G.sample(T)"
            )
        loop = (self.num * back.num).scaled(-sign)
        return FractionalTF(self.num * back.den, self.den * back.den + loop)

    def is_stable(self) -> bool:
        """Whether every bounded input gives a bounded output.

        A pole on the imaginary axis or at the origin is not stable, nor is a gain that grows
        without bound with frequency. A pole that a zero cancels exactly does not count.
        It warns where rounding decides, and raises an error where nothing can be proved.
        """
        stability.warn_if_ill_posed(self.den)
        return stability.is_stable(self.num, self.den)

    def margins(self) -> Margins:
        """The gain, phase and delay margins, taking this as the open loop."""
        stability.warn_if_ill_posed(self.den + self.num)
        return margins(self.num, self.den)

    def norm(self, p: float | str = 2) -> float:
        """The H2 norm, or with `"inf"` the H-infinity norm. An unstable system's is infinite."""
        return norms.norm(self.num, self.den, p)

    def __add__(self, other: FractionalTF | float) -> FractionalTF:
        if (that := as_system(other)) is None:
            return NotImplemented
        if _same(self.den, that.den):
            return FractionalTF(self.num + that.num, self.den)
        return FractionalTF(self.num * that.den + that.num * self.den, self.den * that.den)

    def __mul__(self, other: FractionalTF | float) -> FractionalTF:
        if (that := as_system(other)) is None:
            return NotImplemented
        if _same(self.den, that.num):
            return FractionalTF(self.num, that.den)
        if _same(self.num, that.den):
            return FractionalTF(that.num, self.den)
        return FractionalTF(self.num * that.num, self.den * that.den)

    def __pow__(self, exponent: float) -> FractionalTF:
        if not abs(exponent := as_float(exponent)) <= MAX_POWER:
            raise FracblocksError(f"a power must be a real number from -{MAX_POWER} to {MAX_POWER}")
        num, den = (self.num, self.den) if exponent >= 0 else (self.den, self.num)
        size = abs(exponent)
        if den is ONE and [(c, m.factors) for c, m in num.terms] == [(1, ())]:  # s^a, at once
            return FractionalTF(Quasipolynomial([(1.0, num.terms[0][1] ** size)]))
        if size.is_integer():
            return FractionalTF(num ** int(size), den ** int(size))
        if not (num and den):
            return FractionalTF(num, den)
        sign = math.copysign(1, den.terms[-1][0])
        return FractionalTF(*(Quasipolynomial([radical(p.scaled(sign), size)]) for p in (num, den)))

    def __truediv__(self, other: FractionalTF | float) -> FractionalTF:
        if (that := as_system(other)) is None:
            return NotImplemented
        return self * FractionalTF(that.den, that.num)

    def __rtruediv__(self, other: float) -> FractionalTF:
        return FractionalTF(self.den, self.num).__mul__(other)

    def __neg__(self) -> FractionalTF:
        return self * -1

    def __pos__(self) -> FractionalTF:
        return self

    def __sub__(self, other: FractionalTF | float) -> FractionalTF:
        if (that := as_system(other)) is None:
            return NotImplemented
        return self + -that

    def __rsub__(self, other: float) -> FractionalTF:
        return (-self).__add__(other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FractionalTF) and (self.num, self.den) == (other.num, other.den)

    def __hash__(self) -> int:
        return hash((self.num, self.den))

    def __str__(self) -> str:
        return write_ratio(self.num, self.den)

    def __repr__(self) -> str:
        return f'tf("{self.expression}")'

    def _repr_latex_(self) -> str:
        return f"$${write_latex(self.num, self.den)}$$"


def term(coefficient: float = 1.0, *, power: float = 0.0, delay: float = 0.0) -> FractionalTF:
    """coefficient × s^power × exp(-delay s)."""
    if coefficient == 1 and not delay and 1e-9 < abs(power) <= MAX_POWER:  # as every rerun asks
        system, side = object.__new__(FractionalTF), Quasipolynomial.of_power(abs(power))
        system._num, system._den = (side, ONE) if power > 0 else (ONE, side)
        return system
    return FractionalTF(Quasipolynomial([(coefficient, Monomial(real(power), real(delay)))]))


def as_system(value: object) -> FractionalTF | None:
    """The transfer function of a number, another library's system, or what has a `tf`."""
    if isinstance(value, FractionalTF):
        return value
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, Real):
        return term(real(value) if isinstance(value, bool | float) else as_float(value))
    if foreign.is_foreign(value):
        return FractionalTF(*foreign.single(value))
    value = getattr(value, "tf", value)
    return value if isinstance(value, FractionalTF) else None


def _same(first: Quasipolynomial, second: Quasipolynomial) -> bool:
    """Equality, sparing most pairs the making of their keys."""
    if len(first.terms) != len(second.terms):
        return False
    a, b = (first.terms[0][0], second.terms[0][0]) if first else (0.0, 0.0)
    return abs(a - b) <= 1e-12 * abs(a) and first == second


def _reduced(num: Quasipolynomial, den: Quasipolynomial) -> tuple[Quasipolynomial, Quasipolynomial]:
    """Cancel the monomial that all terms share, and a denominator that is only a number."""
    monomials = [monomial for _, monomial in num.terms + den.terms]
    if den is ONE and not any(m.power < 0 or m.factors for m in monomials):
        return num, den
    shared = Monomial(min(m.power for m in monomials), min(m.delay for _, m in den.terms))
    for base in dict.fromkeys(base for m in monomials for base, _ in m.factors):
        least = min(dict(m.factors).get(base, 0.0) for m in monomials)
        shared = shared * Monomial(factors=((base, least),))
    if shared != _UNIT:
        num, den = num.scaled(1.0, inverse := shared**-1), den.scaled(1.0, inverse)
    if len(den.terms) == 1 and den.terms[0][1] == _UNIT:
        divisor = den.terms[0][0]
        return Quasipolynomial((c / divisor, m) for c, m in num.terms), ONE
    return (ONE, ONE) if _same(num, den) else (num, den)
