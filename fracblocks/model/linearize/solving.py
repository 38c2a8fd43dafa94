"""From linear equations between channels to one transfer function, as a ratio of determinants.

Each filter is the equation den × output = num × input, so the determinant is the characteristic
function of the diagram and no larger. Bareiss's elimination finds it without making fractions.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction

from fracblocks.engine.signal import Combination
from fracblocks.errors import FracblocksError
from fracblocks.model.linearize.polynomials import Arithmetic, Coding, Polynomial, as_typed
from fracblocks.systems.quasipolynomial import Quasipolynomial
from fracblocks.systems.transfer import FractionalTF

Row = dict[int, Polynomial]
"""An equation: the sum of each polynomial times its channel is zero."""

_OUTPUT = -1


class Singular(FracblocksError):
    """The equations have no single solution."""


def solve(
    sums: Mapping[int, Combination],
    start: int,
    output: Combination,
    loops: Collection[Collection[int]],
) -> FractionalTF:
    """The response of `output` to the channel `start`, which has no sum of its own.

    A sum is either of numbers times channels, or one transfer function times one channel.
    `loops` are the groups of channels that feed each other.
    """
    systems = [w for row in sums.values() for w in row.values() if isinstance(w, FractionalTF)]
    coding, work = Coding(p for system in systems for p in (system.num, system.den)), Arithmetic()
    rows, scales = {}, {}
    for channel, combination in {**sums, _OUTPUT: output}.items():
        rows[channel], scales[channel] = _equation(channel, combination, coding)
    left = _Elimination(rows, sums, work).remainder()
    num, den = left.get(start, {}), left[_OUTPUT]
    if not num:
        return FractionalTF(Quasipolynomial())

    # Modes that the input cannot reach or the output cannot see are those of a filter or a loop.
    modes = [(rows[c].get(c, {}), scales[c]) for c in sums]
    for loop in loops if len(loops) > 1 else ():
        inner = {c: {k: p for k, p in rows[c].items() if k in loop} for c in loop}
        modes.append((_Elimination(inner, loop, work).pivot, math.prod(scales[c] for c in loop)))
    scale = Fraction(math.prod(scales.values()))
    for mode, size in modes:
        if len(mode) > 1:
            content, lowest = math.gcd(*mode.values()), min(mode)
            factor = {exponent - lowest: c // content for exponent, c in mode.items()}
            above = work.quotient(num, factor, 2 * len(num))
            if above and (below := work.quotient(den, factor, 2 * len(den))):
                num, den, scale = above, below, scale * content / size
    return _rounded(num, den, scale, coding)


def _equation(channel: int, combination: Combination, coding: Coding) -> tuple[Row, int]:
    """The sum as a row of whole numbers, and what it was multiplied by to make them so."""

    def coded(part: Quasipolynomial) -> dict[int, Fraction]:
        return {coding.exponent(monomial): as_typed(c) for c, monomial in part.terms}

    row = {channel: {0: Fraction(1)}}
    for source, weight in combination.items():
        if isinstance(weight, FractionalTF):
            row = {channel: coded(weight.den), source: coded(weight.num.scaled(-1))}
        else:
            row[source] = {0: (source == channel) - as_typed(float(weight))}
    scale = math.lcm(*(c.denominator for entry in row.values() for c in entry.values()))
    whole = {k: {x: int(c * scale) for x, c in entry.items() if c} for k, entry in row.items()}
    return {k: entry for k, entry in whole.items() if entry}, scale


class _Elimination:
    """Removes the `unknown` channels with their own rows. `pivot` ends as their determinant.

    Bareiss multiplies every row by each new pivot and divides it by the one before. Here a row
    waits until it takes part, and remembers the pivot at which it last did.
    """

    def __init__(self, rows: Mapping[int, Row], unknown: Iterable[int], work: Arithmetic) -> None:
        self._work, self._rows = work, dict(rows)
        self.pivot: Polynomial = {0: 1}
        self._since = dict.fromkeys(rows, self.pivot)
        self._readers: dict[int, set[int]] = defaultdict(set)
        for index, row in rows.items():
            for channel in row:
                self._readers[channel].add(index)
        pending = dict.fromkeys(unknown)
        while pending:
            channel = min(pending, key=lambda c: len(self._readers[c]))
            del pending[channel]
            self._remove(channel)

    def remainder(self) -> Row:
        """The output's row, which now holds only the output and the input."""
        return self._current(_OUTPUT)

    def _remove(self, channel: int) -> None:
        rows, readers = self._rows, self._readers[channel]
        if not (choices := sorted(readers - {_OUTPUT})):
            raise Singular("has no single solution")
        chosen = min(choices, key=lambda index: sum(map(len, rows[index].values())))
        top = self._current(chosen)
        for other in rows.pop(chosen):
            self._readers[other].discard(chosen)
        self.pivot = top[channel]
        for index in sorted(readers):
            row, minus = rows[index], {x: -c for x, c in rows[index][channel].items()}
            rows[index] = {}
            for k in (row.keys() | top.keys()) - {channel}:
                pairs = (self.pivot, row.get(k, {})), (minus, top.get(k, {}))
                if entry := self._divided(index, *pairs):
                    rows[index][k] = entry
                    self._readers[k].add(index)
                else:
                    self._readers[k].discard(index)
            self._since[index] = self.pivot

    def _current(self, index: int) -> Row:
        if self._since[index] is self.pivot:
            return self._rows[index]
        return {k: self._divided(index, (self.pivot, p)) for k, p in self._rows[index].items()}

    def _divided(self, index: int, *pairs: tuple[Polynomial, Polynomial]) -> Polynomial:
        quotient = self._work.quotient(self._work.products(*pairs), self._since[index])
        assert quotient is not None  # by Sylvester's identity
        return quotient


def _rounded(num: Polynomial, den: Polynomial, scale: Fraction, coding: Coding) -> FractionalTF:
    """-num / den, at the scale that algebra by hand would give if floats can hold that."""
    sizes = [abs(c) for c in den.values()]
    if max(sizes) > scale * 10**100 or min(sizes) * 10**100 < scale:
        scale = Fraction(math.isqrt(max(sizes) * min(sizes)))
    monomials = {exponent: coding.monomial(exponent) for exponent in num.keys() | den.keys()}
    first = min(den, key=lambda exponent: (monomials[exponent].delay, -exponent))
    scale = scale if den[first] > 0 else -scale
    try:
        above = [(float(-c / scale), monomials[exponent]) for exponent, c in num.items()]
        below = [(float(c / scale), monomials[exponent]) for exponent, c in den.items()]
    except OverflowError:
        raise FracblocksError(
            "the coefficients of the transfer function overflow; choose points nearer each other"
        ) from None
    return FractionalTF(Quasipolynomial(above), Quasipolynomial(below))
