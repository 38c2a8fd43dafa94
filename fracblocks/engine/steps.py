"""The steps of a pass, and their order. A cell is one slot of one channel."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import networkx as nx

from fracblocks.engine.graph import Node
from fracblocks.errors import BlockPath


@dataclass(eq=False)
class Sum:
    target: int
    terms: dict[int, float]
    owner: BlockPath

    @property
    def reads(self) -> Collection[int]:
        return self.terms

    @property
    def writes(self) -> Collection[int]:
        return (self.target,)


@dataclass(eq=False)
class Call:
    node: Node
    reads: list[int]
    writes: list[int]

    @property
    def owner(self) -> BlockPath:
        return self.node.owner


Simple = Sum | Call


@dataclass(eq=False)
class Newton:
    """A loop opened at the cells `torn`. Its body writes their new values to `results`."""

    body: list[Simple]
    torn: list[int]
    results: list[int]
    owners: list[BlockPath]


@dataclass(eq=False)
class Choosing:
    """A loop at the instant that passes through switches."""

    body: list[Step]
    switches: list[Call]
    owners: list[BlockPath]
    static: bool


Step = Sum | Call | Newton | Choosing
S = TypeVar("S", bound=Simple)


def simple_steps(steps: Sequence[Step]) -> Iterator[Simple]:
    """The sums and calls, those inside loops included."""
    for step in steps:
        if isinstance(step, Newton | Choosing):
            yield from simple_steps(step.body)
            yield from step.switches if isinstance(step, Choosing) else ()
        else:
            yield step


def components(steps: Sequence[S]) -> list[list[S]]:
    """The strongly connected components, each after those it reads.

    Sums are kept together where the order is free, since a run of them is one call.
    """
    writer = {cell: i for i, step in enumerate(steps) for cell in step.writes}
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(steps)))
    graph.add_edges_from(
        (writer[cell], i) for i, step in enumerate(steps) for cell in step.reads if cell in writer
    )
    condensed = nx.condensation(graph)
    members = {k: sorted(inside) for k, inside in condensed.nodes(data="members")}
    rank: dict[int, tuple[int, bool]] = {}
    for k in nx.topological_sort(condensed):
        is_sum = len(members[k]) == 1 and isinstance(steps[members[k][0]], Sum)
        depth = max((rank[before][0] for before in condensed.pred[k]), default=0)
        rank[k] = (depth + (not is_sum), is_sum)
    return [[steps[i] for i in members[k]] for k in sorted(rank, key=rank.__getitem__)]


def is_loop(component: Sequence[Simple]) -> bool:
    return len(component) > 1 or any(cell in component[0].reads for cell in component[0].writes)


def owners(steps: Sequence[Simple]) -> list[BlockPath]:
    return sorted({step.owner for step in steps})
