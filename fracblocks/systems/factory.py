"""Making transfer functions from text, coefficients and other libraries' systems."""

from __future__ import annotations

import math
import operator
from collections import ChainMap
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fracblocks import expressions
from fracblocks.errors import FracblocksError, quote
from fracblocks.systems import foreign
from fracblocks.systems.arguments import refusal
from fracblocks.systems.quasipolynomial import ONE, Monomial, Quasipolynomial, Term
from fracblocks.systems.transfer import FractionalTF, as_system, term

MAX_WORK = 30_000

_ARITHMETIC: dict[str, Callable[..., FractionalTF]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    ".*": operator.mul,
    "/": operator.truediv,
    "negate": operator.neg,
}


def tf(
    system: Any, den: ArrayLike | None = None, *, parameters: Mapping[str, Any] | None = None
) -> FractionalTF:
    """A transfer function, from text in s, a number, or an object with a `tf` attribute.

    `tf("K / (s^1.5 + 1) * exp(-0.2 s)", parameters={"K": 2})` gives values to names.
    `tf([1], [1, 2, 1])` takes the coefficients of two polynomials, in falling powers of s.
    Continuous python-control and scipy.signal systems with one input and output are converted.
    """
    if den is not None:
        return FractionalTF(_polynomial(system), _polynomial(den))
    if not isinstance(parameters, Mapping | None):
        raise refusal(parameters, "parameters", 'a dictionary, such as {"K": 2}')
    if (found := as_system(system)) is not None:
        return found
    if isinstance(text := getattr(system, "tf", system), str):
        return _read(text, parameters or {})
    raise FracblocksError(
        f'{quote(system)} is not a transfer function; give text such as "1 / (s^0.5 + 1)"'
    )


def _polynomial(coefficients: ArrayLike) -> Quasipolynomial:
    try:
        return foreign.polynomial(np.squeeze(np.asarray(coefficients, dtype=complex)))
    except (TypeError, ValueError, OverflowError):
        raise FracblocksError(f"{quote(coefficients)} is not a list of coefficients") from None


def _read(text: str, parameters: Mapping[str, Any]) -> FractionalTF:
    names = ChainMap[str, Any]({"s": term(power=1)}, parameters)  # type: ignore[arg-type]
    work = 0

    def apply(operation: str, operands: list[Any]) -> Any:
        nonlocal work
        if operation in ("+", "-") and (total := _extended(operation, *operands)) is not None:
            return total
        result = _apply(operation, [_summed(operand) for operand in operands])
        if isinstance(result, FractionalTF):
            size = sum(1 + len(m.factors) ** 2 // 4 for _, m in result.num.terms + result.den.terms)
            if (work := work + size + size**2 // 4 * (operation in ("^", "pow"))) > MAX_WORK:
                raise FracblocksError(
                    f"multiplying it out passes the limit of {MAX_WORK} terms; "
                    "split it into several blocks"
                )
        return result

    parsed = expressions.parse(text)
    return _single(_summed(parsed.fold(float, lambda name: _value(name, names), apply)))


def _value(name: str, names: Mapping[str, Any]) -> Any:
    value = expressions.look_up(name, names)
    if isinstance(value, float | np.ndarray | list | tuple):
        return value
    if (system := as_system(value)) is None:
        raise refusal(value, name, "a real number or a transfer function")
    return system


class _Terms(list[Term]):
    """A sum that is still being read. Sorting it after every term would take quadratic time."""


def _extended(sign: str, left: Any, right: Any) -> _Terms | None:
    if isinstance(left, FractionalTF) and left.den == ONE:
        left = _Terms(left.num.terms)
    if not (isinstance(left, _Terms) and isinstance(right, FractionalTF) and right.den == ONE):
        return None
    left.extend((c if sign == "+" else -c, monomial) for c, monomial in right.num.terms)
    return left


def _summed(value: Any) -> Any:
    return FractionalTF(Quasipolynomial(value)) if isinstance(value, _Terms) else value


def _single(value: Any) -> FractionalTF:
    if isinstance(value, FractionalTF):
        return value
    if np.ndim(value):
        raise FracblocksError("a transfer function is one expression in s, not a list")
    return term(float(value))


def _apply(operation: str, operands: list[Any]) -> Any:
    if not any(isinstance(operand, FractionalTF) for operand in operands):
        return expressions.apply(operation, operands)
    first, last = operands[0], operands[-1]
    if operation in _ARITHMETIC:
        return _ARITHMETIC[operation](*map(_single, operands))
    if operation == "sqrt":
        return first**0.5
    if operation == "exp":
        return _exponential(first)
    if operation in ("^", "pow"):
        if not isinstance(last, FractionalTF):
            return first**last
        if isinstance(first, float) and first > 0:
            return _exponential(last * math.log(first))
    raise FracblocksError(
        f"{quote(operation)} cannot be applied to s; use + - * /, real powers, sqrt and exp(-L s)"
    )


def _exponential(argument: FractionalTF) -> FractionalTF:
    """exp(a - L s), a gain and a dead time."""
    coefficients = {monomial: coefficient for coefficient, monomial in argument.num.terms}
    gain, slope = coefficients.pop(Monomial(), 0.0), coefficients.pop(Monomial(1.0), 0.0)
    if coefficients or argument.den != ONE:
        raise FracblocksError(f"exp({argument}) is not a dead time; write exp(-L s)")
    return term(float(expressions.apply("exp", [gain])), delay=0.0 - slope)
