"""Reading text in s or in z as a transfer function."""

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
from fracblocks.expressions.parser import Operation
from fracblocks.systems import distributed, foreign
from fracblocks.systems.arguments import number, refusal
from fracblocks.systems.quasipolynomial import ONE, Monomial, Quasipolynomial, Term
from fracblocks.systems.sampled import SampledTF, as_sampled
from fracblocks.systems.sampled.sampled_tf import of_falling
from fracblocks.systems.transfer import FractionalTF, as_system, term
from fracblocks.tracing import real

System = FractionalTF | SampledTF

MAX_WORK = 30_000
MAX_NESTING = 6

_S, _Z = term(power=1), SampledTF.of_roots([0], [], 1.0, None)
_WRAPPER = Operation("sampled", 2)
_ARITHMETIC: dict[str, Callable[..., System]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    ".*": operator.mul,
    "/": operator.truediv,
    "negate": operator.neg,
}


def read(
    text: str, parameters: Mapping[str, Any], *, sampled: bool = False, untimed: bool = False
) -> System:
    """The system that a text gives. A parameter named z hides the variable, unless it is `sampled`.

    A function of z must state its sample time, unless it is `sampled` or may be `untimed`.
    """
    parsed = expressions.parse(text)
    wrapped = "sampled" in text and _WRAPPER in parsed.program
    in_z = sampled or wrapped or ("z" in text and "z" in parsed.names and "z" not in parameters)
    names = ChainMap[str, Any]({"s": _S, "z": _Z} if in_z else {"s": _S}, parameters)  # type: ignore[arg-type]
    work = 0

    def apply(operation: str, operands: list[Any]) -> Any:
        nonlocal work
        if operation in ("+", "-") and (total := _extended(operation, *operands)) is not None:
            return total
        operands = [_summed(operand) for operand in operands]
        if operation == "tf":
            num, den = operands
            return of_falling(num, den, None) if sampled else of_coefficients(num, den)
        result = _apply(operation, operands)
        if isinstance(result, FractionalTF):
            size = sum(1 + len(m.factors) ** 2 // 4 for _, m in result.num.terms + result.den.terms)
            if (work := work + size + size**2 // 4 * (operation in ("^", "pow"))) > MAX_WORK:
                raise FracblocksError(
                    f"multiplying it out passes the limit of {MAX_WORK} terms; "
                    "split it into several blocks"
                )
        return result

    try:
        system = _single(_summed(parsed.fold(float, lambda name: _value(name, names), apply)))
    except FracblocksError as error:
        if in_z and "s" in parsed.names and not (sampled or wrapped or "zoh" in text):
            error.message = f'in {quote(text)}: unknown name "z"; define it as a parameter'
        raise
    if in_z and not (sampled or wrapped or untimed or getattr(system, "stated_time", None)):
        raise FracblocksError(
            f'in {quote(text)}: unknown name "z"; give a sample_time, or define it as a parameter'
        )
    return system


def of_coefficients(num: ArrayLike, den: ArrayLike) -> FractionalTF:
    """From two polynomials in falling powers of s."""
    return FractionalTF(_polynomial(num), _polynomial(den))


def with_time(system: System | float, sample_time: float | None) -> SampledTF:
    """A function of z, or a number, with this sample time."""
    unit = SampledTF.of_roots([], [], 1.0, sample_time)
    if isinstance(system, FractionalTF) and any(
        monomial != Monomial() for _, monomial in system.num.terms + system.den.terms
    ):
        raise FracblocksError(
            f"{system} is in s, and a sample time goes with a function of z; "
            f"G.sample({unit.sample_time:g}) puts a continuous system behind a hold"
        )
    return unit * system


def _polynomial(coefficients: ArrayLike) -> Quasipolynomial:
    try:
        return foreign.polynomial(np.squeeze(np.asarray(coefficients, dtype=complex)))
    except (TypeError, ValueError, OverflowError):
        raise FracblocksError(f"{quote(coefficients)} is not a list of coefficients") from None


def _value(name: str, names: Mapping[str, Any]) -> Any:
    value = expressions.look_up(name, names)
    if isinstance(value, float | System | np.ndarray | list | tuple):
        return value
    if (system := as_sampled(value)) is not None:
        return system
    if (continuous := as_system(value)) is None:
        raise refusal(value, name, "a real number or a transfer function")
    return continuous


class _Terms(list[Term]):
    """A sum that is still being read. Sorting it after every term would take quadratic time."""


class _Taps(list[tuple[float, int]]):
    """The same in z, as (coefficient, power). Its roots are found once, when it is whole."""


def _extended(sign: str, left: Any, right: Any) -> _Terms | _Taps | None:
    factor = 1 if sign == "+" else -1
    if isinstance(left, SampledTF | _Taps) or isinstance(right, SampledTF):
        taps, more = _taps(left), _taps(right)
        if taps is None or more is None:
            return None
        taps.extend((factor * c, power) for c, power in more)
        return taps
    if isinstance(left, FractionalTF) and left.den is ONE:
        left = _Terms(left.num.terms)
    if isinstance(right, float) and isinstance(left, _Terms):
        right = term(right)
    if not (isinstance(left, _Terms) and isinstance(right, FractionalTF) and right.den is ONE):
        return None
    left.extend((factor * c, monomial) for c, monomial in right.num.terms)
    return left


def _taps(value: Any) -> _Taps | None:
    if isinstance(value, SampledTF) and not value.stated_time:
        rational = value.product.rational
        if not (value.product.atoms or rational.series or any(rational.roots)):
            return _Taps([(rational.gain.real, rational.excess)])
    if isinstance(value, float):
        return _Taps([(value, 0)])
    return value if isinstance(value, _Taps) else None


def _summed(value: Any) -> Any:
    if isinstance(value, _Taps):
        coefficients, powers = zip(*value, strict=True)
        rising = np.bincount(max(powers) - np.array(powers), coefficients)
        return SampledTF.of_coefficients(rising, [1], None) * _Z ** max(powers)
    return FractionalTF(Quasipolynomial(value)) if isinstance(value, _Terms) else value


def _single(value: Any) -> System:
    if isinstance(value, System):
        return value
    if np.ndim(value):
        raise FracblocksError(
            "a transfer function is one expression in s, not a list; "
            "give coefficients as two lists, such as [1], [1 2 1]"
        )
    return term(real(value))


def _apply(operation: str, operands: list[Any]) -> Any:
    if not (operation in ("sampled", "zoh", "gl") or any(isinstance(x, System) for x in operands)):
        return expressions.apply(operation, operands)
    first, last = operands[0], operands[-1]
    if operation == "sampled":
        unstated = isinstance(last, float) and last == -1
        return with_time(_single(first), None if unstated else number(last, "the sample time", 0))
    if operation in ("zoh", "gl"):
        return SampledTF.of_continuous(_single(first), last, held=operation == "zoh")
    if operation in _ARITHMETIC:
        return _ARITHMETIC[operation](*map(_single, operands))
    if operation == "sqrt":
        return first**0.5
    if operation in ("^", "pow") and not isinstance(last, System):
        return first**last
    if isinstance(last, FractionalTF):
        if operation in ("^", "pow") and isinstance(first, float) and first > 0:
            return _function("exp", last * math.log(first))
        if operation in ("log2", "log10"):
            return _function("log", last) / math.log(int(operation[3:]))
        if operation in distributed.FUNCTIONS:
            return _function(operation, last)
    if any(isinstance(operand, SampledTF) for operand in operands):
        raise FracblocksError(
            f"{quote(operation)} cannot be applied to z; use + - * / and whole powers"
        )
    raise FracblocksError(
        f"{quote(operation)} cannot be applied to s; use + - * /, real powers, sqrt, exp, log "
        "and the hyperbolic functions"
    )


def _function(name: str, argument: FractionalTF) -> FractionalTF:
    num, den = argument.num, argument.den
    if den is ONE and all(monomial == Monomial() for _, monomial in num.terms):
        return term(float(expressions.apply(name, [sum((c for c, _ in num.terms), 0.0)])))
    if _nesting(num) >= MAX_NESTING or _nesting(den) >= MAX_NESTING:
        raise FracblocksError(f"functions of s are nested deeper than the limit of {MAX_NESTING}")
    return FractionalTF(distributed.applied(name, num, den))


def _nesting(polynomial: Quasipolynomial) -> int:
    return max((1 + max(_nesting(f.num), _nesting(f.den)) for f in polynomial.specials), default=0)
