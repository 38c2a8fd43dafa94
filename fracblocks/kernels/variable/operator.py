"""What the variable-order kernels share: each is written once, for real and complex numbers."""

from __future__ import annotations

from functools import cache
from typing import Any, ClassVar, TypeAlias

from fracblocks.kernels.kernel import Indices, Inputs, Kernel, Now, Outputs
from fracblocks.kernels.pointers import inlined

Values: TypeAlias = Any
"""A flat array: `Floats` in a kernel, `Complexes` in its complex twin."""
Value: TypeAlias = Any
"""One element of such an array."""


class Operator(Kernel):
    """Each port is one signal, or in the complex twin a real and an imaginary part.

    `output` may leave its working for `commit`, as its last call has the inputs that count.
    """

    timing = "sampled"
    values: ClassVar[str] = "Floats"

    u: Inputs
    order: Inputs
    y: Outputs
    unit: Values
    """One number, the factor of a port's last part: 0 or 1j."""
    h: float

    @classmethod
    def annotations(cls) -> dict[str, str]:  # type: ignore[override]
        kinds = super().annotations()
        return {name: cls.values if kind == "Values" else kind for name, kind in kinds.items()}


@cache
def complex_twin(kernel: type) -> type:
    """The same methods on a record of complex numbers."""
    return type(f"Complex{kernel.__name__}", (kernel,), {"values": "Complexes"})


@inlined
def read(kernel: Operator, port: Indices, now: Now) -> Value:
    return now.signals[port[0], 0] + kernel.unit[0] * now.signals[port[-1], 0]


@inlined
def write(kernel: Operator, y: Value, now: Now) -> None:
    now.signals[kernel.y[-1], 0] = y.imag
    now.signals[kernel.y[0], 0] = y.real
