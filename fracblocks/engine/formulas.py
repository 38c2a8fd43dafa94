"""Expressions of signals. Linear parts stay sums, jumps become switches, the rest is bytecode."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any

import numpy as np

from fracblocks import expressions
from fracblocks.engine.signal import Signal
from fracblocks.engine.wiring import Wiring
from fracblocks.errors import FracblocksError, quote
from fracblocks.expressions.arithmetic import position
from fracblocks.expressions.functions import FUNCTIONS, OF_SYSTEMS
from fracblocks.kernels.bytecode import OPERATIONS, Bytecode
from fracblocks.kernels.callbacks import Callback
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
Shape = tuple[int, ...]


@dataclass
class _Varying:
    """A value that changes with time, row after row. Any other is a number or an array."""

    elements: list[Element]
    shape: Shape


def formula(net: Wiring, text: str, names: Mapping[str, Any]) -> Signal:
    """The signal that an expression of signals, numbers and arrays gives."""
    builder = _Builder(net)

    def look_up(name: str) -> Any:
        value = expressions.look_up(name, names)
        if not isinstance(value, Signal):
            return value
        return _Varying(list(value), () if len(value) == 1 else (len(value),))

    value = expressions.parse(text).fold(float, look_up, builder.apply)
    elements = value.elements if isinstance(value, _Varying) else np.ravel(value).tolist()
    if not elements:
        raise FracblocksError(f"{quote(text)} has no elements; a signal needs at least one")
    return Signal.join(map(builder.signal, elements))


def width(text: str, names: Mapping[str, Any]) -> int:
    """The width of an expression, given an array of the right size for each signal."""

    def shape_of(name: str) -> Shape:
        shape = np.shape(names.get(name, 0))
        return () if shape == (1,) else shape

    return max(math.prod(expressions.parse(text).fold(lambda _: (), shape_of, _shape)), 1)


def _shape(operation: str, operands: list[Shape]) -> Shape:
    """The shape of a result. Sizes that do not fit are left for the builder to report."""
    counts = [math.prod(shape) for shape in operands]
    if operation in ("list", "rows"):
        stacked = len(set(counts)) == 1 and (operation == "rows" or all(operands))
        return (len(counts), counts[0]) if stacked else (sum(counts),)
    if operation == "index":
        return operands[0][1:]
    if operation == "@":
        rows, _, columns = _product_sizes(*operands)
        return tuple(size for size in (rows, columns) if size > 1)
    if operation == "'":
        return (1, *operands[0]) if len(operands[0]) == 1 else operands[0][::-1]
    if operation in ("sum", "min", "max") and len(operands) == 1:
        return ()
    return max(operands, key=lambda shape: (math.prod(shape), len(shape)))


def _product_sizes(left: Shape, right: Shape) -> tuple[int, int, int]:
    """The rows, the inner size and the columns of left @ right. Stacked vectors count as one."""
    rows, inner = left if len(left) == 2 else (1, math.prod(left))
    return rows, inner, right[1] if len(right) == 2 and right[0] == inner else 1


class _Builder:
    def __init__(self, net: Wiring) -> None:
        self.net = net

    def apply(self, operation: str, operands: list[Any]) -> Any:
        if not any(isinstance(operand, _Varying) for operand in operands):
            return expressions.apply(operation, operands)
        shapes = [x.shape if isinstance(x, _Varying) else np.shape(x) for x in operands]
        shape = _shape(operation, shapes)
        if math.prod(shape) > MAX_WIDTH:
            raise FracblocksError(f"the value is wider than the limit of {MAX_WIDTH}")
        flat = [x.elements if isinstance(x, _Varying) else np.ravel(x).tolist() for x in operands]
        return _Varying(self.elements(operation, operands, flat, shapes), shape)

    def elements(
        self, operation: str, operands: list[Any], flat: list[list[Element]], shapes: list[Shape]
    ) -> list[Element]:
        if operation in ("list", "rows"):
            return [element for part in flat for element in part]
        if operation == "index":
            size = math.prod(shapes[0][1:])
            return flat[0][size * position(operands[1], shapes[0] or (1,)) :][:size]
        if operation == "@":
            return self.product(flat[0], flat[1], *_product_sizes(*shapes))
        if operation == "'":
            columns = shapes[0][1] if len(shapes[0]) == 2 else 1
            return [element for j in range(columns) for element in flat[0][j::columns]]
        if operation in ("sum", "min", "max") and len(operands) == 1:
            return [self.reduced(operation, flat[0])]
        _check_elementwise(operation, shapes)
        count = max(map(len, flat))
        rows = zip(*(part * count if len(part) == 1 else part for part in flat), strict=True)
        return [self.scalar(operation, *row) for row in rows]

    def product(
        self, left: list[Element], right: list[Element], rows: int, inner: int, columns: int
    ) -> list[Element]:
        if len(right) != inner * columns or not (left and right):
            raise FracblocksError(f"@ joins {inner} columns to a width of {len(right)}")
        pairs = (
            zip(left[i * inner : (i + 1) * inner], right[j::columns], strict=True)
            for i in range(rows)
            for j in range(columns)
        )
        return [self.chain("+", [self.scalar("*", *pair) for pair in terms]) for terms in pairs]

    def reduced(self, operation: str, elements: list[Any]) -> Element:
        """A vector's sum, min or max. A plain sum is computed once, however many read it."""
        if operation == "sum" and all(isinstance(element, Signal) for element in elements):
            return self.net.settle(np.ones(len(elements)) @ Signal.join(elements))
        return self.chain(operation.replace("sum", "+"), elements)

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
        if operation in OF_SYSTEMS:
            expressions.apply(operation, [0.0, 0.0])  # which says why not
        return rules.get(operation) or partial(self.in_python, FUNCTIONS[operation].compute)

    def in_python(self, function: Callable[..., Any], *x: Element) -> Signal:
        """A function that has no bytecode, such as ml."""
        u, y = Signal.join(map(self.signal, x)), self.net.wires()
        self.net.add(Callback(u, y, lambda values: np.atleast_1d(function(*values)), is_own=True))
        return y

    def side(self, a: Element, b: Element) -> Signal:
        if any(isinstance(x, float) and abs(x) == math.inf for x in (a, b)):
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
        starts = [*[0.0] * len(inputs), *constants, *[0.0] * len(program)]
        registers = np.array([[start] * SLOTS for start in starts])
        code = np.zeros((len(program), 4), dtype=np.int64)
        for row, instruction in zip(code, program, strict=True):
            row[0] = OPERATIONS.index(instruction.operation)
            row[1 : 1 + len(instruction.operands)] = [register[id(x)] for x in instruction.operands]
        y = self.net.wires()
        self.net.add(Bytecode(Signal.join(inputs), y, code, registers))
        return y


def _linear(operation: str, x: tuple[Any, ...]) -> Signal | None:
    if any(isinstance(a, _Instruction) or (isinstance(a, float) and abs(a) == math.inf) for a in x):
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


def _check_elementwise(operation: str, shapes: list[Shape]) -> None:
    """Refuse sizes that differ, and a * that MATLAB's users would mean for matrices."""
    wide = [shape for shape in shapes if math.prod(shape) != 1]
    square = [shape for shape in wide if len(shape) == 2 and min(shape) > 1]
    crossed = len({shape[0] == 1 for shape in wide}) > 1
    if operation == "*" and len(wide) > 1 and (square or crossed):
        raise FracblocksError(
            "* on a matrix is ambiguous; write @ for the matrix product, "
            "or .* to multiply element by element"
        )
    if len({math.prod(shape) for shape in wide}) > 1 or len(set(square)) > 1:
        widths = " and ".join("×".join(map(str, shape)) or "1" for shape in shapes)
        raise FracblocksError(f"widths {widths} do not fit together in {quote(operation)}")
    if any(0 in shape for shape in wide):
        raise FracblocksError(f"a list with no elements meets a signal in {quote(operation)}")
