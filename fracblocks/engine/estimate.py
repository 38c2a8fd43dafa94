"""The error of a finished run, by a pass that is finer everywhere and by a wide margin."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from fracblocks.engine.accuracy import Judge, Replanning
from fracblocks.engine.comparison import differences
from fracblocks.engine.effort import Effort
from fracblocks.engine.passes import Course
from fracblocks.engine.plan import Plan
from fracblocks.errors import FracblocksError
from fracblocks.progress import Listener

_FIRST, _LAST = 1e-6, 1e-12
"""The range of the finer pass's tolerance."""
_LAST_WITH_KICKS = 1e-10
"""A derivative's kick leaves some 1e-11 at any tolerance, so a tighter pass is no better."""


@dataclass
class Estimate:
    course: Course
    plan: Plan | None
    replan: Replanning | None
    is_free: bool
    """Whether it runs none of a user's Python code."""
    known: dict[str, float] | None = None
    """What the run has found already."""

    def __call__(self, progress: Listener) -> dict[str, float]:
        if self.known is not None:
            return self.known
        first, effort, plan = self.course, self.course.effort, self._plan()
        judge, tolerance = Judge(plan, self.replan), min(effort.tolerance / 100, _FIRST)
        fine = effort.fine + 2 if plan.needs.follows else 0
        last = _LAST_WITH_KICKS if plan.needs.derivative else _LAST
        while True:
            better = Effort.within(tolerance, plan)
            least = min(max(better.least, effort.least + (not fine)), better.depth)
            chatter = max(better.chatter, effort.chatter + 2)
            finer = judge.begin(replace(better, least=least, chatter=chatter, fine=fine))
            for program in finer.run(first.samples):
                if finer.samples:
                    progress(finer.samples / first.samples)
                program.run()
            finer.close()
            found = {d.scope: d.share for d in differences(first, finer)}
            if finer.samples < first.samples:
                return dict.fromkeys(found, math.inf)
            largest = max(found.values(), default=1.0)
            if largest > 30 * tolerance or tolerance <= last or fine or finer.starved < math.inf:
                return found
            tolerance = max(min(largest, tolerance) / 100, last)

    def _plan(self) -> Plan:
        if self.plan and self.plan.grid.stages:
            return self.plan
        if self.replan is None:
            raise FracblocksError(
                "the error cannot be estimated here, as this result has lost its Python blocks; "
                "ask for result.error before it is pickled"
            )
        grid = self.course.grid
        method = grid.method if grid.stages else "radau5"
        return self.replan(replace(grid, method=method, step=grid.step * 2**grid.fine, fine=0))

    def __getstate__(self) -> dict[str, Any]:
        """A plan holds compiled code, and a user's blocks may not be picklable."""
        travels = getattr(self.replan, "is_picklable", False)
        return vars(self) | {"plan": None, "replan": self.replan if travels else None}
