"""Finding out whether a pass is right, by as much of a finer pass as it takes.

The kernels add up what each piece may have left in error. Where that is more than is allowed, a
finer pass goes over the stretch in doubt, and on for as long as the difference is growing.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, field, replace

from fracblocks.engine.comparison import Difference, differences
from fracblocks.engine.effort import Effort
from fracblocks.engine.grid import Grid
from fracblocks.engine.passes import Pass
from fracblocks.engine.plan import Plan
from fracblocks.engine.program import Program
from fracblocks.kernels import watch
from fracblocks.kernels.bytecode import POLE
from fracblocks.kernels.driver import LASTING, SLIGHT
from fracblocks.kernels.kernel import DEEPEST

Replanning = Callable[[Grid], Plan]
"""Builds the same diagram on another grid."""

_LONG = 8192
"""Beyond this many samples, a part of a run may stand for the rest."""
_LIVELY = 12
"""A nonlinear loop whose signals turn so often may magnify any error without limit."""


@dataclass
class Verdict:
    finer: Pass | None = None
    differences: list[Difference] = field(default_factory=list)
    lively: bool = False

    @property
    def worst(self) -> Difference | None:
        return max(self.differences, key=lambda one: one.share, default=None)

    @property
    def error(self) -> float:
        """That of the coarser pass."""
        if self.finer and self.finer.failure and self.finer.overflowed:
            return math.inf
        return self.worst.share if self.worst else 0.0


class Judge:
    """Makes and compares the passes of one plan. `current` is the one under way."""

    def __init__(self, plan: Plan, replan: Replanning | None) -> None:
        self.plan, self._replan = plan, replan
        self.current: Pass | None = None
        self.count = 0
        self.deepest: int | None = None
        """A limit on the depth, which each pass raises a little."""
        self.first_order = plan.needs.follows or not plan.grid.stages

    def begin(self, effort: Effort) -> Pass:
        plan = self.plan
        if self.deepest is not None and effort.depth:
            self.deepest += 2
            depth = min(effort.depth, self.deepest)
            effort = replace(effort, depth=depth, least=min(effort.least, depth))
        if effort.fine and self._replan:
            plan = self._replan(plan.grid.refined(effort.fine))
        self.current, self.count = Pass(plan, effort), self.count + 1
        return self.current

    def verify(self, first: Pass, allowed: float) -> Generator[Program, None, Verdict]:
        """Stops at the first difference above what is `allowed`."""
        plan, errors = self.plan, first.errors[:, : first.grid.steps.bit_length() + 1].tolist()
        lively = max(first.seen(watch.TURNS), default=0) > _LIVELY
        # Where steps had to be split, a sample may lie on a slope that magnifies any error of time.
        caution = 100 if first.effort.depth else 1
        in_part = first.total > 4 * _LONG and not first.effort.depth
        is_bent = bool(plan.shape.schedule.bent)
        # The poles of a nonlinear loop are not known, so a faint ringing may be one that grows.
        harmless = allowed / max(caution, 10 * is_bent)
        samples = _in_doubt(errors[LASTING], harmless, in_part) >> first.effort.fine
        if plan.needs.rate or self.first_order or lively:
            samples = max(samples, _LONG, first.total // 30 if lively else 0)
        if self.first_order:
            samples = max(samples, last_sharp_change(first, allowed))
        if not samples:
            return Verdict()
        everywhere = lively or sum(errors[SLIGHT]) > allowed / 3 / (caution if is_bent else 1)
        effort = first.effort.finer(plan, everywhere)
        if max(errors[LASTING]) >= POLE and effort.depth and not plan.needs.derivative:
            effort.depth = DEEPEST
        if first.effort.depth:  # a pass that needs far more than the last is chasing rounding
            effort.budget = min(effort.budget, max(15 * first.pieces * plan.shape.cost, 2e5))
        finer = self.begin(effort)
        while True:
            yield from finer.run(samples)
            verdict = Verdict(finer, differences(first, finer, excuse_kicks=not plan.grid.splits))
            verdict.lively = lively
            if finer.done or finer.failure or verdict.error > allowed:
                return verdict
            waiting = samples < _LONG or first.total < 4 * _LONG
            ends = (one.foreseen(samples, first.total, lively) for one in verdict.differences)
            if all(end < allowed / 3 or (end == math.inf and not waiting) for end in ends):
                return verdict
            samples *= 4 if samples < _LONG else 2


def _in_doubt(errors: list[float], allowed: float, in_part: bool) -> int:
    """How many steps a finer pass must take. `errors` are by the octave of their step.

    `in_part` lets the start of a run stand for a rest that is no rougher.
    """
    octaves, beyond = len(errors), 0.0
    while octaves and (beyond := beyond + errors[octaves - 1]) <= allowed / 3:
        octaves -= 1
    if not octaves:
        return 0
    if (steps := 2 ** (octaves - 1)) <= _LONG or not in_part:
        return steps + max(steps // 8, 7)
    steps, known = _LONG, _LONG.bit_length()
    usual = max(errors[k] / 2**k for k in range(known - 3, known))
    for k in range(known, octaves):
        if errors[k] > allowed / 30 and errors[k] / 2**k > 3 * usual:
            steps, usual = 2**k + _LONG, errors[k] / 2**k
    return steps


def last_sharp_change(first: Pass, allowed: float) -> int:
    """A sum of the first order errs by about half of what its output changes in a step."""
    last = 0
    for trace, rows in zip(first.plan.traces, first.recorded, strict=True):
        changes = abs(rows[:, 1:] - rows[:, :-1]).max(axis=0, initial=0.0)
        limit = allowed / 2 * abs(rows).max() * trace.decimation * 2**first.effort.fine
        last = max([last, *((changes > limit).nonzero()[0][-1:] + 8) * trace.decimation])
    return int(last)
