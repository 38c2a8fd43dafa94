"""The places in a plan's fragments whose numbers a rerun fills in, with no block built again."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fracblocks.engine.fragments import Fragment
from fracblocks.kernels.kernel import SLOTS, Kernel
from fracblocks.tracing import Traced, Untraceable, value_of

WEIGHTS, PRESETS = -1, -2


class Blank(NamedTuple):
    fragment: int
    part: int
    """The number of one of its kernels, or else `WEIGHTS` or `PRESETS`."""
    field: str
    place: int
    """In the flattened array; that of a preset counts the cells of the fragment's channels."""


def find_blanks(built: Sequence[Fragment], traced: Mapping[int, Fragment]) -> dict[Blank, Any]:
    """Each traced number by its place. All must be those of the fragments `built` from floats."""
    found = {}
    for k, fragment in traced.items():
        if fragment.shape != built[k].shape:
            raise Untraceable
        for part, field, first, value, plain in _pairs(fragment, built[k]):
            for index, number in _traced(value, plain):
                if part >= 0 and not _can_fill(built[k].kernels[part], field):
                    raise Untraceable
                found[Blank(k, part, field, first + index)] = number
    return found


def _pairs(traced: Fragment, built: Fragment) -> Iterator[tuple[int, str, int, Any, Any]]:
    yield WEIGHTS, "", 0, traced.weights, built.weights
    for (channel, slots), (_, plain) in zip(traced.presets, built.presets, strict=True):
        rows = (np.broadcast_to(values, SLOTS) for values in (slots, plain))
        yield PRESETS, "", SLOTS * channel, next(rows), next(rows)
    for part, (kernel, twin) in enumerate(zip(traced.kernels, built.kernels, strict=True)):
        for field, value in vars(kernel).items():
            if isinstance(value, float | int | list | tuple | np.ndarray):
                yield part, field, 0, value, vars(twin)[field]


def _traced(value: Any, plain: Any) -> list[tuple[int, Any]]:
    array = np.asarray(value)
    numbers = array.ravel().tolist() if array.dtype == object else []
    values = np.array([*map(value_of, numbers)]) if numbers else array
    if values.astype(float).tobytes() != np.asarray(plain, dtype=float).tobytes():
        raise Untraceable
    return [(index, number) for index, number in enumerate(numbers) if type(number) is Traced]


def _can_fill(kernel: Kernel, name: str) -> bool:
    """A frozen array is shared among runs."""
    field, value = kernel.layout().named.get(name), getattr(kernel, name)
    is_own = not isinstance(value, np.ndarray) or value.flags.writeable
    return bool(field and field.dtype == "float64" and is_own and not kernel.interpreted)
