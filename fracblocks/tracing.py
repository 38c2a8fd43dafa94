"""Recording what a piece of code does to some numbers, so as to do just that to others.

A `Traced` passes for a float. Arithmetic on it goes on its tape, and so does each question that is
asked of it, with the answer. Wherever the answers come out the same, the code would have taken the
same way, so the tape gives the very bits that the code would. Whatever needs the bare value, as
`float`, `hash` or formatting does, raises `Untraceable`: no use of it goes unseen.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Hashable, Sequence
from functools import wraps
from operator import call
from typing import Any, NamedTuple, NoReturn, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

Step = tuple[Callable[[Any, Any], Any], int, int]
"""An operation, and the places of its operands."""

_LONGEST = 20_000


class Untraceable(Exception):
    """The code needs more of a number than a tape can hold."""


class _Operands(tuple[float, ...]):
    """Those of a function that takes several, gathered one step at a time."""


_TRACED = (float, _Operands)


class Tape:
    """Its nodes are the inputs, then constants and steps as they come."""

    def __init__(self, inputs: Sequence[float]) -> None:
        self.values: list[Any] = list(inputs)
        self.inputs = [Traced(self, node) for node in range(len(inputs))]
        self.is_spoilt = False
        """Whether `Untraceable` was raised, even if the code caught it."""
        self._constants: dict[Hashable, int] = {}
        self._steps: dict[Step, int] = {}

    def apply(self, operation: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
        """A float that comes of it is traced. Anything else is an answer."""
        key = operation, self._node(a), self._node(b)
        if key not in self._steps:
            try:
                self.values.append(operation(self.values[key[1]], self.values[key[2]]))
            except Exception:
                self.refuse()
            self._steps[key] = len(self.values) - 1
        if len(self.values) > _LONGEST:
            self.refuse()
        value = self.values[node := self._steps[key]]
        return Traced(self, node) if type(value) in _TRACED else value

    def refuse(self) -> NoReturn:
        self.is_spoilt = True
        raise Untraceable

    def _node(self, operand: Any) -> int:
        if type(operand) is Traced:
            return operand.node if operand.tape is self else self.refuse()
        value = float(operand) if isinstance(operand, float) else operand
        key = value if callable(value) else repr(value)
        if key not in self._constants:
            self._constants[key] = len(self.values)
            self.values.append(value)
        return self._constants[key]

    def script(self, outputs: Sequence[Any]) -> Script:
        """What gives these numbers. The steps that lead to an answer come first."""
        if self.is_spoilt:
            raise Untraceable
        results = [*map(self._node, outputs)]
        steps = {node: key for key, node in self._steps.items()}
        answers = [node for node in steps if type(self.values[node]) not in _TRACED]
        early = set(answers)
        for node in reversed(steps):
            early.update(steps[node][1:] if node in early else ())
        parts = [[node for node in steps if (node in early) == first] for first in (True, False)]
        order = [*self._constants.values(), *range(len(self.inputs)), *parts[0], *parts[1]]
        place = {node: k for k, node in enumerate(order)}
        asking, rest = (
            [(steps[node][0], place[steps[node][1]], place[steps[node][2]]) for node in part]
            for part in parts
        )
        return Script(
            [self.values[node] for node in self._constants.values()],
            asking,
            [place[node] for node in answers],
            [self.values[node] for node in answers],
            rest,
            [place[node] for node in results],
        )


class Script(NamedTuple):
    """A finished tape. Its values are the constants, the inputs, and the result of each step."""

    constants: list[Any]
    asking: list[Step]
    questions: list[int]
    answers: list[Any]
    rest: list[Step]
    outputs: list[int]

    def play(self, inputs: list[float]) -> list[float] | None:
        """The outputs; None if the code would have gone another way."""
        try:
            values = [*self.constants, *map(float, inputs)]
            for operation, a, b in self.asking:
                values.append(operation(values[a], values[b]))
            if [values[k] for k in self.questions] != self.answers:
                return None
            for operation, a, b in self.rest:
                values.append(operation(values[a], values[b]))
            return [*map(float, [values[k] for k in self.outputs])]  # a root may be complex
        except Exception:  # the code itself will meet it, and knows what to say
            return None


def _binary(operation: Callable[[Any, Any], Any], *, reflected: bool = False) -> Any:
    def method(self: Traced, other: Any) -> Any:
        if not isinstance(other, float | int):
            return NotImplemented
        if operation is operator.mul and type(other) is float and other == 1:
            return self
        return self.tape.apply(operation, *((other, self) if reflected else (self, other)))

    return method


def _both_ways(operation: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    return _binary(operation), _binary(operation, reflected=True)


def _unary(function: Any) -> Any:
    return lambda self: self.tape.apply(call, function, self)


class Traced:
    """It is no subclass of float, since compiled libraries would read that without a trace."""

    __slots__ = ("node", "tape")

    def __init__(self, tape: Tape, node: int) -> None:
        self.tape, self.node = tape, node

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """For `isinstance`."""
        return float

    def _refuse(self, *_: Any) -> NoReturn:
        self.tape.refuse()

    def __getattr__(self, name: str) -> NoReturn:
        if hasattr(float, name):
            self.tape.refuse()
        raise AttributeError(name)

    def __divmod__(self, other: float) -> tuple[Any, Any]:
        return self // other, self % other

    def __round__(self, digits: int | None = None) -> Any:
        return self.tape.apply(round, self, digits)

    __add__, __radd__ = _both_ways(operator.add)
    __sub__, __rsub__ = _both_ways(operator.sub)
    __mul__, __rmul__ = _both_ways(operator.mul)
    __truediv__, __rtruediv__ = _both_ways(operator.truediv)
    __floordiv__, __rfloordiv__ = _both_ways(operator.floordiv)
    __mod__, __rmod__ = _both_ways(operator.mod)
    __pow__, __rpow__ = _both_ways(operator.pow)
    __eq__, __ne__ = _binary(operator.eq), _binary(operator.ne)
    __lt__, __le__ = _binary(operator.lt), _binary(operator.le)
    __gt__, __ge__ = _binary(operator.gt), _binary(operator.ge)
    __neg__, __abs__, __bool__, __int__ = map(_unary, (operator.neg, abs, bool, int))
    __floor__, __ceil__, __trunc__ = map(_unary, (math.floor, math.ceil, math.trunc))
    is_integer = _unary(float.is_integer)
    __float__ = __hash__ = __repr__ = __str__ = __format__ = __reduce_ex__ = _refuse


def real(number: Any) -> float:
    """`float`, which lets a traced number pass."""
    return number if type(number) is Traced else float(number)  # type: ignore[return-value]


def is_plain(number: Any) -> bool:
    """Whether it is Python's own float, or stands for one."""
    return type(number) is float or type(number) is Traced


def value_of(number: Any) -> Any:
    """For the owner of the tape alone."""
    return number.tape.values[number.node] if type(number) is Traced else number


def traceable(function: F) -> F:
    """Make a pure function of some numbers a single step, whatever it does inside."""

    @wraps(function)
    def either(*numbers: Any) -> Any:
        if Traced not in map(type, numbers):
            return function(*numbers)
        tape = next(number.tape for number in numbers if type(number) is Traced)
        if len(numbers) == 1:
            return tape.apply(call, function, *numbers)
        gathered = _Operands()
        for number in numbers:
            gathered = tape.apply(_with_operand, gathered, number)
        return tape.apply(_called_with, function, gathered)

    return either  # type: ignore[return-value]


def _with_operand(operands: _Operands, number: float) -> _Operands:
    return _Operands((*operands, number))


def _called_with(function: Callable[..., Any], operands: _Operands) -> Any:
    return function(*operands)


is_finite = traceable(math.isfinite)
