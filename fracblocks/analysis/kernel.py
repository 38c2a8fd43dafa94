"""The impulse response of a transfer function and its integrals, at any times."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fracblocks.analysis.inversion import BLUR, HEADROOM, Line, invert, scales
from fracblocks.errors import FracblocksError
from fracblocks.systems.asymptotes import INFINITY, asymptote, limit
from fracblocks.systems.logform import Complexes, LogForm, Reals, frequency
from fracblocks.systems.quasipolynomial import Monomial, Quasipolynomial
from fracblocks.systems.scan import grid, scan
from fracblocks.systems.stability import census, growth_rate, is_ill_posed
from fracblocks.systems.transfer import FractionalTF

MAX_ECHOES = 5000

_COINCIDENT = 1e-13
_MAX_GROWTH = 690.0


class Kernel:
    """The inverse Laplace transform of G / s^n: for n = 0, 1, 2 the impulse, step, ramp response.

    Dead times in the numerator only shift it. One in the denominator makes echoes of the start,
    each with its own jump or kink; these are put back one by one where the series smears them.
    """

    def __init__(self, system: FractionalTF, span: float) -> None:
        self.span = span
        self._num, self._den = LogForm(system.num), LogForm(system.den)
        _check(system, self._num, self._den)
        self.delays = self._num.lag + self._num.delays
        self._paths = [LogForm(self._num.part(k)) for k in range(self.delays.size)]
        self._open = LogForm(self._den.part(0)) if self._den.spread else self._den
        count = census(self._open)
        self._open_growth = growth_rate(self._num, self._open, count, cancel=not self._den.spread)
        self.growth = self._open_growth
        if self._den.spread:
            self.growth = growth_rate(self._num, self._den, census(self._den))
        if self.growth * span > _MAX_GROWTH:
            raise FracblocksError(
                f"the system is unstable, and its response overflows before {span:g} s; "
                f"ask for at most {_MAX_GROWTH / self.growth:.2g} s"
            )
        scans = [count.along, *(scan(base, grid([base], 0.2)) for base in self._num.bases)]
        x = np.concatenate([along.x for along in scans if along])
        sharpness = np.abs(np.concatenate([along.slope.imag for along in scans if along]))
        zero = np.concatenate([np.append(along.on_zero, False) for along in scans if along])
        sharpness[zero] = np.inf
        self._modes, self._sharpness = frequency(x[sharpness > 2]), sharpness[sharpness > 2]

    @property
    def breaks(self) -> Reals:
        """The times of the start and of the first echoes, where it has jumps and kinks."""
        times = self.delays
        for _ in range(12 if len(self._den.high.gains) > 1 else 3):
            if times.size < 50:
                times = np.unique(np.add.outer(times, self._den.delays))
        return times

    def ringing(self, time: float) -> float:
        """The highest frequency of a resonance that has not died out after `time`."""
        return float(self._modes[self._modes * time < 25 * self._sharpness].max(initial=0))

    def __call__(self, t: Reals, integrals: int) -> Reals:
        """Its values, each the one just after any jump. Dirac impulses are left out."""
        if self._den.spread:
            return self._looped(t, integrals)
        result = np.zeros_like(t)
        for delay, path in zip(self.delays, self._paths, strict=True):
            since, starts = self._since(t, delay)

            def transform(s: Complexes, path: LogForm = path) -> Complexes:
                z = np.log(s)
                return np.exp(path.parts(z).value[0] - self._open.parts(z).value[0] - integrals * z)

            result[since > 0] += invert(transform, since[since > 0], self.growth, self.ringing)
            if starts.any():
                result[starts] += _initial_value(path.polynomial, self._open, integrals)
        return result

    def _since(self, t: Reals, delay: float) -> tuple[Reals, np.ndarray]:
        """The time since `delay`, and where that is zero but for rounding."""
        starts = np.abs(t - delay) <= _COINCIDENT * self.span
        return np.where(starts, 0.0, t - delay), starts

    def _looped(self, t: Reals, integrals: int) -> Reals:
        result = np.zeros_like(t)
        first = float(self.delays[0])
        live = np.flatnonzero(t >= first - _COINCIDENT * self.span)
        if not live.size:
            return result
        live = live[np.argsort(t[live], kind="stable")]
        line = Line(max(self.span - first, self.span / 10), self._loop_reach(), self.growth)
        z = np.log(line.s)
        smooth = np.exp(self._num.at(z).value - self._den.at(z).value - integrals * z)
        values = line.invert(smooth, t[live] - first)
        self._sharpen(values, t[live], integrals, line)
        result[live] = values
        return result

    def _loop_reach(self) -> float:
        """A cut-off so high that, over the width of its blur, the echoes do not build up."""
        x = scan(self._open, grid([self._den], 0.01)).x
        sizes = self._den.parts(x + 0.5j * np.pi).value.real
        gain = np.logaddexp.reduce(sizes[1:], axis=0) - sizes[0]
        strong = np.flatnonzero(gain > max(0.0, gain[-1] + 0.3))
        crossover = frequency(x[min(strong[-1] + 1, x.size - 1)]) if strong.size else 0.0
        reach = max(40 * min(crossover, 100 / self._den.delays[1]), 40 * self._open_growth)
        reach = max(reach, HEADROOM * crossover, 1600 / self.span)
        while (needed := HEADROOM * self.ringing(BLUR / reach)) > reach:
            reach = min(needed, 2 * reach)
        return float(reach)

    def _sharpen(self, values: Reals, t: Reals, integrals: int, line: Line) -> None:
        """Near each echo, swap the smeared form of that echo for the exact one."""
        width = BLUR / line.cutoff
        growth = max(self.growth, self._open_growth)
        # Its cut-off is that of `line`, on a short period.
        blurred = Line(1024 * np.pi / 2 / line.cutoff, 0, max(growth, 2 / width))
        floor = 1e-11 * np.abs(values * np.exp(-self.growth * t)).max()
        terms = _Echoes(self, integrals)
        for count, (delay, index) in enumerate(terms.until(t[-1] + width)):
            smeared = terms.on(blurred, index)
            high = np.abs(smeared[smeared.size // 4 :]).max() * line.cutoff
            if high < floor * math.exp(min(self.growth * delay, _MAX_GROWTH)):
                terms.drop(index)
                continue
            if count > MAX_ECHOES:
                raise FracblocksError(
                    f"the dead times echo more than {MAX_ECHOES} times; ask for at most {delay:.2g} s"
                )
            near = slice(*np.searchsorted(t, [delay - width, delay + width]))
            since, starts = self._since(t[near], delay)
            if not since.size:
                continue
            change = -blurred.invert(smeared, since)
            after = np.flatnonzero(since > 0)
            for span, chosen in scales(since[after], width):
                fine = terms.line(span, HEADROOM * self.ringing(span / 12), growth)
                change[after[chosen]] += fine.invert(terms.on(fine, index), since[after[chosen]])
            if starts.any():
                change[starts] += terms.initial_value(index)
            values[near] += change


class _Echoes:
    """G / s^n as Σ F_d(s) exp(-d s), where F_d = (N_d - Σ D_j F_(d - L_j)) / D_0."""

    def __init__(self, kernel: Kernel, integrals: int) -> None:
        self.num, self.den, self.open = kernel._num, kernel._den, kernel._open
        self.integrals, self.unit = integrals, _COINCIDENT * 10 * kernel.span
        self.sources: list[tuple[list[int], list[tuple[int, int]]]] = []
        self.dropped: set[int] = set()
        self.lines: dict[float, Line] = {}
        self.tables: dict[Any, tuple[Any, Any, dict[int, Any]]] = {}

    def until(self, stop: float) -> Iterator[tuple[float, int]]:
        """Each echo's time and index, in order. One that is dropped has no echoes of its own."""
        queue = [(self.num.lag + delay, -1, k) for k, delay in enumerate(self.num.delays)]
        while queue and (time := queue[0][0]) <= stop:
            causes = []
            while queue and queue[0][0] <= time + self.unit:
                causes.append(heapq.heappop(queue)[1:])
            index = len(self.sources)
            self.sources.append(([k for i, k in causes if i < 0], [c for c in causes if c[0] >= 0]))
            yield time, index
            if index not in self.dropped:
                for j, delay in enumerate(self.den.delays[1:]):
                    heapq.heappush(queue, (time + delay, index, j))

    def drop(self, index: int) -> None:
        self.dropped.add(index)

    def line(self, span: float, reach: float, growth: float) -> Line:
        if span not in self.lines:
            self.lines[span] = Line(span, reach, growth)
        return self.lines[span]

    def on(self, line: Line, index: int) -> Complexes:
        if line not in self.tables:
            z = np.log(line.s)
            above, below = self.num.parts(z).value, self.den.parts(z).value
            direct = np.exp(above - below[0] - self.integrals * z)
            self.tables[line] = direct, np.exp(below[1:] - below[0]), {}
        return self._recur(line, index)

    def initial_value(self, index: int) -> float:
        if None not in self.tables:
            paths = (self.num.part(k) for k in range(self.num.delays.size))
            loops = (asymptote(self.den.part(k), INFINITY) for k in range(1, self.den.delays.size))
            direct = [_initial_value(path, self.open, self.integrals) for path in paths]
            self.tables[None] = direct, [limit(loop, self.open.high) for loop in loops], {}
        value = self._recur(None, index)
        return 0.0 if math.isnan(value) else value

    def _recur(self, key: Any, index: int) -> Any:
        direct, loops, known = self.tables[key]
        for i in range(len(known), index + 1):
            paths, earlier = self.sources[i]
            known[i] = sum(direct[k] for k in paths) - sum(loops[j] * known[e] for e, j in earlier)
        return known[index]


def _initial_value(num: Quasipolynomial, den: LogForm, integrals: int) -> float:
    """The inverse of num / (den s^integrals) just after t = 0, past any Dirac impulses."""
    for _ in range(20):
        if not num:
            return 0.0
        high = asymptote(num, INFINITY)
        excess = round(high.order - den.high.order, 11)
        if excess < integrals or not excess.is_integer():
            break
        num = num + den.polynomial.scaled(-high.gain / den.high.gain, Monomial(excess))
    value = limit(high, den.high, 1 - integrals)
    # t^(-p-1) / Γ(-p) is the inverse of s^p, and Γ changes sign at each negative whole number.
    return -value if excess > integrals and math.floor(excess - integrals) % 2 == 0 else value


def _check(system: FractionalTF, num: LogForm, den: LogForm) -> None:
    if num.lag < 0:
        raise FracblocksError(
            f"{system} answers {-num.lag:g} s before its input; a dead time is exp(-L s) with L ≥ 0"
        )
    if is_ill_posed(den):
        raise FracblocksError(
            f"{system} is ill-posed and has no time response: the gain round its dead time grows "
            "with frequency. Lower the order of the derivative, or filter it"
        )
    if any(census(base).inside for base in num.bases + den.bases):
        raise FracblocksError(
            f"{system} has no time response: a base of a non-integer power vanishes in the right "
            "half plane"
        )
