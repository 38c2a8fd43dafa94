"""Finding in a diagram what each recorded signal should follow, from when, and from where."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from fracblocks.blocks.arithmetic import Gain, Sum
from fracblocks.blocks.continuous import Delay, Plant, TransferFunction
from fracblocks.blocks.custom import is_foreign
from fracblocks.blocks.discrete import Memory, UnitDelay, ZeroOrderHold
from fracblocks.blocks.nonlinear import Quantizer
from fracblocks.blocks.routing import Demux, Mux
from fracblocks.blocks.sinks import Sink
from fracblocks.blocks.sources import Constant, Noise, Step
from fracblocks.engine.aim import Aim, Aims
from fracblocks.engine.assembly import Outputs, Placed, Source
from fracblocks.engine.graph import Trace
from fracblocks.engine.grid import Grid
from fracblocks.engine.parameters import BoundFormula
from fracblocks.errors import BlockPath, collected_warnings, quote
from fracblocks.kernels.kernel import Floats
from fracblocks.model.levels import Levels
from fracblocks.model.netlist import source_text
from fracblocks.systems.transfer import FractionalTF

_PASSING = (Delay, ZeroOrderHold, UnitDelay, Memory, Quantizer)
_MOST_FEEDING = 30
"""The blocks that may make up a set point."""


class Element(NamedTuple):
    """One scalar of a block's output."""

    block: BlockPath
    port: int
    place: int

    @property
    def source(self) -> Source:
        return Source(self.block, self.port, source_text("/".join(self.block), self.port))


class Comparison(NamedTuple):
    """A Sum's `error` compares a signal with its set `point`, after so many `sensors`."""

    point: Element
    error: Element
    sensors: int


class SetPoints:
    """Gives the `Aim` of a scope's column. It does no work until it is asked.

    A set point is what a Sum compares the signal with, if only sources feed it. The signal may
    reach the Sum through delays, samplers, added noise and a sensor of gain 1.
    `new_model` is the class of models, in one of which a set point that moves is played.
    """

    def __init__(
        self,
        blocks: Mapping[BlockPath, Placed],
        outputs: Outputs,
        grid: Grid,
        folder: Path,
        new_model: Callable[..., Any],
    ) -> None:
        self._blocks, self._outputs, self._grid = blocks, outputs, grid
        self._folder, self._new_model = folder, new_model

    def __call__(self, scope: str, column: int) -> Aim:
        if scope not in self._recorded and not self._probed(scope):
            return Aim()
        signal = self.recorded(scope, column)
        rest = self._at_rest.of(signal.source, signal.place)
        if (found := self.comparison(scope, column)) is None:
            return Aim(start=self._step_time(signal) or 0.0, rest=rest)
        point, start = found.point, self._step_time(found.point)
        aim = Aim(None, f"the set point {quote(self.name(point))}", start or 0.0, rest)
        feeding = {path: self._blocks[path] for path in self.upstream(point.block)}
        level = Levels(self._blocks, self._outputs, in_the_end=True).of(point.source, point.place)
        if level is not None and start is not None:
            return replace(aim, reference=level)
        if any(is_foreign(placed.block) for placed in feeding.values()):  # it must not run unasked
            return Aim(start=aim.start, rest=rest)
        course = _Played(feeding, point, self._grid, self._folder, self._new_model)
        return replace(aim, reference=course)

    def __reduce__(self) -> tuple[Any, ...]:
        """A result travels without the diagram, which may hold code."""
        recorded = self._recorded.items()
        return _Known, ({n: [self(n, k) for k in range(len(row))] for n, row in recorded},)

    def known(self, traces: Sequence[Trace], changing: Set[BlockPath]) -> Aims | None:
        """Every aim at once; None if a set point has to be played from blocks that are changing."""
        aims = {t.name: [self(t.name, k) for k in range(len(t.channels))] for t in traces}
        played = (aim.reference for row in aims.values() for aim in row)
        if any(isinstance(one, _Played) and changing & one.blocks.keys() for one in played):
            return None
        return _Known(aims)

    def recorded(self, scope: str, column: int) -> Element:
        if probe := scope not in self._recorded and self._probed(scope):
            return self._element(probe, column)
        return self._recorded[scope][column]

    def comparison(self, scope: str, column: int) -> Comparison | None:
        """Where the column meets its set point, if it has just one."""
        found = self._compared.get(self.recorded(scope, column), {})
        return next(iter(found.values())) if len(found) == 1 else None

    def name(self, element: Element) -> str:
        wide = len(self._outputs[element.block][element.port]) > 1
        return element.source.name + f"[{element.place}]" * wide

    def _probed(self, text: str) -> Source | None:
        """The output that a probe names, if it is a block's own."""
        name, _, port = text.rpartition(".")
        for label, k in [(text, 0), (name, int(port))] if port.isdecimal() else [(text, 0)]:
            if k < len(self._outputs.get(path := tuple(label.split("/")), ())):
                return Source(path, k, text)
        return None

    @cached_property
    def _at_rest(self) -> Levels:
        return Levels(self._blocks, self._outputs)

    @cached_property
    def _recorded(self) -> dict[str, list[Element]]:
        return {
            "/".join(path): [
                self._element(source, k)
                for source in placed.sources
                for k in range(self._width(source))
            ]
            for path, placed in self._blocks.items()
            if isinstance(placed.block, Sink)
        }

    @cached_property
    def _compared(self) -> dict[Element, dict[Element, Comparison]]:
        """For each signal, the set points that it is compared with."""
        found: dict[Element, dict[Element, Comparison]] = {}
        recorded = {element for elements in self._recorded.values() for element in elements}
        for signal, point, error in self._comparisons():
            for count, earlier in enumerate(self._before_sensors(signal, recorded)):
                found.setdefault(earlier, {}).setdefault(point, Comparison(point, error, count))
        return found

    def _comparisons(self) -> Iterator[tuple[Element, Element, Element]]:
        for path, placed in self._blocks.items():
            terms = sorted(self._terms(placed), key=lambda term: term[0])
            if [sign for sign, _ in terms] != ["+", "-"]:
                continue
            (_, added), (_, taken) = terms
            for k in range(len(self._outputs[path][0])):
                point, signal = self._element(added, k), self._element(taken, k)
                if self._is_given(point, signal):
                    yield signal, point, Element(path, 0, k)
                elif self._is_given(signal, point) and not self._is_an_offset(path, point, signal):
                    yield point, signal, Element(path, 0, k)

    def _terms(self, placed: Placed) -> list[tuple[str, Source]]:
        """The signs and the inputs of a Sum, but for noise."""
        if not isinstance(placed.block, Sum):
            return []
        terms = list(zip(placed.ports, placed.sources, strict=True))
        clean = [term for term in terms if not isinstance(self._blocks[term[1].block].block, Noise)]
        return terms if len(terms) == 2 and len(set(placed.ports)) == 2 else clean

    def _is_given(self, point: Element, signal: Element) -> bool:
        """Whether it is a source; or else made of a few, outside a loop that the signal is in."""
        if not self._blocks[point.block].sources:
            return bool(self._blocks[signal.block].sources)
        feeding = self.upstream(point.block, _MOST_FEEDING)
        if len(feeding) > _MOST_FEEDING or signal.block in feeding:
            return False
        return point.block in self.upstream(signal.block)

    def _is_an_offset(self, path: BlockPath, signal: Element, taken: Element) -> bool:
        """Whether y - d only shifts y: in a loop that another Sum closes, or by a constant."""
        if path not in self.upstream(signal.block):
            return isinstance(self._blocks[taken.block].block, Constant | Noise)
        return any(
            sign == "-" and path in self.upstream(source.block)
            for other in self.upstream(path) - {path}
            for sign, source in self._terms(self._blocks[other])
        )

    def _before_sensors(self, signal: Element, recorded: set[Element]) -> Iterator[Element]:
        """The signal, and then those of which it is only a measurement."""
        for _ in range(_MOST_FEEDING):
            yield signal
            placed = self._blocks[signal.block]
            block, terms = placed.block, placed.sources
            if isinstance(block, Sum):
                terms = [s for s in terms if not isinstance(self._blocks[s.block].block, Noise)]
            if len(terms) != 1 or placed.ports[placed.sources.index(terms[0])] == "-":
                return
            earlier = self._element(terms[0], signal.place)
            if isinstance(block, TransferFunction | Plant):
                # A last lag is the plant itself if it is recorded, or has a controller before it.
                family = self._blocks[earlier.block].block.family
                if signal in recorded or family not in ("Continuous", "Fractional"):
                    return
            if not (isinstance(block, (Sum, *_PASSING)) or _has_gain_one(block)):
                return
            signal = earlier

    def _step_time(self, element: Element) -> float | None:
        """When the Steps that feed it jump, or 0 if none does; None if there is no one time."""
        steps = (self._blocks[path].block for path in self.upstream(element.block))
        times = {
            max(t, 0.0) for step in steps if isinstance(step, Step) for t in step.time.tolist()
        }
        if len(times) > 1 or max(times, default=0.0) + self._grid.step >= self._grid.stop:
            return None
        return max(times, default=0.0)

    def upstream(self, path: BlockPath, most: int | None = None) -> set[BlockPath]:
        """The block and those that feed it, or the first few more than `most` of them."""
        found, waiting = {path}, [path]
        while waiting and (most is None or len(found) <= most):
            fresh = {source.block for source in self._blocks[waiting.pop()].sources} - found
            found |= fresh
            waiting += fresh
        return found

    def _width(self, source: Source) -> int:
        return len(self._outputs[source.block][source.port])

    def _element(self, source: Source, place: int) -> Element:
        """Where an element is made, before any Mux and Demux. A scalar stands for every one."""
        place *= self._width(source) > 1
        for _ in self._blocks:
            placed = self._blocks[source.block]
            if isinstance(placed.block, Demux):
                place += sum(map(len, self._outputs[source.block][: source.port]))
                source = placed.sources[0]
            elif isinstance(placed.block, Mux):
                for source in placed.sources:
                    if place < self._width(source):
                        break
                    place -= self._width(source)
            else:
                break
        return Element(source.block, source.port, place)


def _has_gain_one(block: object) -> bool:
    if isinstance(block, Gain):
        return block.gain.size == 1 and block.gain.item() == 1
    if isinstance(block, Plant) and (block.u0 != block.y0).any():
        return False
    return isinstance(block, TransferFunction | Plant) and _settles_at_one(block.tf)


@lru_cache(maxsize=64)
def _settles_at_one(system: FractionalTF) -> bool:
    return bool(abs(system(0) - 1) < 1e-12)


@dataclass
class _Known:
    aims: dict[str, list[Aim]]

    def __call__(self, scope: str, column: int) -> Aim:
        return self.aims[scope][column] if scope in self.aims else Aim()


@dataclass(eq=False)
class _Played:
    """Plays the blocks of a set point by themselves, so that no run has to record it."""

    blocks: Mapping[BlockPath, Placed]
    point: Element
    grid: Grid
    folder: Path
    new_model: Callable[..., Any]

    def __call__(self) -> tuple[Floats, Floats]:
        grid, names = self.grid, {path: f"b{k}" for k, path in enumerate(sorted(self.blocks))}
        model = self.new_model(step=grid.step, stop=grid.stop, method=grid.method)
        model.folder = self.folder
        for path, placed in self.blocks.items():
            values = dict(placed.block.given)
            for key, value in values.items():
                if isinstance(value, BoundFormula):
                    values[key] = value.text
                    model.parameters |= value.names
            inputs = [source_text(names[source.block], source.port) for source in placed.sources]
            model.add(names[path], type(placed.block).as_typed(values), inputs)
        probe = source_text(names[self.point.block], self.point.port)
        with collected_warnings():  # the run itself has given them
            played = model.simulate(probes=[probe], tolerance=grid.tolerance, progress=False)
        return played.t, played[probe].reshape(len(played.t), -1)[:, self.point.place]
