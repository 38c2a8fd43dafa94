"""One scope: its curves, the run before, two cursors, and a legend with figures."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from fracblocks.engine.recording import Recording
from fracblocks.engine.result import Result, recording_of
from fracblocks.gui.running import figures
from fracblocks.gui.running.figures import MOST_CURVES
from fracblocks.gui.running.legend import Legend
from fracblocks.gui.widgets.appearance import appearance
from fracblocks.gui.widgets.plot import Curve, Plot

import pyqtgraph as pg  # isort: skip

_ROWS_BELOW = 4
_WIDE = 720
"""From this width, a long legend goes beside the plot."""


class ScopeView(QWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.plot, self.legend = Plot(), Legend(name)
        self.curves: list[Curve] = []
        self.earlier: list[Curve] = []
        self.cursors: list[pg.InfiniteLine] = []
        self._result: Result | None = None
        self._previous: Result | None = None
        self._form: object = None
        self._with_metrics = True
        self.plot.setParent(self)
        self.legend.setParent(self)
        self.setMinimumSize(120, 110)
        self.legend.toggled.connect(self._hide_curves)

    def show_results(self, result: Result, previous: Result | None) -> None:
        if result is self._result and previous is self._previous:
            return
        self._result, recording = result, recording_of(result, self.name)
        trace, lines = recording.trace, _lines(recording)
        if self._form != (form := (trace.view, trace.labels)):
            self._form, self._previous, self.earlier = form, None, []
            self.plot.clear_curves()
            self.curves = [self.plot.add_curve(colour=k) for k in range(len(lines))]
            self.plot.getAxis("bottom").suffix = "" if trace.view == "xy" else " s"
            self.plot.show_all()
        for curve, line in zip(self.curves, lines, strict=True):
            curve.show_data(*line)
        if previous is not self._previous:
            self._show_previous(previous, trace.view)
        self._refresh_legend()
        self._hide_curves()
        self.plot.getViewBox().prepareForPaint()  # left until the paint, it would cause a second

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
            cursor.sigPositionChanged.connect(self._refresh_legend)
            self.plot.addItem(cursor, ignoreBounds=True)
            self.cursors.append(cursor)
        self._refresh_legend()

    def show_metrics(self, shown: bool) -> None:
        if shown != self._with_metrics:
            self._with_metrics = shown
            self._refresh_legend()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place_legend()

    def _show_previous(self, previous: Result | None, view: str) -> None:
        self._previous = previous
        while self.earlier:
            self.plot.remove_curve(self.earlier.pop())
        if previous is not None and self.name in previous:
            recording = recording_of(previous, self.name)
            for k, (x, y) in enumerate(_lines(recording) if recording.trace.view == view else ()):
                self.earlier.append(self.plot.add_curve(x, y, colour=k, faint=True))

    def _hide_curves(self) -> None:
        for k, curve in (*enumerate(self.curves), *enumerate(self.earlier)):
            curve.setVisible(k not in self.legend.hidden_rows)

    def _refresh_legend(self) -> None:
        if self._result is None:
            return
        recording = recording_of(self._result, self.name)
        names, xy = recording.trace.labels[:MOST_CURVES], recording.trace.view == "xy"
        table: figures.Table = [[]]
        if self.cursors:
            table = figures.at_cursors(recording, [cursor.value() for cursor in self.cursors])
        elif self._with_metrics and not xy:
            table = figures.measures(self._result, self.name)
        self.legend.show_rows([" against ".join(names[::-1])] if xy else names, table)
        self._place_legend()

    def _place_legend(self) -> None:
        legend, width, height = self.legend, self.width(), self.height()
        if len(self.curves) > _ROWS_BELOW and width > _WIDE:
            split = max(width - legend.width_needed(), width // 2)
            self.plot.setGeometry(0, 0, split, height)
            legend.setGeometry(split, 0, width - split, height)
        else:
            split = height - legend.height_for(min(max(_ROWS_BELOW, height // 80), height // 50))
            self.plot.setGeometry(0, 0, width, split)
            legend.setGeometry(0, split, width, height - split)


def _lines(recording: Recording) -> list[tuple[np.ndarray, np.ndarray]]:
    if recording.trace.view == "xy":
        return [(recording.rows[0], recording.rows[1])]
    t = recording.t
    return [(t, values) for values in recording.rows[:MOST_CURVES]]
