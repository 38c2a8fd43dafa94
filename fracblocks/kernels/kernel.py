"""What a kernel is: a record of named fields, with methods that are compiled once.

A signal is a row of the table `now.signals`. Slot 0 is its value at the instant t_n, just after
any jump. Slots 1 to `now.last` are its values at the solver's nodes in (t_n, t_n+1].
A step may be split into pieces of 2^-level of it. Each piece then has an instant and nodes.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cache
from typing import Any, ClassVar, Literal, TypeAlias, dataclass_transform

import numpy as np
from numpy.typing import NDArray

from fracblocks.kernels.pointers import Field, RecordType, call, inlined

SLOTS = 4
DEEPEST = 44
"""The most times that a step is halved."""

Count: TypeAlias = int
"""Never negative."""
Floats: TypeAlias = NDArray[np.floating[Any]]
Matrix: TypeAlias = NDArray[np.floating[Any]]
Complexes: TypeAlias = NDArray[np.complex128]
Ints: TypeAlias = NDArray[np.int64]
IntMatrix: TypeAlias = NDArray[np.int64]
Indices: TypeAlias = NDArray[np.uint32]
"""Unsigned, so that compiled code does not test for indexing from the end."""
Calls: TypeAlias = NDArray[np.int64]
"""Rows of (function address, record address)."""

# A block gives a signal for each of these. The kernel sees the signal's row of slots.
Input: TypeAlias = Any
"""Reaches the output at once."""
Rate: TypeAlias = Any
"""Reaches the output only across a step: its jumps do not pass."""
Stored: TypeAlias = Any
"""Read by `commit` alone, at the nodes if the solver has any, so it closes no loop."""
Output: TypeAlias = Any

# The same for vectors. The kernel sees their row numbers in `now.signals`.
Inputs: TypeAlias = Any
StoredInputs: TypeAlias = Any
Outputs: TypeAlias = Any

_FORMATS: dict[str, Any] = {
    "float": ("float64", 0),
    "int": ("int64", 0),
    "Count": ("int64", 0, True),
    "bool": ("int64", 0),
    "Floats": ("float64", 1),
    "Matrix": ("float64", 2),
    "Complexes": ("complex128", 1),
    "Ints": ("int64", 1),
    "IntMatrix": ("int64", 2),
    "Indices": ("uint32", 1),
    "Calls": ("int64", 2),
    **dict.fromkeys(("Input", "Rate", "Stored", "Output"), ("float64", 1)),
    **dict.fromkeys(("Inputs", "StoredInputs", "Outputs"), ("uint32", 1)),
}


@dataclass_transform(eq_default=False)
class Struct:
    """A dataclass whose fields, annotated with the names above, compiled code can read.

    A field of any other type is for Python alone.
    """

    long_loops: ClassVar[bool] = True
    """Whether the compiler should unroll and vectorise. It may then reorder a kernel's sums."""

    def __init_subclass__(cls) -> None:
        dataclass(eq=False)(cls)

    @classmethod
    @cache
    def annotations(cls) -> dict[str, str]:
        """The name of each field's type."""
        return {field.name: str(field.type) for field in fields(cls)}  # type: ignore[arg-type]

    @classmethod
    @cache
    def layout(cls) -> RecordType:
        """The compiled type of the record."""
        shared = [(name, kind) for name, kind in cls.annotations().items() if kind in _FORMATS]
        members = tuple(Field(name, *_FORMATS[kind]) for name, kind in shared)
        return RecordType(cls.__name__, members, not cls.long_loops)


class Now(Struct):
    """Where the run is. Every kernel gets the one record of this type."""

    signals: Matrix
    cells: Floats
    """The same memory as `signals`, flat."""
    nodes: Floats
    """Slot k is at the time (n + nodes[k]) h."""
    places: Floats
    """Where each slot lies in a piece, as a fraction of it."""
    tableau: Matrix
    """Over a piece of length 1, the integral of u up to slot k is tableau[k] @ u."""
    backwards: Floats
    """backwards @ u is what the nodes alone say of slot 0."""
    weights: Matrix
    """The weights of all sums, in a row for each level."""
    last: Count
    """The slot at the end of the step; 0 under the solver gl, which has no stage pass."""
    h: float = 0.0
    depth: Count = 0
    """The deepest level that the run may use; 0 if it splits no step."""
    reach: int = 0
    """The deepest level whose frequencies the banks cover."""
    n: Count = 0
    level: Count = 0
    offset: float = 0.0
    size: float = 1.0
    """The piece under way starts at the time (n + offset) h, and lasts size × h."""
    retry: bool = False
    """Whether the last stage pass was thrown away."""
    patient: bool = True
    """Whether a loop should search on where Newton's steps fail, and not leave it to a split."""
    horizon: float = 1.0
    """Lowered in the instant pass, to the offset of a jump that is known to come."""
    edge: float = 0.0
    """Raised by a kernel that meets a jump inside the piece, to its share of the signal."""
    error: float = 0.0
    """Raised by whatever finds the piece inexact, to a share of the signal's size."""
    lasting: float = 0.0
    """The part of that error which outlasts the piece."""
    spoilt: float = 0.0
    """Sums add zero times their value, so it is NaN if any was not finite, even in a trial."""
    evaluations: int = 0
    """Of loops, since the driver last counted them."""
    full: bool = False
    """Set by a kernel that needs more room before the next piece."""
    start: Count = 0
    stop: Count = 1
    """The pass under way computes the slots in range(start, stop)."""
    failure: int = 0
    """Set by a kernel to end the run: `NOT_FINITE`, or the number of a loop counted from 1."""


NOT_FINITE = -1


class Kernel(Struct):
    """A piece of a running diagram, with one or both of two methods.

    `output(self, now)` maps inputs to outputs in the slots of the pass. It has no side effect,
    since a loop calls it many times. `commit(self, now)` updates the state at the end of a step
    (or of a sample period). A kernel without `output` writes its next outputs there.

    Three more are for what depends on the length of a piece. `prepare` fills the tables of a
    level when a run first comes to it, level 0 first. `foresee` writes the outputs that `commit`
    wrote again, for another level. `inspect` may find fault with a stage pass.
    """

    timing: ClassVar[Literal["continuous", "sampled", "switching"]] = "continuous"
    """A sampled kernel computes slot 0, which is then held. So does a switching one in a loop."""
    long_loops = False
    interpreted: ClassVar[bool] = False
    """Whether the methods stay Python, and are called back."""
    advice: ClassVar[str] = ""
    """What to tell the user when its output is not a number although its inputs are."""

    @property
    def inspects(self) -> bool:
        """Whether `inspect` is worth calling."""
        return hasattr(self, "inspect")

    @property
    def cost(self) -> int:
        """Roughly how many small kernels take as long."""
        return 1


class Room:
    """In place of an array that a kernel writes before it reads. Each run has its own."""

    def __init__(self, *shape: int) -> None:
        self.shape = shape


def room(*shape: int) -> Any:
    return Room(*shape)


def frozen(array: Any) -> Any:
    """The array, made read-only, so that runs share it and do not copy it."""
    array.flags.writeable = False
    return array


@inlined
def call_all(calls: Calls, now: Now) -> None:
    """Run a table of calls in order."""
    for i in range(len(calls)):
        call(calls[i, 0], calls[i, 1], now)
