"""The values of a diagram's parameters, which may be written in terms of each other."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import networkx as nx

from fracblocks import expressions
from fracblocks.engine.parameters import Names, numbers
from fracblocks.errors import BlockPath, FracblocksError, listing
from fracblocks.expressions import Value
from fracblocks.expressions.arithmetic import MAX_ELEMENTS
from fracblocks.model.diagram import Diagram, Subsystem
from fracblocks.tracing import Traced, real


def parameter_values(
    parameters: Mapping[str, Any], outer: Names, problems: list[FracblocksError]
) -> dict[str, Value]:
    """The values in force inside a diagram. A parameter with a problem is left out."""
    if all(
        type(value) in (float, int, Traced) and abs(value) < 1e308 for value in parameters.values()
    ):
        with suppress(FracblocksError):  # the usual case, without the cost of a graph
            for name in parameters:
                _check_name(name)
            return {**outer, **{name: real(value) for name, value in parameters.items()}}
    needs = nx.DiGraph()
    needs.add_nodes_from(parameters)
    for name, typed in parameters.items():
        # K = "2 K" in a subsystem means the K outside.
        read = (n for n in names_in(typed) if n in parameters and not (n == name and n in outer))
        needs.add_edges_from((other, name) for other in read)
    values: dict[str, Value] = {}
    room = 2 * MAX_ELEMENTS
    groups = nx.condensation(needs)
    for group in nx.topological_sort(groups):
        name, *others = members = sorted(groups.nodes[group]["members"], key=str)
        try:
            if others or needs.has_edge(name, name):
                raise FracblocksError(
                    f"{listing(members)} are defined in a circle; give one a number"
                    if others
                    else "it is defined in terms of itself; give it a number"
                )
            _check_name(name)
            if isinstance(parameters[name], str) and not parameters[name]:
                raise FracblocksError("it has no value; give it one")
            if room >= 0 and all(other in values for other in needs.pred[name]):
                values[name] = numbers(parameters[name], ChainMap(values, outer))  # type: ignore[arg-type]
                if (room := room - getattr(values[name], "size", 1)) < 0:
                    raise FracblocksError(
                        f"the parameters hold more numbers than the limit of {2 * MAX_ELEMENTS}"
                    )
        except FracblocksError as error:
            problems.append(error.at(parameter=str(name)))
    return {name: value for name, value in outer.items() if name not in parameters} | values


def names_at(diagram: Diagram, path: BlockPath = ()) -> dict[str, Value]:
    """The parameters that have a value inside the subsystem at `path`."""
    names = parameter_values(diagram.parameters, {}, [])
    for name in path:
        inner = diagram.blocks[name]
        assert isinstance(inner, Subsystem)
        diagram, names = inner, parameter_values(inner.parameters, names, [])
    return names


def names_in(typed: Any) -> Iterator[str]:
    """The names that an expression, or a list of them, reads."""
    if isinstance(typed, list):
        for item in typed:
            yield from names_in(item)
    elif isinstance(typed, str):
        with suppress(FracblocksError):
            yield from expressions.parse(typed).names


def _check_name(name: object) -> None:
    if name == "s":
        raise FracblocksError("s is the variable of transfer functions; choose another name")
    if not expressions.is_name(name):
        raise FracblocksError("a name is letters, digits and _, and does not start with a digit")
