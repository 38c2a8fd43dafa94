"""The numbers that go with a scope's curves, as the rows of a table under its headings."""

from __future__ import annotations

import math
from collections.abc import Sequence

from fracblocks.engine.recording import Recording
from fracblocks.engine.result import Result, recording_of
from fracblocks.engine.summary import is_step_response

Table = list[list[str]]

MOST_CURVES = 24
_MOST_SAMPLES = 3_000_000
"""Columns beyond this many samples in all are not measured, which would hold up the window."""


def last_values(recording: Recording) -> Table:
    rows = recording.rows[:MOST_CURVES]
    return [["last"], *([f"{y[-1]:.6g}" if len(y) else ""] for y in rows)]


def measures(result: Result, scope: str) -> Table:
    """Step metrics if any curve looks like a step response, and otherwise the range."""
    recording = recording_of(result, scope)
    trace, length = recording.trace, recording.rows.shape[1]
    if not (result.complete and length) or trace.view == "number":
        return last_values(recording)
    rows = recording.rows[: min(MOST_CURVES, max(_MOST_SAMPLES // length, 1))]
    steps = [trace.view == "time" and is_step_response(y, trace.reference) for y in rows]
    if not any(steps):
        ranges = ([f"{value:.5g}" for value in (y[-1], y.min(), y.max())] for y in rows)
        return [["final", "min", "max"], *ranges]
    table = [["final", "rise", "overshoot", f"settling {100 * trace.settling_band:g} %", "IAE"]]
    for k, y in enumerate(rows):
        table.append([f"{y[-1]:.4g}"])
        if steps[k]:
            m = result.metrics(scope, column=k)
            rise, settling = _seconds(m.rise_time), _seconds(m.settling_time)
            table[-1] += [rise, f"{m.overshoot:.3g} %", settling, f"{m.iae:.4g}"]
    return table


def at_cursors(recording: Recording, places: Sequence[float]) -> Table:
    """The samples nearest to two times, or for an XY plot the two places themselves."""
    if recording.trace.view == "xy":
        return [["left", "right", "Δ"], _with_difference(*sorted(places))]
    if not recording.rows.size:
        return [[]]
    spacing, last = recording.step * recording.trace.decimation, recording.rows.shape[1] - 1
    at = sorted(round(min(max(place / spacing, 0), last)) for place in places)
    first, second, gap = _with_difference(at[0] * spacing, at[1] * spacing)
    values = (_with_difference(*y[at]) for y in recording.rows[:MOST_CURVES])
    return [[f"at {first} s", f"at {second} s", f"Δ in {gap} s"], *values]


def _with_difference(first: float, second: float) -> list[str]:
    return [f"{value:.6g}" for value in (first, second, second - first)]


def _seconds(time: float) -> str:
    return "–" if math.isnan(time) else f"{time:.3g} s"
