"""The linear steps of a compiled formula, as in `u + sin(t)`, or a product with a Constant."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

from fracblocks.engine.graph import Graph, Node
from fracblocks.engine.signal import ONE, Combination, combine
from fracblocks.expressions.functions import FUNCTIONS
from fracblocks.kernels.bytecode import ADD, DIVIDE, MULTIPLY, OPERATIONS, SUBTRACT, Bytecode

_OPERANDS = [
    FUNCTIONS[name].most if name in FUNCTIONS.keys() - {"min", "max"} else 2 for name in OPERATIONS
]


def take_apart(graph: Graph, node: Node, constants: Mapping[int, float]) -> list[tuple[int, int]]:
    """Add the formula's sums to the graph, and give its other steps as (from, to) channels."""
    kernel = node.kernel
    assert isinstance(kernel, Bytecode)
    inputs, links = node.wires["u"], list[tuple[int, int]]()
    numbers = kernel.registers[len(inputs) : -len(kernel.code), 0].tolist()
    values: list[Combination] = [
        {ONE: constants[c]} if c in constants else {c: 1.0} for c in inputs
    ]
    values += [{ONE: number} for number in numbers]
    for operation, *registers in kernel.code.tolist():
        operands = [values[register] for register in registers[: _OPERANDS[operation]]]
        if len(operands) != 2 or (value := _linear(operation, *operands)) is None:
            channel = len(graph.owners)
            graph.owners.append(node.owner)
            links += [(source, channel) for operand in operands for source in operand]
            value = {channel: 1.0}
        values.append(value)
    graph.sums[node.wires["y"][0]] = values[-1]
    return links


def _linear(operation: int, a: Combination, b: Combination) -> Combination | None:
    if operation in (ADD, SUBTRACT):
        return combine([(1.0, a), (1.0 if operation == ADD else -1.0, b)])
    if operation == MULTIPLY and a.keys() <= {ONE}:
        return combine([(a.get(ONE, 0.0), b)])
    if operation == MULTIPLY and b.keys() <= {ONE}:
        return combine([(b.get(ONE, 0.0), a)])
    if operation == DIVIDE and b.keys() == {ONE} and b[ONE]:
        return combine([(1 / b[ONE], a)])
    return None


def constant_channels(graph: Graph, is_free: Callable[[int], bool]) -> dict[int, float]:
    """The value of each channel that is a plain sum of constants, unless it `is_free`."""
    values, pending = {ONE: 1.0}, [c for c in graph.sums if not is_free(c)]
    while found := dict(_known(graph, pending, values)):
        values |= found
        pending = [channel for channel in pending if channel not in found]
    return values


def _known(
    graph: Graph, channels: list[int], values: Mapping[int, float]
) -> Iterator[tuple[int, float]]:
    for channel in channels:
        terms = graph.sums[channel].items()
        if all(source in values and isinstance(weight, float) for source, weight in terms):
            yield channel, sum((weight * values[source] for source, weight in terms), 0.0)
