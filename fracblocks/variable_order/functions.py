"""The public functions. Time runs down the first axis, from the sample at t = 0."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fracblocks.blocks.fractional import MAX_ORDER
from fracblocks.blocks.variable import VariableOrderDerivative
from fracblocks.blocks.variable_state_space import INPUT, VariableOrderStateSpace
from fracblocks.errors import FracblocksError
from fracblocks.kernels.kernel import Floats, Matrix
from fracblocks.variable_order.running import checked, run


class Response(NamedTuple):
    """The times, and a row of states and of outputs for each."""

    t: Floats
    x: Matrix
    y: Matrix


def derivative(
    x: ArrayLike,
    order: ArrayLike,
    step: float,
    *,
    definition: str = "A",
    memory: int | None = None,
    band: Sequence[float] | None = None,
    n: int | None = None,
    grid: int | None = None,
    realisation: str | None = None,
) -> Any:
    """The derivative of the samples `x`, which are `step` apart, in the shape of `x`.

    `x` has one signal, or a column for each. `order` is one number, one for each sample, or an
    array like `x`; either may be complex. The options are those of `VariableOrderDerivative`.
    """
    signal, orders = checked(x, "x"), checked(order, "order")
    columns = _columns(signal, "x")
    if orders.shape not in ((), signal.shape[:1], signal.shape):
        raise FracblocksError(
            f"order has the shape {orders.shape} and x has {signal.shape}; "
            "give one order, or one for each sample"
        )
    orders = np.broadcast_to(
        orders.reshape(len(orders), -1) if orders.ndim else orders, columns.shape
    )
    block = VariableOrderDerivative(
        definition=definition,
        memory=memory,
        band=band,
        n=n,
        grid=grid,
        realisation=realisation,
        max_order=_limit(orders),
        complex_order=np.iscomplexobj(orders),
        complex_input=np.iscomplexobj(columns),
    )
    imaginary = [part.imag for part in (orders, columns) if np.iscomplexobj(part)]
    y = run(block, [columns.real, orders.real, *imaginary], step)
    return (y[0] + 1j * y[1] if imaginary else y[0]).reshape(signal.shape)


def integral(x: ArrayLike, order: ArrayLike, step: float, **options: Any) -> Any:
    """The `derivative` of the opposite order, with the same options."""
    return derivative(x, -checked(order, "order"), step, **options)


def state_space(
    A: ArrayLike | str,
    B: ArrayLike | str,
    C: ArrayLike | str | None,
    D: ArrayLike | str,
    u: ArrayLike,
    order: ArrayLike,
    step: float,
    *,
    definition: str | Sequence[str] = "A",
    initial: ArrayLike = 0.0,
    memory: int | None = None,
) -> Response:
    """Solve D^order (x - initial) = A x + B u, y = C x + D u (Malesza and Macias 2016).

    `u` has a value or a row for each sample. A matrix is constant, a formula of t, or an array
    with a matrix for each sample. `order` is one number, one for each state, one for each sample,
    or a row for each sample. `definition` is A, B, D or E, for all states or for each.
    """
    inputs = _columns(checked(u, "u", real=True), "u")
    count, matrices = len(inputs), {"A": A, "B": B, "C": C, "D": D}
    stacks = {name: _stack(m, name, count) for name, m in matrices.items() if _rank(m) == 3}
    orders = checked(order, "order", real=True)
    if orders.ndim < 2 and orders.size != count:
        orders = np.tile(orders, (count, 1))
    elif orders.ndim == 1 and count > 1 and np.shape(A)[-1:] == (count,):
        raise FracblocksError(
            f"the {count} orders could be those of the states or of the samples; "
            "give a row for each sample"
        )
    if len(orders := _columns(np.atleast_1d(orders), "order")) != count:
        raise FracblocksError(f"order has {len(orders)} rows, but u has {count} samples")
    block = VariableOrderStateSpace(
        **matrices | dict.fromkeys(stacks, INPUT),
        definition=definition,
        initial=initial,
        memory=memory,
        max_order=_limit(orders),
    )
    y, x = run(block, [inputs, orders, *(m.reshape(count, -1) for m in stacks.values())], step)
    states, outputs = x.shape[1], y.shape[1]
    for name, stack in stacks.items():  # the block saw them flat
        shape = (states if name in "AB" else outputs, states if name in "AC" else inputs.shape[1])
        if stack.shape[1:] != shape:
            raise FracblocksError(f"each {name} has the shape {stack.shape[1:]}, not {shape}")
    return Response(step * np.arange(count), x, y)


def _columns(samples: Any, name: str) -> Any:
    if samples.ndim not in (1, 2):
        raise FracblocksError(
            f"{name} must have a value or a row for each sample; its shape is {samples.shape}"
        )
    return samples.reshape(len(samples), -1)


def _rank(matrix: Any) -> int:
    nested = isinstance(matrix, list | tuple) and len(matrix)
    return 1 + _rank(matrix[0]) if nested else np.ndim(matrix)


def _stack(matrices: Any, name: str, count: int) -> Floats:
    stack = checked(matrices, name, real=True)
    if len(stack) != count:
        raise FracblocksError(f"{name} has {len(stack)} matrices, but u has {count} samples")
    return stack


def _limit(orders: Any) -> int:
    largest = np.abs(orders.real).max()
    if largest > MAX_ORDER:
        raise FracblocksError(f"an order reaches ±{largest:g}, and the limit is ±{MAX_ORDER}")
    return max(math.ceil(largest), 1)
