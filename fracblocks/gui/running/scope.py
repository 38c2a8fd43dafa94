"""One scope: its curves, the run before, two cursors, and a line of figures."""

from __future__ import annotations

import math

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from fracblocks.engine.recording import Recording
from fracblocks.engine.result import Result
from fracblocks.engine.summary import _is_step_response
from fracblocks.errors import FracblocksError
from fracblocks.gui.widgets.appearance import appearance
from fracblocks.gui.widgets.basics import column, label
from fracblocks.gui.widgets.plot import Curve, Plot

import pyqtgraph as pg  # isort: skip

_MOST_CURVES = 24
_MOST_LINES = 3


class ScopeView(QWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.plot = Plot()
        self.curves: list[Curve] = []
        self.earlier: list[Curve] = []
        self.cursors: list[pg.InfiniteLine] = []
        self.figures = label(wrap=True)
        self.figures.setContentsMargins(8, 0, 8, 3)
        self.figures.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._result: Result | None = None
        self._previous: Result | None = None
        self._form: object = None
        self._with_metrics = True
        layout = column(self.plot, self.figures, spacing=0)
        layout.setStretch(0, 1)
        self.setLayout(layout)

    def show_results(self, result: Result, previous: Result | None, *, titled: bool) -> None:
        self._result = result
        recording = recording_of(result, self.name)
        trace, lines = recording.trace, _lines(recording)
        if self._form != (form := (trace.view, trace.labels, titled)):
            self._form, self._previous, self.earlier = form, None, []
            self.plot.clear_curves()
            names = [""] if trace.view == "xy" else trace.labels[:_MOST_CURVES]
            self.curves = [self.plot.add_curve(name=n, colour=k) for k, n in enumerate(names)]
            axes = trace.labels if trace.view == "xy" else ("t (s)", "")
            self.plot.set_labels(axes[0], axes[1], self.name if titled else "")
            self.plot.show_all()
        for curve, line in zip(self.curves, lines, strict=True):
            curve.show_data(*line)
        if previous is not self._previous:
            self._show_previous(previous, trace.view)
        self.plot.getViewBox().updateAutoRange()  # left until the paint, it would cause a second
        self._refresh_figures()

    def show_cursors(self, shown: bool) -> None:
        if shown == bool(self.cursors):
            return
        while self.cursors:
            self.plot.removeItem(self.cursors.pop())
        (left, right), colours = self.plot.viewRange()[0], appearance().colours
        for share in (1 / 3, 2 / 3) if shown else ():
            pen = pg.mkPen(colours.faint, width=2, style=Qt.PenStyle.DashLine)
            cursor = pg.InfiniteLine(left + share * (right - left), pen=pen, movable=True)
            cursor.setHoverPen(colours.accent, width=3)
            cursor.setCursor(Qt.CursorShape.SizeHorCursor)
            cursor.sigPositionChanged.connect(self._refresh_figures)
            self.plot.addItem(cursor, ignoreBounds=True)
            self.cursors.append(cursor)
        self._refresh_figures()

    def show_metrics(self, shown: bool) -> None:
        if shown != self._with_metrics:
            self._with_metrics = shown
            self._refresh_figures()

    def _show_previous(self, previous: Result | None, view: str) -> None:
        self._previous = previous
        while self.earlier:
            self.plot.remove_curve(self.earlier.pop())
        if previous is not None and self.name in previous:
            recording = recording_of(previous, self.name)
            for k, (x, y) in enumerate(_lines(recording) if recording.trace.view == view else ()):
                name = "" if k else "previous run"
                self.earlier.append(self.plot.add_curve(x, y, name, colour=k, faint=True))

    def _refresh_figures(self) -> None:
        if self._result is None:
            return
        result, recording = self._result, recording_of(self._result, self.name)
        columns = range(min(len(recording.rows), _MOST_LINES) if recording.rows.size else 0)
        labels, lines = recording.trace.labels, []
        if self.cursors and recording.trace.view == "xy":
            first, second = sorted(cursor.value() for cursor in self.cursors)
            lines = [_between(labels[0], first, second)]
        elif self.cursors and columns:
            spacing, last = recording.step * recording.trace.decimation, recording.rows.shape[1] - 1
            at = sorted(round(min(max(c.value() / spacing, 0), last)) for c in self.cursors)
            lines = [_between("t", at[0] * spacing, at[1] * spacing)]
            lines += [_between(labels[k], *recording.rows[k, at]) for k in columns]
        elif self._with_metrics and recording.trace.view != "xy":
            lines = [f"{labels[k]}:  {_measured(result, recording, k)}" for k in columns]
        self.figures.setText("\n".join(lines))
        self.figures.setVisible(bool(lines))


def recording_of(result: Result, scope: str) -> Recording:
    return result._recording(scope)


def _lines(recording: Recording) -> list[tuple[np.ndarray, np.ndarray]]:
    if recording.trace.view == "xy":
        return [(recording.rows[0], recording.rows[1])]
    t = recording.t
    return [(t, values) for values in recording.rows[:_MOST_CURVES]]


def _between(name: str, first: float, second: float) -> str:
    return f"{name}:  {first:.6g} → {second:.6g}   (Δ {second - first:.6g})"


def _measured(result: Result, recording: Recording, column: int) -> str:
    y, trace = recording.rows[column], recording.trace
    if not result.complete:
        return f"last {y[-1]:.5g}"
    if trace.view == "time" and _is_step_response(y, trace.reference):
        try:
            metrics = result.metrics(trace.name, column=column)
        except FracblocksError as error:
            return error.message
        figures = (
            f"rise {_seconds(metrics.rise_time)}",
            f"overshoot {metrics.overshoot:.3g} %",
            f"settling ({100 * metrics.band:g} %) {_seconds(metrics.settling_time)}",
            f"final {metrics.final:.4g}",
            f"IAE {metrics.iae:.4g}",
        )
    else:
        figures = (f"final {y[-1]:.5g}", f"min {y.min():.5g}", f"max {y.max():.5g}")  # type: ignore[assignment]
    return "  ·  ".join(figure.replace(" ", "\N{NO-BREAK SPACE}") for figure in figures)


def _seconds(time: float) -> str:
    return "not reached" if math.isnan(time) else f"{time:.3g} s"
