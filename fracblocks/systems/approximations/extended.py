"""Polynomials with as many digits as they need.

Continued fractions and sums of filters lose several digits for each pole, which leaves nothing of
a double by the tenth. So they are worked out on arrays of `Decimal`, in falling powers, and only
their roots come back as floats.
"""

from __future__ import annotations

import decimal
from collections.abc import Iterable
from contextlib import AbstractContextManager
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracblocks.errors import FracblocksError

Exact = NDArray[Any]
"""An array of `Decimal`."""

_MOST_ITERATIONS = 2000


def digits_for(degree: int) -> AbstractContextManager[decimal.Context]:
    """Arithmetic that suffices for a polynomial of this degree, even if its roots coincide."""
    return decimal.localcontext(decimal.Context(prec=60 + 16 * degree))


def number(value: float) -> Decimal:
    """A float as the decimal that it prints as."""
    return Decimal(repr(float(value)))


def array(values: Iterable[float]) -> Exact:
    """Floats as an array of decimals."""
    return np.array([number(value) for value in values], dtype=object)


def from_roots(roots: Iterable[complex], gain: complex = 1.0) -> tuple[Exact, Exact]:
    """The real and imaginary parts of the coefficients of gain × Π(v - root)."""
    real, imag = array([gain.real]), array([gain.imag])
    for root in roots:
        factor, turn = array([1, -root.real]), array([0, -root.imag])
        real, imag = (
            np.convolve(real, factor) - np.convolve(imag, turn),
            np.convolve(imag, factor) + np.convolve(real, turn),
        )
    return real, imag


def trimmed(polynomial: Exact) -> Exact:
    """Without leading zeros."""
    return polynomial[next((k for k, c in enumerate(polynomial) if c), len(polynomial)) :]


def pade(series: Exact, degree: int) -> tuple[Exact, Exact]:
    """The ratio with a numerator of this degree that matches a series given in rising powers.

    It is the series' continued fraction, by Euclid's algorithm, which also copes with a fraction
    that ends early or skips a step.
    """
    above = (array([1] + [0] * len(series)), array([0]))
    num, den = trimmed(series[::-1]), array([1])
    while len(num) > degree + 1:
        rest, multiplier = above
        while len(rest) >= len(num):
            quotient = array([0] * (len(rest) - len(num) + 1))
            quotient[0] = rest[0] / num[0]
            rest = trimmed(_difference(rest, np.convolve(quotient, num)))
            multiplier = np.polysub(multiplier, np.convolve(quotient, den))
        above, num, den = (num, den), rest, multiplier
    return num, den


def _difference(first: Exact, second: Exact) -> Exact:
    """first - second, with zeros where only rounding is left."""
    noise = Decimal(10) ** -(decimal.getcontext().prec * 3 // 4)
    result = first - second
    result[abs(result) <= np.multiply(abs(first), np.array(noise))] = Decimal(0)
    return result


def thiele(nodes: Exact, values: Exact) -> tuple[Exact, Exact]:
    """The ratio of polynomials through the points, as Thiele's continued fraction."""
    terms = values.copy()
    with decimal.localcontext() as context:
        context.traps[decimal.DivisionByZero] = False  # equal values pass through infinity
        for k in range(1, len(nodes)):
            terms[k:] = (nodes[k:] - nodes[k - 1]) / (terms[k:] - terms[k - 1])
    num, den = terms[-1:], array([1])
    for node, term in zip(nodes[-2::-1], terms[-2::-1], strict=True):
        num, den = np.polyadd(num * term, np.convolve(den, [1, -node])), num
    return num, den


def roots(polynomial: Exact) -> list[complex]:
    """The roots of a real polynomial, each to the last bit, by Aberth's iteration."""
    polynomial = trimmed(polynomial)
    core = trimmed(polynomial[::-1])[::-1]
    at_origin = [0j] * (len(polynomial) - len(core))
    slope = core[:-1] * np.arange(len(core) - 1, 0, -1).astype(object)
    found = _first_guesses(core)
    moving = np.arange(len(found))
    for _ in range(_MOST_ITERATIONS):
        if not moving.size:
            return _symmetric(found) + at_origin
        newton = _newton_steps(core, slope, found[moving])
        gaps = found[moving, None] - found
        repulsion = np.divide(1, gaps, out=np.zeros_like(gaps), where=gaps != 0).sum(axis=1)
        step = newton / (1 - newton * repulsion)
        found[moving] -= step
        moving = moving[np.abs(step) > 1e-15 * np.abs(found[moving])]
    raise FracblocksError("the zeros and poles of the approximation were not found; lower n")


def _first_guesses(polynomial: Exact) -> NDArray[np.complex128]:
    """Points on the circles that the Newton polygon gives, however many decades they span."""
    rough = decimal.Context(prec=8)
    hull: list[tuple[int, float]] = []
    for power, coefficient in enumerate(polynomial[::-1]):
        if coefficient:
            size = float(rough.ln(rough.abs(coefficient)))
            while len(hull) > 1:
                (p0, s0), (p1, s1) = hull[-2:]
                if (s1 - s0) * (power - p0) > (size - s0) * (p1 - p0):
                    break
                hull.pop()
            hull.append((power, size))
    logs = [
        complex((s0 - s1) / (p1 - p0), 2 * np.pi * k / (p1 - p0) + 0.7 + p0)
        for (p0, s0), (p1, s1) in pairwise(hull)
        for k in range(p1 - p0)
    ]
    if any(abs(log.real) > 300 for log in logs):
        raise OverflowError
    return np.exp(np.array(logs, dtype=complex))


def _newton_steps(
    polynomial: Exact, slope: Exact, points: NDArray[np.complex128]
) -> NDArray[np.complex128]:
    x, y = array(points.real), array(points.imag)
    (a, b), (c, d) = _value(polynomial, x, y), _value(slope, x, y)
    size = c * c + d * d
    size[size == 0] = Decimal(1)  # exactly on a multiple root
    return ((a * c + b * d) / size).astype(float) + 1j * ((b * c - a * d) / size).astype(float)


def _value(polynomial: Exact, x: Exact, y: Exact) -> tuple[Exact, Exact]:
    """The value at x + jy, in real arithmetic: the remainder by the point's own quadratic."""
    trace, norm = 2 * x, x * x + y * y
    last = before = 0 * x
    for coefficient in polynomial:
        last, before = coefficient + trace * last - norm * before, last
    return last - x * before, y * before


def _symmetric(found: NDArray[np.complex128]) -> list[complex]:
    """Make real roots exactly real, and the others exact conjugates."""
    tolerance = 1e-11 * np.abs(found)
    upper = found[found.imag > tolerance]
    upper.real[np.abs(upper.real) < 1e-15 * np.abs(upper)] = 0
    real = found[np.argsort(np.abs(found.imag) / tolerance)[: len(found) - 2 * len(upper)]].real
    return [complex(root) for root in (*real, *upper, *upper.conj())]
