"""Expressions of signals. Linear parts stay sums, jumps become switches, the rest is bytecode."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from fracblocks import expressions
from fracblocks.engine.signal import Signal
from fracblocks.engine.wiring import Wiring
from fracblocks.errors import FracblocksError, quote
from fracblocks.expressions.arithmetic import position
from fracblocks.kernels.bytecode import OPERATIONS, Bytecode
from fracblocks.kernels.kernel import SLOTS
from fracblocks.kernels.switching import Compare, Whole

MAX_WIDTH = 100_000

_serials = itertools.count()


@dataclass(eq=False)
class _Instruction:
    operation: str
    operands: tuple[Element, ...]
    boolean: bool = False
    serial: int = field(default_factory=lambda: next(_serials))


Element = float | Signal | _Instruction
"""A scalar. A value that changes with time is a list of these; any other is a number or array."""


def formula(net: Wiring, text: str, names: Mapping[str, Any]) -> Signal:
    """The signal that an expression of signals, numbers and arrays gives."""
    builder = _Builder(net)

    def look_up(name: str) -> Any:
        value = expressions.look_up(name, names)
        return list(value) if isinstance(value, Signal) else value

    value = expressions.parse(text).fold(float, look_up, builder.apply)
    elements = value if isinstance(value, list) else np.ravel(value).tolist()
    if not elements:
        raise FracblocksError(f"{quote(text)} has no elements; a signal needs at least one")
    return Signal.join(map(builder.signal, elements))


def width(text: str, names: Mapping[str, Any]) -> int:
    """The width of an expression, given an array of the right size for each signal."""

    def size(operation: str, operands: list[tuple[int, ...]]) -> tuple[int, ...]:
        counts = [int(np.prod(shape)) for shape in operands]
        if operation in ("list", "rows"):
            stacked = operation == "rows" or (all(operands) and len(set(counts)) == 1)
            return (len(counts), counts[0]) if stacked and counts else (sum(counts),)
        if operation == "index":
            return operands[0][1:]
        if operation == "@":
            return operands[0][:-1] + operands[1][1:]
        if operation == "'":
            return operands[0][::-1]
        if operation in ("sum", "min", "max") and len(operands) == 1:
            return ()
        return operands[int(np.argmax(counts))]

    shape = expressions.parse(text).fold(lambda _: (), lambda n: np.shape(names.get(n, 0)), size)
    return max(int(np.prod(shape)), 1)


class _Builder:
    def __init__(self, net: Wiring) -> None:
        self.net = net

    def apply(self, operation: str, operands: list[Any]) -> Any:
        if not any(isinstance(operand, list) for operand in operands):
            return expressions.apply(operation, operands)
        if operation in ("list", "rows"):
            if sum(np.size(x) if not isinstance(x, list) else len(x) for x in operands) > MAX_WIDTH:
                raise FracblocksError(f"the list is longer than the limit of {MAX_WIDTH}")
            return [
                e for x in operands for e in (x if isinstance(x, list) else np.ravel(x).tolist())
            ]
        if operation == "index":
            length = len(_elements(operands[0]))
            return [operands[0][position(operands[1], (length,))]]
        if operation == "@":
            return self.product(*operands)
        if operation == "'":
            return operands[0]
        if operation in ("sum", "min", "max") and len(operands) == 1:
            return [self.chain(operation.replace("sum", "+"), operands[0])]
        return [self.scalar(operation, *row) for row in _broadcast(operation, operands)]

    def product(self, left: Any, right: Any) -> list[Element]:
        rows, column = (
            [left] if isinstance(left, list) else np.atleast_2d(left).tolist(),
            _elements(right),
        )
        if len(rows[0]) != len(column):
            raise FracblocksError(f"@ joins {len(rows[0])} columns to a width of {len(column)}")
        return [self.chain("+", self.apply("*", [row, column])) for row in rows]

    def chain(self, operation: str, elements: Any) -> Element:
        return reduce(lambda a, b: self.scalar(operation, a, b), elements)

    def scalar(self, operation: str, *x: Any) -> Any:
        if all(isinstance(operand, float) for operand in x):
            return expressions.apply(operation, x)
        operation = {".*": "*", "pow": "^"}.get(operation, operation)
        if (linear := _linear(operation, x)) is not None:
            return linear
        if operation in ("min", "max") and len(x) > 2:
            return self.chain(operation, x)
        if operation == "where":
            return _Instruction("where", (self.truth(x[0]), *x[1:]))
        if operation in OPERATIONS:
            return _Instruction(operation, x)
        result = self.rewritten(operation)(*x)
        if isinstance(result, _Instruction):
            result.boolean = operation in ("<", "<=", ">", ">=", "==", "!=", "&", "|", "~")
        return result

    def rewritten(self, operation: str) -> Callable[..., Any]:
        """The other operations, in terms of the bytecode's own and two kinds of switch."""
        do, side, truth = self.scalar, self.side, self.truth
        rules: dict[str, Callable[..., Any]] = {
            "negate": lambda a: do("*", -1.0, a),
            "clip": lambda a, low, high: do("min", do("max", a, low), high),
            "sign": lambda a: side(a, 0.0),
            ">": lambda a, b: do("max", side(a, b), 0.0),
            "<": lambda a, b: do(">", b, a),
            ">=": lambda a, b: do("~", do("<", a, b)),
            "<=": lambda a, b: do("~", do(">", a, b)),
            "!=": lambda a, b: do("abs", side(a, b)),
            "==": lambda a, b: do("~", do("!=", a, b)),
            "~": lambda a: do("-", 1.0, truth(a)),
            "&": lambda a, b: do("min", truth(a), truth(b)),
            "|": lambda a, b: do("max", truth(a), truth(b)),
            "floor": lambda a: self.net.each(Whole, u=self.signal(a), nearest=False),
            "round": lambda a: self.net.each(Whole, u=self.signal(a), nearest=True),
            "ceil": lambda a: -do("floor", do("negate", a)),
            "mod": lambda a, b: do("-", a, do("*", b, do("floor", do("/", a, b)))),
        }
        return rules[operation]

    def side(self, a: Element, b: Element) -> Signal:
        if any(isinstance(x, float) and np.isinf(x) for x in (a, b)):
            raise FracblocksError("a signal cannot be compared with inf; use a large number")
        return self.net.each(Compare, a=self.signal(a), b=self.signal(b))

    def truth(self, a: Element) -> Element:
        return a if isinstance(a, _Instruction) and a.boolean else self.scalar("!=", a, 0.0)

    def signal(self, element: Element) -> Signal:
        if not isinstance(element, _Instruction):
            return element if isinstance(element, Signal) else Signal.constant(element)
        program = _needed(element)
        leaves = [x for instruction in program for x in instruction.operands]
        inputs = list({id(x): x for x in leaves if isinstance(x, Signal)}.values())
        constants = [x for x in leaves if isinstance(x, float)]
        register = {id(x): i for i, x in enumerate([*inputs, *constants, *program])}
        registers = np.zeros((len(inputs) + len(constants) + len(program), SLOTS))
        registers[len(inputs) : -len(program)] = np.reshape(constants, (-1, 1))
        code = np.zeros((len(program), 4), dtype=np.int64)
        for row, instruction in zip(code, program, strict=True):
            row[0] = OPERATIONS.index(instruction.operation)
            row[1 : 1 + len(instruction.operands)] = [register[id(x)] for x in instruction.operands]
        y = self.net.wires()
        self.net.add(Bytecode(Signal.join(inputs), y, code, registers))
        return y


def _linear(operation: str, x: tuple[Any, ...]) -> Signal | None:
    if any(isinstance(a, _Instruction) or (isinstance(a, float) and np.isinf(a)) for a in x):
        return None
    if operation == "negate":
        return -x[0]
    if operation in ("+", "-"):
        return x[0] + x[1] if operation == "+" else x[0] - x[1]
    if operation == "*" and any(isinstance(a, float) for a in x):
        return x[0] * x[1]
    if operation == "/" and isinstance(x[1], float):
        return x[0] * expressions.apply("/", [1.0, x[1]])
    return None


def _needed(result: _Instruction) -> list[_Instruction]:
    """The instructions that lead to a result, in order."""
    found, pending = {result}, [result]
    while pending:
        for operand in pending.pop().operands:
            if isinstance(operand, _Instruction) and operand not in found:
                found.add(operand)
                pending.append(operand)
    return sorted(found, key=lambda instruction: instruction.serial)


def _elements(value: Any) -> list[Element]:
    if isinstance(value, list):
        return value
    if np.ndim(np.squeeze(value)) > 1:
        raise FracblocksError("a matrix meets a signal only in a product, written matrix @ u")
    return np.ravel(value).tolist()


def _broadcast(operation: str, operands: list[Any]) -> list[tuple[Element, ...]]:
    columns = [_elements(operand) for operand in operands]
    count = max(map(len, columns))
    if any(len(column) not in (1, count) for column in columns):
        widths = " and ".join(str(len(column)) for column in columns)
        raise FracblocksError(f"widths {widths} do not fit together in {quote(operation)}")
    return list(zip(*(c * count if len(c) == 1 else c for c in columns), strict=True))
