"""Automatic layout of connected blocks.

They are strung on horizontal rows. The forward path is the first, and each other row hangs above
or below one that it is wired to, the shortest nearest. The rows are then pushed together.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from fracblocks.model.diagram import Wire
from fracblocks.model.layout.entries import Place
from fracblocks.model.layout.figures import Figure, figure_of
from fracblocks.model.layout.flow import Flow
from fracblocks.model.layout.geometry import GRID, Rect, round_up, snap

_GAP = 40
_ABOVE, _BELOW = -1, 1


@dataclass(eq=False)
class Row:
    offsets: dict[str, int] = field(default_factory=dict)
    """How far each block's centre is below the first's, so that the wires between are straight."""
    wires: list[Wire] = field(default_factory=list)
    order: tuple[tuple[float, ...], ...] = ()
    """Rows are stacked in this order. It starts with that of the row from which this one hangs."""
    side: int = _BELOW
    shapes: list[Rect] = field(default_factory=list)
    y: int = 0


class Rows:
    def __init__(self, flow: Flow, group: list[str]) -> None:
        self.flow, self.group = flow, group
        self.figures: dict[str, Figure] = {
            name: figure_of(name, flow.looks[name], Place(flip=name in flow.returning))
            for name in group
        }
        self.rows = [self._row(*line) for line in flow.lines(group)]
        self.row_of = {name: row for row in self.rows for name in row.offsets}
        self.x: dict[str, int] = {}
        self._spread()
        self._draw_in()
        self._hang()
        self._stack()

    def places(self) -> dict[str, Place]:
        return {
            name: Place(self.x[name], row.y - self.rows[0].y + dy, flip=name in self.flow.returning)
            for row in self.rows
            for name, dy in row.offsets.items()
        }

    def _row(self, first: str, wires: list[Wire]) -> Row:
        offsets = {first: 0}
        for wire in wires:
            offsets[wire.target] = offsets[wire.source] + self._drop(wire)
        return Row(offsets, wires)

    def _drop(self, wire: Wire) -> int:
        """How far the target's centre is below the source's when the wire is straight."""
        source, target = self.figures[wire.source], self.figures[wire.target]
        entry = 0 if target.look.shape == "circle" else target.input(wire.input).cell[1]
        return GRID * (source.output(wire.output).cell[1] - entry)

    def _extent(self, name: str) -> Rect:
        figure = self.figures[name]
        if figure.look.shape == "circle":  # its name moves aside if a wire comes from above
            return figure.extent._replace(right=max(figure.body.right, figure.label.width + 9))
        return figure.extent

    def _distance(self, left: str, right: str) -> int:
        """The least distance between the centres of two blocks that a wire joins."""
        flow, a, b = self.flow, self.figures[left], self.figures[right]
        tracks = 0
        for name, figure, outputs in ((left, a, not a.place.flip), (right, b, b.place.flip)):
            if outputs:
                tracks += len(figure.outputs) - 1 + 2 * (len(flow.out_of[name]) > 1)
            elif figure.look.shape != "circle" and len(figure.inputs) > 1:
                tracks += len(figure.inputs)
        between_bodies = a.body.right + _GAP + GRID * tracks - b.body.left
        between_names = self._extent(left).right + 14 + GRID * tracks - self._extent(right).left
        return round_up(max(between_bodies, between_names))

    def _before(self, name: str) -> list[str]:
        """The blocks that must be to its left."""
        flow = self.flow
        if name in flow.returning:
            wires = flow.out_of[name]
            return [
                w.target for w in wires if not (w.target in flow.returning and flow.feeds_back(w))
            ]
        return [wire.source for wire in flow.into[name] if not flow.feeds_back(wire)]

    def _spread(self) -> None:
        """Put each block as far left as it can be."""
        returning = self.flow.returning
        forward = [name for name in self.group if name not in returning]
        for name in forward + [name for name in reversed(self.group) if name in returning]:
            self.x[name] = max(
                (self.x[other] + self._distance(other, name) for other in self._before(name)),
                default=0,
            )

    def _draw_in(self) -> None:
        """Move sources up to what they feed, and side paths to the middle of their span."""
        flow, x = self.flow, self.x
        after: dict[str, list[str]] = {name: [] for name in x}
        for name in x:
            for other in self._before(name):
                if (name in flow.returning) == (other in flow.returning):
                    after[other].append(name)

        def slack(name: str, others: list[str]) -> list[int]:
            return [x[other] - self._distance(name, other) - x[name] for other in others]

        fed = set()
        for name in self.group:
            if name in flow.looped or any(other in fed for other in flow.neighbours(name)):
                fed.add(name)
        for name in reversed(self.group):
            is_lead_in = name not in fed and len(after[name]) >= len(flow.into[name])
            if is_lead_in and name not in flow.returning:
                x[name] += min(slack(name, after[name]), default=0)
        for row in self.rows[1:]:
            room = []
            for name in row.offsets:
                room += slack(name, [other for other in after[name] if other not in row.offsets])
                if name in flow.returning:
                    taps = [w.source for w in flow.into[name] if w.source not in flow.returning]
                    room += [x[tap] - x[name] + self._distance(tap, name) // 2 for tap in taps]
            shift = max(0, min(room, default=0)) // (2 * GRID) * GRID
            for name in row.offsets:
                x[name] += shift

    def _ties(self, row: Row) -> list[tuple[Wire, str]]:
        """The wires that leave or enter a row, each with the block at its other end."""
        flow = self.flow
        ties = [(w, w.target) for name in row.offsets for w in flow.out_of[name]]
        ties += [(w, w.source) for name in row.offsets for w in flow.into[name]]
        return [(wire, other) for wire, other in ties if other not in row.offsets]

    def _hang(self) -> None:
        self.rows[0].order = ((0,),)
        self._outline(self.rows[0], [])
        importance = {row: k for k, row in enumerate(self.rows)}
        queue, met = deque(self.rows[:1]), {self.rows[0]}
        while queue:
            near = {self.row_of[other] for _, other in self._ties(queue.popleft())} - met
            for row in sorted(near, key=importance.__getitem__):
                self._attach(row, importance[row])
                met.add(row)
                queue.append(row)

    def _attach(self, row: Row, importance: int) -> None:
        ties = [(wire, other) for wire, other in self._ties(row) if self.row_of[other].order]
        wire, other = ties[0]
        parent = self.row_of[other]
        others = [self.row_of[name] for _, name in ties if self.row_of[name] is not parent]
        is_large = len(row.offsets) > 2 and any(
            name in self.flow.looped and name not in self.flow.returning for name in row.offsets
        )
        span = self._outline(row, [] if is_large else ties)
        step = self._port_step(wire, other)
        if others and not is_large:
            row.side = _BELOW if others[0].order > parent.order else _ABOVE
        elif next(iter(row.offsets)) in self.flow.returning:
            row.side = _BELOW
        elif step:
            row.side = _BELOW if step > 0 else _ABOVE
        elif not is_large:
            row.side = self._free_side(row, wire, other)
        distance = (1 + is_large, abs(step), 0 if is_large else span, importance)
        row.order = (*parent.order[:-1], tuple(row.side * value for value in distance), (0,))

    def _port_step(self, wire: Wire, other: str) -> int:
        """How many ports below its own row's the wire meets the block `other`."""
        wires = self.row_of[other].wires
        if other == wire.source:
            return wire.output - next((w.output for w in wires if w.source == other), 0)
        if self.flow.looks[other].shape == "circle":
            return 0
        return wire.input - next((w.input for w in wires if w.target == other), 0)

    def _free_side(self, row: Row, wire: Wire, other: str) -> int:
        """Above, to leave room for feedback, unless something already enters the sum from there."""
        if other == wire.target:
            siblings = {self.row_of[w.source] for w in self.flow.into[other]} - {self.row_of[other]}
            if any(sibling.order and sibling.side == _ABOVE for sibling in siblings):
                return _BELOW
        return _ABOVE

    def _outline(self, row: Row, ties: list[tuple[Wire, str]]) -> float:
        """Note the room that a row takes, with its wires. Gives its length."""
        x, flow = self.x, self.flow
        blocks = {name: self._extent(name).moved(x[name], dy) for name, dy in row.offsets.items()}
        tracks = {n: GRID * min(len(flow.neighbours(n)), 40) + 10 for n in blocks}
        row.shapes = [
            Rect(r.left - tracks[n], r.top - 10, r.right + tracks[n], r.bottom + 10)
            for n, r in blocks.items()
        ]
        reach = [x[name] for name in row.offsets] + [x[other] for _, other in ties]
        levels = row.offsets.values()
        row.shapes.append(Rect(min(reach), min(levels) - 10, max(reach), max(levels) + 10))
        inner = {w for name in blocks for w in flow.into[name] if w.source in blocks}
        for wire in sorted(
            inner - set(row.wires), key=lambda w: (abs(x[w.source] - x[w.target]), w)
        ):
            left, right = sorted((x[wire.source], x[wire.target]))
            lane = Rect.around(r for r in row.shapes if r.left <= right and r.right >= left)
            above, below = (0, 20) if flow.feeds_back(wire) else (20, 0)
            row.shapes.append(Rect(left, lane.top - above, right + 60, lane.bottom + below))
        return max(reach) - min(reach)

    def _stack(self) -> None:
        rows = sorted(self.rows, key=lambda row: row.order)
        bounds = Rect.around(shape for row in rows for shape in row.shapes)

        def columns(shape: Rect) -> slice:
            return slice(
                int(shape.left - bounds.left) // GRID, int(shape.right - bounds.left) // GRID + 1
            )

        skyline = np.zeros(int(bounds.width) // GRID + 2)
        for row in rows:
            row.y = round_up(max(skyline[columns(s)].max() - s.top for s in row.shapes))
            for s in row.shapes:
                skyline[columns(s)] = np.maximum(skyline[columns(s)], row.y + s.bottom)
        skyline[:] = np.inf
        for row in reversed(rows):
            lowest = min(skyline[columns(s)].min() - s.bottom for s in row.shapes)
            if (row.side == _ABOVE or row.order < self.rows[0].order) and lowest < np.inf:
                row.y = max(row.y, snap(lowest - GRID / 2))
            for s in row.shapes:
                skyline[columns(s)] = np.minimum(skyline[columns(s)], row.y + s.top)
