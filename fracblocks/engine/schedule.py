"""Ordering the graph into the two passes of a step, with every loop made ready to solve."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from fracblocks.engine.cautions import outgrown
from fracblocks.engine.elimination import eliminate, is_singular
from fracblocks.engine.graph import OUTPUTS, Graph, Node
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
from fracblocks.errors import BlockPath, FracblocksError
from fracblocks.kernels.kernel import SLOTS


class Schedule:
    """The steps of the instant pass and of the stage pass. Nothing is compiled yet."""

    def __init__(self, graph: Graph, problems: list[FracblocksError]) -> None:
        graph.drop_copies()
        graph.shield_commits()
        self.graph = graph
        self.channels = len(graph.owners)
        """How many the run needs, with those for the results of torn loops."""
        self._unsolvable: list[list[BlockPath]] = []
        self.holds_switches = False
        """Whether a switch in a loop keeps its mode through the stage pass."""
        self._algebraic: set[BlockPath] = set()
        self._with_memory = {node.owner for node in graph.nodes if node.remembers}
        self._slots = range(1, graph.grid.stages + 1)
        self.instant = self._order(self._steps(range(1)), at_instant=True)
        self.stages = self._order(self._steps(self._slots), at_instant=False)
        self.recorded = self._recorded()
        """The cells of each trace."""
        self._drop_unread()
        problems += [
            FracblocksError(
                f"the loop through {graph.describe_loop(names)} has no unique solution, "
                "as its gain is exactly 1; change a gain or a sign, or put a dynamic block in it",
                block=names[0],
            )
            for names in self._unsolvable
        ]

    def can_outgrow(self, loop: list[BlockPath]) -> bool:
        """Whether a negative determinant of the loop's stage equations shows too coarse a step.

        With three nodes it has the sign of 1 - L(3.64 / h), for a gain L around the loop. If no
        jump goes round, that is positive at infinity, so a real pole lies in between.
        """
        return len(self._slots) == 3 and self._algebraic.isdisjoint(loop)

    def _steps(self, slots: range) -> list[Simple]:
        """Everything that one pass computes, in no order."""
        if not slots:
            return []
        steps: list[Simple] = []
        for channel, combination in self.graph.sums.items():
            for slot in slots:
                terms = {}
                for source, weight in combination.items():
                    row = (
                        [(slot, weight)]
                        if isinstance(weight, float)
                        else enumerate(weight[slot].tolist())
                    )
                    terms.update({SLOTS * source + k: w for k, w in row if w})
                steps.append(Sum(SLOTS * channel + slot, terms, self.graph.owners[channel]))
        at_instant = slots.start == 0
        direct = ("Input", "Inputs") if at_instant and self._slots else ("Input", "Inputs", "Rate")
        for node in self.graph.nodes:
            if node.computes and (at_instant or not node.sampled):
                reads, writes = node.channels(*direct), node.channels(*OUTPUTS)
                steps.append(Call(node, _cells(reads, slots), _cells(writes, slots)))
            elif node.computes:
                steps += self._held(node)
        return steps

    def _held(self, node: Node) -> list[Sum]:
        cells = _cells(node.channels(*OUTPUTS), self._slots)
        return [Sum(cell, {cell - cell % SLOTS: 1.0}, node.owner) for cell in cells]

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
                ordered += self._solve(part)
            else:
                switching = set(switches)
                rest: list[Simple] = [step for step in part if step not in switching]
                if at_instant:
                    static = self._with_memory.isdisjoint(names := owners(part))
                    ordered.append(Choosing(self._order(rest, True), switches, names, static))
                else:
                    self.holds_switches = True
                    held = [row for switch in switches for row in self._held(switch.node)]
                    ordered += self._order([*rest, *held], False)
        return ordered

    def _solve(self, loop: list[Simple]) -> list[Step]:
        calls: list[Simple] = [step for step in loop if isinstance(step, Call)]
        sums, folded = eliminate([step for step in loop if isinstance(step, Sum)])
        if folded and self.can_outgrow(owners(loop)):
            outgrown(self.graph, owners(loop))
        ordered: list[Step] = []
        for part in components(calls + sums):
            linear = [step for step in part if isinstance(step, Sum)]
            if not is_loop(part):
                ordered += part
            elif len(linear) < len(part) or not is_singular(linear):
                ordered.append(self._newton(part, owners(loop)))
            elif not any(set(known) & set(owners(loop)) for known in self._unsolvable):
                self._unsolvable.append(owners(loop))
        return ordered

    def _newton(self, loop: list[Simple], names: list[BlockPath]) -> Newton:
        spare: dict[int, int] = {}

        def opened(torn: list[int]) -> Newton:
            for cell in torn:
                spare.setdefault(cell // SLOTS, self.channels + len(spare))
            result = {cell: SLOTS * spare[cell // SLOTS] + cell % SLOTS for cell in torn}
            steps = [
                Sum(result[s.target], s.terms, s.owner)
                if isinstance(s, Sum) and s.target in result
                else s
                for s in loop
            ]
            body = [step for part in components(steps) for step in part]
            return Newton(body, torn, list(result.values()), names)

        newton = opened([row.target for row in tear(loop)])
        wanted = {*newton.torn, *(c for step in loop if isinstance(step, Call) for c in step.reads)}
        more = [step.target for step in loop if isinstance(step, Sum) and step.target in wanted]
        if len(newton.torn) < len(more) <= MAX_DENSE_TEARS:
            newton.rescue = opened(more)
        self.channels += len(spare)
        return newton

    def _recorded(self) -> list[list[int]]:
        """At the instant, a plant's output is often a plain copy of its history, read instead."""
        copies = {
            step.target: next(iter(step.terms))
            for step in self.instant
            if isinstance(step, Sum) and list(step.terms.values()) == [1.0]
        }
        return [[copies.get(SLOTS * c, SLOTS * c) for c in t.channels] for t in self.graph.traces]

    def _drop_unread(self) -> None:
        """Leave out what no recorder, state or loop depends on."""
        read = {cell for cells in self.recorded for cell in cells}
        every_slot = range(len(self._slots) + 1)
        for node in self.graph.nodes:
            if node.remembers:
                stored = node.channels("Stored", "StoredInputs")
                read.update(
                    _cells(stored, self._slots if self._slots and not node.sampled else [0])
                )
                read.update(_cells(node.channels("Input", "Inputs", "Rate", *OUTPUTS), every_slot))
        self.stages = _read_steps(self.stages, read)
        self.instant = _read_steps(self.instant, read)


def _read_steps(steps: Sequence[Step], read: set[int]) -> list[Step]:
    kept = []
    for step in reversed(steps):
        if isinstance(step, Newton | Choosing) or not read.isdisjoint(step.writes):
            kept.append(step)
            read.update(cell for inner in simple_steps([step]) for cell in inner.reads)
    return kept[::-1]


def _cells(channels: Iterable[int], slots: Sequence[int]) -> list[int]:
    return [SLOTS * channel + slot for channel in dict.fromkeys(channels) for slot in slots]
