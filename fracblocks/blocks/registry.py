"""The block types and Python functions that a model file may name."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from importlib.metadata import entry_points
from typing import Any, TypeVar

from fracblocks.engine.block import Block
from fracblocks.errors import FracblocksError, quote, warn

T = TypeVar("T", bound=Callable[..., Any])

ENTRY_POINTS = "fracblocks.blocks"

_types: dict[str, type[Block]] = {}
_functions: dict[str, Callable[..., Any]] = {}


def register(item: T, name: str | None = None) -> T:
    """Let model files use a block class, or a function for the Function block, by its name."""
    if isinstance(item, type) and issubclass(item, Block):
        known = _types.get(item.__name__, item)
        if known is not item and known.__module__.startswith("fracblocks."):
            raise FracblocksError(f"{item.__name__} is a built-in block; give yours another name")
        if name not in (None, item.__name__):
            raise FracblocksError(f"a block goes by its class's name; call the class {name}")
        _types[item.__name__] = item
        return item
    name = name or getattr(item, "__name__", "")
    if not callable(item) or not name or name == "<lambda>":
        raise FracblocksError(
            f"{quote(item)} cannot be registered; give a block class, a named function, "
            'or register(function, "name")'
        )
    _functions[name] = item
    return item


def block_types() -> dict[str, type[Block]]:
    """Every type by name, those of installed packages included."""
    _load_plugins()
    return dict(_types)


def block_type(name: str) -> type[Block] | None:
    return _types.get(name) or block_types().get(name)


def functions() -> dict[str, Callable[..., Any]]:
    _load_plugins()
    return dict(_functions)


@cache
def _load_plugins() -> None:
    """Load every entry point, so that a model file has no say in what is imported."""
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            item = entry.load()
            if callable(item):  # a module registers its own
                register(item, None if isinstance(item, type) else entry.name)
        except Exception as error:
            warn(f"the blocks of {quote(entry.value)} could not be loaded: {error}")
