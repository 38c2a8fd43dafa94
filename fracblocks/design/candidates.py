"""The weighted norm of many controllers at once, on a fixed grid of frequencies."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fracblocks.design.process import Process, unstable_roots
from fracblocks.design.weights import Weights
from fracblocks.systems.logform import DECIBELS, Reals
from fracblocks.systems.quasipolynomial import Quasipolynomial
from fracblocks.systems.transfer import FractionalTF

LIMITED = ("S", "T", "PS", "CS")
REACH = 14.0
"""A point's coordinates run from minus this to this. Their sinh are the scaled coefficients."""
UNSTABLE = 1e3
"""The cost of each closed-loop pole right of the axis."""

_UNIT = 0.05
_SHARPEST = 0.8
"""The largest turn between two frequencies, in radians: a sharper peak would hide between them."""
_SPARE = 0.02
"""In dB: how far a peak on the grid is kept below its limit, since a grid can only read low."""


class Structure(NamedTuple):
    """The degrees of a controller's polynomials in s^order."""

    order: float
    poles: int
    zeros: int

    def __str__(self) -> str:
        return f"{self.zeros} zeros and {self.poles} poles in s^{self.order:g}"


class Candidates:
    """A point holds the numerator's coefficients, then all but the denominator's highest, scaled
    by the plant's natural speed and its gain there."""

    def __init__(
        self,
        process: Process,
        weights: Weights,
        structure: Structure,
        limits: dict[str, float],
        *,
        h2: bool,
    ) -> None:
        self.structure, self.limits, self.h2, self.speed = structure, limits, h2, process.speed
        self.sign = process.sign
        self.gain = 1 / abs(process.tf(self.speed * (0.2 + 1j)))
        x = process.grid(self.speed, min(16 / structure.order, 80), 240)
        s = 1j * np.exp(x)
        powers = (s / self.speed) ** (structure.order * np.arange(structure.poles + 1)[:, None])
        self.powers = powers / np.abs(powers).max(axis=0)
        num, den = process.tf.num(s), process.tf.den(s)
        size = np.abs(num) * self.gain + np.abs(den)
        self.num, self.den = num / size, den / size
        self.span = process.tf.den.order + structure.order * structure.poles
        self.weights = [
            np.abs(weight(s)) ** 2
            for weight in (weights.disturbance, weights.noise, weights.output, weights.effort)
        ]
        self.widths = np.gradient(x) * np.exp(x) / np.pi
        self.plant = process.tf

    def guesses(self, rng: np.random.Generator, count: int) -> Reals:
        """Stable controllers with real roots round the natural speed, and gains of either sign."""
        order, poles, zeros = self.structure
        centres = rng.uniform(-1, 2, (count, 1))
        below = _from_roots(np.exp(order * (centres + rng.normal(0, 2, (count, poles)))))
        above = _from_roots(np.exp(order * rng.normal(-0.5, 1.5, (count, zeros))))
        at = 1j ** (order * np.arange(poles + 1))
        gains = np.exp(rng.normal(-0.5, 1.5, count)) * np.abs(
            below @ at / (above @ at[: zeros + 1])
        )
        gains *= self.sign * rng.choice([1, -1], count, p=[0.8, 0.2])
        coefficients = np.hstack([gains[:, None] * above, below[:, :-1]])
        return np.arcsinh(coefficients / _UNIT).clip(-REACH, REACH)

    def placements(self, count: int) -> Reals:
        """Controllers that come nearest to putting every closed-loop pole in one place.

        They give a start where few controllers stabilise, or only unstable ones do.
        """
        order, poles, zeros = self.structure
        points = []
        for corner in np.geomspace(0.1, 30, count):
            z = 1j * corner * np.geomspace(0.01, 30, 60)
            num, den, s = self.plant.num, self.plant.den, self.speed * z
            wanted = den.terms[0][0] * self.speed**den.order * (z + corner) ** self.span
            powers = z[:, None] ** (order * np.arange(poles + 1)) / wanted[:, None]
            rows = np.hstack(
                [self.gain * num(s)[:, None] * powers[:, : zeros + 1], den(s)[:, None] * powers]
            )
            free, rest = rows[:, :-1], 1 - rows[:, -1]
            sizes = np.abs(free).max(axis=0)
            stacked = np.vstack([free.real, free.imag]) / sizes
            points.append(np.linalg.lstsq(stacked, np.append(rest.real, rest.imag))[0] / sizes)
        return np.arcsinh(np.array(points) / _UNIT).clip(-REACH, REACH)

    def costs(self, points: Reals) -> Reals:
        """ln of the norm for each row, with penalties for what a loop must not do."""
        above, below = self._polynomials(points.clip(-REACH, REACH))
        num, den = above @ self.powers[: above.shape[1]], below @ self.powers
        characteristic = self.num * num + self.den * den
        count, turn = unstable_roots(characteristic, self.span)
        size, c, d = (v.real**2 + v.imag**2 for v in (characteristic, num, den))
        n, m = np.abs(self.num) ** 2 / size, np.abs(self.den) ** 2 / size
        squares = {"S": m * d, "T": n * c, "PS": n * d, "CS": m * c}
        load, noise, output, effort = self.weights
        total = squares["PS"] * (output * load) + squares["CS"] * (effort * noise)
        total += squares["T"] * (output * noise + effort * load)
        if self.h2:
            square = total @ self.widths
        else:
            determinant = squares["T"] * (load * noise * output * effort)
            square = (total + np.sqrt((total**2 - 4 * determinant).clip(0))).max(axis=1) / 2
        cost = np.log(square + 1e-300) / 2 + 10 * (turn - _SHARPEST).clip(0)
        for name, limit in self.limits.items():
            cost += 3 * (DECIBELS / 2 * np.log(squares[name].max(axis=1)) - limit + _SPARE).clip(0)
        return np.nan_to_num(cost + UNSTABLE * np.round(count), nan=100 * UNSTABLE)

    def cost_and_slope(self, point: Reals) -> tuple[float, Reals]:
        """The cost at one point, and its gradient."""
        step = 1e-7
        costs = self.costs(np.vstack([point, point + step * np.eye(point.size)]))
        return float(costs[0]), (costs[1:] - costs[0]) / step

    def coefficients(self, point: Reals) -> dict[str, float]:
        """b0, b1, ... above and a0, a1, ... below, in rising powers of s^order."""
        order, poles, _ = self.structure
        return {
            f"{letter}{k}": float(value * math.pow(self.speed, order * (poles - k)))
            for letter, part in zip("ba", self._polynomials(point[None]), strict=True)
            for k, value in enumerate(part[0])
        }

    def controller(self, point: Reals) -> FractionalTF:
        """The transfer function of a point."""
        order, poles, zeros = self.structure
        values, powers = list(self.coefficients(point).values()), order * np.arange(poles + 1)
        num = Quasipolynomial.of(values[: zeros + 1], powers[: zeros + 1])
        return FractionalTF(num, Quasipolynomial.of(values[zeros + 1 :], powers))

    def _polynomials(self, points: Reals) -> tuple[Reals, Reals]:
        above, below = np.hsplit(_UNIT * np.sinh(points), [self.structure.zeros + 1])
        return self.gain * above, np.hstack([below, np.ones((len(points), 1))])


def _from_roots(corners: Reals) -> Reals:
    """For each row, the coefficients of Π(x + corner) in rising powers."""
    result = np.ones((len(corners), 1))
    for corner in corners.T:
        result = (
            np.pad(result, ((0, 0), (1, 0))) + np.pad(result, ((0, 0), (0, 1))) * corner[:, None]
        )
    return result
