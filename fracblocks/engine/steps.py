"""The steps of a pass, and their order. A cell is one slot of one channel."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import networkx as nx

from fracblocks.engine.graph import Node
from fracblocks.errors import BlockPath
from fracblocks.kernels.kernel import SLOTS


@dataclass(eq=False)
class Sum:
    target: int
    terms: dict[int, tuple[int, ...]]
    """For each cell that it reads, the values that add up to its weight, by their number."""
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
    can_outgrow: bool
    rescue: Newton | None = None
    """The same, torn at every kernel's input too: slower, but surer with steep kernels in a row."""


@dataclass(eq=False)
class Choosing:
    """A loop whose switches choose again once it is solved."""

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

    The sums of one channel stay together. So do all sums where the order is free, since a run of
    them is one call.
    """
    together: dict[object, list[S]] = {}
    for step in steps:
        together.setdefault(step.target // SLOTS if isinstance(step, Sum) else step, []).append(
            step
        )
    groups = list(together.values())
    writer = {cell: i for i, group in enumerate(groups) for step in group for cell in step.writes}
    needs = [{writer[c] for step in group for c in step.reads if c in writer} for group in groups]
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(groups)))
    graph.add_edges_from((j, i) for i, needed in enumerate(needs) for j in needed)
    condensed = nx.condensation(graph)
    members = {k: sorted(inside) for k, inside in condensed.nodes(data="members")}
    rank: dict[int, tuple[int, bool]] = {}
    for k in nx.topological_sort(condensed):
        first, *others = members[k]
        is_sum = not others and isinstance(groups[first][0], Sum)
        depth = max((rank[before][0] for before in condensed.pred[k]), default=0)
        rank[k] = (depth + bool(condensed.pred[k] and not is_sum), is_sum)
    order = sorted(rank, key=rank.__getitem__)
    return [[step for i in members[k] for step in groups[i]] for k in order]


def is_loop(component: Sequence[Simple]) -> bool:
    written = {cell for step in component for cell in step.writes}
    return any(not written.isdisjoint(step.reads) for step in component)


def owners(steps: Sequence[Simple]) -> list[BlockPath]:
    return sorted({step.owner for step in steps})
