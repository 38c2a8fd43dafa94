"""Running a model for many values of its parameters."""

from __future__ import annotations

import csv
import html
import io
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fracblocks.analysis.metrics import METRICS, StepMetrics
from fracblocks.engine.capacity import require_memory
from fracblocks.engine.export import as_text
from fracblocks.engine.graph import Graph, Trace
from fracblocks.engine.plan import recorded_bytes
from fracblocks.engine.result import Result
from fracblocks.errors import BlockPath, FracblocksError, FracblocksWarning, quote, warn
from fracblocks.files import replacing
from fracblocks.model.compiler import Compilation
from fracblocks.model.model import Model
from fracblocks.model.set_points import SetPoints
from fracblocks.progress import Progress, reporting
from fracblocks.studies import loops, plots
from fracblocks.studies.cases import plan
from fracblocks.studies.columns import Column, columns, compiled
from fracblocks.studies.job import Case, Chunks, Job, Outcome, simulate
from fracblocks.studies.printing import aligned, basis, cell, describe
from fracblocks.studies.settings import as_model, set_up
from fracblocks.studies.workers import WorkerLost, workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PRINTED = {
    "rise_time": "rise (s)",
    "overshoot": "overshoot (%)",
    "settling_time": "settling (s)",
    "final": "final",
    "itae": "ITAE",
    "ise": "ISE",
}
_PRINTED_MARGINS = {
    "stable": "stable",
    "phase_margin": "phase margin (°)",
    "gain_margin": "gain margin",
    "peak_sensitivity": "peak |S|",
}
_MOST_ROWS = 30
_MOST_ERRORS = 5
_TRIAL_CASES = 20


def sweep(
    model: Model | str | Path,
    parameters: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    *,
    cases: Sequence[Mapping[str, Any]] | None = None,
    samples: int | None = None,
    seed: int | None = None,
    scope: str | None = None,
    margins: bool | str | None = None,
    step: float | None = None,
    stop: float | None = None,
    method: str | None = None,
    tolerance: float | None = None,
    executor: Any = None,
    progress: Progress = None,
) -> Sweep:
    """Simulate every combination of some parameters' values, and give the results in order.

    `parameters` maps "K" or "pid.kp" to a list, to a range {"from": 1, "to": 8, "count": 4} with
    an optional "log": True, or to {"uniform": [low, high]}, {"log_uniform": [low, high]} or
    {"normal": [mean, std]}, which are drawn `samples` times from `seed`. `cases` lists whole
    cases, and may stand in place of `parameters`. With neither, the model's `[sweep]` table is run.

    `scope` is the signal that the table measures. `margins` adds those of each case's loop: True,
    or the name of the block at which to cut it. `executor` is a number of cores (all if not
    set), a concurrent.futures executor or a dask Client. `progress` is as in `Model.simulate`.
    A case that fails or warns is marked and the rest go on. Ctrl+C returns the finished cases.
    """
    model = as_model(model, step=step, stop=stop, method=method, tolerance=tolerance)
    given: dict[str, Any] = {"parameters": parameters, "cases": cases, "samples": samples}
    given |= {"seed": seed, "scope": scope, "margins": margins}
    with set_up(model, "sweep", "K = [0.5, 1, 2]", given) as chosen:
        scope, margins = chosen.pop("scope", None), chosen.pop("margins", False)
        if not isinstance(margins, bool | str):
            raise FracblocksError(f"margins is true, false or a block's name, not {quote(margins)}")
        planned = plan(model, **chosen)
        model.with_parameters({name: value for case in planned for name, value in case.items()})
    compilation, graph, set_points = _first_built(model, planned)
    shown, cut = columns(graph.traces, scope), None
    if margins:
        changed = _changed(compilation, _first_built(model, planned[::-1])[0])
        fed_back = [column for column in shown if set_points.comparison(*column.address)]
        moved = (
            c
            for c in fed_back
            if changed & set_points.upstream(set_points.recorded(*c.address).block)
        )
        column = next(moved, fed_back[0] if fed_back else None)
        named = None if margins is True else margins
        cut = loops.controller_of(compilation, set_points, column, named)
    advice = "use fewer cases, a larger step, or decimation on the scopes"
    require_memory(len(planned) * recorded_bytes(graph.traces, graph.grid), advice)

    finished: dict[int, _Finished] = {}
    try:
        with (
            workers(Job(partial(_run, cut), model), executor, len(planned)) as team,
            reporting(progress, "Sweeping") as report,
        ):
            team.run(planned, finished.__setitem__, report)
    except KeyboardInterrupt:
        warn(f"the sweep was stopped after {len(finished)} of its {len(planned)} cases")
    except WorkerLost as error:
        error.message += f". {len(finished)} of {len(planned)} cases are in this error's result"
        error.result = Sweep(model, graph.traces, scope, cut, planned, finished)
        raise
    if warned := sorted(i for i, (outcome, _) in finished.items() if outcome.warnings):
        first = finished[warned[0]][0].warnings[0]
        count = f"{len(warned)} of the {len(finished)} cases warned"
        warn(type(first)(f"{count}, the first with {describe(planned[warned[0]])}: {first}"))
    return Sweep(model, graph.traces, scope, cut, planned, finished)


_Finished = tuple[Outcome, dict[str, float]]


def _run(cut: loops.Controller | None, model: Model, case: Case) -> Chunks[_Finished]:
    """A case's outcome, and the margins of its loop if it is to be `cut` somewhere."""
    outcome = yield from simulate(model, case)
    if cut is None or outcome.result is None:
        return outcome, {}
    try:
        return outcome, loops.margins(model, case, cut, loops.MARGINS)
    except FracblocksError as error:
        missing = FracblocksWarning(f"it has no margins: {_reason(error)}")
        return outcome._replace(warnings=[*outcome.warnings, missing]), {}


def _changed(first: Compilation, last: Compilation) -> set[BlockPath]:
    """The blocks whose numbers differ."""
    others = {path: repr(placed.block.given) for path, placed in last.flat.blocks.items()}
    blocks = first.flat.blocks.items()
    return {path for path, placed in blocks if repr(placed.block.given) != others.get(path)}


def _first_built(model: Model, cases: Sequence[Case]) -> tuple[Compilation, Graph, SetPoints]:
    """Some case that can be built. If none of a sample can, the fault is the model's."""
    failures = []
    for case in [*cases[:: len(cases) // _TRIAL_CASES + 1], cases[-1]]:
        try:
            return compiled(model.with_parameters(case))
        except FracblocksError as error:
            failures.append(error)
    raise failures[0]


class Sweep(Sequence[Result]):
    """The result of each case, in order. That of a case that failed ends where it failed."""

    def __init__(
        self,
        model: Model,
        traces: Sequence[Trace],
        scope: str | None,
        cut: loops.Controller | None,
        cases: Sequence[Case],
        finished: Mapping[int, _Finished],
    ) -> None:
        self._name, self._traces, self._scope = model.name or "Model", traces, scope
        order = sorted(finished)
        outcomes = [finished[i][0] for i in order]
        self._cut, self._margins = cut, [finished[i][1] for i in order]
        self.cases = [cases[i] for i in order]
        """The parameters of each case."""
        self.errors = [outcome.error for outcome in outcomes]
        """Why each case failed, or None."""
        self.warnings = [list(outcome.warnings) for outcome in outcomes]
        """What each case warned of, such as a step too coarse for it."""
        self.complete = len(finished) == len(cases)
        """False if Ctrl+C stopped the sweep, which then holds only the finished cases."""
        info = {"model": model.name, "solver": {"method": model.method}}
        nothing = Result(0.0, 0, [(t, np.empty((len(t.labels), 0))) for t in traces], info, False)
        self._results = [nothing if one.result is None else one.result for one in outcomes]

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, str):
            raise FracblocksError(f"choose a case first, as in results[0][{quote(index)}]")
        return self._results[index]

    def __len__(self) -> int:
        return len(self._results)

    @property
    def scope(self) -> str | None:
        """The signal that `table` measures unless it is given another, as "y" or "y[1]"."""
        column = self._measured()
        return column.heading if column else None

    def table(self, scope: str | None = None, **options: Any) -> list[dict[str, Any]]:
        """A row for each case: its parameters, its step metrics, any margins, its "error" and
        "warning" or "", and the "reference" that it was measured "against".

        `scope` is "y" or "y[1]", and `options` are those of `Result.metrics`. A figure that has
        a parameter's name is put under "<scope>.<figure>".
        """
        column, names, rows = self._measured(scope), self._names(), []
        prefix = f"{column.heading if column else 'case'}."
        for case, figures in zip(self.cases, self._figures(column, options), strict=True):
            row = {name: case.get(name) for name in names}
            rows.append(row | {prefix * (key in row) + key: x for key, x in figures.items()})
        return rows

    def _figures(self, column: Column | None, options: dict[str, Any]) -> list[dict[str, Any]]:
        rows = []
        for k, result in enumerate(self):
            measured: StepMetrics | None = None
            if (
                column
                and not self.errors[k]
                and column.is_in(result)
                and len(column.of(result)) > 1
            ):
                measured = result.metrics(column.scope, column=column.place, **options)
            row: dict[str, Any] = {key: getattr(measured, key, math.nan) for key in METRICS}
            if self._cut:
                row |= dict.fromkeys(loops.MARGINS, math.nan) | self._margins[k]
            row["error"] = _reason(self.errors[k])
            row["warning"] = "; ".join(map(str, self.warnings[k]))
            row["reference"] = getattr(measured, "reference", math.nan)
            rows.append(row | {"against": getattr(measured, "against", "")})
        return rows

    def to_csv(self, path: str | Path, scope: str | None = None, **options: Any) -> None:
        """Write the `table`, at full precision."""
        rows, text = self.table(scope, **options), io.StringIO()
        lines = [list(row) for row in rows[:1]] + [list(row.values()) for row in rows]
        csv.writer(text).writerows(
            [as_text(value) if isinstance(value, str) else value for value in line]
            for line in lines
        )
        with replacing(path) as stream:
            stream.write(text.getvalue().encode(errors="backslashreplace"))

    def plot(self, path: str | Path | None = None, *, scope: str | None = None) -> Figure:
        """The responses, one over the other: written to `path`, or else opened with pyplot."""
        marks = [_mark(*found) for found in zip(self.errors, self.warnings, strict=True)]
        labels = [describe(c) + f" ({m})" * bool(m) for c, m in zip(self.cases, marks, strict=True)]
        styles, scale = plots.case_styles(self.cases, labels)
        styles = [
            s | plots.DOUBTFUL if w else s for s, w in zip(styles, self.warnings, strict=True)
        ]
        count = sum(map(bool, self.warnings))
        title = self._name + f"\ndashed: the {count} of {len(self)} cases that warned" * bool(count)
        shown = columns(self._traces, scope or self._scope)
        return plots.overlay(self, styles, shown, title, path, scale)

    def _names(self) -> list[str]:
        return list(dict.fromkeys(name for case in self.cases for name in case))

    def _measured(self, scope: str | None = None) -> Column | None:
        """The first column that the cases change, since a set point is often recorded too."""
        found = columns(self._traces, scope or self._scope)
        for column in found:
            signals = (column.of(result) for result in self if column.is_in(result))
            with suppress(StopIteration):
                first = next(signals)
                if any(not np.array_equal(first, other) for other in signals):
                    return column
        return found[0] if found else None

    def __str__(self) -> str:
        figures = self._figures(self._measured(), {})
        head, notes = f"{self._name}: {len(self)} case{'s' * (len(self) != 1)}", []
        for key, mark in (("error", "failed"), ("warning", "warned")):
            said = [(c, row[key]) for c, row in zip(self.cases, figures, strict=True) if row[key]]
            head += f", {len(said)} {mark}" * bool(said)
            notes += [f"  {describe(case)}: {text}" for case, text in said[:_MOST_ERRORS]]
            if len(said) > _MOST_ERRORS:
                notes.append(f"  ... and {len(said) - _MOST_ERRORS} more that {mark}")
        head += " (stopped early)" * (not self.complete)
        if scope := self.scope:
            head += f"; step metrics of {cell(scope)} {basis(figures)}".rstrip()
        head += f"; margins at {cell(self._cut)}" * bool(self._cut)
        return "\n".join([head, *aligned(self._cells(figures)), *notes])

    def _cells(self, figures: Sequence[Mapping[str, Any]]) -> list[list[str]]:
        """Every case, or the first few and the spread of all."""
        names, printed = self._names(), _PRINTED | (_PRINTED_MARGINS if self._cut else {})
        rows = [
            [*map(case.get, names), *(row[key] for key in printed)]
            for case, row in zip(self.cases, figures, strict=True)
        ]
        shown = rows if len(rows) <= _MOST_ROWS else rows[:10]
        cells = [["case", *map(cell, names), *printed.values()]]
        for k, row in enumerate(shown):
            mark = _mark(self.errors[k], self.warnings[k])
            cells.append([f"{k} {mark}".rstrip(), *map(cell, row)])
        if len(shown) < len(rows):
            numbers = [
                [x for x in column if type(x) in (int, float) and math.isfinite(x)]
                for column in zip(*rows, strict=True)
            ]
            cells.append(["...", *[""] * len(rows[0])])
            for label, pick in (("min", np.min), ("median", np.median), ("max", np.max)):
                cells.append([label, *(cell(float(pick(x)) if x else None) for x in numbers)])
        return cells

    def __repr__(self) -> str:
        return f"<Sweep of {len(self)} cases>"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"


def _mark(error: FracblocksError | None, warnings: Sequence[FracblocksWarning]) -> str:
    return "failed" if error else "warned" * bool(warnings)


def _reason(error: FracblocksError | None) -> str:
    if error is None:
        return ""
    return str(FracblocksError(error.message, block=error.block, parameter=error.parameter))
