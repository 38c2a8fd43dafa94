"""Which passes a run takes, and which of them counts.

| Given | The first pass | If a finer one differs from it |
|---|---|---|
| `step` alone | plain | a warning |
| neither | plain | finer and finer passes, until two agree within 1 % |
| `tolerance` | split | the same, within the tolerance |
"""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import replace

from fracblocks.engine import verdicts
from fracblocks.engine.accuracy import Judge, Replanning, Verdict
from fracblocks.engine.comparison import differences
from fracblocks.engine.effort import Effort
from fracblocks.engine.extrapolation import extrapolated
from fracblocks.engine.passes import Course, Pass
from fracblocks.engine.plan import Plan
from fracblocks.engine.program import Program
from fracblocks.engine.recording import Extremes
from fracblocks.engine.suspicion import suspect
from fracblocks.engine.verdicts import NOTICEABLE

_MARGIN = 0.8
"""The finer pass has an error too, so only this share of the allowed error may show."""
_NEARLY = 0.97
_SHALLOW = 8

Steps = Generator[Program, None, str]
"""Yields a program for each chunk that is to be run, and gives what there is to warn of."""


class Procedure:
    def __init__(self, plan: Plan, replan: Replanning | None) -> None:
        self.plan, self.judge, grid = plan, Judge(plan, replan), plan.grid
        self.allowed = grid.tolerance or NOTICEABLE
        # Python blocks run once, unless only finer grids can meet a tolerance that was asked for.
        self._once = plan.shape.calls_python and not (grid.tolerance and self.judge.first_order)
        effort = Effort()
        if grid.tolerance:
            effort = Effort.within(grid.tolerance / (100 if self._once else 10), plan)
        elif grid.splits and self._once:
            # In its first step, a start that is too fast looks like a smooth start from rest.
            lenient = not plan.needs.is_stiff
            effort = replace(Effort.within(NOTICEABLE / 1000, plan), lenient=lenient)
        self.last = self.judge.begin(effort)
        """The pass that counts so far."""
        self.limit: Course | None = None
        """What counts instead, if it is extrapolated from the last passes."""
        self.errors: dict[str, float] | None = None
        """The errors of that limit."""
        self.extremes = Extremes()

    def steps(self) -> Steps:
        plan, grid = self.plan, self.plan.grid
        yield from self.last.run()
        if self.last.failure and grid.splits and grid.stages and not self.last.effort.depth:
            self.last = self.judge.begin(Effort.within(NOTICEABLE / 100, plan))
            yield from self.last.run()
        if self.last.failure and grid.tolerance and grid.stages and not self._once:
            return (yield from self._fall_back())
        if self.last.failure or not (grid.stages or grid.tolerance):
            return ""
        if self._once:
            return suspect(self.last) or self._skipped(self.last)
        if not grid.splits:
            return (yield from self._check())
        return (yield from self._refine())

    def _fall_back(self) -> Steps:
        """Longer pieces may pass where the shortest fail, as on rounding, or 0 / 0 at the start."""
        if (split := self.last).overflowed:
            return ""
        self.judge.deepest = _SHALLOW
        yield from (shallow := self.judge.begin(split.effort)).run()
        if not shallow.failure:
            self.last = shallow
            return (yield from self._refine())
        yield from (plain := self.judge.begin(Effort())).run()
        return "" if plain.failure else self._unless_diverged(split, plain)

    def _unless_diverged(self, failed: Pass, coarse: Pass) -> str:
        """A failure that only finer steps meet leaves the coarser pass, with a warning."""
        if failed.overflowed:
            return ""
        self.last = coarse
        return (
            f"the result could not be checked, and may be far off, since with finer steps "
            f"{failed.failure}"
        )

    def _check(self) -> Steps:
        verdict = yield from self.judge.verify(self.last, _MARGIN * NOTICEABLE)
        if (finer := verdict.finer) is None:
            return ""
        if _MARGIN * NOTICEABLE < verdict.error < 2 * NOTICEABLE:  # too near the limit to say yet
            yield from finer.run()
            verdict.differences = differences(self.last, finer, excuse_kicks=True)
        finer.close()
        if verdict.error <= _NEARLY * NOTICEABLE:
            return self._skipped(finer)
        return verdicts.inexact(verdict, _NEARLY * NOTICEABLE, self.plan.grid.step, was_split=False)

    def _refine(self) -> Steps:
        allowed, before, stalls = self.allowed, (math.inf, 0.0), 0
        while True:
            coarse = self.last
            # Two split passes can share much of their error, where a plain one shares none.
            margin = _MARGIN / (3 if coarse.effort.depth else 1)
            verdict = yield from self.judge.verify(coarse, margin * allowed)
            if (finer := verdict.finer) is None:
                return self._skipped(coarse)
            if verdict.error <= margin * allowed:
                finer.close()
                self.last = finer if finer.done and coarse.effort.depth else coarse
                return self._skipped(self.last if coarse.effort.depth else finer)
            self.last = finer
            yield from finer.run()
            if finer.failure:
                return self._unless_diverged(finer, coarse)
            if finer.effort.fine:
                return (yield from self._refine_grid())
            verdict.differences = differences(coarse, finer)
            assert verdict.worst is not None
            reached = verdict.error, verdict.worst.first_above(allowed * verdict.worst.peak)
            stalls += reached[0] > 0.7 * before[0] and reached[1] <= 1.05 * before[1]
            # Chatter shrinks only as the pieces do, so every digit would cost ten times more.
            chatters = (
                max(coarse.chattered, finer.chattered) < math.inf and finer.effort.chatter > 8
            )
            if stalls > 1 or chatters or finer.starved < math.inf or finer.effort.is_tightest:
                return self._unmet(verdict)
            before = reached if coarse.effort.depth else before

    def _refine_grid(self) -> Steps:
        """For kernels of the first order, which need even steps."""
        passes: list[Course] = [self.last]
        while True:
            coarse = self.last
            self.last = finer = self.judge.begin(coarse.effort.finer(self.plan, False))
            yield from finer.run()
            if finer.failure:
                return self._unless_diverged(finer, coarse)
            passes = [*passes[-3:], finer]
            verdict = Verdict(finer, differences(passes[-2], finer))
            if verdict.error <= self.allowed:
                return self._skipped(finer)
            if len(passes) > 2:
                limit = extrapolated(passes)
                better = Verdict(finer, differences(extrapolated(passes[:-1]), finer, limit=limit))
                verdict = min(verdict, better, key=lambda one: one.error)
                ends = verdict.error <= self.allowed or not finer.is_worth_refining
                if ends and verdict is better:
                    self.limit, self.errors = limit, {d.scope: d.share for d in better.differences}
            if verdict.error <= self.allowed:
                return self._skipped(finer)
            if not finer.is_worth_refining:
                return self._unmet(verdict)

    def _unmet(self, verdict: Verdict) -> str:
        if verdict.error <= self.allowed:
            return self._skipped(self.last)
        complaint = verdicts.inexact(verdict, self.allowed, self.plan.grid.step, was_split=True)
        return "; and ".join(filter(None, [complaint, self._skipped(self.last)]))

    def _skipped(self, finest: Pass) -> str:
        message, self.extremes = verdicts.skipped(finest)
        return message
