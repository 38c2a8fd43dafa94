"""Wires from port to port. Those from one output form a tree, and share no line with others."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from fracblocks.model.diagram import Wire
from fracblocks.model.layout.board import Board, stretch
from fracblocks.model.layout.figures import Figure, Port
from fracblocks.model.layout.geometry import GRID, Cell, Point, corners_only
from fracblocks.model.layout.probing import probe
from fracblocks.model.layout.search import (
    BRISK,
    CAREFUL,
    FORCED,
    HASTY,
    Request,
    distance,
    nearest_on,
    search,
)

Path = list[Cell]
Run = tuple[Cell, Cell]


_CAREFUL_STEPS = 40_000
_MOST_STEPS = 2_000_000
"""After so many steps of search in one diagram, the other wires just turn two corners."""
_DRAG_STEPS = 600


def ahead(port: Port, steps: int) -> Cell:
    return port.cell[0] + steps * port.direction[0], port.cell[1] + steps * port.direction[1]


def doorstep(port: Port) -> list[Cell]:
    """The points in front of a port, which its wire passes straight through."""
    on_outline = port.tip == (GRID * port.cell[0], GRID * port.cell[1])
    return [ahead(port, 1), ahead(port, 2)] if on_outline and not port.output else [ahead(port, 1)]


class Router:
    def __init__(self, board: Board, figures: Mapping[str, Figure], *, quick: bool = False) -> None:
        self.board, self.figures = board, figures
        self.quick, self.steps = quick, 0
        self.paths: dict[Wire, Path] = {}
        self.trees: defaultdict[tuple[str, int], dict[Run, Path]] = defaultdict(dict)
        """For each output, the runs of its wires, each with the path that leads to it."""

    def ends(self, wire: Wire) -> tuple[Port, Port]:
        figures = self.figures
        return figures[wire.source].output(wire.output), figures[wire.target].input(wire.input)

    def route(self, wires: Iterable[Wire], bends: Mapping[Wire, Sequence[Cell]]) -> None:
        """Those set by hand go first, then straight, forward and returning ones, and last taps."""
        waiting = []
        for wire in wires:
            source, target = self.ends(wire)
            self.board.hold([*doorstep(source), *doorstep(target)])
            if wire in bends and (path := self._by_hand(wire, bends[wire])):
                self.lay(wire, path)
            else:
                waiting.append((wire, source, target))
        straight = {wire[:2] for wire, source, target in waiting if _in_line(source, target)}

        def turn(job: tuple[Wire, Port, Port]) -> tuple[bool, bool, bool, int]:
            wire, source, target = job
            is_bent = not _in_line(source, target)
            is_tap = is_bent and wire[:2] in straight and not self.figures[wire.target].outputs
            return (
                is_bent,
                is_tap,
                self._returns(source, target),
                distance(source.cell, target.cell),
            )

        for wire, source, target in sorted(waiting, key=turn):
            self.board.hold([*doorstep(source), *doorstep(target)], held=False)
            self.lay(wire, self._straight(source, target) or self._searched(wire))

    def keep(self, paths: Mapping[Wire, Path], others: Iterable[Wire]) -> None:
        """Lay those of some earlier paths that meet no block, nor the doorsteps of other wires."""
        outputs = {wire[:2] for wire in paths}
        for wire in others:
            source, target = self.ends(wire)
            self.board.hold(doorstep(target) + ([] if wire[:2] in outputs else doorstep(source)))
        for wire, path in paths.items():
            source, target = self.ends(wire)
            inner = [ahead(source, 1), *path[1:-1], ahead(target, 1)]
            if not any(self.board.intrudes(*stretch(*run)) for run in pairwise(inner)):
                self.lay(wire, path)

    def lay(self, wire: Wire, path: Path) -> None:
        self.paths[wire] = path
        tree = self.trees[wire.source, wire.output]
        for k, run in enumerate(pairwise(path)):
            if run not in tree:
                tree[run] = path[: k + 1]
                self.board.add_wire(run)

    def _by_hand(self, wire: Wire, bends: Sequence[Cell]) -> Path | None:
        """None if the blocks have since moved so that these corners no longer serve."""
        source, target = self.ends(wire)
        path = through(source, bends, target)
        if len(path) < 2 or (_way(*path[:2]), _way(path[-1], path[-2])) != (
            source.direction,
            target.direction,
        ):
            return None
        inner = [ahead(source, 1), *path[1:-1], ahead(target, 1)]
        return None if any(self.board.blocked(*stretch(*r)) for r in pairwise(inner)) else path

    def _straight(self, source: Port, target: Port) -> Path | None:
        if not _in_line(source, target):
            return None
        axis, line, low, high = stretch(source.cell, target.cell)
        return (
            [source.cell, target.cell]
            if self.board.is_free(axis, line, low + 1, high - 1)
            else None
        )

    def _searched(self, wire: Wire) -> Path:
        source, target = self.ends(wire)
        goal, arriving = doorstep(target)[-1], (-target.direction[0], -target.direction[1])
        leads = self._branches(self.trees[wire.source, wire.output], goal)
        start = ahead(source, 1)
        request = Request(
            list(leads) or [(start, start)],
            None if leads else source.direction,
            goal,
            arriving,
            self._track(source, target),
            goal[1] if self._returns(source, target) else -math.inf,
        )
        found = self._search(request)
        if found is None:
            return through(source, [start, goal], target)
        lead = next((p for run, p in leads.items() if nearest_on(run, found[0]) == found[0]), None)
        return corners_only([*(lead or [source.cell]), *found, target.cell])

    def _search(self, request: Request) -> Path | None:
        for path, steps in self._attempts(request):
            self.steps += steps
            if path:
                return path
        return None

    def _attempts(self, request: Request) -> Iterator[tuple[Path | None, int]]:
        """From the best looking to the most desperate. Large diagrams and drags get fewer."""
        board = self.board
        if self.steps > (_DRAG_STEPS if self.quick else _MOST_STEPS):
            return
        if not board.blocked(*stretch(request.goal, request.goal)):
            for effort in (
                HASTY if self.quick else CAREFUL if self.steps < _CAREFUL_STEPS else BRISK
            ):
                yield search(board, request, effort)
            if not self.quick:
                yield probe(board, request.starts, request.goal)
        yield search(board, request, FORCED)

    def _branches(self, tree: dict[Run, Path], goal: Cell) -> dict[Run, Path]:
        """The nearest runs of a tree, less their ends at blocks, where no dot would fit."""
        leads = {}
        for run in heapq.nsmallest(8, tree, key=lambda r: distance(nearest_on(r, goal), goal)):
            (a, b), (dx, dy) = run, _way(*run)
            first, last = (2 * self.board.blocked(*stretch(end, end)) for end in run)
            last += last and distance(a, b) > 4
            first = min(first, distance(a, b) - last)
            if first >= (len(tree[run]) == 1):
                ends = (a[0] + first * dx, a[1] + first * dy), (b[0] - last * dx, b[1] - last * dy)
                leads[ends] = tree[run]
        return leads

    def _returns(self, source: Port, target: Port) -> bool:
        """Whether a wire goes back to a port that is not in the upper half of its block."""
        is_low = target.tip[1] >= self.figures[target.block].place.y
        return is_low and target.direction in ((-1, 0), (0, 1)) and source.cell[0] > target.cell[0]

    def _track(self, source: Port, target: Port) -> int:
        """Wires to or from neighbouring ports step aside in an order that avoids crossings."""
        inputs = len(self.figures[target.block].inputs)
        outputs = len(self.figures[source.block].outputs)
        down = target.cell[1] > source.cell[1]
        if outputs > 1:
            return ahead(source, 2 + (outputs - 1 - source.index if down else source.index))[0]
        if inputs > 1 and target.direction[0]:
            return ahead(target, 2 + (target.index if down else inputs - 1 - target.index))[0]
        return ahead(source, 3)[0]


def _way(a: Point, b: Point) -> Cell:
    return (b[0] > a[0]) - (b[0] < a[0]), (b[1] > a[1]) - (b[1] < a[1])


def _in_line(source: Port, target: Port) -> bool:
    way = _way(source.cell, target.cell)
    return way == source.direction and target.direction == (-way[0], -way[1])


def _elbow(a: Cell, b: Cell, direction: Cell) -> Path:
    return [a, (a[0], b[1]) if direction[0] else (b[0], a[1]), b]


def through(source: Port, bends: Sequence[Cell], target: Port) -> Path:
    """A path by these corners, with the first and the last slid into line with the ports."""
    corners = list(bends)
    for k, port in ((0, source), (-1, target)):
        x, y = corners[k]
        corners[k] = (x, port.cell[1]) if port.direction[0] else (port.cell[0], y)
    path = [source.cell]
    for cell in (*corners, target.cell):
        path += _elbow(path[-1], cell, source.direction)[1:]
    return corners_only(path)


def with_run_moved(path: Path, index: int, to: Cell, source: Port, target: Port) -> Path:
    """The path with one run moved sideways. A run at a port leaves a stub there."""
    a, b = path[index : index + 2]
    before, after = path[:index], path[index + 2 :]
    if not before:
        before, a = [a, ahead(source, 2)], ahead(source, 2)
    if not after:
        after, b = [ahead(target, 2), b], ahead(target, 2)
    level = path[index][1] == path[index + 1][1]
    run = [(a[0], to[1]), (b[0], to[1])] if level else [(to[0], a[1]), (to[0], b[1])]
    return corners_only([*before, *run, *after])


def junctions(paths: Sequence[Path]) -> list[Cell]:
    """Where the wires from one output part."""
    runs: defaultdict[tuple[int, int], set[tuple[int, int]]] = defaultdict(set)
    for path in paths:
        for run in pairwise(path):
            axis, line, low, high = stretch(*run)
            runs[axis, line].add((low, high))

    def arms(cell: Cell) -> int:
        return sum(
            any(low <= cell[axis] + half <= high for low, high in runs[axis, cell[1 - axis]])
            for axis in (0, 1)
            for half in (-0.5, 0.5)
        )

    return sorted(cell for cell in {c for path in paths for c in path[1:-1]} if arms(cell) > 2)


def unshared(routes: Sequence[list[Point]]) -> Iterator[list[Point]]:
    """Each route from one output, less what earlier ones cover, since lines drawn twice blur."""
    covered: dict[tuple[Point, Cell], Point] = {}
    for route in routes:
        tail = None
        for k, (a, b) in enumerate(pairwise(route)):
            reached = covered.get((a, _way(a, b)), a)
            if math.dist(a, reached) < math.dist(a, b):
                tail = tail or [reached, *route[k + 1 :]]
                covered[a, _way(a, b)] = b
        yield tail or route
