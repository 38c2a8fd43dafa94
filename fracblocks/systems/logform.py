"""A quasipolynomial evaluated as ln F against ln s, so that no order or time scale overflows."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fracblocks.systems.asymptotes import INFINITY, ZERO, Asymptote, asymptote
from fracblocks.systems.quasipolynomial import Monomial, Quasipolynomial

Reals = NDArray[np.float64]
Complexes = NDArray[Any]  # numpy's annotations lose track of what is complex

DECIBELS = 20 / math.log(10)
"""A gain of e, in dB."""

_LARGEST_LOG = 300.0
_TINY = 1e-300


class Logs(NamedTuple):
    """Values of a sum F at some points."""

    value: Complexes
    """ln F, with the principal phase."""
    slope: Complexes
    """d ln F / d ln s."""
    clarity: Reals
    """|F| over the sum of the sizes of its terms. Near 1e-16, F is only rounding."""


class LogForm:
    """F(s) = exp(-lag s) Σ P_k(s) exp(-delays[k] s), where no P_k has a dead time.

    Every value leaves out the common dead time `lag`, so `delays` starts with 0.
    """

    def __init__(self, polynomial: Quasipolynomial) -> None:
        self.polynomial = polynomial
        terms = sorted(polynomial.terms, key=lambda term: term[1].delay)
        delays = np.array([monomial.delay for _, monomial in terms])
        opens = np.concatenate([[True], np.diff(delays.round(13)) > 0])
        self._starts, self._part = np.flatnonzero(opens), np.cumsum(opens) - 1
        self.lag = float(delays[0])
        self.delays: Reals = delays[opens] - self.lag
        self.spread = float(self.delays[-1])
        coefficients = np.array([[c] for c, _ in terms])
        self._signs, self._sizes = np.sign(coefficients), np.log(np.abs(coefficients))
        self._powers = np.array([[monomial.power] for _, monomial in terms])
        bases = dict.fromkeys(base for _, monomial in terms for base, _ in monomial.factors)
        self.bases = [LogForm(base) for base in bases]
        self._exponents = [
            np.array([[dict(m.factors).get(b, 0.0)] for _, m in terms]) for b in bases
        ]
        self._terms = terms

    @cached_property
    def low(self) -> Asymptote:
        """Its behaviour at zero frequency."""
        return asymptote(self.polynomial, ZERO)

    @cached_property
    def high(self) -> Asymptote:
        """Its behaviour at infinite frequency."""
        return asymptote(self.polynomial, INFINITY)

    def part(self, index: int) -> Quasipolynomial:
        """The terms that have the dead time `lag + delays[index]`, without it."""
        chosen = (term for term, k in zip(self._terms, self._part, strict=True) if k == index)
        return Quasipolynomial((c, Monomial(m.power, 0.0, m.factors)) for c, m in chosen)

    def parts(self, z: Complexes) -> Logs:
        """Each P_k, one to a row, at s = exp(z)."""
        logs, slopes = self._sizes + self._powers * z, self._powers
        for base, exponents in zip(self.bases, self._exponents, strict=True):
            inner = base.parts(z)
            logs, slopes = logs + exponents * inner.value, slopes + exponents * inner.slope
        if len(self._terms) == self.delays.size:  # no part is a sum
            value = logs.real + 1j * wrapped(logs.imag + np.pi * (self._signs < 0))
            return Logs(value, slopes + np.zeros_like(value), np.ones(value.shape))
        top = self._each_part(np.maximum, logs.real)
        terms = self._signs * np.exp(logs - (top[self._part] if self.spread else top))
        total = self._each_part(np.add, terms) + _TINY
        return Logs(
            top + _log(total),
            self._each_part(np.add, terms * slopes) / total,
            np.abs(total) / self._each_part(np.add, np.abs(terms)),
        )

    def log_value(self, z: Complexes) -> Complexes:
        """For a sum of one part: the `value` of `parts` alone, to whole turns of its phase."""
        logs = self._sizes + self._powers * z
        for base, exponents in zip(self.bases, self._exponents, strict=True):
            logs = logs + exponents * base.parts(z).value
        if len(logs) == 1:
            return logs[0] + 1j * np.pi * (self._signs[0] < 0)
        top = logs.real.max(axis=0)
        return top + _log((self._signs * np.exp(logs - top)).sum(axis=0) + _TINY)

    def _each_part(self, operation: np.ufunc, rows: Complexes) -> Complexes:
        if self.spread:
            return operation.reduceat(rows, self._starts)
        return operation.reduce(rows, keepdims=True)  # several times quicker

    def join(self, parts: Logs, s: Complexes) -> Logs:
        """The whole sum from its `parts`, with the dead times taken at `s`."""
        if not self.spread:
            return Logs(parts.value[0], parts.slope[0], parts.clarity[0])
        lags = self.delays[:, None] * s
        logs = parts.value - lags
        top = logs.real.max(axis=0)
        terms = np.exp(logs - top)
        total = terms.sum(axis=0) + _TINY
        with np.errstate(over="ignore", invalid="ignore"):
            slope = (terms * (parts.slope - lags)).sum(axis=0) / total
        return Logs(
            top + _log(total), slope, np.abs(total) / (np.abs(terms) / parts.clarity).sum(0)
        )

    def at(self, z: Complexes) -> Logs:
        """The sum at s = exp(z)."""
        return self.join(self.parts(z), frequency(z.real) * np.exp(1j * z.imag))

    def on_axis(self, x: Reals) -> Logs:
        """The sum at s = jω, with x = ln ω."""
        return self.join(self.parts(x + 0.5j * np.pi), 1j * frequency(x))


def frequency(x: Reals) -> Reals:
    """exp(x), stopped short of overflow."""
    return np.exp(np.minimum(x, _LARGEST_LOG))


def decibels(value: complex) -> float:
    """The gain of a value."""
    return 20 * math.log10(abs(value)) if value else -math.inf


def wrapped(angle: Reals) -> Reals:
    """The same angle between -π and π."""
    return angle - 2 * np.pi * np.round(angle / (2 * np.pi))


def _log(value: Complexes) -> Complexes:
    # Several times quicker than numpy's complex logarithm.
    return np.log(np.abs(value)) + 1j * np.arctan2(value.imag, value.real)
