"""Turning a schedule into records in memory and tables of calls. Only kernels in use are loaded."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, groupby, product
from typing import Any

import numpy as np

from fracblocks.engine.elimination import Solution
from fracblocks.engine.graph import INPUTS, OUTPUTS, Node
from fracblocks.engine.instances import Instance, PythonInstance, Restoring
from fracblocks.engine.schedule import Schedule
from fracblocks.engine.signal import ONE
from fracblocks.engine.steps import Call, Choosing, Newton, Step, Sum, simple_steps
from fracblocks.engine.tearing import MAX_DENSE_TEARS
from fracblocks.engine.watched import Watched
from fracblocks.kernels import watch
from fracblocks.kernels.driver import OCTAVES, Driver, Recorder
from fracblocks.kernels.kernel import DEEPEST, SLOTS, Calls, Kernel, Now
from fracblocks.kernels.lanes import padded
from fracblocks.kernels.loops import Loop
from fracblocks.kernels.pointers import Record, aligned_zeros
from fracblocks.kernels.radau import by_slot
from fracblocks.kernels.solvers import DenseCorrection, SparseCorrection, SparseFactoring
from fracblocks.kernels.sums import Elimination, Gathering, InstantSums, Sums
from fracblocks.kernels.switch_choice import SecondChoice, SwitchChoice

_LEVELS = DEEPEST + 1


class Linked:
    """The memory and the calls of a schedule, with no block's numbers in it yet."""

    def __init__(self, schedule: Schedule, guarded: Callable[..., Any]) -> None:
        self._schedule, self._guarded = schedule, guarded
        self.signals = aligned_zeros(schedule.size + schedule.size % 2, SLOTS)  # whole `WIDE`s
        self.values = aligned_zeros(schedule.channels.values + SLOTS)
        self.values += 1.0
        self.loops: list[Newton | Choosing | Solution] = []
        """In the order of the numbers with which they report a failure."""
        self.restoring: Restoring = []
        self.instances = {node: self._instance(node, k) for k, node in enumerate(schedule.nodes)}
        self._kept: list[Instance] = []
        self._positions: dict[tuple[Sum, int], int] = {}
        self._gathered: list[tuple[int, int]] = []
        self._weights = 0
        self._computed = {c for n in schedule.nodes if n.computes for c in n.channels(*OUTPUTS)}
        self._folded = self._restored(np.zeros(_LEVELS, dtype=np.int64))
        self.recorders = [
            self._own(Recorder(SLOTS * np.array(channels), np.zeros((0, 0))), changes=True)
            for channels in schedule.recorded
        ]
        self.driver = self._driver()
        stages = schedule.graph.grid.stages
        weights = aligned_zeros(_LEVELS if stages else 1, padded(self._weights))
        places, tableau, backwards = by_slot(stages)
        cells, nodes = self.signals.reshape(-1), self._restored(places)
        now = Now(self.signals, cells, nodes, places, tableau, backwards, weights, stages)
        self.now = Record(Now.layout(), vars(now))
        self._restore(self.now.words)

    def _driver(self) -> Instance:
        schedule, nodes = self._schedule, self._schedule.nodes
        stepped = [node for node in nodes if node.sampled or not schedule.graph.grid.stages]
        others = [node for node in nodes if not node.sampled and schedule.graph.grid.stages]
        instant, stages = self._calls(schedule.instant), self._calls(schedule.stages)
        within = instant if schedule.within is None else self._calls(schedule.within)
        self.watch, self.between = self._watchers(others)
        watchers = [self.watch] if schedule.graph.grid.stages else []
        tables = [self.instances[node] for node in nodes if hasattr(node.kernel, "prepare")]
        tables += map(self._elimination, schedule.solutions)
        positions, chosen = np.array(self._gathered, dtype=np.uint32).reshape(-1, 2).T
        tables += [self._own(Gathering(self.values, positions, chosen)), *watchers]
        samples = [(*self.instances[n].call("commit"), n.period) for n in stepped if n.remembers]
        driver = Driver(
            instant=np.vstack([instant, _table(self.recorders, "output")]),
            within=within,
            stages=stages,
            watch=_table(watchers, "output"),
            commits=self._having("commit", others),
            between=_table([self.between] if watchers else [], "commit"),
            samples=np.array(samples, dtype=np.int64).reshape(-1, 3),
            prepares=_table(tables, "prepare"),
            foresees=self._having("foresee", others),
            optional=np.array(schedule.optional),
            unsummed=np.array(schedule.unsummed),
            prepared=self._restored(np.zeros(_LEVELS, dtype=np.int64)),
            errors=self._restored(np.zeros((2, OCTAVES))),
        )
        return self._own(driver, changes=True)

    def _instance(self, node: Node, number: int) -> Instance:
        """With the kernel's signals replaced by their places in the table."""
        kind, kinds = type(node.kernel), node.kernel.annotations()
        fixed = {
            name: np.array(channels) if kinds[name].endswith("s") else self.signals[channels[0]]
            for name, channels in node.wires.items()
        }
        if direct := self._schedule.channels.directs.get(number):
            fixed["direct"] = self.values[direct]
        if kind.interpreted:
            return PythonInstance(kind, fixed, self._guarded)
        return Instance(kind, fixed)

    def _own(self, kernel: Kernel, changes: bool = False) -> Instance:
        """A kernel of the engine's own. If a run `changes` its numbers, they are restored."""
        self._kept.append(instance := Instance(type(kernel), vars(kernel)))
        if changes:
            self._restore(instance.record.words)
        return instance

    def _restored(self, start: Any) -> Any:
        """An array that each run finds like this."""
        array = aligned_zeros(*start.shape, dtype=start.dtype)
        array[...] = start
        self._restore(array)
        return array

    def _restore(self, array: Any) -> None:
        self.restoring.append((array, array.copy()))

    def _having(self, method: str, nodes: Iterable[Node]) -> Calls:
        return _table((self.instances[n] for n in nodes if hasattr(n.kernel, method)), method)

    def _calls(self, steps: Sequence[Step]) -> Calls:
        instances: list[Instance] = []
        for _, run in groupby(steps, key=lambda step: isinstance(step, Sum) or step):
            first, *others = run
            if isinstance(first, Sum):
                instances.append(self._sums([first, *others]))  # type: ignore[list-item]
            elif isinstance(first, Call):
                instances.append(self.instances[first.node])
            else:
                self.loops.append(first)
                make = self._newton if isinstance(first, Newton) else self._choice
                instances.append(make(first, len(self.loops)))  # type: ignore[arg-type]
        return _table(instances, "output")

    def _sums(self, rows: list[Sum]) -> Instance:
        targets: list[int] = []
        sources: list[int] = []
        lanes, room = (3, SLOTS) if rows[0].target % SLOTS else (1, 1)
        self._weights += -self._weights % room
        ends, first = [], self._weights
        for _, channel in groupby(rows, key=lambda row: row.target // SLOTS):
            group = (list(channel) * 3)[:lanes]  # a signal with fewer slots here repeats them
            cells = [*dict.fromkeys(cell for row in group for cell in row.terms)]
            cells.sort(key=lambda cell: cell // SLOTS in self._computed)  # the latest to be ready
            for cell in cells:
                for position, row in enumerate(group, self._weights):
                    self._positions[row, cell] = position
                    self._gathered += [(position, k) for k in row.terms.get(cell, ())]
                self._weights += room
            idle = cells[-1:] * (-len(cells) % lanes)
            self._weights += room * len(idle)
            targets += [row.target for row in group]
            sources += cells + idle
            ends.append(len(sources))
        kind = Sums if lanes == 3 else InstantSums
        return self._own(kind(np.array(targets), np.array(ends), np.array(sources), first))

    def _elimination(self, solution: Solution) -> Instance:
        rows, width = solution.rows, padded(len(solution.outside))
        place = {cell: -1 - j for j, cell in enumerate(solution.outside)}
        place |= {row.target: i for i, row in enumerate(rows)}
        terms = [
            (i, place[cell], k)
            for i, row in enumerate(rows)
            for cell, numbers in row.terms.items()
            for k in numbers
        ]
        bounds = [0, *accumulate(map(len, solution.groups))]
        near: list[set[int]] = [set() for _ in rows]
        for i, j, _ in terms:
            if j >= bounds[bisect_right(bounds, i) - 1]:
                near[i].add(j)
                near[j].add(i)
        self.loops.append(solution)
        elimination = Elimination(
            number=len(self.loops),
            at_instant=rows[0].target % SLOTS == 0,
            can_outgrow=solution.can_outgrow,
            values=self.values,
            terms=np.array(terms, dtype=np.int64).reshape(-1, 3),
            bounds=np.array(bounds),
            neighbours=np.array([j for found in near for j in sorted(found)]),
            starts=np.array([0, *accumulate(map(len, near))]),
            solution=self.values[solution.first :][: len(rows) * width].reshape(len(rows), width),
            matrix=aligned_zeros(len(rows), padded(len(rows))),
            scales=aligned_zeros(len(rows)),
            folded=self._folded,
        )
        return self._own(elimination)

    def _choice(self, loop: Choosing, number: int) -> Instance:
        cells = np.array([cell for switch in loop.switches for cell in switch.writes])
        body, switches = self._calls(loop.body), self._calls(loop.switches)
        if cells[0] % SLOTS:
            return self._own(SecondChoice(body, switches, np.unique(cells // SLOTS)))
        work = aligned_zeros(4, len(cells))
        return self._own(SwitchChoice(number, body, switches, cells, loop.static, *work))

    def _newton(self, loop: Newton, number: int, is_rescue: bool = False) -> Instance:
        body = self._calls(loop.body)
        touched = (cell for step in loop.body for cell in (*step.reads, *step.writes))
        variable = {
            c: v for v, c in enumerate(dict.fromkeys([*loop.torn, *loop.results, *touched]))
        }
        links: list[tuple[int, int, int]] = []
        probes = []
        for step in loop.body:
            if isinstance(step, Sum):
                target = variable[step.target]
                links += [(target, variable[c], self._positions[step, c]) for c in step.terms]
                continue
            for source in step.reads:
                first = len(links)
                links += [(variable[target], variable[source], -1) for target in step.writes]
                probes.append((*self.instances[step.node].call("output"), first, len(links)))
        targets, sources, positions = zip(*links, strict=True)
        size = len(loop.torn)
        shared: dict[str, Any] = {
            "targets": np.array(targets, dtype=np.uint32),
            "sources": np.array(sources, dtype=np.uint32),
            "slopes": self._restored(np.zeros(len(links))),
            "residual": aligned_zeros(size),
            "step": aligned_zeros(size),
            "sign": aligned_zeros(1),
        }
        latest = {cell // SLOTS: variable[cell] for cell in sorted(loop.torn)}
        rescues = [self._newton(loop.rescue, number, True)] if loop.rescue else []
        kernel = Loop(
            **shared,
            number=number,
            body=body,
            correction=self._correction(shared | {"work": aligned_zeros(len(variable))}, size),
            cells=np.array(list(variable)),
            rescue=_table(rescues, "output"),
            is_rescue=is_rescue,
            latest=np.array([latest[cell // SLOTS] for cell in loop.torn]),
            positions=np.array(positions),
            probes=np.array(probes, dtype=np.int64).reshape(-1, 4),
            sizes=aligned_zeros(len(variable)),
            leads=self._restored(np.full(len(variable), -1)),
            past=self._restored(np.zeros((7, size))),
            patience=0.01 if size <= MAX_DENSE_TEARS else 0.2,
            lifetime=4 * size if size <= MAX_DENSE_TEARS else np.inf,
            can_outgrow=loop.can_outgrow,
        )
        return self._own(kernel, changes=True)

    def _correction(self, fields: dict[str, Any], size: int) -> Calls:
        if size <= MAX_DENSE_TEARS:
            inverse = aligned_zeros(size, 2 * size)
            solver = factoring = self._own(DenseCorrection(**fields, inverse=inverse))
        else:
            unset: Any = dict.fromkeys(SparseCorrection.annotations(), np.zeros(0))
            solver = self._own(SparseCorrection(**unset | fields))
            self._kept.append(factoring := PythonInstance(SparseFactoring, {}, self._guarded))
            factoring.kernel = SparseFactoring(solver.record)
        return np.array([factoring.call("factor"), solver.call("solve")])

    def _watchers(self, continuous: list[Node]) -> tuple[Instance, Instance]:
        schedule = self._schedule
        count = len(schedule.watched)
        watched = [*schedule.watched, *[Watched(ONE)] * (-count % watch.AT_ONCE)]
        rows, driven, directs = np.array(watched, dtype=np.uint32).reshape(-1, 3).T
        held = dict.fromkeys(switch.node for switch in schedule.held)
        called = {step.node for step in simple_steps(schedule.stages) if isinstance(step, Call)}
        continuous = [n for n in continuous if n in called or n in held or not n.computes]
        free = [n for n in continuous if n.kernel.timing == "switching" and n not in held]
        switches = [channel for node in (*held, *free) for channel in node.channels(*OUTPUTS)]
        state = self._restored(np.zeros((len(rows) // watch.AT_ONCE, watch.AT_ONCE * watch.STATE)))
        self.watched = state.reshape(-1, watch.STATE, watch.AT_ONCE)
        looped = [i for i, s in enumerate(schedule.watched) if s.channel in schedule.bent]
        judge = watch.Watch(
            rows=rows,
            cells=SLOTS * rows,
            outputs=SLOTS * driven,
            count=count,
            directs=directs,
            looped=np.array(looped),
            values=self.values,
            gains=aligned_zeros(_LEVELS, len(rows)),
            state=state,
            switches=np.array(switches),
            held=len(held),
            choosing=self._having("output", held),
            modes=self._restored(np.zeros(len(switches))),
            inspections=self._having("inspect", (n for n in continuous if n.kernel.inspects)),
            folded=self._folded,
            links=np.array(list(self._links(schedule.stages)), dtype=np.int64).reshape(-1, 3),
            sizes=aligned_zeros(schedule.size),
        )
        seen = np.zeros((sum(map(len, schedule.recorded)), watch.BETWEEN))
        seen[:, [watch.TOP, watch.BOTTOM]] = np.nan
        between = watch.Between(rows[: len(seen)], state, self._restored(seen), rows[:0])
        return self._own(judge, changes=True), self._own(between, changes=True)

    def _links(self, steps: Sequence[Step]) -> Iterable[tuple[int, int, int]]:
        """The terms of each signal's last node. A torn one comes first, with its result's."""
        for step in steps:
            if isinstance(step, Choosing):
                yield from self._links(step.body)
            loop = step if isinstance(step, Newton) else None
            torn = dict(zip(loop.results, loop.torn, strict=True)) if loop else {}
            rows = (
                sorted(loop.body, key=lambda s: torn.keys().isdisjoint(s.writes))
                if loop
                else [step]
            )
            for row in rows:
                if isinstance(row, Call) and row.node.kernel.timing == "continuous":
                    pairs = product(row.node.channels(*OUTPUTS), row.node.channels(*INPUTS))
                    yield from ((target, source, -1) for target, source in pairs)
                elif (
                    isinstance(row, Sum) and row.target % SLOTS == self._schedule.graph.grid.stages
                ):
                    target = torn.get(row.target, row.target) // SLOTS
                    yield from ((target, c // SLOTS, self._positions[row, c]) for c in row.terms)


def _table(instances: Iterable[Instance], method: str) -> Calls:
    return np.array([one.call(method) for one in instances], dtype=np.int64).reshape(-1, 2)
