"""What a model remembers from one run to the next. It is no part of its data, and is bounded."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

from fracblocks.engine.net import Net
from fracblocks.engine.parameters import plain_data
from fracblocks.errors import FracblocksError
from fracblocks.model.diagram import Diagram, Subsystem, check_nesting
from fracblocks.model.file import ModelFile
from fracblocks.model.replays import Ready, Replays
from fracblocks.model.reruns import Case, Compiled, Reshaped, essence, outline

K = TypeVar("K")
V = TypeVar("V")

_MOST_KEPT = 4


@dataclass
class Snapshot:
    """A model as it was, with the settings of some runs."""

    model: ModelFile
    fingerprint: Any
    digest: str = ""
    """Set by its first run."""
    replays: dict[Hashable, Replays] = field(default_factory=dict)


class Memo:
    """A model and its copies share one."""

    def __init__(self) -> None:
        self._snapshots: dict[str, Snapshot] = {}
        self._compiled: dict[Hashable, Compiled] = {}
        self._lock = threading.Lock()

    def snapshot(self, model: ModelFile, settings: dict[str, Any]) -> Snapshot:
        """The last one, unless the model has been edited since."""
        known = self._snapshots.get(key := repr(solver := model.solver | settings))
        if known and known.fingerprint == _whole_fingerprint(model):
            return known
        twin = essence(model)  # it keeps the blocks alive, so that no others get their ids
        twin.solver = {name: plain_data(value) for name, value in solver.items()}
        known = Snapshot(twin, _whole_fingerprint(twin))
        alike = (one for one in [*self._snapshots.values()] if one.fingerprint == known.fingerprint)
        known.digest = next(alike, known).digest  # the settings are no part of it
        self._keep(self._snapshots, key, known)
        return known

    def ready(self, snapshot: Snapshot, case: Case, compile: Callable[..., Any]) -> Ready:
        """By the quickest way. Any problem is left for `compile` to find and to word."""
        if case.net_type is not Net:
            compilation = compile(case.overridden, case.probes, case.net_type)
            return Ready.of(case, Compiled.of(case.overridden, compilation))
        if (replays := snapshot.replays.get(key := (case.probes, *case.parameters))) is None:
            self._keep(snapshot.replays, key, replays := Replays())
        if ready := replays.ready(case):
            return ready
        model = case.overridden
        key = case.probes, repr(model.solver), str(model.folder)
        try:
            found = self._compiled[key].updated(model)
        except (KeyError, Reshaped, FracblocksError):
            found = None
        found = found or Compiled.of(model, compile(model, case.probes))
        self._keep(self._compiled, key, found if found.plan.is_reusable else None)
        replays.learn(case, found)
        return Ready.of(case, found)

    def _keep(self, table: dict[K, V], key: K, value: V | None) -> None:
        with self._lock:
            table.pop(key, None)
            if value is not None:
                table[key] = value
            if len(table) > _MOST_KEPT:
                del table[next(iter(table))]

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Memo, ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Memo)

    def __hash__(self) -> int:
        return 0


def _whole_fingerprint(model: ModelFile) -> Any:
    return _fingerprint(model), model.name, model.path, model.folder, type(model)


def _fingerprint(diagram: Diagram, path: tuple[str, ...] = ()) -> Any:
    """It is compared at once, or is that of an `essence`."""
    check_nesting(path)
    blocks = [
        (_fingerprint(block, (*path, name)), block.given_markings)
        if isinstance(block, Subsystem)
        else id(block)
        for name, block in diagram.blocks.items()
    ]
    values = diagram.parameters and repr([*map(plain_data, diagram.parameters.values())])
    return blocks, outline(diagram), list(diagram.parameters), values
