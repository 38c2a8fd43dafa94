"""From nested diagrams to one flat list of resolved blocks, with every problem noted."""

from __future__ import annotations

from fracblocks.blocks.registry import block_type, block_types
from fracblocks.blocks.routing import Inport, Outport, Port
from fracblocks.engine.assembly import Placed, Source
from fracblocks.engine.block import Block
from fracblocks.engine.parameters import Names
from fracblocks.errors import BlockPath, FracblocksError, quote, unknown
from fracblocks.model.diagram import Diagram, Placeholder, Subsystem, check_nesting
from fracblocks.model.scopes import names_in, parameter_values

MAX_BLOCKS = 100_000

_NOWHERE = Source(("",), 0, "")
_SUGGESTIONS = 20  # each one compares a name with all the others


class Flat:
    """The blocks that compute, wired to each other straight through subsystems' ports."""

    def __init__(self, diagram: Diagram, problems: list[FracblocksError]) -> None:
        self.blocks: dict[BlockPath, Placed] = {}
        self._root, self._problems = diagram, problems
        self.through: dict[tuple[BlockPath, int], Source] = {}
        """Where each port that only passes a signal on gets it from."""
        self._count = 0
        self._enter(diagram, (), {})
        for placed in self.blocks.values():
            placed.sources = [self._followed(source) for source in placed.sources]

    def find(self, text: str) -> Source:
        """The output that "name", "name.1" or "subsystem/name" stands for."""
        path, diagram, rest = self._root.locate(text)
        name, port = diagram.origin(rest)
        if name not in diagram.blocks:
            raise FracblocksError(unknown("block", name, diagram.blocks), block=path)
        block = diagram.blocks[name]
        if port >= len(block.output_names(port + 1)):
            raise FracblocksError(f"it has no output {port}", block=(*path, name))
        found = self._followed(Source((*path, name), port, text))
        if placed := self.blocks.get(found.block):
            placed.outputs = max(placed.outputs, found.port + 1)
        return found

    def _enter(self, diagram: Diagram, path: BlockPath, outer: Names) -> None:
        check_nesting(path)
        self._count += len(diagram.blocks)
        if self._count > MAX_BLOCKS:
            raise FracblocksError(f"the model has more blocks than the limit of {MAX_BLOCKS}")
        found: list[FracblocksError] = []
        names = parameter_values(diagram.parameters, outer, found)
        self._problems += [error.at(block=path) for error in found]
        broken = diagram.parameters.keys() - names.keys()
        used = diagram.outputs_used()
        for name, block in diagram.blocks.items():
            here, found = (*path, name), []
            resolved = self._resolve(block, names, found)
            if broken and not broken.isdisjoint(names_in(list(block.given.values()))):
                found.clear()  # the parameter's own problem says it all
            sources = self._sources(diagram, path, name, found, strict=resolved is not None)
            if isinstance(block, Port):
                found += _misnumbered(diagram, name, bool(path)) if resolved else []
            self._problems += [error.at(block=here) for error in found]
            if isinstance(block, Subsystem):
                self._open(block, here, sources, names)
            elif isinstance(block, Outport):
                self.through[here, 0] = sources[0]
            elif resolved is not None and not isinstance(block, Inport):
                outputs = len(resolved.output_names(used[name]))
                self.blocks[here] = Placed(resolved, sources, diagram.inputs_of(name), outputs)

    def _resolve(self, block: Block, names: Names, found: list[FracblocksError]) -> Block | None:
        if isinstance(block, Placeholder):
            kind = block_type(block.type_name)  # it may have been registered since the load
            if kind is None:
                advice = '"fracblocks blocks" lists the types; register or install any other'
                message = unknown("block type", block.type_name, block_types(), advice)
                found.append(FracblocksError(message if block.type_name else 'it needs a "type"'))
            else:
                found.append(FracblocksError("its type was registered after loading; load again"))
            return None
        return block if isinstance(block, Subsystem) else block.resolved(names, found)

    def _sources(
        self,
        diagram: Diagram,
        path: BlockPath,
        name: str,
        found: list[FracblocksError],
        strict: bool,
    ) -> list[Source]:
        """`strict` is false when faulty parameters leave the number of ports in doubt."""
        ports, typed, sources = diagram.inputs_of(name), diagram.sources[name], []
        if strict and any(typed[len(ports) :]):
            have = f"{len(ports)} input{'s' * (len(ports) != 1)}"
            message = f'it has {have}, but "inputs" lists {len(typed)}'
            if "signs" in diagram.blocks[name].declared:
                message += '; "signs" needs a sign for each'
            found.append(FracblocksError(message))
        for k, port in enumerate(ports):
            text = typed[k] if k < len(typed) else ""
            origin, output = diagram.origin(text)
            if not text:
                fault = "is not connected; wire a signal to it"
            elif origin not in diagram.blocks:
                known = diagram.blocks if len(self._problems) < _SUGGESTIONS else ()
                fault = f"comes from the {unknown('block', origin, known, _wiring_advice(origin))}"
            elif output >= (count := len(diagram.blocks[origin].output_names(output + 1))):
                have = (
                    f"only outputs 0 to {count - 1}"
                    if count > 1
                    else f"{'only one' if count else 'no'} output"
                )
                fault = f"comes from {quote(text)}, but {quote(origin)} has {have}"
            else:
                sources.append(Source((*path, origin), output, text))
                continue
            found.append(FracblocksError(f"input {k} ({quote(port)}) {fault}"))
            sources.append(_NOWHERE)
        return sources

    def _open(self, inner: Subsystem, path: BlockPath, sources: list[Source], names: Names) -> None:
        self._problems += [
            FracblocksError(
                unknown("key", key, ("parameters", "blocks", "inputs", "layout", "notes")),
                block=path,
            )
            for key in inner.strays
        ]
        for port, source in zip(inner.input_names(), sources, strict=True):
            self.through[(*path, port), 0] = source
        for k, port in enumerate(inner.output_names()):
            self.through[path, k] = Source((*path, port), 0, port)
        self._enter(inner, path, names)

    def _followed(self, source: Source) -> Source:
        seen, end = set(), source
        while (key := (end.block, end.port)) in self.through:
            if key in seen:
                self.through[key] = _NOWHERE
                message = "its output is wired back to itself with no block between"
                self._problems.append(FracblocksError(message, block=end.block))
            seen.add(key)
            end = self.through[key]
        if (placed := self.blocks.get(end.block)) and end.port >= placed.outputs:
            message = f"output {end.port} is wired, but it has only {placed.outputs}"
            if end.port >= len(placed.block.output_names(end.port + 1)):
                self._problems.append(FracblocksError(message, block=end.block))
                return _NOWHERE
        return end._replace(name=source.name)


def _wiring_advice(name: str) -> str:
    if name.endswith("]"):
        return 'output 1 of a block is "name.1", and a Demux takes a vector apart'
    if "," in name:
        return 'put each name in its own quotes, as in ["r", "y"]'
    return "add it, or mend the name"


def _misnumbered(diagram: Diagram, name: str, inside: bool) -> list[FracblocksError]:
    block = diagram.blocks[name]
    if not inside:
        other = "a source" if isinstance(block, Inport) else "a Scope"
        return [
            FracblocksError(f"an {block.type_name} belongs inside a subsystem; use {other} here")
        ]
    ports = diagram.ports(type(block))
    if block.value_of("port") == ports.index(name):
        return []
    message = f"the {block.type_name}s must be numbered 0 to {len(ports) - 1}, each number once"
    return [FracblocksError(message, parameter="port")]
