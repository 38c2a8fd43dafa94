"""Starting values for any structure, at any scale.

A term matters only if it is as large as its neighbour somewhere in the measured band. So each
sum is given a random corner frequency in the band, where its two sides are to be equal, and G
is to have the size of the data. These equations are nearly linear in the logarithms of the
parameters, so that a few Newton steps solve them.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from fracblocks.identify.space import Space
from fracblocks.identify.structure import Dual
from fracblocks.systems.logform import Complexes, Reals

_OFF_AXIS = np.exp(1.2j)  # away from undamped resonances


class Misfit(Protocol):
    """How far a response, given at the points `s`, is from the data. Rows are guesses."""

    s: Complexes
    band: tuple[float, float]

    def level(self, omega: Reals) -> Reals:
        """The rough size of G at these frequencies."""

    def gain(self, response: Complexes) -> Reals:
        """The real factor that would bring each response nearest to the data."""

    def residuals(self, response: Complexes, slopes: Complexes) -> tuple[Reals, Reals]:
        """The residuals as [guess, point], and their derivatives as [guess, parameter, point]."""


class Guesses(NamedTuple):
    """Points of a `Space`, each with a matrix that measures steps from it in a scale-free way."""

    x: Reals
    signs: Reals
    metric: Reals

    def take(self, rows: object) -> Guesses:
        return Guesses(*(part[rows] for part in self))  # type: ignore[call-overload]


def draw(space: Space, misfit: Misfit, rng: np.random.Generator, pinned: Reals) -> Guesses:
    """One guess for each row of `pinned`, which holds values to keep, and NaN elsewhere."""
    shape, loose = pinned.shape, np.isnan(pinned)
    flipped = (rng.random(shape) < 1.2 / len(space)) & (rng.random((len(pinned), 1)) < 0.4)
    flipped &= ~space.is_order | (rng.random(shape) < 0.3)
    signs = space.allowed(np.where(np.where(loose, flipped, pinned < 0), -1.0, 1.0))
    low, high = space.box(signs)
    orders = rng.uniform(0.25, np.where(rng.random((len(pinned), 1)) < 0.6, 1.1, 2.6), shape)
    inside = low + rng.random(shape) * np.minimum(high - low, 2.0)
    orders = np.where((orders < low) | (orders > high), inside, orders)
    x = np.where(loose, np.where(space.is_order, orders, 0.0), space.coordinates(pinned))

    corners: list[tuple[Dual, Dual]] = []
    space.structure.evaluate(np.ones((1, len(space))), np.ones(1, dtype=complex), corners)
    slowest, fastest = np.log(misfit.band)
    omega = np.exp(rng.uniform(slowest - 0.5, fastest + 0.5, (len(x), len(corners) + 1)))
    level = misfit.level(omega[:, -1])
    movable = loose & ~space.is_order
    x, _ = _balance(space, np.clip(x, low, high), signs, omega, level, movable)

    gain = misfit.gain(space.structure.evaluate(space.values(x, signs), misfit.s).value)
    gain = np.where(np.isfinite(gain) & (gain != 0), gain, 1.0)
    x, slopes = _balance(space, x, signs, omega, level * np.abs(gain), movable)
    signs = space.allowed(np.where((gain < 0)[:, None] & loose, signs * space.negation, signs))
    metric = slopes.mT @ slopes + np.diag(np.where(space.is_order, 16.0, 0.002))
    return Guesses(np.clip(x, *space.box(signs)), signs, metric)


def _balance(
    space: Space, x: Reals, signs: Reals, omega: Reals, level: Reals, movable: np.ndarray
) -> tuple[Reals, Reals]:
    """The point that meets the equations best, and their derivatives there."""
    box = space.box(signs)
    for _ in range(6):
        corners: list[tuple[Dual, Dual]] = []
        whole = space.structure.evaluate(space.values(x, signs), omega * _OFF_AXIS, corners)
        errors, slopes = np.zeros(omega.shape), np.zeros((*omega.shape, len(space)))
        for k, sides in enumerate([*corners, (whole, Dual(level[:, None], {}))]):
            for side, sign in zip(sides, (1, -1), strict=True):
                value = np.broadcast_to(side.value, omega.shape)[:, k]
                errors[:, k] += sign * np.log(np.abs(value))
                for index, slope in side.slopes.items():
                    own = np.broadcast_to(slope, omega.shape)[:, k]
                    slopes[:, k, index] += sign * (own / value).real
        slopes *= space.rates(x, signs)[:, None]
        errors, slopes = (np.where(np.abs(part) < 1e4, part, 0.0) for part in (errors, slopes))
        acting = slopes * movable[:, None]
        normal = acting.mT @ acting + 0.003 * np.eye(len(space))
        x = np.clip(x - np.linalg.solve(normal, acting.mT @ errors[..., None])[..., 0], *box)
    return x, slopes
