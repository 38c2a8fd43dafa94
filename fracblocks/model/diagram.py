"""Blocks and the wires between them. Models and subsystems are both diagrams."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, Self, TypeAlias, cast

from fracblocks.blocks.continuous import TransferFunction
from fracblocks.blocks.registry import block_type, register
from fracblocks.blocks.routing import Inport, Outport, Port
from fracblocks.engine.block import MARKINGS, Block, Symbol
from fracblocks.engine.parameters import plain_data
from fracblocks.errors import BlockPath, FracblocksError, located, quote, unknown
from fracblocks.model.handle import Handle
from fracblocks.model.netlist import MAX_PORTS, NUMBERED, Netlist, source_text
from fracblocks.systems.factory import tf

MAX_NESTING = 32

Outputs: TypeAlias = "str | Handle | Iterable[str | Handle] | None"


class Diagram(Netlist):
    """Its attributes are plain data, and may describe something unfinished or invalid."""

    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        Netlist.__init__(self)
        self.parameters = plain_parameters(parameters or {})
        self.layout: dict[str, Any] = {}
        self.notes: list[dict[str, Any]] = []
        self.strays: dict[str, Any] = {}
        """Keys of the file that mean nothing here. They are reported, and saved back."""

    def add(self, name: str, block: Any, inputs: Outputs = ()) -> Handle:
        """Put in a block, a transfer function, or the result of a design or a fit."""
        self._check_name(name)
        with located(block=(name,)):
            block, sources = _as_block(block), self._output_texts(inputs)
        if isinstance(block, Port) and not block.given and (taken := len(self.ports(type(block)))):
            block = block.replace(port=taken)
        self.blocks[name], self.sources[name] = block, sources
        return Handle(self, name)

    def __getitem__(self, name: str) -> Handle:
        return Handle(self, self.known(name))

    def __copy__(self) -> Self:
        return self.copy()

    def __contains__(self, name: object) -> bool:
        return name in self.blocks

    def __iter__(self) -> Iterator[str]:
        return iter(self.blocks)

    def set(self, name: str | Handle, /, **parameters: Any) -> None:
        """Change a block's parameters, `disabled` or `signals`. None returns one to its default."""
        name = self.known(name)
        block = self.blocks[name]
        known = block.parameters if isinstance(block, Subsystem) else block.declared
        for key, value in parameters.items():
            if key not in known and key not in MARKINGS and value is not None:
                raise FracblocksError(unknown("parameter", key, known), block=(name,))
        with located(block=(name,)):
            self.blocks[name] = block.replace(**parameters)

    def connect(self, source: str | Handle, target: str | Handle, port: int = 0) -> None:
        """Wire "name" or "name.1" to an input of `target`, in place of any wire there."""
        (source,) = self._output_texts([source])
        self.known(self.origin(source)[0])
        self.feed(source, *self._input(target, port))

    def disconnect(self, target: str | Handle, port: int = 0) -> None:
        target, port = self._input(target, port)
        if 0 <= port < len(self.sources[target]):
            self.sources[target][port] = ""

    def remove(self, name: str | Handle) -> None:
        """Take out a block with its wires."""
        name = self.known(name)
        for wire in self.wires():
            if wire.source == name:
                self.disconnect(wire.target, wire.input)
        del self.blocks[name], self.sources[name]
        self.layout.pop(name, None)

    def rename(self, name: str | Handle, new: str) -> None:
        if (name := self.known(name)) == new:
            return
        self._check_name(new)
        for wire in self.wires():
            if wire.source == name:
                self.sources[wire.target][wire.input] = source_text(new, wire.output)
        tables: list[dict[str, Any]] = [self.blocks, self.sources, self.layout]
        for table in tables:
            items = [(new if key == name else key, value) for key, value in table.items()]
            table.clear()
            table.update(items)

    def ports(self, kind: type[Block]) -> list[str]:
        """The names of its Inport or its Outport blocks, in order."""
        places = {n: b.given.get("port", 0) for n, b in self.blocks.items() if isinstance(b, kind)}
        return sorted(places, key=lambda n: places[n] if isinstance(places[n], int | float) else 0)

    def locate(self, text: str) -> tuple[BlockPath, Diagram, str]:
        """For "outer/inner/rest": the path to the innermost subsystem named, it, and the rest."""
        path: BlockPath = ()
        diagram = self
        while text not in diagram.blocks and text.rpartition(".")[0] not in diagram.blocks:
            for name, block in diagram.blocks.items():
                if isinstance(block, Subsystem) and text.startswith(f"{name}/"):
                    path, diagram, text = (*path, name), block, text[len(name) + 1 :]
                    break
            else:
                break
        return path, diagram, text

    def walk(self, path: BlockPath = ()) -> Iterator[tuple[BlockPath, Diagram]]:
        """This diagram and every subsystem inside it."""
        check_nesting(path)
        yield path, self
        for name, block in self.blocks.items():
            if isinstance(block, Subsystem):
                yield from block.walk((*path, name))

    def copy(self, _path: BlockPath = ()) -> Self:
        """An independent copy. It is cheap, since blocks are immutable and are shared."""
        check_nesting(_path)
        twin = object.__new__(type(self))
        twin.blocks = {
            name: block.copy((*_path, name)) if isinstance(block, Subsystem) else block
            for name, block in self.blocks.items()
        }
        twin.sources = {name: list(sources) for name, sources in self.sources.items()}
        for name in vars(self).keys() - {"blocks", "sources"}:
            vars(twin)[name] = copy.deepcopy(vars(self)[name])
        return twin

    def _output_texts(self, outputs: Outputs) -> list[str]:
        """One output or several, each as "name" or "name.1"."""
        texts = []
        many = isinstance(outputs, Iterable) and not isinstance(outputs, str)
        for item in cast(Iterable[Any], outputs if many else [] if outputs is None else [outputs]):
            if not isinstance(item, str | Handle):
                raise FracblocksError(f'{quote(item)} is not an output; name it, as in ["r", "y"]')
            if isinstance(item, Handle):
                item = source_text(self.known(item), item.port or 0)
            texts.append(item)
        return texts

    def _input(self, target: str | Handle, port: int) -> tuple[str, int]:
        own = target.port if isinstance(target, Handle) else None
        return self.known(target), port if own is None else own

    def known(self, name: str | Handle) -> str:
        return self.require(name.name if isinstance(name, Handle) else name)

    def _check_name(self, name: str) -> None:
        if not isinstance(name, str) or not name:
            raise FracblocksError(f"a block's name must be some text, not {quote(name)}")
        if name in self.blocks:
            raise FracblocksError(f"there is already a block named {quote(name)}; choose another")
        numbered = NUMBERED.fullmatch(name)
        if numbered and numbered[1] in self.blocks and int(numbered[2]):
            other = self.blocks[numbered[1]]
            if int(numbered[2]) < len(other.output_names(int(numbered[2]) + 1)):
                raise FracblocksError(
                    f"{quote(name)} means an output of {quote(numbered[1])}; choose another name"
                )


def plain_parameters(parameters: Any) -> dict[str, Any]:
    """A copy as plain data, which later changes to the given ones do not reach."""
    if not isinstance(parameters, dict | Mapping):  # the first is the quicker test
        raise FracblocksError('parameters are given as a dictionary, such as {"K": 2}')
    return {name: plain_data(value) for name, value in parameters.items()}


def check_nesting(path: BlockPath) -> None:
    if len(path) > MAX_NESTING:
        raise FracblocksError(
            f"subsystems are nested deeper than the limit of {MAX_NESTING}, or one holds itself",
            block=path[:1],
        )


@register
class Subsystem(Diagram, Block):
    """A diagram used as a block. Its Inport and Outport blocks are its ports.

    Its own parameters hide those of the same name outside, and may be written in terms of them.
    """

    family = "Routing"

    def __init__(
        self,
        parameters: Mapping[str, Any] | None = None,
        *,
        disabled: bool | str = False,
        signals: str | Sequence[str] | None = None,
    ) -> None:
        Diagram.__init__(self, parameters)
        self._values = {}
        self._mark({"disabled": disabled, "signals": signals})

    @classmethod
    def as_typed(cls, values: Mapping[str, Any]) -> Self:
        block = cls()
        block._give(values)
        return block

    @classmethod
    def starter(cls) -> Self:
        block = cls()
        block.add("in", Inport()) >> block.add("out", Outport())
        return block

    def replace(self, **values: Any) -> Self:
        """A copy with other values of its parameters."""
        own = self.parameters
        twin = self.with_markings(
            **{k: values.pop(k) for k in MARKINGS if k in values and k not in own}
        )
        merged = self.parameters | {name: plain_data(value) for name, value in values.items()}
        twin.parameters = {name: value for name, value in merged.items() if value is not None}
        return twin

    def input_names(self) -> tuple[str, ...]:
        return tuple(self.ports(Inport))

    def output_names(self, used: int = 0) -> tuple[str, ...]:
        return tuple(self.ports(Outport))

    def symbol(self) -> Symbol:
        return Symbol()

    def __repr__(self) -> str:
        return f"<Subsystem of {len(self.blocks)} blocks>"


class Placeholder(Block):
    """Stands for a block whose type is not known here, and keeps its parameters.

    An import may add `problem`, which says why, and `ports = [inputs, outputs]`.
    """

    more_inputs = True

    def __init__(self, type_name: str, values: Mapping[str, Any]) -> None:
        self._type_name = type_name
        self._give(values)

    @property
    def type_name(self) -> str:
        return self._type_name

    @property
    def problem(self) -> str:
        return text if isinstance(text := self.given.get("problem"), str) else ""

    def _ports(self) -> tuple[int, int]:
        match self.given.get("ports"):
            case [int(inputs), int(outputs)] if 0 <= inputs <= 1000 and 0 <= outputs <= 1000:
                return inputs, outputs
        return 0, 1

    def input_names(self) -> tuple[str, ...]:
        return tuple(f"u{k}" for k in range(self._ports()[0]))

    def output_names(self, used: int = 0) -> tuple[str, ...]:
        return tuple(f"y{k}" for k in range(min(max(used, self._ports()[1]), MAX_PORTS)))

    def symbol(self) -> Symbol:
        return Symbol(text=self.type_name if self.problem else f"{self.type_name}?")


def _as_block(item: Any) -> Block:
    if isinstance(item, Block):
        return item
    if isinstance(item, type) and issubclass(item, Block):
        raise FracblocksError(f"{item.__name__} is a class; write {item.__name__}(...)")
    if item is None:
        raise FracblocksError("None is not a block")
    if inspect.isroutine(item):
        raise FracblocksError("a Python function goes in a block: write Function(function)")
    if hasattr(item, "as_block"):
        name, values = item.as_block()
        return (block_type(name) or Block)(**values)
    try:
        return TransferFunction(item if isinstance(item, str | Real) else tf(item))
    except FracblocksError as error:
        raise FracblocksError(f"this is not a block, and {error.message}") from None
