"""What the canvas shows on top of the diagram at `place`."""

from __future__ import annotations

from collections.abc import Iterable

from fracblocks.engine.result import Result, recording_of
from fracblocks.errors import BlockPath, FracblocksError
from fracblocks.gui.checker import describe
from fracblocks.gui.running.runner import Probe
from fracblocks.model.diagram import Diagram

_MOST_VALUES = 4


def problems(found: Iterable[FracblocksError], place: BlockPath) -> dict[str, str]:
    """A subsystem is marked for whatever is wrong inside it."""
    messages: dict[str, list[str]] = {}
    for problem in found:
        if problem.block[: len(place)] == place and len(problem.block) > len(place):
            messages.setdefault(problem.block[len(place)], []).append(describe(problem))
    return {name: "\n".join(lines[:5]) for name, lines in messages.items()}


def probes(placed: Iterable[Probe], place: BlockPath) -> set[tuple[str, int]]:
    return {(probe.block[-1], probe.output) for probe in placed if probe.block[:-1] == place}


def values(result: Result | None, diagram: Diagram, place: BlockPath) -> dict[str, str]:
    """The last sample of each sink that shows a number."""
    texts, prefix = {}, "".join(f"{name}/" for name in place)
    for scope in result or ():
        recording, name = recording_of(result, scope), scope.removeprefix(prefix)  # type: ignore[arg-type]
        here = scope.startswith(prefix) and name in diagram
        if here and recording.trace.view == "number" and recording.rows.size:
            last = recording.rows[:, -1]
            shown = [f"{value:.5g}" for value in last[:_MOST_VALUES]]
            texts[name] = ", ".join(shown + ["…"] * (len(last) > _MOST_VALUES))
    return texts
