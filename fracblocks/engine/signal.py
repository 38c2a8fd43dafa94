"""A signal while a diagram is being built: a vector of linear combinations of channels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fracblocks.errors import FracblocksError, quote
from fracblocks.tracing import real

Combination = dict[int, Any]
"""The weight of each channel: a number, or whatever a symbolic net puts in its place."""

ONE = 0
"""The channel that is always 1."""


class Signal:
    """Adding, scaling, indexing and joining signals costs nothing at run time."""

    __array_ufunc__ = None

    def __init__(self, elements: Iterable[Combination], source: str = "", port: str = "") -> None:
        self.elements = tuple(elements)
        self.source = source
        self.port = port

    @property
    def label(self) -> str:
        """Both ends of the wire, for messages."""
        return f"input {quote(self.port)} (from {quote(self.source)})" if self.port else "a signal"

    @classmethod
    def constant(cls, values: ArrayLike) -> Signal:
        return cls({ONE: real(value)} if value else {} for value in np.ravel(values))

    @classmethod
    def join(cls, parts: Iterable[Signal]) -> Signal:
        return cls([element for part in parts for element in part.elements])

    def __len__(self) -> int:
        return len(self.elements)

    def __getitem__(self, index: int | slice) -> Signal:
        return Signal(self.elements[index] if isinstance(index, slice) else [self.elements[index]])

    def __iter__(self) -> Iterator[Signal]:
        return iter([Signal([element]) for element in self.elements])

    def require(self, width: int, because: str) -> Signal:
        """This signal, if it has the width; otherwise an error that ends with `because`."""
        if len(self) != width:
            raise FracblocksError(f"{self.label} has width {len(self)}, but {because}")
        return self

    def spread(self, width: int) -> Signal:
        """A scalar repeated to the width. A vector must have it already."""
        if len(self) == 1:
            return Signal(self.elements * width, self.source, self.port)
        return self.require(width, f"it is combined with a signal of width {width}")

    def weighted(self, weight: Any) -> Signal:
        """Every element times one weight, of any kind."""
        return Signal([combine([(weight, element)]) for element in self.elements])

    def __add__(self, other: Signal | ArrayLike) -> Signal:
        that = other if isinstance(other, Signal) else Signal.constant(other)
        if len(self.elements) == 1 == len(that.elements):
            return Signal([combine([(1.0, self.elements[0]), (1.0, that.elements[0])])])
        width = max(len(self), len(that))
        pairs = zip(self.spread(width).elements, that.spread(width).elements, strict=True)
        return Signal(combine([(1.0, a), (1.0, b)]) for a, b in pairs)

    def __mul__(self, gain: ArrayLike) -> Signal:
        if isinstance(gain, float):
            return self.weighted(real(gain))
        if isinstance(gain, np.ndarray) and gain.size == 1:
            return self.weighted(real(gain.item()))
        width = max(len(self), np.size(gain))
        gains = np.broadcast_to(np.asarray(gain, dtype=float), width).tolist()
        pairs = zip(gains, self.spread(width).elements, strict=True)
        return Signal(combine([pair]) for pair in pairs)

    def __rmatmul__(self, matrix: ArrayLike) -> Signal:
        rows = np.atleast_2d(np.asarray(matrix, dtype=float))
        return Signal(
            combine((float(row[j]), self.elements[j]) for j in np.flatnonzero(row)) for row in rows
        )

    def __neg__(self) -> Signal:
        return self * -1.0

    def __sub__(self, other: Signal | ArrayLike) -> Signal:
        return self + (-other if isinstance(other, Signal) else np.negative(other))

    def __rsub__(self, other: ArrayLike) -> Signal:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__


def for_each(u: Signal, values: ArrayLike) -> list[float]:
    """A number for each element, from one for all or a list of them."""
    numbers = [values] if isinstance(values, float) else [*map(real, np.ravel(values).tolist())]
    return numbers * len(u.elements) if len(numbers) == 1 else numbers


def combine(parts: Iterable[tuple[Any, Combination]]) -> Combination:
    """The sum of weight × combination."""
    total: Combination = {}
    has_zero = False
    for outer, combination in parts:
        for channel, inner in combination.items():
            weight = outer * inner
            weight = total[channel] = total[channel] + weight if channel in total else weight
            has_zero |= isinstance(weight, float) and not weight
    return {c: w for c, w in total.items() if not isinstance(w, float) or w} if has_zero else total
