"""A study's set-up, from arguments or from the model file's table of the same keys."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from fracblocks.errors import FracblocksError, quote, unknown
from fracblocks.model.model import Model, load
from fracblocks.systems.arguments import number


def as_model(model: Model | str | os.PathLike[str], **solver: Any) -> Model:
    """A copy of a model, or the one in a file, with other solver settings."""
    if not isinstance(model, Model | str | os.PathLike):
        raise FracblocksError(f"a study takes a model or its file, not {quote(model)}")
    return (model if isinstance(model, Model) else load(os.fspath(model))).with_settings(**solver)


@contextmanager
def set_up(
    model: Model, study: str, example: str, given: dict[str, Any]
) -> Iterator[dict[str, Any]]:
    """The arguments that were given; if they name no parameters, on top of the model's table.

    A fault found inside is then said to be in that table.
    """
    chosen = {key: value for key, value in given.items() if value is not None}
    if chosen.keys() & {"parameters", "cases"}:
        yield chosen
        return
    table = model.studies.get(study, {})
    if not (table and isinstance(table, Mapping)):
        raise FracblocksError(
            f"there is nothing to {study}; name the parameters, or put a line such as "
            f"{example} under [{study}.parameters] in the model file",
            file=model.path,
        )
    try:
        for key in table:
            if key not in given:
                advice = f"parameters go under [{study}.parameters]"
                raise FracblocksError(unknown("key", key, given, advice))
        yield {**table, **chosen}
    except FracblocksError as error:
        error.message = f"in [{study}], {error.message}"
        raise error.at(file=model.path) from None


def by_name(model: Model, table: Any, example: str) -> dict[str, Any]:
    """A table of parameters. TOML reads pid.kp as a table inside a table, which is undone."""
    if not isinstance(table, Mapping):
        raise FracblocksError(f"parameters are given by name, as in {example}, not {quote(table)}")
    found: dict[str, Any] = {}
    for name, value in table.items():
        _, diagram, rest = model.locate(str(name))
        if isinstance(value, Mapping) and rest in diagram and name not in model.parameters:
            found |= {f"{name}.{key}": inner for key, inner in value.items()}
        else:
            found[str(name)] = value
    return found


def pair(value: Any, first: str, second: str) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise FracblocksError(f"give two numbers, [{first}, {second}], not {quote(value)}")
    return number(value[0], f"the {first}"), number(value[1], f"the {second}")


def interval(value: Any) -> tuple[float, float]:
    low, high = pair(value, "low", "high")
    if low >= high:
        raise FracblocksError(f"low ({low:g}) must be below high ({high:g})")
    return low, high
