"""The derivatives that signals have as they set out at t = 0, which Caputo's definition needs.

They cannot be measured on the first step, since a slope such as 1 + t^0.1 is far from its limit
there. So each signal is expanded as the sum of c(e) t^e / Γ(e + 1). A linear block shifts the
exponents by its order, and every coefficient becomes one more signal of the graph.
"""

from __future__ import annotations

import copy
import math
from pathlib import Path

import numpy as np
from scipy.special import binom

from fracblocks.engine.graph import INPUTS, OUTPUTS, Graph, Node
from fracblocks.engine.net import Net
from fracblocks.engine.signal import Signal
from fracblocks.errors import FracblocksError
from fracblocks.kernels.kernel import Floats
from fracblocks.kernels.nonlinear import BoundedIntegral, Play, Slew
from fracblocks.kernels.oustaloup import crone_sections
from fracblocks.kernels.sources import Time, TimeTable
from fracblocks.kernels.step_tables import BankTables, CroneTables, PowerTables, StateTables

_MOST_COEFFICIENTS = 20_000
_ZERO = Signal([{}])

Terms = list[tuple[float, float]]
"""Pairs of a power of 1 / s and its coefficient."""


def define_starts(graph: Graph, folder: Path) -> None:
    """Give a value to each of the graph's `onsets`."""
    for owner, start, channel, order in graph.onsets:
        graph.mark(owner)
        expansion = _Expansion(Net(graph, owner, folder).sampled(graph.grid.step))
        value = expansion.net.first_value(expansion.solved(channel, order))
        expansion.net.define(Signal([{start: 1.0}]), value)


class _Expansion:
    def __init__(self, net: Net) -> None:
        self.net, self.graph = net, net.graph
        self._writers = {c: node for node in self.graph.nodes for c in node.channels(*OUTPUTS)}
        self._constants = {start for _, start, _, _ in self.graph.onsets} | self.graph.holds
        self._lowest = -sum(needs.derivative for needs in self.graph.needs.values()) - 1e-9
        self._known: dict[tuple[int, float], Signal] = {}
        self._pending: list[tuple[int, float]] = []

    def solved(self, channel: int, exponent: float) -> Signal:
        wanted = self._coefficient(channel, exponent)
        while self._pending:
            key = self._pending.pop()
            self.net.define(self._known[key], self._derived(*key))
            if len(self._known) > _MOST_COEFFICIENTS:
                raise FracblocksError(
                    "the starting slope of its input depends on too many powers of t; wire the "
                    'equation with integrators, or use definition = "rl" for a start from rest',
                    block=self.net.owner,
                )
        return wanted

    def _coefficient(self, channel: int, exponent: float) -> Signal:
        key = channel, round(exponent, 9) + 0.0
        is_sum = channel in self.graph.sums and channel not in self._constants
        if key[1] < (self._lowest if is_sum else 0):
            return _ZERO
        if key not in self._known and (is_sum or not key[1] or channel in self._writers):
            self._known[key] = self.net.wires()
            self._pending.append(key)
        return self._known.get(key, _ZERO)

    def _derived(self, channel: int, e: float) -> Signal:
        if not e and (channel not in self.graph.sums or channel in self._constants):
            return self.net.first_value(Signal([{channel: 1.0}]))
        if channel not in self.graph.sums:
            return self._of_kernel(self._writers[channel], channel, e)
        if (response := self.graph.responses.get(channel)) is None:
            weights = self.graph.sums[channel].items()
            return sum((weight * self._coefficient(c, e) for c, weight in weights), _ZERO)
        tables, memory = self.graph.nodes[response.tables].kernel, self._writers[response.history]
        count, total = math.floor(e - self._lowest) + 2, _ZERO
        if not isinstance(tables, BankTables | StateTables):
            return self._coefficient(response.history, e)  # a dead time has not yet passed
        gains, free = _expanded(tables, memory, response.first, count)
        for source, terms in zip(response.inputs, gains, strict=True):
            total = sum((g * self._coefficient(source, e - p) for p, g in terms if g), total)
        return total + sum(c for p, c in free if abs(p - 1 - e) < 1e-9)

    def _of_kernel(self, node: Node, channel: int, e: float) -> Signal:
        kernel, net = node.kernel, self.net
        if isinstance(kernel, BoundedIntegral):
            rate, y = self._coefficient(node.wires["u"][0], e - 1), self._coefficient(channel, 0)
            if math.isfinite(kernel.upper):
                rate = net.formula("where(y >= b, min(r, 0), r)", y=y, r=rate, b=kernel.upper)
            if math.isfinite(kernel.lower):
                rate = net.formula("where(y <= b, max(r, 0), r)", y=y, r=rate, b=kernel.lower)
            return rate
        if isinstance(kernel, Time):
            return Signal.constant(e == 1)
        if isinstance(kernel, TimeTable) and e == 1 and kernel.linear:
            times, values, k = kernel.times, kernel.values, kernel.times.searchsorted(0, "right")
            if 0 < k < len(times):
                return Signal.constant(
                    (values[k] - values[k - 1]) / (times[k] - times[k - 1]) / net.h
                )
        if isinstance(kernel, Play | Slew) and e == 1:
            u, rate = (self._coefficient(node.wires["u"][0], k) for k in (0, 1))
            ahead = u - self._coefficient(channel, 0)
            if isinstance(kernel, Play):
                return net.formula("r * (d * sign(r) >= gap)", r=rate, d=ahead, gap=kernel.gap)
            text = "where(d > 0, up, where(d < 0, down, clip(r, down, up)))"
            return net.formula(text, r=rate, d=ahead, up=kernel.rising, down=kernel.falling)
        is_smooth = kernel.timing == "continuous" and not (node.sampled or node.remembers)
        if not (is_smooth and e in (1, 2) and node.channels(*INPUTS)):
            return _ZERO
        # Differences at three scales, and Aitken's limit of them, whatever power their error is.
        start, found = self._coefficient(channel, 0), []
        for scale in (16, 128, 1024) if e == 1 else (2, 8, 32):
            t = net.h * 2**net.grid.fine / scale
            rise = self._at(node, channel, t, e) - start
            bend = self._at(node, channel, 2 * t, e) - start - 2.0 * rise if e == 2 else rise
            found.append(net.settle(bend * t**-e))
        a, b, c = found
        limit = "where(abs(q) < 0.999 abs(p), c + q^2 / (p - q), c)"
        return net.formula(limit, p=b - a, q=c - b, c=c)

    def _at(self, node: Node, channel: int, t: float, degree: float) -> Signal:
        """A kernel's output a little after the start, from its inputs' Taylor polynomials."""
        twin, kinds, wanted = copy.copy(node.kernel), node.kernel.annotations(), _ZERO
        for name, wire in node.wires.items():
            if kinds[name] in INPUTS:
                powers = [(k, t**k / math.factorial(k)) for k in range(int(degree) + 1)]
                parts = (sum((w * self._coefficient(c, k) for k, w in powers), _ZERO) for c in wire)
                setattr(twin, name, Signal.join(parts))
            else:
                setattr(twin, name, outputs := self.net.wires(len(wire)))
                wanted = outputs[wire.index(channel)] if channel in wire else wanted
        self.net.add(twin)
        return wanted


def _expanded(
    tables: BankTables | StateTables, memory: Node, first: int, count: int
) -> tuple[list[Terms], Terms]:
    """In powers of 1 / s: the gain from each input to one output, and the free response."""
    if isinstance(tables, StateTables):
        output = first // tables.b.shape[1]
        rows = [tables.c[output] @ np.linalg.matrix_power(tables.a, j) for j in range(count)]
        state = memory.kernel.work[: len(tables.a)]  # type: ignore[attr-defined]
        markov = np.vstack([tables.d[output], np.array(rows) @ tables.b])
        return [_terms(0, column) for column in markov.T], _terms(1, np.array(rows) @ state)
    if isinstance(tables, PowerTables):
        (up, above), (down, below) = (
            _binomial(tables.factors[k], tables.factors[k + 1], sign * tables.order, count)
            for k, sign in ((0, 1), (2, -1))
        )
        return [_terms(up + down, np.convolve(above, below)[:count])], []
    parts = tables.parts
    if isinstance(tables, CroneTables):
        parts = crone_sections(tables.order, tables.low, tables.high, parts.shape[1])
    (gamma, delta, alpha, beta), state = parts, memory.kernel.modes[0]  # type: ignore[attr-defined]
    if not alpha.all():
        gains = np.array([gamma[0], delta[0]]) / beta[0]
        return [_terms(-1, gains)], [(0, -float(gamma[0] * state))]
    decays = (delta - gamma * beta / alpha) * (-beta / alpha) ** np.arange(count)[:, None]
    gains = np.append(np.sum(gamma / alpha), (decays / alpha).sum(axis=1))
    return [_terms(0, gains)], _terms(1, state * decays.sum(axis=1))


def _binomial(a: float, b: float, power: float, count: int) -> tuple[float, Floats]:
    """(a s + b)^power as a series in 1 / s, and the power that it starts with."""
    if not a:
        return 0.0, np.array([b**power])
    j = np.arange(count)
    return -power, a**power * binom(power, j) * (b / a) ** j


def _terms(lowest: float, coefficients: Floats) -> Terms:
    return [(lowest + j, c) for j, c in enumerate(coefficients.tolist())]
