"""A program's own copy of a kernel, which takes the numbers of one run after another."""

from __future__ import annotations

import copy
import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from fracblocks.kernels.compiling import inner_entry
from fracblocks.kernels.kernel import Kernel, Now, Room
from fracblocks.kernels.pointers import Entry, Record, aligned_zeros

Restoring = list[tuple[Any, Any]]
"""Arrays that a run changes, each with what it holds at the start."""


class Arrays:
    """Gives the kernels of one block their memory. Those that shared an array share its copy."""

    def __init__(self) -> None:
        self.restoring: Restoring = []
        self._own: dict[int, Any] = {}
        self._taken: set[int] = set()

    def place(self, value: Any, dtype: Any, old: Any, changes: bool = True) -> Any:
        """The array to run with: `old` again if that fits. Only one that `changes` is restored."""
        if (own := self._own.get(key := id(value))) is not None:
            return own
        is_room = type(value) is Room
        if not (is_room or value.flags.writeable):
            return value
        own = old
        if (
            old is None
            or old.shape != value.shape
            or not old.flags.writeable
            or id(old) in self._taken
        ):
            own = aligned_zeros(*value.shape, dtype=dtype)
        self._own[key] = own
        self._taken.add(id(own))
        if is_room:
            return own
        if changes:
            self.restoring.append((own, value))
        else:
            own[...] = value
        return own


class Instance:
    """`fixed` has the fields that the program sets once: the signals, and the place of a G."""

    def __init__(self, kind: type[Kernel], fixed: dict[str, Any]) -> None:
        self.kind, self.record = kind, Record(kind.layout(), fixed)
        self.kernel: Any = None
        """As its block made it."""
        fields = [field for field in kind.layout().named.values() if field.name not in fixed]
        self._numbers = [name for name, _, ndim, _ in fields if not ndim]
        self._arrays = [(name, dtype) for name, dtype, ndim, _ in fields if ndim]
        self._changes = hasattr(kind, "commit")

    def load(self, kernel: Kernel, arrays: Arrays) -> None:
        self.kernel, record, values = kernel, self.record, vars(kernel)
        for name in self._numbers:
            record[name] = values[name]
        for name, dtype in self._arrays:
            old = record.arrays.get(name)
            if (own := arrays.place(values[name], dtype, old, self._changes)) is not old:
                record[name] = own
        if self._changes:
            arrays.restoring.append((record.words, record.words.copy()))

    def call(self, method: str) -> tuple[int, int]:
        """The addresses of a method and of its record."""
        kind = self.kind
        return inner_entry(getattr(kind, method), kind.layout(), Now.layout()), self.record.address


class PythonInstance(Instance):
    """For a kernel that is called back. `guarded` makes a function that lets nothing escape."""

    def __init__(
        self, kind: type[Kernel], fixed: dict[str, Any], guarded: Callable[..., Any]
    ) -> None:
        self.kind, self._fixed, self._guarded = kind, fixed, guarded
        self._loaded: dict[str, Any] = {}
        self._callbacks: list[Any] = []

    def load(self, kernel: Kernel, arrays: Arrays) -> None:
        self._loaded = {
            name: arrays.place(value, getattr(value, "dtype", "float64"), self._loaded.get(name))
            if isinstance(value, np.ndarray | Room)
            else value
            for name, value in vars(kernel).items()
            if name not in self._fixed
        }
        self.kernel = copy.copy(kernel)

    def restore(self) -> None:
        vars(self.kernel).update(self._loaded, **self._fixed)

    def call(self, method: str) -> tuple[int, int]:
        self._callbacks.append(Entry(self._guarded(lambda now: getattr(self.kernel, method)(now))))
        return ctypes.cast(self._callbacks[-1], ctypes.c_void_p).value or 0, 0
