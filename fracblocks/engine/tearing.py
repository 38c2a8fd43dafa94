"""Choosing few signals whose values, once guessed, open every cycle of a loop."""

from __future__ import annotations

import heapq
from collections.abc import Sequence

import networkx as nx

from fracblocks.engine.steps import Call, Simple, Sum
from fracblocks.kernels.kernel import SLOTS

MAX_DENSE_TEARS = 48


def tear(loop: Sequence[Simple]) -> list[Sum]:
    """The sums to tear: the reductions of Levy and Low (1988), and the busiest signal when stuck.

    Inputs of kernels are kept to the last, since Newton's method does best on those.
    """
    graph = _signal_graph(loop)
    favoured = {cell // SLOTS for step in loop if isinstance(step, Call) for cell in step.reads}
    torn = set()

    def priority(channel: int) -> tuple[int, int, int]:
        before, after = len(graph.pred[channel]), len(graph.succ[channel])
        if graph.has_edge(channel, channel) or not (before and after):
            return 0, 0, channel
        if min(before, after) == 1:
            return 1, channel in favoured, channel
        return 2, -before * after, channel

    queue = sorted(map(priority, graph))
    while queue:
        entry = heapq.heappop(queue)
        kind, _, channel = entry
        if channel not in graph or entry != priority(channel):
            continue
        neighbours = {*graph.pred[channel], *graph.succ[channel]} - {channel}
        if kind == 2 or graph.has_edge(channel, channel):
            torn.add(channel)
            graph.remove_node(channel)
        else:
            _bypass(graph, channel)
        for neighbour in neighbours:
            heapq.heappush(queue, priority(neighbour))
    return [step for step in loop if isinstance(step, Sum) and step.target // SLOTS in torn]


def _signal_graph(loop: Sequence[Simple]) -> nx.DiGraph:
    """Which of the sums' channels each one reaches, directly or through kernels."""
    inside = {cell for step in loop for cell in step.writes}
    graph = nx.DiGraph()
    links = (
        (s // SLOTS, t // SLOTS)
        for step in loop
        for s in step.reads
        if s in inside
        for t in step.writes
    )
    graph.add_edges_from(dict.fromkeys(links))
    for channel in {c // SLOTS for step in loop if isinstance(step, Call) for c in step.writes}:
        _bypass(graph, channel)
    return graph


def _bypass(graph: nx.DiGraph, channel: int) -> None:
    graph.add_edges_from([(a, b) for a in graph.pred[channel] for b in graph.succ[channel]])
    graph.remove_node(channel)
