"""Records and function addresses for compiled code. All pointer handling is in this module.

A record is a run of 8-byte words. A number takes one; an array takes its address and its shape.
Compiled code sees it as an object with attributes, and its arrays as ordinary numba arrays,
so `NUMBA_BOUNDSCHECK=1` covers them.
"""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, models, register_jitable, register_model
from numba.np.arrayobj import populate_array

F = TypeVar("F", bound=Callable[..., Any])

Entry = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)
"""The signature of every kernel: the address of its own record, and that of the clock's."""

# Kernels allocate nothing, so reference counting is off; a division by zero gives inf.
OPTIONS = {"_nrt": False, "error_model": "numpy"}
_first_byte: Any = (ctypes.c_char * 0).from_buffer
_LINE = 64
_WORD = ir.IntType(64)


class Field(NamedTuple):
    name: str
    dtype: str
    ndim: int
    natural: bool = False
    """Whether it is a number that is never negative."""


class RecordType(types.Type):
    """The numba type of a pointer to a record.

    If it has `short_loops`, no function that reads it is unrolled or vectorised by the compiler.
    """

    def __init__(self, title: str, fields: tuple[Field, ...], short_loops: bool) -> None:
        self.short_loops = short_loops
        self.words: dict[str, int] = {}
        self.members: dict[str, Any] = {}
        self.size = 0
        for name, dtype, ndim, _ in fields:
            element = getattr(types, dtype)
            self.words[name] = self.size
            self.members[name] = types.Array(element, ndim, "C") if ndim else element
            self.size += 1 + ndim
        # numba tells types apart by name, so the name spells out the layout.
        super().__init__(f"{title}({', '.join(f'{n}:{d}:{k}' for n, d, k, _ in fields)})")
        self.title = title
        self.named = {field.name: field for field in fields}

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.title, ()


class Record:
    """The memory of one record. It keeps alive the arrays that it points to."""

    def __init__(self, layout: RecordType, values: dict[str, Any]) -> None:
        self.layout = layout
        self.words = aligned_zeros(layout.size, dtype=np.int64)
        self.arrays: dict[str, Any] = {}
        self.address = self.words.ctypes.data
        self.numbers: Any = _structure(layout).from_buffer(self.words)
        """Its numbers as attributes, which is the quick way to them."""
        self._integers = self.words.data
        for name in layout.named.keys() & values.keys():
            self[name] = values[name]

    def __getitem__(self, name: str) -> Any:
        return self.arrays[name] if name in self.arrays else getattr(self.numbers, name)

    def point(self, name: str, rows: Any) -> None:
        """Set a field quickly to a matrix of its type, which the caller keeps alive."""
        words, first = self._integers, self.layout.words[name]
        words[first] = ctypes.addressof(_first_byte(rows))
        words[first + 1], words[first + 2] = rows.shape

    def __setitem__(self, name: str, value: Any) -> None:
        (_, dtype, ndim, _), first = self.layout.named[name], self.layout.words[name]
        if not ndim:
            setattr(self.numbers, name, float(value) if dtype == "float64" else int(value))
            return
        array = self.arrays[name] = np.ascontiguousarray(value, dtype=dtype)
        if array.ndim != ndim:
            raise TypeError(f"{name} of {self.layout.title} needs {ndim} dimensions")
        self._integers[first] = array.ctypes.data
        for k, length in enumerate(array.shape, first + 1):
            self._integers[k] = length


@cache
def _structure(layout: RecordType) -> Any:
    word: Any = ctypes.c_int64
    members = [
        (name, word * (1 + ndim) if ndim else ctypes.c_double if dtype == "float64" else word)
        for name, dtype, ndim, _ in layout.named.values()
    ]
    return type(layout.title, (ctypes.Structure,), {"_fields_": members, "__slots__": ()})


def aligned_zeros(*shape: int, dtype: Any = float) -> Any:
    """Zeros on cache lines of their own: no vector straddles two, and no two threads share one."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    spare = np.zeros(size + 2 * _LINE, dtype=np.uint8)
    first = -ctypes.addressof(_first_byte(spare)) % _LINE
    return np.ndarray(shape, dtype, spare, first)


def subroutine(function: F) -> F:
    """Make a plain function callable from kernels too."""
    return register_jitable(**OPTIONS)(function)


def inlined(function: F) -> F:
    """A `subroutine` that is merged into its callers, for the innermost loops."""
    return register_jitable(forceinline=True, **OPTIONS)(function)


@intrinsic
def call(_typing: Any, function: Any, record: Any, clock: Any) -> Any:
    """Call the kernel at the address `function` on a record and a clock, or their addresses."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        pointer = _WORD.as_pointer()
        given = [builder.inttoptr(x, pointer) if x.type == _WORD else x for x in arguments[1:]]
        if not config.BOUNDSCHECK:  # numba's own functions start with room for a result, an error
            given[:0] = [cgutils.alloca_once(builder, _WORD)] * 2
        entry = ir.FunctionType(ir.VoidType(), [pointer] * len(given)).as_pointer()
        builder.call(builder.inttoptr(arguments[0], entry), given)

    return types.void(types.int64, types.int64, clock), generate


@intrinsic
def replace_atomically(_typing: Any, array: Any, index: Any, old: Any, new: Any) -> Any:
    """Whether array[index] was `old`, and so is now `new`. It orders memory as a lock does."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        word = builder.gep(
            context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]]
        )
        swapped = cgutils.alloca_once_value(builder, cgutils.false_bit)
        # Looking first spares the other cores' caches.
        seen = builder.load_atomic(word, "monotonic", 8)
        with builder.if_then(builder.icmp_signed("==", seen, arguments[2])):
            outcome = builder.cmpxchg(word, arguments[2], arguments[3], "seq_cst")
            builder.store(builder.extract_value(outcome, 1), swapped)
        return builder.load(swapped)

    return types.boolean(array, types.intp, types.int64, types.int64), generate


@intrinsic
def pause(_typing: Any) -> Any:
    """Tell the processor that this thread is only waiting."""

    def generate(_context: Any, builder: Any, *_: Any) -> None:
        if builder.module.triple.startswith("x86"):
            nothing = ir.FunctionType(ir.VoidType(), [])
            hint = cgutils.get_or_insert_function(builder.module, nothing, "llvm.x86.sse2.pause")
            builder.call(hint, [])

    return types.void(), generate


@register_model(RecordType)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, record: RecordType) -> None:
        super().__init__(manager, record, _WORD.as_pointer())


@infer_getattr
class _RecordAttributes(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:
        return record.members.get(name)


def _word(builder: Any, pointer: Any, index: int, kind: Any) -> Any:
    return builder.bitcast(cgutils.gep_inbounds(builder, pointer, index), kind.as_pointer())


def _constant(builder: Any, pointer: Any, index: int, kind: Any) -> Any:
    """A word that only Python writes, so that it need not be read again after every store."""
    loaded = builder.load(_word(builder, pointer, index, kind))
    loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
    return loaded


def _natural(builder: Any, loaded: Any) -> Any:
    """As an index, such a number needs no test for counting from the end."""
    loaded.set_metadata("range", builder.module.add_metadata([_WORD(0), _WORD(2**62)]))
    return loaded


@lower_getattr_generic(RecordType)
def _get(context: Any, builder: Any, record: RecordType, pointer: Any, name: str) -> Any:
    member, first = record.members[name], record.words[name]
    if record.short_loops:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noimplicitfloat")
    if not isinstance(member, types.Array):
        number = builder.load(_word(builder, pointer, first, context.get_data_type(member)))
        return _natural(builder, number) if record.named[name].natural else number
    element = context.get_data_type(member.dtype)
    itemsize = _WORD(context.get_abi_sizeof(element))
    shape = [
        _natural(builder, _constant(builder, pointer, first + 1 + k, _WORD))
        for k in range(member.ndim)
    ]
    strides = [itemsize]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(member)(context, builder)
    data = _constant(builder, pointer, first, element.as_pointer())
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=itemsize, meminfo=None)
    return array._getvalue()


@lower_setattr_generic(RecordType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    record, given = signature.args
    member = record.members[name]
    value = context.cast(builder, arguments[1], given, member)
    builder.store(value, _word(builder, arguments[0], record.words[name], value.type))
