"""From a request to an approximation: splitting orders, and putting the pieces together."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from numbers import Complex
from typing import Any

from fracblocks.errors import FracblocksError, quote, warn
from fracblocks.systems.approximations import continuous
from fracblocks.systems.approximations.expansion import divided_terms, single_term
from fracblocks.systems.approximations.factored import Factored, total
from fracblocks.systems.approximations.methods import Method, method_named
from fracblocks.systems.approximations.rational import Approximation, Origin
from fracblocks.systems.approximations.settings import (
    DEFAULT_BAND,
    Band,
    Settings,
    checked_band,
    checked_n,
    checked_positive,
    checked_split,
    finite_numbers,
)
from fracblocks.systems.factory import tf
from fracblocks.systems.quasipolynomial import MAX_POWER, Monomial, Quasipolynomial, Term
from fracblocks.systems.transfer import FractionalTF, term


def approximate(
    system: Any,
    method: str = "crone",
    band: Band = DEFAULT_BAND,
    n: int = 7,
    *,
    sample_time: float | None = None,
    split: str = "truncate",
    inverted: bool = False,
    lumped: bool = False,
) -> Approximation:
    """A rational approximation of anything that `tf` takes. A dead time is kept exact.

    `method` is one of `METHODS`, `band` is in rad/s, and `n` counts zero-pole pairs (for a series,
    the terms after the first). A discrete method needs a `sample_time`; given one, a continuous
    method is discretised by Tustin's rule. Each power of s is approximated by itself, unless
    `lumped` asks for one approximation of the whole. The whole part of an order stays exact:
    `split` is "truncate", "floor" or "none". `inverted` approximates the reciprocal and inverts it.
    """
    builder = _builder(method, band, n, sample_time, split, inverted)
    exact = tf(system)
    rest, dead_time = _without_dead_time(exact)
    with finite_numbers():
        function = builder.lumped(rest) if lumped else builder.piecewise(rest)
    result = builder.finished(function, exact, str(exact), dead_time, lumped)
    if result.grows:
        warn(_unstable(result, builder))
    return result


def approximate_power(
    order: complex,
    method: str = "crone",
    *,
    band: Band = DEFAULT_BAND,
    n: int = 7,
    sample_time: float | None = None,
    split: str = "truncate",
    inverted: bool = False,
) -> Approximation:
    """A rational approximation of s^order, as by `approximate`. "crone" takes complex orders."""
    builder = _builder(method, band, n, sample_time, split, inverted)
    if not (isinstance(order, Complex) and abs(order) <= MAX_POWER):
        message = f"it must be a number from -{MAX_POWER} to {MAX_POWER}, not {quote(order)}"
        raise FracblocksError(message, parameter="order")
    order = complex(order) if order.imag else float(order.real)
    with finite_numbers():
        function = builder.power(order)
    text = f"s^({order:g})" if order.imag else f"s^{order:g}"
    result = builder.finished(function, partial(_raised, order), text)
    if result.grows:
        warn(_unstable(result, builder))
    return result


@dataclass
class _Builder:
    """Applies one method, with one set of settings, to the parts of a system."""

    name: str
    method: Method
    settings: Settings
    inverted: bool
    _designed: dict[FractionalTF, Factored] = field(default_factory=dict)

    def piecewise(self, system: FractionalTF) -> Factored:
        if (terms := divided_terms(system)) is not None:
            return self._sum(terms)
        return self._sum(system.num.terms) / self._sum(system.den.terms)

    def lumped(self, system: FractionalTF) -> Factored:
        is_rational = system.num.is_polynomial and system.den.is_polynomial
        alone = single_term(system)
        if is_rational or (alone and not alone[1].factors):
            return self.piecewise(system)
        lowest = [min(m.power for _, m in part.terms) for part in (system.num, system.den)]
        whole, _ = self.settings.parts(lowest[0] - lowest[1])
        return self._whole_power(whole) * self._design(system / term(power=whole))

    def power(self, order: complex) -> Factored:
        whole, rest = self.settings.parts(order.real)
        if not order.imag:
            fraction = self._design(term(power=rest)) if rest else Factored()
        elif self.method.design is continuous.crone:
            settings = self.settings
            fraction = continuous.crone_power(complex(rest, order.imag), settings.band, settings.n)
        else:
            raise FracblocksError(f'{quote(self.name)} needs a real order; "crone" takes {order:g}')
        return self._whole_power(whole) * fraction

    def finished(
        self, function: Factored, exact: Any, text: str, dead_time: float = 0, lumped: bool = False
    ) -> Approximation:
        settings = self.settings
        notes = [
            self.name,
            f"n = {settings.n}",
            *["inverted"] * self.inverted,
            *["lumped"] * lumped,
        ]
        origin = Origin(exact, text, ", ".join(notes), None if self.method.rule else settings.band)
        if self.method.discrete:
            return Approximation(function, settings.sample_time, dead_time, origin)
        result = Approximation(function, None, dead_time, origin)
        return result.to_discrete(settings.sample_time) if settings.sample_time else result

    def _sum(self, terms: Sequence[Term]) -> Factored:
        parts = [Factored(coefficient) * self._product(m) for coefficient, m in terms]
        return total(parts, discrete=self.method.discrete)

    def _product(self, monomial: Monomial) -> Factored:
        parts, fractions = [self.power(monomial.power)], []
        for base, exponent in monomial.factors:
            whole, rest = self.settings.parts(exponent)
            parts += [self._sum(base.terms) ** whole] if whole else []
            fractions += [(base, rest)] if rest else []
        parts += [self._design(group) for group in _grouped(fractions)]
        return reduce(Factored.__mul__, parts)

    def _whole_power(self, exponent: int) -> Factored:
        s, rule = Factored.of([0], []), self.method.rule
        return (rule.applied(s, self.settings.sample_time) if rule else s) ** exponent

    def _design(self, system: FractionalTF) -> Factored:
        if system not in self._designed:
            sign = -1 if self.inverted else 1
            self._designed[system] = self.method.design(system**sign, self.settings) ** sign
        return self._designed[system]


def _builder(
    name: str, band: Band, n: int, sample_time: float | None, split: str, inverted: bool
) -> _Builder:
    method = method_named(name)
    if sample_time is None and method.discrete:
        raise FracblocksError(
            f'{quote(name)} is discrete: give it a sample_time, or use the continuous "crone"'
        )
    settings = Settings(
        checked_band(band),
        checked_n(n, method.max_n, quote(name)),
        0.0 if sample_time is None else checked_positive(sample_time, "sample_time"),
        checked_split(split),
    )
    return _Builder(name, method, settings, bool(inverted))


def _grouped(factors: list[tuple[Quasipolynomial, float]]) -> Iterable[FractionalTF]:
    """The factors one by one, except that the two halves of a lead or a lag go together."""
    while factors:
        first = factors.pop()
        partner = [other for other in factors if other[1] == -first[1]][-1:]
        factors = [other for other in factors if other not in partner]
        monomials = (Monomial(factors=(factor,)) for factor in (first, *partner))
        yield FractionalTF(Quasipolynomial([(1.0, reduce(Monomial.__mul__, monomials))]))


def _without_dead_time(system: FractionalTF) -> tuple[FractionalTF, float]:
    delays = {monomial.delay for _, monomial in system.num.terms} or {0.0}
    if len(delays) > 1 or any(monomial.delay for _, monomial in system.den.terms):
        raise FracblocksError(
            f"{system} has a dead time inside a sum, which no rational filter can keep; "
            "approximate its parts, and join them with the dead time between them"
        )
    dead_time = delays.pop()
    return system * term(delay=-dead_time), dead_time


def _raised(order: complex, s: Any) -> Any:
    return s**order


def _unstable(result: Approximation, builder: _Builder) -> str:
    if builder.method.design is continuous.crone:
        advice = "raise n or change the band"
    else:
        advice = f'try "{"bd1-cfe" if builder.method.discrete else "crone"}" with the default split'
    return f"the approximation of {result.origin} is unstable; unless the original is too, {advice}"
