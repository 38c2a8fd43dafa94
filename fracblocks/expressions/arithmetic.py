"""Evaluating expressions to numbers, vectors and matrices."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracblocks.errors import FracblocksError, quote, unknown
from fracblocks.expressions.functions import CONSTANTS, FUNCTIONS, OF_SYSTEMS, OPERATORS
from fracblocks.expressions.parser import parse
from fracblocks.tracing import Traced, is_finite, is_plain, real, traceable

Value = float | NDArray[np.float64]

MAX_ELEMENTS = 10_000_000

_QUICK: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "negate": operator.neg,
}
"""On plain numbers these take a tenth of numpy's time."""


def evaluate(text: str, names: Mapping[str, Value] | None = None) -> Value:
    """The value of an expression. Overflow and undefined results are errors."""
    return parse(text).fold(lambda number: number, lambda name: look_up(name, names or {}), apply)


def look_up(name: str, names: Mapping[str, Any]) -> Any:
    """The value of a name. The user's own names hide the constants."""
    if name in names:
        value = names[name]
        return real(value) if isinstance(value, Real) else value
    if name in CONSTANTS:
        return CONSTANTS[name]
    if name in FUNCTIONS:
        raise FracblocksError(f"{quote(name)} is a function; write {name}(...), or define it")
    for first in names:
        if name.startswith(first) and (second := name[len(first) :]) in names:
            raise FracblocksError(f'unknown name {quote(name)}; did you mean "{first}*{second}"?')
    known = [*(FUNCTIONS if len(name) > 2 else ()), *names]
    raise FracblocksError(unknown("name", name, known, "define it as a parameter"))


def apply(operation: str, operands: Sequence[Value]) -> Value:
    """One operation of a parsed expression."""
    plain = operation in _QUICK and is_plain(operands[0]) and is_plain(operands[-1])
    if plain and operands[-1] and is_finite(quick := _QUICK[operation](*operands)):
        return quick
    if operation in OF_SYSTEMS:
        raise FracblocksError(
            f"{operation}(..., ...) makes a transfer function, and a number is needed"
        )
    if operation in ("list", "rows"):
        return _join(operation, operands)
    if operation == "index":
        return _plain(np.asarray(operands[0])[position(operands[1], np.shape(operands[0]))])
    if len(operands) < 3 and Traced in map(type, operands) and all(map(is_plain, operands)):
        return traceable(lambda *numbers: apply(operation, numbers))(*operands)
    _check_sizes(operation, [np.shape(operand) for operand in operands])
    if operation in ("min", "max") and len(operands) == 1 and not np.size(operands[0]):
        raise FracblocksError(f"{operation} of a list with no elements has no value")
    compute = OPERATORS.get(operation) or FUNCTIONS[operation].compute
    try:
        with np.errstate(all="ignore"):
            result = np.asarray(compute(*operands), dtype=float)
    except OverflowError:
        result = np.asarray(np.inf)
    except ValueError:
        result = np.asarray(np.nan)
    if not np.isfinite(result).all():
        _explain(operation, operands, result)
    return _plain(result)


def position(index: Any, shape: tuple[int, ...]) -> int:
    """A checked index into the first axis of `shape`."""
    if not shape:
        raise FracblocksError("a single number has no elements to index")
    if not (isinstance(index, float) and index.is_integer() and 0 <= index < shape[0]):
        raise FracblocksError(f"the index must be a whole number from 0 to {shape[0] - 1}")
    return int(index)


def _plain(array: Any) -> Value:
    return float(array) if np.ndim(array) == 0 else array


def _check_sizes(operation: str, shapes: list[tuple[int, ...]]) -> None:
    if not any(shapes):
        return
    sizes = " and ".join("×".join(map(str, shape)) or "1" for shape in shapes)
    matrix_power = operation == "^" and len(shapes[0]) == 2
    if matrix_power or (operation == "*" and all(shapes) and max(map(len, shapes)) == 2):
        raise FracblocksError(
            f"{operation} on a matrix is ambiguous; write @ for the matrix product, "
            "or .* to multiply element by element"
        )
    try:
        if operation == "@":
            left, right = shapes
            if not (left and right and left[-1] == right[0]):
                raise ValueError
            shape = left[:-1] + right[1:]
        else:
            shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise FracblocksError(f"sizes {sizes} do not fit together in {quote(operation)}") from None
    _check_count(int(np.prod(shape)))


def _check_count(count: int) -> None:
    if count > MAX_ELEMENTS:
        raise FracblocksError(f"the value has {count} elements and the limit is {MAX_ELEMENTS}")


def _explain(operation: str, operands: Sequence[Value], result: NDArray[np.float64]) -> None:
    """Raise, unless the result is merely an infinity that the user wrote."""
    undefined = np.isnan(result).any()
    if not undefined and not all(np.isfinite(operand).all() for operand in operands):
        return
    shown = [f"{operand:g}" if np.ndim(operand) == 0 else "[...]" for operand in operands]
    text = (
        f" {operation} ".join(shown)
        if operation in OPERATORS
        else f"{operation}({', '.join(shown)})"
    )
    if operation == "/" and not np.all(operands[1]):
        raise FracblocksError(f"{text} is a division by zero")
    raise FracblocksError(f"{text} " + ("is not a real number" if undefined else "overflows"))


def _join(operation: str, items: Sequence[Value]) -> Value:
    """`[1, 2]` is a vector; `[1 2; 3 4]` and `[[1, 2], [3, 4]]` are the same matrix."""
    _check_count(sum(np.size(item) for item in items))
    ranks = {np.ndim(item) for item in items}
    try:
        if operation == "rows" or ranks == {1}:
            return np.vstack(items)
        return np.hstack(items) if items else np.empty(0)
    except ValueError:
        raise FracblocksError("the rows of a matrix must have the same length") from None
