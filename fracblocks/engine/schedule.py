"""Ordering the graph into the passes of a step, with every loop made ready to solve."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

from fracblocks.engine.channels import UNIT, Channels
from fracblocks.engine.elimination import MAX_DENSE, Solution, is_singular
from fracblocks.engine.graph import OUTPUTS, Graph, Node
from fracblocks.engine.signal import ONE
from fracblocks.engine.steps import (
    Call,
    Choosing,
    Newton,
    Simple,
    Step,
    Sum,
    components,
    is_loop,
    owners,
    simple_steps,
)
from fracblocks.engine.tearing import MAX_DENSE_TEARS, tear
from fracblocks.engine.watched import Watched, watched_signals
from fracblocks.errors import BlockPath, FracblocksError
from fracblocks.kernels.kernel import SLOTS
from fracblocks.kernels.sources import Gate
from fracblocks.kernels.switching import Release


class Schedule:
    """The steps of the instant pass and of the stage pass. Nothing is compiled yet.

    It holds no weights, only their numbers, so it serves every graph of the same shape in which
    `is_regular` holds. `values` are this graph's, by which it finds loops that have no solution.
    """

    def __init__(self, graph: Graph, values: Sequence[float]) -> None:
        self.graph, self.channels = graph, Channels(graph)
        self.nodes, self.size = self.channels.nodes, len(self.channels.owners)
        """How many channels the run needs, with those for the results of torn loops."""
        self.solutions: list[Solution] = []
        self.held: list[Call] = []
        """The switches in loops, which keep their mode through the stage pass."""
        self.singular: set[int] = set()
        """The channels in loops of sums that have no unique solution."""
        self.problems: list[FracblocksError] = []
        self._values, self._slots = values, range(1, graph.grid.stages + 1)
        self._regular: list[list[Sum]] = []
        self._algebraic: set[BlockPath] = set()
        self._with_memory = {node.owner for node in self.nodes if node.remembers}
        self.instant = self._order(self._at_instant(), at_instant=True)
        self.stages = self._order(self._at_nodes(), at_instant=False)
        self.within: list[Step] | None = None
        """The instant pass between samples, if it is not the same."""
        if self._slots and (graph.holds or any(n.sampled and n.computes for n in self.nodes)):
            self.within = self._order(self._at_instant(sampling=False), at_instant=True)
        self.recorded = [list(map(self.channels.original, t.channels)) for t in graph.traces]
        needed = self._needed()
        self.watched: list[Watched] = []
        self.readers: list[BlockPath] = []
        """The block that reads each watched signal. The scopes' columns come first."""
        self.bent: set[int] = set()
        if self._slots:
            self._choose_watched(needed)
        self.optional = self._drop_unread(needed)
        """The cells that are computed only to be watched. They may be NaN."""

    @cached_property
    def newtons(self) -> int:
        """How many loops the stage pass solves by iteration."""
        return sum(isinstance(step, Newton | Choosing) for step in self.stages)

    @property
    def unsummed(self) -> list[int]:
        """The cells that kernels write in a piece, and that no sum of every piece reads."""
        steps = [*simple_steps(self.stages), *simple_steps(self.instant)]
        written = {cell for step in steps if isinstance(step, Call) for cell in step.writes}
        memories = (c for n in self.nodes if not n.computes for c in n.channels(*OUTPUTS))
        written.update(_cells(memories, [0, *self._slots]))
        always = [*self.stages, *(self.instant if self.within is None else self.within)]
        read = (cell for s in simple_steps(always) if isinstance(s, Sum) for cell in s.reads)
        return sorted(written.difference(read))

    @property
    def has_loops(self) -> bool:
        """Whether any sums form a loop at the instant."""
        return bool(self.singular or self._regular)

    def is_regular(self, values: Sequence[float]) -> bool:
        """Whether every loop of sums at the instant has one solution, with these values."""
        return not (self.singular or any(is_singular(loop, values) for loop in self._regular))

    def _can_outgrow(self, loop: list[BlockPath], at_instant: bool) -> bool:
        """Whether a negative determinant of the loop's stage equations shows too coarse a step.

        With three nodes it has the sign of 1 - L(3.64 / h), for a gain L around the loop. If no
        jump goes round, that is positive at infinity, so a real pole lies in between.
        """
        return not at_instant and len(self._slots) == 3 and self._algebraic.isdisjoint(loop)

    def _at_instant(self, sampling: bool = True) -> list[Simple]:
        """Everything that the pass computes, in no order."""
        sums = (c for c in self.channels.sums if sampling or c not in self.graph.holds)
        steps: list[Simple] = [row for c in sums for row in self.channels.rows(c, [0])]
        direct = ("Input", "Inputs") if self._slots else ("Input", "Inputs", "Rate")
        return steps + [
            Call(node, _cells(node.channels(*direct), [0]), _cells(node.channels(*OUTPUTS), [0]))
            for node in self.nodes
            if node.computes and (sampling or not node.sampled)
        ]

    def _at_nodes(self) -> list[Simple]:
        slots = self._slots
        steps: list[Simple] = [r for c in self.channels.sums for r in self.channels.rows(c, slots)]
        for node in self.nodes if slots else ():
            if node.computes and not node.sampled:
                reads, writes = node.channels("Input", "Inputs", "Rate"), node.channels(*OUTPUTS)
                steps.append(Call(node, _cells(reads, slots), _cells(writes, slots)))
            elif node.computes:
                steps += self._hold(node)
        return steps

    def _hold(self, node: Node) -> list[Sum]:
        cells = _cells(node.channels(*OUTPUTS), self._slots)
        return [Sum(cell, {cell - cell % SLOTS: (UNIT,)}, node.owner) for cell in cells]

    def _order(self, steps: list[Simple], at_instant: bool) -> list[Step]:
        ordered: list[Step] = []
        for part in components(steps):
            switches = [
                s for s in part if isinstance(s, Call) and s.node.kernel.timing == "switching"
            ]
            if not is_loop(part):
                ordered += part
            elif not switches:
                self._algebraic.update(owners(part) if at_instant else ())
                ordered += self._solve(part, at_instant)
            else:
                switching = set(switches)
                rest: list[Simple] = [step for step in part if step not in switching]
                if at_instant:
                    static = self._with_memory.isdisjoint(names := owners(part))
                    ordered.append(Choosing(self._order(rest, True), switches, names, static))
                else:
                    self.held += switches
                    again = [s for s in switches if isinstance(s.node.kernel, Release)]
                    held = [row for s in switches if s not in again for row in self._hold(s.node)]
                    body = self._order([*rest, *held], False)
                    ordered += [Choosing(body, again, owners(part), False)] if again else body
        return ordered

    def _solve(self, loop: list[Simple], at_instant: bool) -> list[Step]:
        calls: list[Simple] = [step for step in loop if isinstance(step, Call)]
        names, ordered = owners(loop), list[Step]()
        sums = self._eliminate([s for s in loop if isinstance(s, Sum)], names, at_instant)
        for part in components(calls + sums):
            linear = [step for step in part if isinstance(step, Sum)]
            if not is_loop(part):
                ordered += part
            elif len(linear) < len(part) or self._has_solution(linear, at_instant):
                ordered.append(self._newton(part, names, self._can_outgrow(names, at_instant)))
            elif not any(problem.block in names for problem in self.problems):
                message = (
                    f"the loop through {self.graph.describe_loop(names)} has no unique solution, "
                    "as its gain is exactly 1; change a gain or a sign, or "
                    "put a dynamic block in it"
                )
                self.problems.append(FracblocksError(message, block=names[0]))
        return ordered

    def _has_solution(self, loop: list[Sum], at_instant: bool) -> bool:
        """At the nodes a loop is taken to have one if it has one at the instant."""
        channels = {row.target // SLOTS for row in loop}
        if at_instant and is_singular(loop, self._values):
            self.singular |= channels
        elif at_instant:
            self._regular.append(loop)
        return not channels <= self.singular

    def _eliminate(self, sums: list[Sum], names: list[BlockPath], at_instant: bool) -> list[Sum]:
        """Equivalent sums with small linear loops solved.

        If there are few sums, each is also written in terms of the cells from outside, so that an
        iteration computes only the kernels' inputs.
        """

        def solved(groups: list[list[Sum]]) -> list[Sum]:
            outgrows = self._can_outgrow(names, at_instant)
            self.solutions.append(Solution.of(groups, self.channels.reserve, names, outgrows))
            return self.solutions[-1].sums()

        groups = components(sums)
        loops = [is_loop(group) for group in groups]
        easy = [
            loop and len(group) <= MAX_DENSE and self._has_solution(group, at_instant)
            for group, loop in zip(groups, loops, strict=True)
        ]
        if sums and len(sums) <= MAX_DENSE and easy == loops:
            return solved(groups)
        pairs = zip(groups, easy, strict=True)
        return [row for group, is_easy in pairs for row in (solved([group]) if is_easy else group)]

    def _newton(self, loop: list[Simple], names: list[BlockPath], can_outgrow: bool) -> Newton:
        spare: dict[int, int] = {}

        def opened(torn: list[int]) -> Newton:
            for cell in torn:
                spare.setdefault(cell // SLOTS, self.size + len(spare))
            result = {cell: SLOTS * spare[cell // SLOTS] + cell % SLOTS for cell in torn}
            steps = [
                Sum(result[s.target], s.terms, s.owner)
                if isinstance(s, Sum) and s.target in result
                else s
                for s in loop
            ]
            body = [step for part in components(steps) for step in part]
            return Newton(body, torn, list(result.values()), names, can_outgrow)

        newton = opened([row.target for row in tear(loop)])
        wanted = {*newton.torn, *(c for step in loop if isinstance(step, Call) for c in step.reads)}
        more = [step.target for step in loop if isinstance(step, Sum) and step.target in wanted]
        if len(newton.torn) < len(more) <= MAX_DENSE_TEARS:
            newton.rescue = opened(more)
        self.size += len(spare)
        return newton

    def _needed(self) -> set[int]:
        """The cells that a recorder, a state or a loop depends on."""
        every_slot = range(len(self._slots) + 1)
        read = {SLOTS * channel for channels in self.recorded for channel in channels}
        for node in self.nodes:
            if node.remembers:
                slots = self._slots if self._slots and not node.sampled else [0]
                read.update(_cells(node.channels("Stored", "StoredInputs"), slots))
                read.update(_cells(node.channels("Input", "Inputs", "Rate", *OUTPUTS), every_slot))
        for steps in (self.stages, self.within or [], self.instant):
            _read_steps(steps, read)
        return read

    def _choose_watched(self, needed: set[int]) -> None:
        """A user's function is not called between the samples just for that."""
        costly: set[int] = set()
        for step in simple_steps(self.stages):
            calls = isinstance(step, Call) and step.node.kernel.interpreted
            if needed.isdisjoint(step.writes) and (calls or not costly.isdisjoint(step.reads)):
                costly.update(step.writes)
        left_out = {cell // SLOTS for cell in costly}
        columns = [ONE if c in left_out else c for channels in self.recorded for c in channels]
        others, self.bent = watched_signals(self.channels, set(columns))
        others = {
            signal: block for signal, block in others.items() if signal.channel not in left_out
        }
        self.watched = [*map(Watched, columns), *others]
        self.readers = [()] * len(columns) + [*others.values()]

    def _drop_unread(self, needed: set[int]) -> list[int]:
        """Leave out what is neither needed nor watched."""
        every_slot = range(len(self._slots) + 1)
        read = needed.union(*(switch.reads for switch in self.held))
        read.update(_cells((signal.channel for signal in self.watched), every_slot))
        self.stages = _read_steps(self.stages, read)
        for step in simple_steps(self.stages):  # a jump is found by comparing with slot 0
            kernel = step.node.kernel if isinstance(step, Call) else None
            if kernel and (kernel.timing == "switching" or isinstance(kernel, Gate)):
                read.update(cell - cell % SLOTS for cell in (*step.reads, *step.writes))
        if self.within is not None:
            self.within = _read_steps(self.within, read)
        self.instant = _read_steps(self.instant, read)
        return sorted(read - needed)


def _read_steps(steps: Sequence[Step], read: set[int]) -> list[Step]:
    kept = []
    for step in reversed(steps):
        if isinstance(step, Newton | Choosing) or not read.isdisjoint(step.writes):
            kept.append(step)
            read.update(cell for inner in simple_steps([step]) for cell in inner.reads)
    return kept[::-1]


def _cells(channels: Iterable[int], slots: Sequence[int]) -> list[int]:
    return [SLOTS * channel + slot for channel in dict.fromkeys(channels) for slot in slots]
