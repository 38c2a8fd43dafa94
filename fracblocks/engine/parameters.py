"""The kinds of block parameter. Each turns what the user typed into a checked value."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Generic, Self, TypeVar, cast, overload

import numpy as np

from fracblocks import expressions
from fracblocks.errors import FracblocksError, quote, unknown
from fracblocks.expressions import Value
from fracblocks.kernels.kernel import Floats
from fracblocks.systems.factory import in_block, tf
from fracblocks.systems.transfer import FractionalTF
from fracblocks.tracing import Traced, is_plain, real

T = TypeVar("T")
Names = Mapping[str, Value]

REQUIRED: Any = type("Required", (), {"__repr__": lambda _: "required"})()

_MAX_NESTING = 8


@dataclass(eq=False)
class Parameter(Generic[T]):
    """One line of a block's declaration. A default of None makes it optional."""

    help: str
    default: Any = REQUIRED
    _: KW_ONLY
    starter: Any = None
    """What a block taken from the palette gets, if not the default."""
    advanced: bool = False
    """Whether the editor may fold it away."""

    def __set_name__(self, _: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, block: None, _: type) -> Self: ...
    @overload
    def __get__(self, block: object, _: type) -> T: ...
    def __get__(self, block: Any, _: type) -> Any:
        if block is None:
            return self
        value = block._values.get(self.name, self.default)
        return None if value is REQUIRED else value

    def store(self, value: Any) -> Any:
        """A Python value as the plain data that a file can hold."""
        return plain_data(value)

    @cached_property
    def plain_default(self) -> Any:
        """The value of a plain default, which all blocks can share; otherwise REQUIRED."""
        if self.default is None:
            return None
        if type(self.default) in (float, int, bool) or isinstance(self, Choice):
            with suppress(FracblocksError):
                if type(value := self.read(self.default, {})) in (float, int, bool, str):
                    return value
        return REQUIRED

    def read(self, typed: Any, names: Names) -> T:
        """The checked value. `names` are the model's parameters."""
        raise NotImplementedError


@dataclass(eq=False, kw_only=True)
class Numeric(Parameter[T]):
    """Any number in it may be an expression."""

    minimum: float = -math.inf
    maximum: float = math.inf
    positive: bool = False
    infinite: bool = False
    """Whether inf is a sensible value."""
    empty: bool = False
    """Whether an empty list is."""

    def checked(self, typed: Any, names: Names) -> Floats:
        values = np.asarray(numbers(typed, names))
        lowest = 0 if self.positive else self.minimum
        if 0 < values.size < 9 and all(lowest < x < self.maximum for x in values.ravel().tolist()):
            return values  # the usual case, without the cost of the array tests
        for wrong, rule in (
            (~np.isfinite(values) & (not self.infinite), "finite"),
            ((values <= 0) & self.positive, "greater than 0"),
            (values < self.minimum, f"at least {self.minimum:.10g}"),
            (values > self.maximum, f"at most {self.maximum:.10g}"),
        ):
            if wrong.any():
                raise FracblocksError(f"must be {rule}, not {values[wrong].flat[0]:.10g}")
        if not (values.size or self.empty):
            raise FracblocksError("the list is empty; give at least one number")
        return values

    def single(self, typed: Any, names: Names) -> float:
        if is_plain(typed) and (0 if self.positive else self.minimum) < typed < self.maximum:
            return typed
        values = self.checked(typed, names)
        if values.size != 1:
            raise FracblocksError(f"must be one number, not a list of {values.size}")
        return values.item()


class Number(Numeric[float]):
    """One real number."""

    def read(self, typed: Any, names: Names) -> float:
        return self.single(typed, names)


class Integer(Numeric[int]):
    """One whole number."""

    def read(self, typed: Any, names: Names) -> int:
        value = self.single(typed, names)
        if not value.is_integer():
            raise FracblocksError(f"must be a whole number, not {value:g}")
        return typed if isinstance(typed, int) else int(value)


class Series(Numeric[Floats]):
    """A list of numbers."""

    def read(self, typed: Any, names: Names) -> Floats:
        values = self.checked(typed, names)
        if values.squeeze().ndim > 1:
            raise FracblocksError("must be a number or a list of numbers, not a matrix")
        return values.ravel()


class Vector(Series):
    """A number, or one for each element of the signal."""


class Array(Numeric[Floats]):
    """A number, a list or a matrix, in the shape that was typed."""

    def read(self, typed: Any, names: Names) -> Floats:
        return self.checked(typed, names)


class Roots(Array):
    """Real numbers, or a row [re, im] for each, which is how Python's complex numbers are kept."""

    def store(self, value: Any) -> Any:
        data = plain_data(value)
        roots = data if isinstance(data, list) else [data]
        if any(isinstance(root, complex) for root in roots):
            return [[x.real, x.imag] if isinstance(x, complex) else [x, 0.0] for x in roots]
        return data


class Flag(Parameter[bool]):
    """True or false."""

    def read(self, typed: Any, names: Names) -> bool:
        if not isinstance(typed, bool):
            raise FracblocksError(f"must be true or false, not {quote(typed)}")
        return typed


class Text(Parameter[str]):
    """Text, taken as it is."""

    def read(self, typed: Any, names: Names) -> str:
        if not isinstance(typed, str):
            raise FracblocksError(f"must be text in quotes, not {quote(typed)}")
        return typed


class FilePath(Text):
    """The path of a file, relative to the model's."""


class Column(Parameter[str | int]):
    """The name of a table's column, or its number counted from 0."""

    def read(self, typed: Any, names: Names) -> str | int:
        if isinstance(typed, bool) or not isinstance(typed, str | int):
            raise FracblocksError(f"must be a column's name or number, not {quote(typed)}")
        return typed


@dataclass(eq=False, kw_only=True)
class Choice(Parameter[str]):
    """One of a few words, in any case."""

    options: Sequence[str]

    def read(self, typed: Any, names: Names) -> str:
        for option in self.options:
            if isinstance(typed, str) and typed.lower() == option.lower():
                return option
        raise FracblocksError(unknown("choice", typed, self.options))


@dataclass(frozen=True)
class BoundFormula:
    text: str
    names: dict[str, Value]
    """The values of the model's parameters that it reads."""


class Formula(Parameter[BoundFormula]):
    """An expression that may also read signals."""

    def read(self, typed: Any, names: Names) -> BoundFormula:
        if isinstance(typed, bool) or not isinstance(typed, str | Real):
            raise FracblocksError(f"must be a formula in quotes, not {quote(typed)}")
        expressions.parse(str(typed))
        return BoundFormula(str(typed), dict(names))


class Transfer(Parameter[FractionalTF]):
    """A transfer function: an expression in s or in z, or anything else that `tf` takes."""

    def store(self, value: Any) -> Any:
        if not isinstance(value, str | Real | list | tuple | dict):
            return tf(value).expression
        match data := plain_data(value):
            case [[*numerator], [*denominator]]:
                return f"{_coefficients(numerator)}, {_coefficients(denominator)}"
        return data

    def read(self, typed: Any, names: Names) -> FractionalTF:
        if isinstance(typed, list):
            raise FracblocksError(
                f'{quote(typed)} is not a transfer function; give text such as "1 / (s + 1)", '
                'or a numerator and a denominator, as in "[1], [1 1]"'
            )
        return cast(FractionalTF, in_block(typed, names))  # `WithMethod` takes a sampled one too


def _coefficients(typed: list[Any]) -> str:
    texts = (f"({x})" if isinstance(x, str) and not x.isidentifier() else str(x) for x in typed)
    return f"[{', '.join(texts)}]"


def numbers(typed: Any, names: Names, depth: int = 0) -> Value:
    """The value of a number, an expression, or a list of those."""
    if isinstance(typed, str):
        return expressions.evaluate(typed, names)
    if not isinstance(typed, float | int | list):
        typed = plain_data(typed)  # it was put straight into a model's dictionary
    if isinstance(typed, list) and depth < 2:
        if all(type(item) is float and item == item for item in typed):
            return np.array(typed)
        return expressions.apply("list", [numbers(item, names, depth + 1) for item in typed])
    if isinstance(typed, bool) or not isinstance(typed, Real) or typed != typed:
        raise FracblocksError(f"{quote(typed)} is not a number, an expression or a list of numbers")
    try:
        return real(typed)
    except OverflowError:
        raise FracblocksError("the number overflows; the largest is about 1.8e308") from None


def plain_data(value: Any, depth: int = 0) -> Any:
    """A copy made of lists and Python's own numbers."""
    if type(value) in (float, int, str, Traced):
        return value
    if type(value) is np.float64:
        return float(value)
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype in (np.float16, np.float32):  # 0.01 stays 0.01, and a multiple of a step
            value = value.astype(str).astype(float)
        if value.dtype.kind in "cO":
            return plain_data(value.tolist(), depth + 1) if depth <= _MAX_NESTING else value
        return value.astype(float).tolist() if value.dtype.kind == "f" else value.tolist()
    if isinstance(value, list | tuple | range):
        if depth > _MAX_NESTING:
            raise FracblocksError(f"lists are nested deeper than the limit of {_MAX_NESTING}")
        return [plain_data(item, depth + 1) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, complex) and not value.imag:
        return value.real
    if hasattr(value, "__array__") and (array := np.asarray(value)).dtype.kind in "biufc":
        return plain_data(array, depth)
    return value
