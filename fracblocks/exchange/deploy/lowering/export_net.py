"""The net on which blocks build code. They build it just as they build a simulation."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from fracblocks.engine.graph import OUTPUTS
from fracblocks.engine.signal import ONE, Signal
from fracblocks.exchange.deploy.form.program import Set
from fracblocks.exchange.deploy.form.terms import Variable, call, where
from fracblocks.exchange.deploy.lowering import memories, transfers
from fracblocks.exchange.deploy.lowering.drafting import Drafting
from fracblocks.exchange.deploy.lowering.kernel_rules import RULES, refusal
from fracblocks.exchange.deploy.lowering.tunables import Tunable
from fracblocks.kernels.kernel import Floats, Kernel, Matrix
from fracblocks.kernels.radau import Sections
from fracblocks.systems.transfer import FractionalTF


class ExportNet(Drafting):
    """Lowers each linear operation and each kernel to equations and memories."""

    def add(self, kernel: Kernel) -> None:
        if not (reason := refusal(kernel)):
            RULES[type(kernel)](self, kernel)
            return
        for name, kind in kernel.annotations().items():
            if kind in OUTPUTS:
                self.refuse(getattr(kernel, name), reason)

    @property
    def time(self) -> Signal:
        zero, one, clock = np.zeros((1, 1)), np.ones((1, 1)), self.sampled()
        matrices = zero, clock.h * one, one, zero
        time = memories.states(clock, matrices, Signal.constant(1.0), 0.0, "time")
        self.draft.clocks += self.read(time)
        return self.sample(time)

    def clip(self, u: Signal, lower: ArrayLike, upper: ArrayLike) -> Signal:
        if not (isinstance(lower, Tunable) and isinstance(upper, Tunable)):
            return super().clip(u, lower, upper)
        y = self.wires(len(u))
        for element, demand in zip(y, self.read(u, "demand"), strict=True):
            self.limit(element, demand, lower.variable, upper.variable)
        return y

    def transfer(self, system: FractionalTF, u: Signal) -> Signal:
        return Signal.join(transfers.transfer(self, system, x) for x in self.settle(u))

    def integral(self, u: Signal, initial: ArrayLike = 0.0) -> Signal:
        zero, one = np.zeros((1, 1)), np.ones((1, 1))
        return Signal.join(
            memories.continuous_states(self, (zero, one, one, zero), x, start, "sum")
            for x, start in zip(u, np.broadcast_to(initial, len(u)), strict=True)
        )

    def derivative(self, u: Signal, initial: ArrayLike = 0.0) -> Signal:
        u = self.settle(u)
        return (u - self.steps_ago(1, u, initial)) * (1 / self.h)

    def partial_fractions(
        self, residues: Floats, poles: Floats, direct: float, u: Signal
    ) -> Signal:
        parts = self.settle(u)
        return Signal.join(
            transfers.partial_fractions(self, residues, poles, direct, x) for x in parts
        )

    def state_space(
        self, a: Matrix, b: Matrix, c: Matrix, d: Matrix, u: Signal, initial: ArrayLike = 0.0
    ) -> Signal:
        return memories.continuous_states(self, (a, b, c, d), u, initial, "state")

    def sections(self, parts: Sections, u: Signal) -> Signal:
        u, lags = self.settle(u), parts.beta != 0
        a, b, c, d = (x[lags] for x in (parts.gamma, parts.delta, parts.alpha, parts.beta))
        static, slopes = float((b / d).sum()), (a * d - b * c) / d**2
        y = Signal.join(memories.bank(self, static, slopes, c / d, x, "filter") for x in u)
        for k in np.flatnonzero(~lags):
            y += transfers.section(self, (parts.gamma[k], parts.delta[k]), (parts.alpha[k], 0), u)
        return y

    def steps_ago(self, count: int, u: Signal, initial: ArrayLike = 0.0) -> Signal:
        if count == 0:
            return u
        pairs = self._with_starts(u, initial)
        return Signal.join(memories.earlier(self, int(count), *pair, "delayed") for pair in pairs)

    def just_before(self, u: Signal, initial: ArrayLike = 0.0) -> Signal:
        return self.steps_ago(1, u, initial)

    def delay(self, time: float, u: Signal, initial: ArrayLike = 0.0) -> Signal:
        """Between two samples, it is read from the straight line through them."""
        count = min(time / self.h, 1e18)
        whole, fraction = divmod(round(count) if abs(count - round(count)) < 1e-9 else count, 1)
        later = self.steps_ago(int(whole), self.settle(u), initial)
        if not fraction:
            return later
        return (1 - fraction) * later + fraction * self.steps_ago(1, later, initial)

    def variable_delay(self, u: Signal, time: Signal, longest: float, initial: ArrayLike) -> Signal:
        pairs = zip(self._with_starts(u, initial), self.read(time.spread(len(u))), strict=True)
        return Signal.join(memories.moving_delay(self, *x, lag, longest) for x, lag in pairs)

    def weighted_samples(self, weights: Floats, u: Signal) -> Signal:
        u, past = self.settle(u), np.trim_zeros(weights[1:], "b")
        if len(past) < 2:
            return weights[0] * u + past.sum() * self.steps_ago(len(past), u)
        return weights[0] * u + Signal.join(
            memories.weighted_past(self, past, x) for x in self.read(u)
        )

    def difference_equation(self, num: Floats, den: Floats, u: Signal) -> Signal:
        """Poles near z = 1 keep their digits only in powers of z - 1."""
        if not (1 < len(den) <= 30 and _is_better_about_one(den)):
            return super().difference_equation(num, den, u)
        if len(num) > len(den):
            num, u = np.ones(1), self.weighted_samples(num, u)
        above, below = (_about_one(p / den[0], len(den)) for p in (num, den))
        e = np.vstack([-below[1:], np.eye(len(den) - 2, len(den) - 1)])
        matrices = e, np.eye(len(e), 1), (above - above[0] * below)[None, 1:], above[None, :1]
        return Signal.join(memories.states(self, matrices, x, 0.0, "filter") for x in u)

    def sample(self, u: Signal) -> Signal:
        if self.period == 1:
            return u
        y, due = self.wires(len(u)), call("<", self.draft.phase(self.period), 1)
        for element, x in zip(y, self.read(u), strict=True):
            held = self.state("held")
            value = self.give(element, where(due, x, held), "sample", passing=x)
            self.sampled().remember("hold the sample", [Set(held, value)])
        return y

    def first_value(self, u: Signal) -> Signal:
        is_constant = all(element.keys() <= {ONE} for element in u.elements)
        return u if is_constant else self.sampled()._frozen(u, 1)

    def from_rest(self, u: Signal, derivatives: int = 0) -> Signal:
        u = self.settle(u)
        for count in range(derivatives + 1):
            u = self.settle(self.derivative(u)) if count else u
            u -= self._frozen(u, count + 1)
        return u

    def _frozen(self, u: Signal, ticks: int) -> Signal:
        """It follows the input for some samples, and then holds."""
        y, is_over = self.wires(len(u)), memories.after(self, ticks)
        for element, x in zip(y, self.read(u), strict=True):
            held = self.state("first")
            value = self.give(element, where(is_over, held, x), "first", response=lambda _: {})
            self.remember("keep the first value", [Set(held, value)])
        return y

    def _with_starts(self, u: Signal, initial: ArrayLike) -> Iterator[tuple[Variable, float]]:
        starts = np.broadcast_to(np.asarray(initial, dtype=float), len(u)).tolist()
        return zip(self.read(u), starts, strict=True)


def _is_better_about_one(den: Floats) -> bool:
    """Whether its terms cancel less on the unit circle, in powers of z - 1 than in those of z."""
    d, shifted = np.expm1(1j * np.geomspace(1e-7, np.pi, 200)), _about_one(den, len(den))
    size = np.abs(np.polyval(shifted, d))
    return bool(
        (np.polyval(np.abs(shifted), np.abs(d)) / size).max() < np.abs(den).sum() / size.min()
    )


def _about_one(coefficients: Floats, size: int) -> Floats:
    """A polynomial in falling powers of z, padded at its end, in falling powers of z - 1."""
    rising = np.pad(coefficients, (0, size - len(coefficients)))[::-1].tolist()
    shifted = [math.fsum(math.comb(j, k) * c for j, c in enumerate(rising)) for k in range(size)]
    return np.array(shifted[::-1])
