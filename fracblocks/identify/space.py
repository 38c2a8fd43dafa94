"""The coordinates of a search: orders as they are, and the logarithms of other parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracblocks.errors import FracblocksError, quote, unknown
from fracblocks.identify.structure import Structure
from fracblocks.systems.arguments import number, two
from fracblocks.systems.logform import Complexes, Reals

Bounds = Mapping[str, tuple[float | None, float | None]]

HIGHEST_ORDER = 10.0
_SIZES = (1e-100, 1e100)


class Space:
    """A structure with the user's bounds and starting values.

    A point is a pair of arrays: coordinates `x`, and the signs of the parameters, which a
    descent does not change. Rows are separate guesses.
    """

    def __init__(
        self,
        text: str,
        initial: Mapping[str, float] | None = None,
        bounds: Bounds | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        known = Structure(text).names
        for option, given in (("initial", initial), ("bounds", bounds), ("fixed", fixed)):
            if not isinstance(given, Mapping | None):
                raise FracblocksError(f"{option} is a dict by parameter name, not {quote(given)}")
            for name in given or {}:
                if name not in known:
                    raise FracblocksError(f"in {option}: {unknown('parameter', name, known)}")
        limits = {name: _limits(name, pair) for name, pair in (bounds or {}).items()}
        start = {
            name: number(value, f"the value of {name}") for name, value in (initial or {}).items()
        }
        held = {
            name: number(value, f"the value of {name}") for name, value in (fixed or {}).items()
        }
        for name, value in (start | held).items():
            low, high = limits.get(name, (value, value))
            if not low <= value <= high:
                raise FracblocksError(
                    f"{name} = {value:g} is outside its bounds, {low:g} to {high:g}"
                )
        held = {name: low for name, (low, high) in limits.items() if low == high} | held
        self.structure = structure = Structure(text, held)
        self.is_order = structure.is_order
        usual = [
            (-HIGHEST_ORDER, HIGHEST_ORDER) if order else (0.0 if delay else -math.inf, math.inf)
            for order, delay in zip(structure.is_order, structure.is_delay, strict=True)
        ]
        pairs = [limits.get(name, pair) for name, pair in zip(structure.names, usual, strict=True)]
        self.low: Reals = np.array([low for low, _ in pairs])
        self.high: Reals = np.array([high for _, high in pairs])
        self.initial = np.array([start.get(name, math.nan) for name in structure.names])

    def __len__(self) -> int:
        return len(self.low)

    def named(self, values: Reals) -> dict[str, float]:
        """One number for each parameter, by name."""
        return dict(zip(self.structure.names, values.tolist(), strict=True))

    def notes(self, values: Reals) -> tuple[str, ...]:
        """A remark on each parameter that a bound holds back."""
        held = np.isclose(values, [self.low, self.high], rtol=1e-6, atol=0).any(axis=0) & (
            values != 0
        )
        return tuple(f"{name} is at its bound." for name in compress(self.structure.names, held))

    def values(self, x: Reals, signs: Reals) -> Reals:
        """The parameters at a point."""
        return np.clip(signs * np.where(self.is_order, x, np.exp(x)), self.low, self.high)

    def rates(self, x: Reals, signs: Reals) -> Reals:
        """The derivative of each parameter by its coordinate."""
        return signs * np.where(self.is_order, 1.0, np.exp(x))

    def coordinates(self, values: Reals) -> Reals:
        """The coordinates of parameters, whatever their signs."""
        sizes = np.clip(np.abs(values), *_SIZES)
        return np.where(self.is_order, np.minimum(np.abs(values), 100.0), np.log(sizes))

    def allowed(self, signs: Reals) -> Reals:
        """The signs, changed where the bounds demand it."""
        return np.where(self.low >= 0, 1.0, np.where(self.high <= 0, -1.0, signs))

    def box(self, signs: Reals) -> tuple[Reals, Reals]:
        """The least and the greatest coordinates, for these signs."""
        near = np.maximum(np.where(signs > 0, self.low, -self.high), 0.0)
        far: Reals = np.where(signs > 0, self.high, self.low)
        return self.coordinates(near), self.coordinates(far)

    def response(self, x: Reals, signs: Reals, s: Complexes) -> tuple[Complexes, Complexes]:
        """G as [guess, s], and its derivatives by the coordinates as [guess, parameter, s]."""
        result = self.structure.evaluate(self.values(x, signs), s)
        rates = self.rates(x, signs)
        slopes = np.zeros((len(x), len(self), len(s)), dtype=complex)
        for index, slope in result.slopes.items():
            np.multiply(slope, rates[:, [index]], out=slopes[:, index])
        return np.broadcast_to(result.value, (len(x), len(s))), slopes

    @cached_property
    def negation(self) -> Reals:
        """The fewest changes of sign that turn G into -G; none, if there is no such change."""
        free = np.flatnonzero(~self.is_order & (self.low < 0))[:14]
        signs = np.ones((2 ** len(free), len(self)))
        signs[:, free] -= 2 * (np.arange(len(signs))[:, None] >> np.arange(len(free)) & 1)
        values = signs * np.linspace(0.61, 0.53, len(self))
        response = self.structure.evaluate(values, np.array([0.3 + 0.8j])).value[:, 0]
        opposite = signs[np.isclose(response, -response[0], rtol=1e-9, atol=0)]
        return opposite[np.argmax(opposite.sum(axis=1))] if len(opposite) else signs[0]

    def oddity(self, signs: Reals) -> NDArray[np.float64]:
        """How many parameters are negative without need: a negative gain hardly counts."""
        chosen = (self.low < 0) & (self.high > 0) & ~(self.initial < 0)
        counts = [((signs * flip < 0) & chosen).sum(axis=-1) for flip in (1, self.negation)]
        return np.minimum(counts[0], counts[1] + 0.01)


def _limits(name: str, pair: Any) -> tuple[float, float]:
    try:
        low, high = two(pair)
        low = -math.inf if low is None else float(low)
        high = math.inf if high is None else float(high)
    except (TypeError, ValueError):
        low = high = math.nan
    if not (low <= high and low < math.inf and high > -math.inf):
        raise FracblocksError(
            f"the bounds of {name} must be (low, high), with None for no limit, not {quote(pair)}"
        )
    return low, high
