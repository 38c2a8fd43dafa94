"""A pyqtgraph plot in the colours of the theme, which stays smooth with millions of points."""

from __future__ import annotations

import html
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPen

# pyqtgraph takes whichever Qt binding is loaded already, so it comes second.
import pyqtgraph as pg  # isort: skip

from fracblocks.gui.widgets.appearance import appearance

_FEW = 16_000
"""Up to this many points are drawn as they are, and boldly."""
_MOST_UNORDERED = 100_000
_LARGEST = 1e150


class _Stroke(pg.PlotCurveItem):
    """Qt draws hairlines many times faster than thick lines, so this is a bundle of them."""

    def paint(self, painter: QPainter, *_: object) -> None:
        if self.xData is None or not len(self.xData):
            return
        ratio = painter.device().devicePixelRatioF()
        path, pen = painter.transform().map(self.getPath()), QPen(self.opts["pen"])
        pen.setWidth(0)
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(pen)
        strands = round(4 * ratio) if len(self.xData) <= _FEW else 1
        radius = (0.95 - 0.5 / ratio) * (strands > 1)
        for k in range(strands):
            angle = math.tau * (k + 0.5) / strands
            painter.drawPath(path.translated(radius * math.cos(angle), radius * math.sin(angle)))
        if ratio > 1 and strands > 1:
            painter.drawPath(path)


class Curve(pg.PlotDataItem):
    """`colour` is a place in the theme's cycle, or None for grey."""

    curve: Any

    def __init__(self, name: str, colour: int | None, faint: bool, dashed: bool) -> None:
        super().__init__(name=html.escape(name) or None)
        self._look = colour, faint, dashed
        self.curve.setParentItem(None)
        self.curve = _Stroke()
        self.curve.setParentItem(self)
        self.restyle()

    def show_data(self, x: ArrayLike, y: ArrayLike) -> None:
        xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        long = len(xs) > _FEW
        ordered = long and bool((xs[1:] > xs[:-1]).all()) and not self.opts["logMode"][0]
        if long and not ordered:
            stride = -(-len(xs) // _MOST_UNORDERED)
            xs, ys = xs[::stride], ys[::stride]
        if (beyond := (abs(xs) > _LARGEST) | (abs(ys) > _LARGEST)).any():
            # An axis overflows there, and a curve that was clipped would seem to settle.
            xs, ys = xs[~beyond], ys[~beyond]
        self.opts.update(autoDownsample=ordered, clipToView=ordered, downsampleMethod="peak")
        self.opts.update(autoDownsampleFactor=2.5)
        self.setData(xs, ys)

    def restyle(self) -> None:
        (index, faint, dashed), colours = self._look, appearance().colours
        cycle = colours.curves
        colour = QColor(colours.faint if index is None else cycle[index % len(cycle)])
        if faint:  # mixed, since translucent segments would show their joints
            pairs = zip(colour.getRgb(), QColor(colours.base).getRgb(), strict=True)  # type: ignore[call-overload]
            colour = QColor(*(round(0.38 * own + 0.62 * base) for own, base in pairs))
        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        self.setPen(pg.mkPen(colour, width=2, style=style))


class _Axis(pg.AxisItem):
    suffix = ""
    """A unit after each number, which takes less room than a label."""

    def tickStrings(self, *arguments: Any) -> list[str]:
        return [text + self.suffix for text in super().tickStrings(*arguments)]


class Plot(pg.PlotWidget):
    """Drag pans, the wheel zooms, Shift+drag zooms to a box, and a double click shows all."""

    def __init__(self, x_label: str = "", y_label: str = "", *, log_x: bool = False) -> None:
        super().__init__(enableMenu=False, axisItems={"bottom": _Axis("bottom")})
        self._labels = {"bottom": x_label, "left": y_label}
        self._title = ""
        self.legend = self.plotItem.addLegend(offset=(-8, -8), verSpacing=-4)
        self.legend.hide()
        self.plotItem.hideButtons()
        self.plotItem.setLogMode(x=log_x)
        self.plotItem.showGrid(x=True, y=True, alpha=0.14)
        self.plotItem.layout.setContentsMargins(2, 8, 12, 2)
        for side in self._labels:
            self.plotItem.getAxis(side).enableAutoSIPrefix(False)
            self.plotItem.getAxis(side).setStyle(maxTickLevel=1)
        self.setMinimumSize(120, 80)
        self.restyle()
        appearance().changed.connect(self.restyle)

    def add_curve(
        self,
        x: ArrayLike = (),
        y: ArrayLike = (),
        name: str = "",
        *,
        colour: int | None = 0,
        faint: bool = False,
        dashed: bool = False,
    ) -> Curve:
        """A curve, in the legend if it has a name. Give it new points with `show_data`."""
        curve = Curve(name, colour, faint, dashed)
        curve.setZValue(-1 if faint else 0)
        self.plotItem.addItem(curve)
        curve.show_data(x, y)
        self.legend.setVisible(bool(self.legend.items))
        return curve

    def remove_curve(self, curve: Curve) -> None:
        curve.clear()
        curve.opts.update(autoDownsample=False, clipToView=False)
        self.plotItem.removeItem(curve)
        self.legend.setVisible(bool(self.legend.items))

    def clear_curves(self) -> None:
        for curve in self.curves():
            self.remove_curve(curve)

    def curves(self) -> list[Curve]:
        return [item for item in self.plotItem.items if isinstance(item, Curve)]

    def set_labels(self, x_label: str, y_label: str = "", title: str = "") -> None:
        self._labels, self._title = {"bottom": x_label, "left": y_label}, title
        self.restyle()

    def show_all(self) -> None:
        self.plotItem.enableAutoRange()

    def restyle(self) -> None:
        colours = appearance().colours
        self.setBackground(colours.base)
        self.plotItem.setTitle(html.escape(self._title) or None, color=colours.text, size="9pt")
        for side, text in self._labels.items():
            axis = self.plotItem.getAxis(side)
            axis.setPen(colours.faint)
            axis.setTextPen(colours.faint)
            axis.setLabel(html.escape(text) or None, color=colours.faint)
        veil = QColor(colours.base)
        veil.setAlpha(215)
        self.legend.setBrush(veil)
        self.legend.setLabelTextColor(colours.text)
        for _, text in self.legend.items:
            text.setText(text.text)
        for curve in self.curves():
            curve.restyle()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        box: Any = self.plotItem.vb
        shift = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        box.setMouseMode(box.RectMode if shift else box.PanMode)
        super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.show_all()
