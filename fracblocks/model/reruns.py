"""Running a model again: only the blocks that a change reaches are resolved and built anew."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from fracblocks.blocks.custom import is_foreign
from fracblocks.engine.assembly import Outputs, Placed, build_block
from fracblocks.engine.block import Block
from fracblocks.engine.fragments import Fragment, fragments_of
from fracblocks.engine.graph import Graph
from fracblocks.engine.grid import Grid
from fracblocks.engine.net import Net
from fracblocks.engine.parameters import FilePath, Names, plain_data
from fracblocks.engine.plan import Plan
from fracblocks.errors import BlockPath, FracblocksError, unknown
from fracblocks.model.compiler import Compilation, first_of, solver_grid
from fracblocks.model.diagram import Diagram, Subsystem, check_nesting
from fracblocks.model.file import ModelFile
from fracblocks.model.scopes import names_in, parameter_values

D = TypeVar("D", bound=Diagram)

HERE = Path()

_NOT_NEEDED: dict[str, Any] = {
    "layout": {},
    "notes": [],
    "studies": {},
    "editor": {},
    "_text": "",
    "_memo": None,
}


def essence(diagram: D, path: BlockPath = ()) -> D:
    """A quick copy of what decides a run, which later edits of the diagram do not reach."""
    check_nesting(path)
    twin = object.__new__(type(diagram))
    own = vars(diagram)
    vars(twin).update(own, **{key: empty for key, empty in _NOT_NEEDED.items() if key in own})
    twin.parameters = {
        name: value if type(value) is float else plain_data(value)
        for name, value in diagram.parameters.items()
    }
    twin.blocks = {
        name: essence(block, (*path, name)) if isinstance(block, Subsystem) else block
        for name, block in diagram.blocks.items()
    }
    twin.sources = {name: list(sources) for name, sources in diagram.sources.items()}
    twin.strays = dict(diagram.strays)
    return twin


def override(model: Diagram, parameters: Mapping[str, Any]) -> None:
    """Set `plain_parameters`: "K" is one of the model, and "pid.kp" one of a block."""
    of_blocks: dict[tuple[BlockPath, str], tuple[Diagram, dict[str, Any]]] = {}
    for key, value in parameters.items():
        if key in model.parameters:
            model.parameters[key] = value
            continue
        path, diagram, rest = model.locate(str(key))
        block, _, name = rest.rpartition(".")
        if not block:
            advice = "" if model.parameters else 'the model has none; a block\'s is "block.name"'
            raise FracblocksError(unknown("parameter", key, model.parameters, advice))
        of_blocks.setdefault((path, block), (diagram, {}))[1][name] = value
    # The innermost come first, since setting a subsystem's parameter replaces it by a copy.
    for (_, block), (diagram, values) in sorted(of_blocks.items(), key=lambda e: -len(e[0][0])):
        diagram.set(block, **values)


@dataclass
class Case:
    """An `essence`, and the parameters that one run sets."""

    model: ModelFile
    parameters: dict[str, Any]
    probes: tuple[str, ...]
    net_type: type[Net]
    is_picklable: bool = False

    @property
    def folder(self) -> Path:
        return self.model.folder or HERE

    @cached_property
    def overridden(self) -> ModelFile:
        if not self.parameters:
            return self.model
        override(twin := essence(self.model), self.parameters)
        return twin

    def __call__(self, grid: Grid) -> Plan:
        """Its plan on another grid."""
        compilation = Compilation(self.overridden, grid, self.folder, self.probes, self.net_type)
        if compilation.problems or compilation.plan is None:
            raise first_of(compilation.problems)
        return compilation.plan


class Reshaped(Exception):
    """The change is more than one of numbers."""


@dataclass
class Compiled:
    """A model with no problems, and what was made of it."""

    model: ModelFile
    names: dict[BlockPath, Names]
    blocks: dict[BlockPath, Placed]
    outputs: Outputs
    plan: Plan
    cautions: list[FracblocksError]
    places: dict[BlockPath, int]
    """Of each block's fragment."""
    volatile: frozenset[BlockPath]
    """The blocks that read more than their parameters: a file, or a user's code."""
    is_built_in: bool
    reads: dict[BlockPath, tuple[Block, set[str]]]
    """The names that each block's parameters may read, as far as that has been asked."""

    @classmethod
    def of(cls, model: ModelFile, compilation: Compilation) -> Compiled:
        if compilation.problems or compilation.plan is None:
            raise first_of(compilation.problems)
        flat, plan = compilation.flat, compilation.plan
        names: dict[BlockPath, Names] = {}
        for path, diagram in model.walk():
            names[path] = parameter_values(diagram.parameters, names[path[:-1]] if path else {}, [])
        foreign = {path for path, placed in flat.blocks.items() if is_foreign(placed.block)}
        reading = {
            path
            for path, placed in flat.blocks.items()
            if any(isinstance(kind, FilePath) for kind in placed.block.declared.values())
        }
        places = {fragment.owner: k for k, fragment in enumerate(plan.fragments)}
        made = flat.blocks, compilation.outputs, plan, flat.warnings, places
        return cls(model, names, *made, frozenset(foreign | reading), not foreign, {})

    def updated(self, model: ModelFile) -> Compiled:
        """The same for a model that differs in its numbers alone."""
        (names, changed), plan = self.resolved(model), self.plan
        if changed:
            if (patched := plan.patched(*self.rebuilt(changed, model))) is None:
                raise Reshaped
            plan = patched
        twin = object.__new__(Compiled)
        vars(twin).update(
            vars(self), model=model, names=names, blocks=self.blocks | changed, plan=plan
        )
        return twin

    def resolved(self, model: ModelFile) -> tuple[dict[BlockPath, Names], dict[BlockPath, Placed]]:
        """The values of that model's parameters, and the blocks that their changes reach."""
        names = dict(self.names)
        changed = dict(self._changes(self.model, model, (), {}, names))
        fixed = model.solver == self.model.solver and all(
            type(value) in (float, int) or key == "method" for key, value in model.solver.items()
        )
        if not fixed and solver_grid(model.solver, names[()]) != self.plan.grid:
            raise Reshaped
        return names, changed

    def rebuilt(
        self, blocks: Mapping[BlockPath, Placed], model: ModelFile
    ) -> tuple[dict[int, Fragment], int]:
        """Their fragments by place, and the bytes that their buffers take."""
        known = self.plan.shape.schedule.graph
        graph = Graph(self.plan.grid, known.owners[: known.marks[0].channels], flow=known.flow)
        for path, placed in blocks.items():
            build_block(placed, Net(graph, path, model.folder or HERE), self.outputs)
        if graph.traces or graph.onsets:
            raise Reshaped
        return {self.places[one.owner]: one for one in fragments_of(graph)}, graph.reserved

    def _changes(
        self,
        old: Diagram,
        new: Diagram,
        path: BlockPath,
        outer: Names,
        names: dict[BlockPath, Names],
    ) -> Iterator[tuple[BlockPath, Placed]]:
        """Each block that must be built again, resolved. It puts the new values in `names`."""
        if outline(old) != outline(new):
            raise Reshaped
        problems: list[FracblocksError] = []
        before, now = names[path], parameter_values(new.parameters, outer, problems)
        if problems or before.keys() != now.keys():
            raise Reshaped
        names[path] = now
        moved = {name for name, value in now.items() if not _same(value, before[name])}
        for (name, block), was in zip(new.blocks.items(), old.blocks.values(), strict=True):
            here = (*path, name)
            if block is not was and (type(block), block.given_markings) != (
                type(was),
                was.given_markings,
            ):
                raise Reshaped
            if isinstance(block, Subsystem):
                yield from self._changes(was, block, here, now, names)  # type: ignore[arg-type]
            elif (
                block is not was
                or here in self.volatile
                or (moved and self._read(here, block) & moved)
            ):
                yield here, self._placed(here, block, was, now)

    def _read(self, path: BlockPath, block: Block) -> set[str]:
        known, found = self.reads.get(path, (None, set()))
        if known is not block:
            typed = list(block.given.values())
            text = "".join(_texts(typed))
            found = {*names_in(typed), *(name for name in self.names[path[:-1]] if name in text)}
            self.reads[path] = block, found
        return found

    def _placed(self, path: BlockPath, block: Block, was: Block, names: Names) -> Placed:
        placed, resolved = self.blocks.get(path), block.resolved(names, [])
        if placed is None or resolved is None or type(placed.block) is not type(resolved):
            raise Reshaped
        wide, own = [len(self.outputs[s.block][s.port]) for s in placed.sources], self.outputs[path]
        widths = resolved.widths(wide)
        widths = [widths] * len(own) if isinstance(widths, int) else list(widths)
        if _ports(block, len(own)) != _ports(was, len(own)) or widths != list(map(len, own)):
            raise Reshaped
        if len(resolved.output_names(len(own))) != len(own):
            raise Reshaped
        # In a loop, a signal may be wide only because this block was.
        narrow = [1] * len(wide)
        if wide != narrow and resolved.widths(narrow) != placed.block.widths(narrow):
            raise Reshaped
        return Placed(resolved, placed.sources, placed.ports, placed.outputs)


def outline(diagram: Diagram) -> Any:
    """All of one diagram but its blocks' and its own parameters."""
    return list(diagram.blocks), diagram.sources, diagram.strays


def _ports(block: Block, used: int) -> Hashable:
    return block.input_names(), block.output_names(used)


def _same(a: Any, b: Any) -> bool:
    if type(a) is type(b) is float:
        return a == b and (a != 0 or str(a) == str(b))
    return type(a) is type(b) and a.shape == b.shape and a.tobytes() == b.tobytes()


def _texts(typed: Any) -> Iterator[str]:
    if isinstance(typed, str):
        yield typed
    elif isinstance(typed, list | dict):
        for item in typed.values() if isinstance(typed, dict) else typed:
            yield from _texts(item)
