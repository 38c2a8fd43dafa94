"""A rerun that builds no block: the arithmetic from its parameters to the kernels is replayed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fracblocks.engine.aim import Aims
from fracblocks.engine.assembly import Placed
from fracblocks.engine.blanks import find_blanks
from fracblocks.engine.plan import Plan
from fracblocks.errors import BlockPath, collected_warnings
from fracblocks.expressions import Value
from fracblocks.model.reruns import Case, Compiled
from fracblocks.model.set_points import SetPoints
from fracblocks.tracing import Tape, Traced, Untraceable, value_of

_NUMBERS = {float, int}
_PLAIN = {*_NUMBERS, bool, str, type(None)}
_MOST_REPLAYS = 8
_CREDIT, _FOR_A_HIT, _FOR_A_MISS = 8.0, 0.25, 0.01
"""A recording costs a few rebuilds, so after the first few each has to be earned."""


class Ready(NamedTuple):
    """What a run needs of its case."""

    compiled: Compiled
    """Of this case, or of one that differs from it in its numbers alone."""
    plan: Plan
    names: Mapping[str, Any]
    """The values of the model's parameters."""
    aims: Aims

    @classmethod
    def of(cls, case: Case, compiled: Compiled) -> Ready:
        aims = _set_points(case, compiled, compiled.blocks)
        return cls(compiled, compiled.plan, compiled.names[()], aims)


class Replay:
    """Recorded from one case, for those that differ in the `free` ones of its parameters."""

    def __init__(self, case: Case, compiled: Compiled, free: Sequence[str]) -> None:
        self._compiled, self._free = compiled, free
        self._fixed = [name for name in case.parameters if name not in free]
        self._as_fixed = self._typed(case)
        tape = Tape([float(case.parameters[name]) for name in free])
        inputs = dict(zip(free, tape.inputs, strict=True))
        model = replace(case, parameters=case.parameters | inputs).overridden
        names, blocks = compiled.resolved(model)
        fragments, _ = compiled.rebuilt(blocks, model)
        blanks = find_blanks(compiled.plan.fragments, fragments)
        needs, built = compiled.plan.with_fragments(fragments).needs, compiled.plan.needs
        rate, derivative = value_of(needs.rate), value_of(needs.derivative)
        if repr(replace(needs, rate=rate, derivative=derivative)) != repr(built):
            raise Untraceable
        moving = {name: value for name, value in names[()].items() if not _is_fixed(value)}
        if any(type(value) is not Traced for value in moving.values()):
            raise Untraceable
        self._blanks, self._moving = list(blanks), list(moving)
        outputs = [*blanks.values(), *moving.values(), needs.rate, needs.derivative]
        self._script, self._aims = tape.script(outputs), None
        with suppress(Exception):  # they depend on the free numbers, so each case finds its own
            set_points = _set_points(case, compiled, compiled.blocks | blocks)
            aims = set_points.known(compiled.plan.traces, changing=blocks.keys())
            self._script, self._aims = tape.script(outputs), aims

    def _typed(self, case: Case) -> str:
        return repr([case.parameters[name] for name in self._fixed])

    def __call__(self, case: Case) -> Ready | None:
        """None if building this case would go another way."""
        inputs, compiled = [*map(case.parameters.__getitem__, self._free)], self._compiled
        if not _NUMBERS.issuperset(map(type, inputs)):
            return None
        if self._fixed and self._typed(case) != self._as_fixed:
            return None
        if (numbers := self._script.play(inputs)) is None:
            return None
        plan = compiled.plan.filled(self._blanks, numbers, *numbers[-2:])
        if plan is None:
            return None
        names = compiled.names[()]
        if self._moving:
            names = {**names, **dict(zip(self._moving, numbers[len(self._blanks) :], strict=False))}
        aims = self._aims or _set_points(case, compiled, _Resolved(case, compiled))
        return Ready(compiled, plan, names, aims)


class Replays:
    """Those of one model's cases that set the same parameters. Threads may share it."""

    def __init__(self) -> None:
        self._replays: list[Replay] = []
        self._last: Case | None = None
        self._credit = _CREDIT
        self._all_free = True

    def ready(self, case: Case) -> Ready | None:
        replays = self._replays
        for replay in replays:
            if ready := replay(case):
                self._credit = min(self._credit + _FOR_A_HIT, _CREDIT)
                if replay is not replays[0]:
                    self._replays = [replay, *(other for other in replays if other is not replay)]
                return ready
        return None

    def learn(self, case: Case, compiled: Compiled) -> None:
        """From a case that had to be built. The first is not recorded, as it may be the last."""
        last, self._last, self._credit = self._last, case, self._credit + _FOR_A_MISS
        if not last or self._credit < 1 or compiled.volatile:
            return
        if not (compiled.plan.is_reusable and _is_data(case.parameters.values())):
            return
        self._credit -= 1
        free = [
            name
            for name, value in case.parameters.items()
            if type(value) in _NUMBERS and (self._all_free or value != last.parameters[name])
        ]
        try:
            with collected_warnings() as unrepeatable:
                replay = Replay(case, compiled, free)
            if not unrepeatable:
                self._replays = [replay, *self._replays][:_MOST_REPLAYS]
        except Exception:  # numpy refuses a traced number in several ways
            self._all_free = not self._all_free  # the culprit may be one that seldom changes


def _is_data(values: Iterable[Any]) -> bool:
    """Whether their text says all about them, as that of another library's system does not."""
    return all(_is_data(v) if type(v) is list else type(v) in _PLAIN for v in values)


def _is_fixed(value: Value) -> bool:
    return np.asarray(value).dtype != object


def _set_points(case: Case, compiled: Compiled, blocks: Mapping[BlockPath, Placed]) -> SetPoints:
    return SetPoints(blocks, compiled.outputs, compiled.plan.grid, case.folder, type(case.model))


class _Resolved(Mapping[BlockPath, Placed]):
    """The blocks of a replayed case, which are resolved only if they are asked for."""

    def __init__(self, case: Case, compiled: Compiled) -> None:
        self._case, self._compiled = case, compiled

    @cached_property
    def _blocks(self) -> dict[BlockPath, Placed]:
        return self._compiled.blocks | self._compiled.resolved(self._case.overridden)[1]

    def __getitem__(self, path: BlockPath) -> Placed:
        return self._blocks[path]

    def __iter__(self) -> Iterator[BlockPath]:
        return iter(self._blocks)

    def __len__(self) -> int:
        return len(self._blocks)
