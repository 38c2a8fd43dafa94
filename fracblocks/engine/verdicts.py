"""What to tell the user of a run that is not right."""

from __future__ import annotations

import math

import numpy as np

from fracblocks.engine.accuracy import Verdict
from fracblocks.engine.comparison import Difference
from fracblocks.engine.passes import Pass
from fracblocks.engine.recording import Extremes
from fracblocks.errors import quote
from fracblocks.kernels import watch

NOTICEABLE = 0.01
"""The share of a scope's peak by which a run with no tolerance may be wrong."""

REMEDY = "set tolerance = 1e-4, which splits the steps, or use a smaller step"


def inexact(verdict: Verdict, allowed: float, step: float, *, was_split: bool) -> str:
    """For a difference above what is allowed."""
    worst, finer = verdict.worst, verdict.finer
    assert worst is not None and finer is not None
    late = [one for one in verdict.differences if one.share > allowed]
    earliest = min(late, key=lambda one: one.first_above(allowed * one.peak), default=worst)
    where, since = f"scope {quote(earliest.scope)}", earliest.first_above(allowed * earliest.peak)
    if finer.plan.needs.cause and not was_split:
        return f"{finer.plan.needs.cause} on {where}, from t = {since:.6g}; {REMEDY}"
    if finer.failure or (_explodes(worst) and not was_split):
        since = earliest.first_above(allowed * earliest.coarse_peak) or earliest.interval
        end = (
            f"; with finer steps the run fails at t = {finer.failure.time:.6g}"
            if finer.failure
            else ""
        )
        return (
            f"{where}: from t = {since:.6g} the model grows faster than the step {step:g} can "
            f"follow, and the result hides it{end}; {REMEDY}"
        )
    is_spent = min(finer.chattered, finer.starved) < since
    if (
        verdict.lively
        and not is_spent
        and _grows_exponentially(earliest.sizes, allowed * earliest.peak)
    ):
        return (
            f"{where}: the trajectory is not to be trusted from t = {since:.6g} on, as the "
            "smallest error grows exponentially, like chaos; a tighter tolerance only puts that off"
        )
    share = float(f"{earliest.share:.2g}")
    size = f"{100 * share:g} %" if 1e-3 < share < 100 else f"{share:.1e}"
    if not was_split:
        return (
            f"{where}: the step {step:g} is too coarse: the result is wrong from t = {since:.6g}, "
            f"by {size} of its peak or more; {REMEDY}"
        )
    aim = f"the tolerance {allowed:g}" if finer.grid.tolerance else "an accuracy of 1 %"
    if finer.chattered < math.inf:
        why = (
            f"a switch chatters from t = {finer.chattered:.6g}; give it hysteresis or a sample time"
        )
    elif finer.starved < math.inf:
        why = f"from t = {finer.starved:.6g} it needs too many steps; use an earlier stop"
    else:
        why = "finer steps gain too little"
    return (
        f"{where}: {aim} is not met from t = {since:.6g}: the error reached is "
        f"{size} of its peak, as {why}"
    )


def _explodes(difference: Difference) -> bool:
    """Whether the finer pass is far beyond the coarse one, and at its largest when last seen."""
    sizes = difference.sizes
    is_rising = len(sizes) > 3 and sizes[-3:].max() > 3 * sizes[: len(sizes) // 2].max() > 0
    return bool(is_rising and difference.peak_so_far > 1000 * difference.coarse_peak)


def _grows_exponentially(sizes: np.ndarray, limit: float) -> bool:
    """Whether it takes tens of samples for each of the last three factors of ten, about equally."""
    end, *earlier = (int(np.argmax(sizes > limit / 10**k)) for k in (0, 1, 2, 3))
    return earlier[0] - earlier[2] > max(20, (end - earlier[0]) / 2) and earlier[2] > 0


def skipped(finest: Pass) -> tuple[str, Extremes]:
    """For a transient that lies between the samples, if there is one."""
    message, extremes, column, h = "", Extremes(), 0, finest.plan.grid.step
    seen = finest.between.tolist()
    for own in seen if finest.done else ():  # the last step has none after it
        if own[watch.PENDING] > own[watch.SKIPPED]:
            own[watch.SKIPPED], own[watch.SKIPPED_TIME] = (
                own[watch.PENDING],
                own[watch.PENDING_TIME],
            )
    if not any(own[watch.SKIPPED] for own in seen):
        return message, extremes
    all_terms = finest.seen(watch.TERMS)
    for k, trace in enumerate(finest.plan.traces):
        peak = float(np.abs(finest.rows(k, finest.samples)).max(initial=0.0))
        for i in range(len(trace.channels)):
            own, terms = seen[column], all_terms[column]
            column += 1
            if own[watch.SKIPPED] <= NOTICEABLE * max(peak, 1e-5 * terms) or trace.view == "number":
                continue
            points = [(own[j + 1] * h, own[j]) for j in (watch.TOP, watch.BOTTOM)]
            points = [(t, y) for t, y in points if not math.isnan(y)]
            extremes.setdefault(trace.name, {})[i] = points
            time, step = own[watch.SKIPPED_TIME] * h, h * 2**finest.plan.grid.fine
            finer = 10 ** math.floor(math.log10(min(max(time % step, 1e-3 * step), step / 2) / 4))
            message = message or (
                f"scope {quote(trace.name)}: the samples skip a transient at t = {time:.6g}, which "
                f"passes them by {own[watch.SKIPPED]:.2g} or more; to see it, record at a step "
                f"such as {finer:g}"
            )
    return message, extremes
