"""What a block builds itself from."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fracblocks.engine import dead_times, filters, formulas, realisation
from fracblocks.engine.cautions import check_poles
from fracblocks.engine.signal import Signal, for_each
from fracblocks.kernels.kernel import Floats, Matrix
from fracblocks.kernels.memory import Before
from fracblocks.kernels.nonlinear import Clip
from fracblocks.kernels.oustaloup import crone_sections
from fracblocks.kernels.radau import Sections
from fracblocks.kernels.sampling import Onset
from fracblocks.systems.transfer import FractionalTF


class Net(realisation.Timed):
    """Operations on signals, element by element unless they take matrices."""

    @property
    def only_runs(self) -> bool:
        """Whether a block may take short cuts. The nets of linearisation and export need none."""
        return type(self) is Net

    def formula(self, text: str, /, **names: Any) -> Signal:
        """An expression of the named signals and numbers."""
        return formulas.formula(self, text, names)

    def clip(self, u: Signal, lower: ArrayLike, upper: ArrayLike) -> Signal:
        return self.each(Clip, u=u, lower=lower, upper=upper)

    def transfer(self, system: FractionalTF, u: Signal) -> Signal:
        """Any transfer function, at rest before t = 0."""
        return realisation.exact(self, system, u)

    def integral(self, u: Signal, initial: ArrayLike = 0.0) -> Signal:
        return filters.section(self, (0.0, 1.0), (1.0, 0.0), u, initial)

    def derivative(self, u: Signal, initial: ArrayLike = 0.0) -> Signal:
        """du/dt, where u was `initial` before t = 0."""
        return filters.section(self, (1.0, 0.0), (0.0, 1.0), u, initial)

    def partial_fractions(
        self, residues: Floats, poles: Floats, direct: float, u: Signal
    ) -> Signal:
        """direct + the sum of residues / (s - poles)."""
        if max(poles.tolist()) > 0:
            check_poles(self, poles)
        u, count = self.settle(u), len(poles)
        parts = Sections(np.zeros(count), residues, np.ones(count), -poles)
        return direct * u + self.sections(parts, u)

    def crone(self, order: float, band: tuple[float, float], pairs: int, u: Signal) -> Signal:
        """Oustaloup's filter for s^order, with |order| < 1."""
        if self.stages and self.only_runs:
            return filters.crone(self, order, band, pairs, u)
        _, residues, _, rates = crone_sections(order, *band, pairs)
        return self.partial_fractions(residues, -rates, band[1] ** order, u)

    def state_space(
        self, a: Matrix, b: Matrix, c: Matrix, d: Matrix, u: Signal, initial: ArrayLike = 0.0
    ) -> Signal:
        return filters.state_space(self, a, b, c, d, u, initial)

    def sections(self, parts: Sections, u: Signal) -> Signal:
        """A sum of first-order sections. On a sampled clock, s is (1 - 1/z) / h."""
        return filters.sections(self, parts, 0.0, u)

    def steps_ago(self, count: int, u: Signal, initial: ArrayLike = 0.0) -> Signal:
        """z^-count, on a sampled clock."""
        return dead_times.steps_ago(self, count, u, initial)

    def weighted_samples(self, weights: Floats, u: Signal) -> Signal:
        """The sum of weights[k] z^-k, on a sampled clock."""
        return filters.weighted_samples(self, weights, u)

    def just_before(self, u: Signal, initial: ArrayLike = 0.0) -> Signal:
        """The value just before each instant, held over the step."""
        if not self.stages:
            return self.steps_ago(1, u, initial)
        clock, starts = self.sampled(), for_each(u, initial)
        before = Signal.join(self.wires(initial=start) for start in starts)
        for pair in zip(u, before, strict=True):
            clock.add(Before(*pair))
        return before

    def variable_delay(self, u: Signal, time: Signal, longest: float, initial: ArrayLike) -> Signal:
        """The signal `time` seconds ago."""
        return dead_times.varying(self, u, time, longest, initial)

    def difference_equation(self, num: Floats, den: Floats, u: Signal) -> Signal:
        """num / den in rising powers of z^-1, on a sampled clock."""
        y = self.wires(len(u))
        feedback = self.weighted_samples(np.append(0.0, den[1:] / den[0]), y)
        return self.define(y, self.weighted_samples(num / den[0], u) - feedback)

    def taylor(self, coefficients: Matrix) -> Signal:
        """For each row (y(0), y'(0), ...), the polynomial in t that starts so."""
        total = Signal.constant(coefficients[:, 0])
        for k in range(1, coefficients.shape[1]):
            if coefficients[:, k].any():
                power = self.time if k == 1 else self.formula("t^k", t=self.time, k=float(k))
                total += coefficients[:, k] / math.factorial(k) * power
        return total

    def from_rest(self, u: Signal, derivatives: int = 0) -> Signal:
        """A derivative of u less the value that it starts from, as Caputo's definition needs."""
        u = self.settle(u)
        inputs, u = self.channels(u), u - self.first_value(u)
        for count in range(1, derivatives + 1):
            u = self.settle(self.derivative(u))
            if not self.stages:
                u -= self.each(Onset, u=u, ticks=count + 1)
                continue
            starts = self.wires(len(u))
            pairs = zip(self.channels(starts), inputs, strict=True)
            self.graph.onsets += [(self.owner, start, channel, count) for start, channel in pairs]
            self.needs.derivative = count + 1
            u -= starts
        return u
