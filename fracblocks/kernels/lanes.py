"""Several numbers that one instruction works on, for the innermost loops.

The compiler's own vectors suit long loops: at the lengths of a step, their preambles cost more
than the work. Lanes have `abs`, `lanes[k]`, and +, - and * with lanes or a number on the right.
A processor with narrower registers takes them in parts.
"""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDE = 8
"""As many as the widest registers hold."""

_INDEX = ir.IntType(32)


def padded(count: int) -> int:
    """The next multiple of `WIDE`."""
    return count + -count % WIDE


class LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Lanes{width}")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(ir.DoubleType(), lanes.width))


@intrinsic(prefer_literal=True)
def zeros(_typing: Any, width: Any) -> Any:
    lanes = LanesType(width.literal_value)
    return lanes(width), lambda context, *_: context.get_constant_null(lanes)


@intrinsic(prefer_literal=True)
def load(_typing: Any, array: Any, first: Any, width: Any) -> Any:
    """array[first : first + width]."""
    lanes = LanesType(width.literal_value)

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_place(context, builder, array, arguments, lanes), align=8)

    return lanes(array, types.intp, width), generate


@intrinsic
def store(_typing: Any, array: Any, first: Any, lanes: Any) -> Any:
    """array[first : first + width] = lanes."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _place(context, builder, array, arguments, lanes), align=8)

    return types.void(array, types.intp, lanes), generate


@intrinsic
def four(_typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Lanes of these numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = context.get_constant_null(signature.return_type)
        for k, number in enumerate(arguments):
            lanes = builder.insert_element(lanes, number, _INDEX(k))
        return lanes

    return LanesType(4)(*[types.float64] * 4), generate


@intrinsic
def larger(_typing: Any, a: Any, b: Any) -> Any:
    """Lane by lane."""
    return a(a, b), lambda _context, builder, _signature, pair: _larger(builder, *pair)


@intrinsic
def total(_typing: Any, lanes: Any) -> Any:
    """The sum of the lanes."""
    return types.float64(lanes), _by_halves(ir.IRBuilder.fadd)


@intrinsic
def largest(_typing: Any, lanes: Any) -> Any:
    return types.float64(lanes), _by_halves(_larger)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _by_halves(combine: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        (rest,) = arguments
        while half := rest.type.count // 2:
            rest = combine(builder, *(_pick(builder, rest, range(k, k + half)) for k in (0, half)))
        return builder.extract_element(rest, _INDEX(0))

    return generate


def _place(context: Any, builder: Any, kind: Any, arguments: Any, lanes: LanesType) -> Any:
    array, first = context.make_array(kind)(context, builder, arguments[0]), arguments[1]
    if context.enable_boundscheck:
        for index in (first, builder.add(first, first.type(lanes.width - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    pointer = builder.gep(array.data, [first], inbounds=True)
    return builder.bitcast(pointer, context.get_value_type(lanes).as_pointer())


def _pick(builder: Any, vector: Any, places: Any) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, len(places)), list(places))
    return builder.shuffle_vector(vector, vector, mask)


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def typing(_context: Any) -> Any:
        return lambda a, b: a if isinstance(a, LanesType) and b in (a, types.float64) else None

    @lower_builtin(operation, LanesType, LanesType)
    @lower_builtin(operation, LanesType, types.float64)
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        a, b = arguments
        if b.type != a.type:
            b = _pick(builder, builder.insert_element(a, b, _INDEX(0)), [0] * a.type.count)
        return getattr(builder, instruction)(a, b, flags=("contract",))


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


@type_callable(abs)
def _type_of_abs(_context: Any) -> Any:
    return lambda lanes: lanes if isinstance(lanes, LanesType) else None


@lower_builtin(abs, LanesType)
def _abs(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    kind = arguments[0].type
    name, signature = f"llvm.fabs.v{kind.count}f64", ir.FunctionType(kind, [kind])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


@type_callable(operator.getitem)
def _type_of_lane(_context: Any) -> Any:
    return lambda lanes, k: types.float64 if isinstance(lanes, LanesType) else None


@lower_builtin(operator.getitem, LanesType, types.Integer)
def _lane(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.extract_element(*arguments)
