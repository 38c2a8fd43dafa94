"""All that a run needs. What depends on a diagram's shape alone is made once, and shared."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

from fracblocks.engine.blanks import WEIGHTS, Blank
from fracblocks.engine.fragments import Fragment, fragments_of
from fracblocks.engine.graph import Graph, Needs, Trace
from fracblocks.engine.grid import Grid
from fracblocks.engine.program import Program
from fracblocks.engine.schedule import Schedule
from fracblocks.errors import FracblocksError
from fracblocks.kernels.callbacks import Callback

_MOST_SHAPES = 24
_MOST_IDLE = 4
_MOST_KEPT = 64 << 20
"""A graph that needs more bytes than this is not kept for another run."""


@dataclass(eq=False)
class Shape:
    """A schedule, with those of its programs that no run is using."""

    schedule: Schedule
    idle: list[Program] = field(default_factory=list)

    @cached_property
    def calls_python(self) -> bool:
        """Whether a user's function is among its kernels."""
        kernels = (node.kernel for node in self.schedule.nodes)
        return any(isinstance(kernel, Callback) and not kernel.is_own for kernel in kernels)

    @cached_property
    def calls_back(self) -> bool:
        """Whether any kernel runs in Python, as the factoring of a large loop does."""
        return self.cost > 4 or any(node.kernel.interpreted for node in self.schedule.nodes)

    @cached_property
    def cost(self) -> float:
        """Roughly what a step takes, beside that of a small loop."""
        return max(1.0, sum(node.kernel.cost for node in self.schedule.nodes) / 12)


_shapes: OrderedDict[Hashable, Shape] = OrderedDict()
_lock = threading.Lock()


@dataclass(eq=False)
class Plan:
    grid: Grid
    fragments: list[Fragment]
    traces: list[Trace]
    shape: Shape
    reserved: int
    """Bytes that the kernels' buffers take."""
    rest: Hashable
    """What tells its shape from others, beside the fragments' shapes."""
    blanks: Sequence[Blank] = ()
    numbers: Sequence[float] = ()
    """The first of them stand in the fragments' blanks."""

    @classmethod
    def of(cls, graph: Graph, problems: list[FracblocksError]) -> Plan:
        fragments = fragments_of(graph)
        recorded = tuple(tuple(trace.channels) for trace in graph.traces)
        rest = graph.grid.stages, graph.marks[0].channels if graph.marks else 0, recorded
        key, values = _key(fragments, (rest, tuple(graph.flow.edges))), _values(fragments)
        shape = _recall(key)
        if shape is None or not shape.schedule.is_regular(values):
            shape = Shape(Schedule(graph, values))
            problems += shape.schedule.problems
            if not (problems or shape.schedule.singular) and _is_small(graph.reserved, shape):
                with _lock:
                    _shapes[key] = shape
                    if len(_shapes) > _MOST_SHAPES:
                        _shapes.popitem(last=False)
        return cls(graph.grid, fragments, graph.traces, shape, graph.reserved, key[1])

    def patched(self, changed: dict[int, Fragment], reserved: int) -> Plan | None:
        """With other fragments at these places; None if no schedule for that is at hand."""
        plan = self.with_fragments(changed)
        plan.reserved = max(self.reserved, reserved)
        if any(new.shape != self.fragments[k].shape for k, new in changed.items()):
            if (found := _recall(_key(plan.fragments, self.rest))) is None:
                return None
            plan.shape = found
        return plan if plan._is_regular() else None

    def with_fragments(self, changed: dict[int, Fragment]) -> Plan:
        fragments = [changed.get(k, fragment) for k, fragment in enumerate(self.fragments)]
        return Plan(self.grid, fragments, self.traces, self.shape, self.reserved, self.rest)

    def filled(
        self, blanks: Sequence[Blank], numbers: Sequence[float], rate: float, derivative: float
    ) -> Plan | None:
        """With these numbers and needs; None if a loop has no solution with them."""
        plan, needs = object.__new__(Plan), self.needs
        if rate != needs.rate or derivative != needs.derivative:
            needs = replace(needs, rate=rate, derivative=derivative)
        vars(plan).update(vars(self), blanks=blanks, numbers=numbers, needs=needs)
        return plan if plan._is_regular() else None

    def _is_regular(self) -> bool:
        schedule = self.shape.schedule
        return not schedule.has_loops or schedule.is_regular(
            _values(self.fragments, self.blanks, self.numbers)
        )

    @property
    def is_reusable(self) -> bool:
        """Whether it may be kept, to be patched for another run."""
        schedule = self.shape.schedule
        return _is_small(self.reserved, self.shape) and not (
            schedule.singular or schedule.graph.onsets
        )

    def __post_init__(self) -> None:
        self.recorded = recorded_bytes(self.traces, self.grid)
        self.needs = total = Needs()
        """Those of all the blocks together."""
        for needs in [fragment.needs for fragment in self.fragments if fragment.needs]:
            total.rate, total.cause = max(total.rate, needs.rate), total.cause or needs.cause
            total.derivative = max(total.derivative, needs.derivative)
            total.is_stiff |= needs.is_stiff
            total.follows |= needs.follows
            total.warnings = [*total.warnings, *needs.warnings]

    def take(self) -> Program:
        """A program at the time 0, with this plan's numbers."""
        try:
            program = self.shape.idle.pop()
        except IndexError:
            program = Program(self.shape.schedule)
        program.begin(self.fragments, self.blanks, self.numbers)
        return program

    def give_back(self, program: Program) -> None:
        if len(self.shape.idle) < _MOST_IDLE and _is_small(self.reserved, self.shape):
            self.shape.idle.append(program)


def recorded_bytes(traces: Sequence[Trace], grid: Grid) -> float:
    """What the results of a run take, with their times."""
    rows = sum([len(trace.channels) / trace.decimation for trace in traces])
    rows += max([1 / trace.decimation for trace in traces], default=1)
    return 8 * rows * (grid.steps + 1)


def _is_small(reserved: int, shape: Shape) -> bool:
    return reserved + 50_000 * shape.cost < _MOST_KEPT


def _key(fragments: Sequence[Fragment], rest: Hashable) -> tuple[Hashable, Hashable]:
    return tuple([fragment.shape for fragment in fragments]), rest


def _values(
    fragments: Sequence[Fragment], blanks: Sequence[Blank] = (), numbers: Sequence[float] = ()
) -> list[float]:
    weights = [list(fragment.weights) for fragment in fragments]
    for blank, number in zip(blanks, numbers, strict=False):
        if blank.part == WEIGHTS:
            weights[blank.fragment][blank.place] = number
    return [1.0, *chain.from_iterable(weights)]


def _recall(key: Hashable) -> Shape | None:
    with _lock:
        if (shape := _shapes.get(key)) is not None:
            _shapes.move_to_end(key)
    return shape
