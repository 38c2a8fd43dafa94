"""Finding out which block stopped a run, and why."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fracblocks.engine.graph import OUTPUTS
from fracblocks.engine.linker import Program
from fracblocks.engine.schedule import Schedule
from fracblocks.engine.steps import Call, Choosing, Newton, Step, simple_steps
from fracblocks.errors import BlockPath, FracblocksError, SimulationError
from fracblocks.kernels.kernel import SLOTS

_GENERAL_ADVICE = (
    "look for an unstable loop, a division by zero, or a root or logarithm of a negative number"
)


def diagnose(schedule: Schedule, program: Program) -> tuple[SimulationError, int]:
    """The error of a failed run, and the number of samples before it that are sound."""
    number, cells = program.now["failure"], program.signals.reshape(-1)
    failed = program.loops[number - 1] if number > 0 else None
    blocks, at_instant = failed.owners if failed else [()], program.now["start"] == 0
    spoilt = (found for found in _in_order(schedule, failed) if not np.isfinite(cells[found[0]]))
    cell, owner, step = next(spoilt, (-1, (), None))
    if cell >= 0:
        blocks, at_instant, failed = [owner], cell % SLOTS == 0, None
    samples = program.now["n"] + (not at_instant)
    time = samples * schedule.graph.grid.step
    when = f"at t = {time:.10g}"
    raised = [
        (node.owner, error)
        for node, kernel in program.bound.items()
        if node.owner in blocks and (error := getattr(kernel, "error", None))
    ]
    if raised:
        blocks, cause = [raised[0][0]], raised[0][1]
        said = cause if isinstance(cause, FracblocksError) else f"{type(cause).__name__}: {cause}"
        message = f"its Python code failed {when}: {said}"
    elif failed:
        message = _unsolved(
            failed, schedule.graph.describe_loop(failed.owners), when, started=samples > 0
        )
        inside = (
            step.node.kernel.advice for step in simple_steps([failed]) if isinstance(step, Call)
        )
        message += "".join(f"; or {advice}" for advice in dict.fromkeys(inside) if advice)
    elif isinstance(step, Call) and np.abs(cells[step.reads]).max(initial=0) < 1e100:
        advice = step.node.kernel.advice or _GENERAL_ADVICE
        message = f"the run diverged {when}, where this block's output is {cells[cell]}; {advice}"
    else:
        message = (
            f"the run diverged {when}, where this block's output overflowed; "
            "look for an unstable loop, such as feedback with the wrong sign"
        )
        if schedule.holds_switches:
            message += ", or use a smaller step: a switch or quantiser in a loop acts once a step"
    error = SimulationError(message, block=blocks[0])
    error.time, error.__cause__ = time, raised[0][1] if raised else None
    return error, samples


def _unsolved(loop: Newton | Choosing, names: str, when: str, started: bool) -> str:
    if isinstance(loop, Choosing):
        advice = "no state of its switches agrees with their inputs; put a Memory block in it"
    elif started:
        advice = "it has diverged, or left the domain of a formula, or it needs a smaller step"
    else:
        advice = "check its signs and the domains of its formulas, or put a dynamic block in it"
    return f"the loop through {names} has no solution {when}; {advice}"


def _in_order(
    schedule: Schedule, until: Step | None
) -> Iterator[tuple[int, BlockPath, Step | None]]:
    """Each cell with its block and its step, as they are computed, up to a loop."""
    memories = [node for node in schedule.graph.nodes if not node.computes]
    for slots, steps in ((range(1), schedule.instant), (range(1, SLOTS), schedule.stages)):
        for node in memories:
            yield from (
                (SLOTS * c + k, node.owner, None) for c in node.channels(*OUTPUTS) for k in slots
            )
        for step in steps:
            if step is until or (isinstance(step, Choosing) and until in step.body):
                return
            for inner in simple_steps([step]):
                yield from ((cell, inner.owner, inner) for cell in inner.writes)
