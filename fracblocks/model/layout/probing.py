"""A way through a crowded board, where A* would wander: line probing (Mikami and Tabuchi, 1968)."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from typing import NamedTuple

from fracblocks.model.layout.board import Board, stretch
from fracblocks.model.layout.geometry import Cell

_DETOUR = 60
_MOST_PROBES = 12_000
_MOST_BRANCHES = 3000
_BEND = 4


class Probe(NamedTuple):
    """The whole free stretch of a line, through the point at which another probe meets it."""

    axis: int
    origin: Cell
    low: int
    high: int
    parent: Probe | None = None

    def at(self, value: int) -> Cell:
        return (self.origin[0], value) if self.axis else (value, self.origin[1])

    def nearest(self, cell: Cell) -> Cell:
        return self.at(max(self.low, min(cell[self.axis], self.high)))


def probe(
    board: Board, starts: Sequence[tuple[Cell, Cell]], goal: Cell
) -> tuple[list[Cell] | None, int]:
    """A path from one of the runs to the goal, if one was found, and the probes sent."""
    aim = starts[0][0]
    ends = [goal, *(end for run in starts for end in run)]
    limits = [(min(values) - _DETOUR, max(values) + _DETOUR) for values in zip(*ends, strict=True)]
    queue: list[tuple[int, int, int, Probe]] = []
    seen: set[tuple[int, int, int]] = set()

    def send(axis: int, cell: Cell, bends: int, parent: Probe | None) -> None:
        span = board.free_span(axis, cell, *limits[axis])
        if span and (key := (axis, cell[1 - axis], span[0])) not in seen:
            seen.add(key)
            sent = Probe(axis, cell, *span, parent)
            x, y = sent.nearest(aim)
            score = abs(x - aim[0]) + abs(y - aim[1]) + _BEND * bends
            heapq.heappush(queue, (score, len(seen), bends, sent))

    for axis in (0, 1):
        send(axis, goal, 0, None)
    while queue and len(seen) < _MOST_PROBES:
        *_, bends, current = heapq.heappop(queue)
        if (start := _meeting(current, starts)) is not None:
            return _back(start, current), len(seen)
        points = range(current.low, current.high + 1)
        for value in points[:: 1 + len(points) // _MOST_BRANCHES]:
            send(1 - current.axis, current.at(value), bends + 1, current)
    return None, len(seen)


def _meeting(sent: Probe, starts: Sequence[tuple[Cell, Cell]]) -> Cell | None:
    for run in starts:
        cell = sent.nearest(run[0])
        axis, line, low, high = stretch(*run)
        if cell[1 - axis] == line and low <= cell[axis] <= high:
            return cell
    return None


def _back(start: Cell, last: Probe | None) -> list[Cell]:
    path = [start]
    while last:
        path.append(last.origin)
        last = last.parent
    return path
