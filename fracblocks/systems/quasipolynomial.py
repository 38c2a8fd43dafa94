"""Sums of terms c s^p exp(-L s) (T s + 1)^a: the numerators and denominators of systems."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracblocks.errors import FracblocksError
from fracblocks.tracing import Traced, real, traceable

MAX_TERMS = 2000
MAX_PRODUCTS = 60_000
MAX_POWER = 1000

_ROUNDING = 4 * np.finfo(float).eps


@traceable
def snap(value: float) -> float:
    """Remove the rounding that arithmetic leaves on a power or a time, as in 0.1 + 0.2."""
    if -1e3 < value < 1e3 and 0.01 < value * 1e9 % 1 < 0.99:  # plainly not near nine decimals
        return value + 0.0
    short = round(value, 9)
    return (short if abs(short - value) < 5e-15 * max(1.0, abs(value)) else value) + 0.0


@dataclass(frozen=True)
class Monomial:
    """s^power exp(-delay s) times each base in `factors` to its exponent.

    A base is a sum, with a non-integer exponent, or a `Special`.
    """

    power: float = 0.0
    delay: float = 0.0
    factors: tuple[tuple[Quasipolynomial, float], ...] = ()

    @cached_property
    def order(self) -> float:
        """The power of s that it grows like at high frequency."""
        return snap(self.power + sum(base.order * exponent for base, exponent in self.factors))

    @cached_property
    def key(self) -> tuple[Any, ...]:
        """Equal for monomials that differ only by rounding; sorts the highest order first."""
        factors = tuple((base.key, round(exponent, 12)) for base, exponent in self.factors)
        return (-round(self.order, 12), round(self.delay, 13), -round(self.power, 12), factors)

    @cached_property
    def is_within_limit(self) -> bool:
        """Whether no power in it is past `MAX_POWER`."""
        exponents = (e for base, e in self.factors if not is_decay(base))
        return all(abs(p) <= MAX_POWER for p in (self.power, *exponents))

    def __mul__(self, other: Monomial) -> Monomial:
        if not (self.factors or other.factors):
            return _plain(self.power + other.power, self.delay + other.delay)
        merged: dict[Any, tuple[Quasipolynomial, float]] = {}
        for base, exponent in self.factors + other.factors:
            first, so_far = merged.get(base.key, (base, 0.0))
            merged[base.key] = (first, snap(so_far + exponent))
        factors = tuple(merged[key] for key in sorted(merged) if merged[key][1])
        return Monomial(snap(self.power + other.power), snap(self.delay + other.delay), factors)

    def __pow__(self, exponent: float) -> Monomial:
        if not self.factors:
            return _plain(self.power * exponent, self.delay * exponent)
        factors = tuple((base, snap(own * exponent)) for base, own in self.factors)
        return Monomial(snap(self.power * exponent), snap(self.delay * exponent), factors)

    def __truediv__(self, other: Monomial) -> Monomial:
        return self * other**-1

    def __call__(self, s: NDArray[np.complex128]) -> NDArray[np.complex128]:
        value = s**self.power if self.power else np.ones_like(s)
        if self.delay:
            value = value * np.exp(-self.delay * s)
        for base, exponent in self.factors:
            value = value * base.raised(s, exponent)
        return value


def _plain(power: float, delay: float) -> Monomial:
    if type(power) is Traced or type(delay) is Traced:
        return _shared.__wrapped__(power, delay)
    return _shared(power, delay)


@lru_cache(maxsize=4096)
def _shared(power: float, delay: float) -> Monomial:
    """Few distinct ones occur, and sharing them shares the work of their keys."""
    return Monomial(snap(real(power)), snap(real(delay)))


Term = tuple[float, Monomial]


class Quasipolynomial:
    """An immutable sum of (coefficient, monomial) terms, highest order first, none of them zero."""

    def __init__(self, terms: Iterable[Term] = ()) -> None:
        given, kept = list(_expanded(terms)), []
        for coefficient, monomial in given:
            _check_term(coefficient, monomial)
        for _, alike in groupby(sorted(given, key=_key), _key):
            coefficients, (monomial, *_) = zip(*alike, strict=True)
            parts = [*map(real, coefficients)]
            if len(parts) > 1:
                _check_term(total := sum(parts), monomial)
                parts[0] = total if abs(total) > _ROUNDING * max(map(abs, parts)) else 0.0
            if parts[0]:
                kept.append((parts[0], monomial))
        if len(kept) > MAX_TERMS:
            raise _too_many()
        self.terms: tuple[Term, ...] = tuple(kept)

    @classmethod
    def of(cls, coefficients: Iterable[float], powers: Iterable[float]) -> Quasipolynomial:
        """The sum of coefficient × s^power."""
        return cls((c, _plain(p, 0.0)) for c, p in zip(coefficients, powers, strict=True))

    @classmethod
    def of_power(cls, power: float) -> Quasipolynomial:
        """s^power, for a power within the limit, without the work of collecting terms."""
        made = object.__new__(cls)
        made.terms = ((1.0, _plain(power, 0.0)),)
        return made

    @property
    def order(self) -> float:
        """The power of s that it grows like at high frequency; minus infinity for zero."""
        return self.terms[0][1].order if self.terms else -math.inf

    @property
    def is_polynomial(self) -> bool:
        """Whether it has whole powers of s and nothing else."""
        return all(m.power.is_integer() and not m.delay and not m.factors for _, m in self.terms)

    @cached_property
    def specials(self) -> tuple[Special, ...]:
        """The functions such as tanh that its terms hold."""
        bases = (base for _, monomial in self.terms for base, _ in monomial.factors)
        return tuple(dict.fromkeys(base for base in bases if isinstance(base, Special)))

    def coefficients(self, order: float = 1.0) -> NDArray[np.float64]:
        """The coefficients of a polynomial in s^order, in falling powers."""
        result = [0.0] * (round(max(self.order, 0) / order) + 1)
        for coefficient, monomial in self.terms:
            result[-1 - round(monomial.power / order)] = coefficient
        return np.array(result)

    @cached_property
    def key(self) -> tuple[Any, ...]:
        """Equal for sums that differ only by rounding."""
        return tuple((monomial.key, _rounded(c)) for c, monomial in self.terms)

    def scaled(self, coefficient: float, monomial: Monomial | None = None) -> Quasipolynomial:
        """Every term times one more."""
        return Quasipolynomial(
            (c * coefficient, m * monomial if monomial else m) for c, m in self.terms
        )

    def __add__(self, other: Quasipolynomial) -> Quasipolynomial:
        return Quasipolynomial(self.terms + other.terms)

    def __mul__(self, other: Quasipolynomial) -> Quasipolynomial:
        if self is ONE or other is ONE:
            return other if self is ONE else self
        if len(self.terms) * len(other.terms) > MAX_PRODUCTS:
            raise _too_many()
        return Quasipolynomial((a * b, m * n) for a, m in self.terms for b, n in other.terms)

    def __pow__(self, exponent: int) -> Quasipolynomial:
        if exponent == 0:
            return ONE
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def __call__(self, s: ArrayLike) -> NDArray[np.complex128]:
        points = np.asarray(s, dtype=complex)
        return sum((c * monomial(points) for c, monomial in self.terms), np.zeros_like(points))

    def raised(self, s: NDArray[np.complex128], exponent: float) -> NDArray[np.complex128]:
        """Its value to a power."""
        return self(s) ** exponent

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Quasipolynomial) and self.key == other.key)

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return f"Quasipolynomial({list(self.terms)})"


class Special(Quasipolynomial):
    """A function of A = num / den: "decay", which is exp(-A), or numpy's function of that name.

    It stands among a monomial's factors as an opaque base, so all the algebra carries it along.
    """

    order = 0.0
    is_polynomial = False

    def __init__(self, name: str, num: Quasipolynomial, den: Quasipolynomial) -> None:
        self.name, self.num, self.den = name, num, den
        self.key = (((math.inf, name), 0.0), (num.key, den.key))  # it sorts after every sum

    @property
    def terms(self) -> tuple[Term, ...]:  # type: ignore[override]
        """It has none, which stops any method that knows only powers of s."""
        raise FracblocksError(
            f"this needs powers of s and dead times, and cannot take "
            f"{self.name.replace('decay', 'exp')} of an expression in s"
        )

    def raised(self, s: NDArray[np.complex128], exponent: float) -> NDArray[np.complex128]:
        argument = self.num(s) / self.den(s)
        if self.name == "decay":
            return np.exp(-exponent * argument)
        return getattr(np, self.name)(argument) ** exponent

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        return f"Special({self.name!r}, {self.num}, {self.den})"


def is_decay(base: Quasipolynomial) -> bool:
    """Whether a base is exp(-A), whose exponent is only a factor of A."""
    return isinstance(base, Special) and base.name == "decay"


def _key(term: Term) -> tuple[Any, ...]:
    return term[1].key


@traceable
def _rounded(coefficient: float) -> float:
    return float(f"{coefficient:.14g}")


def _expanded(terms: Iterable[Term]) -> Iterator[Term]:
    """Multiply out any factor whose exponent has become a whole number."""
    for coefficient, monomial in terms:
        whole = monomial.factors and [
            (base, e)
            for base, e in monomial.factors
            if e.is_integer() and 0 < e <= MAX_POWER and not isinstance(base, Special)
        ]
        if whole:
            base, exponent = whole[0]
            rest = monomial / Monomial(factors=(whole[0],))
            yield from (base ** int(exponent)).scaled(coefficient, rest).terms
        else:
            yield coefficient, monomial


def _check_term(coefficient: float, monomial: Monomial) -> None:
    if not (abs(coefficient) < math.inf and abs(monomial.delay) < math.inf):
        raise FracblocksError("a number in the transfer function overflows or is not finite")
    if not monomial.is_within_limit:
        raise FracblocksError(f"a power in the transfer function is past the limit of {MAX_POWER}")


def _too_many() -> FracblocksError:
    return FracblocksError(
        f"the transfer function has too many terms (the limit is {MAX_TERMS}); "
        "split it into several blocks"
    )


ONE = Quasipolynomial([(1.0, _plain(0.0, 0.0))])
