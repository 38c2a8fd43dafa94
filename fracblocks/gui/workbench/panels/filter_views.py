"""The views of the Approximation panel."""

from __future__ import annotations

from itertools import zip_longest
from typing import Any

import numpy as np
from PySide6.QtWidgets import QTabWidget

from fracblocks.gui.widgets.basics import holding, row
from fracblocks.gui.workbench.frame.charts import FREQUENCY, TIME, Chart, Page, Stack, bode_stack
from fracblocks.gui.workbench.frame.editors import brief
from fracblocks.gui.workbench.frame.table import Table
from fracblocks.systems.approximations import Approximation
from fracblocks.systems.approximations.quality import Comparison

_EXACT: dict[str, Any] = {"colour": 1, "dashed": True}
_ROOTS = ("o", 1, "zeros"), ("x", 0, "poles")


class FilterViews:
    def __init__(self, tabs: QTabWidget) -> None:
        self.bode, self.step = bode_stack(), Chart(TIME, "step response")
        self.error = Stack(FREQUENCY, "error (dB)", "error (°)", log_x=True)
        self.plane, self.roots = Chart(), Table(digits=5)
        both = row(self.plane, self.roots)
        both.setStretch(0, 3)
        both.setStretch(1, 2)
        self._pages = {
            "Gain and phase": (Page(self.bode), self._draw_bode),
            "Error": (Page(self.error), self._draw_error),
            "Step": (Page(self.step), self._draw_step),
            "Zeros and poles": (Page(holding(both)), self._draw_roots),
        }
        for name, (page, _) in self._pages.items():
            tabs.addTab(page, name)

    def draw(self, view: str, drawn: Any, made: Approximation) -> None:
        page, draw = self._pages[view]
        if page.accepts(drawn):
            draw(drawn, made)

    def _draw_bode(self, both: Comparison, made: Approximation) -> None:
        gain, phase = self.bode.wiped()
        gain.add_curve(both.omega, both.gain_db + both.gain_error, "filter")
        gain.add_curve(both.omega, both.gain_db, "exact", **_EXACT)
        phase.add_curve(both.omega, (both.phase + both.phase_error).round(9))
        phase.add_curve(both.omega, both.phase.round(9), **_EXACT)
        rising = both.gain_db[-1] > both.gain_db[0]
        gain.legend.setOffset((8 if rising else -8, 4))
        _mark_band(self.bode, both)

    def _draw_error(self, both: Comparison, made: Approximation) -> None:
        inside = (both.band[0] <= both.omega) & (both.omega <= both.band[1])
        for chart, error in zip(
            self.error.wiped(), (both.gain_error, both.phase_error), strict=True
        ):
            chart.add_curve(both.omega[inside], error[inside].round(9))
            chart.add_level(y=0)

    def _draw_step(self, steps: Any, made: Approximation) -> None:
        (t, exact), (times, y) = steps
        self.step.wipe()
        if made.sample_time:
            times, y = np.repeat(times, 2)[1:], np.repeat(y, 2)[:-1]
        self.step.add_curve(times, y, "filter")
        self.step.add_curve(t, np.where(np.isfinite(exact), exact, np.nan), "exact", **_EXACT)
        # A derivative starts at infinity, which would flatten the rest.
        later = np.concatenate([[0], exact[t > t[-1] / 50], y[times > t[-1] / 50]])
        low, high = np.clip(np.nanpercentile(later, [0, 100]), -1e100, 1e100)
        spare = 0.08 * (high - low) or 1
        self.step.frame(0, t[-1], low - spare, high + spare)

    def _draw_roots(self, roots: Any, made: Approximation) -> None:
        chart, discrete = self.plane, bool(made.sample_time)
        chart.wipe()
        chart.plotItem.setLogMode(x=not discrete)
        chart.plotItem.setAspectLocked(discrete)
        for points, (symbol, colour, name) in zip(roots, _ROOTS, strict=True):
            size = np.abs(off := points[points != 0])
            # Roots in s span decades, and would crowd at the origin of their plane.
            place = (points.real, points.imag) if discrete else (size, -off.real / size)
            chart.add_points(*place, symbol, colour, name)
        chart.show_all()
        if discrete:
            circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
            chart.add_curve(circle.real, circle.imag, colour=None, faint=True)
            chart.set_labels("real part of z", "imaginary part")
        else:
            chart.add_level(y=0)
            chart.plotItem.setYRange(-1, 1, padding=0.08)
            chart.set_labels("natural frequency (rad/s)", "damping (unstable below 0)")
        texts = ([_root(root) for root in part if root.imag >= 0] for part in roots)
        headings = [f"{len(roots[0])} zeros", f"{len(roots[1])} poles"]
        self.roots.show_rows(headings, list(zip_longest(*texts, fillvalue="")))


def _mark_band(stack: Stack, both: Comparison) -> None:
    for chart in stack.charts:
        for edge in both.band:
            chart.add_level(x=edge)


def _root(root: complex) -> Any:
    return f"{brief(root.real)} ± {brief(root.imag)}j" if root.imag else float(root.real)
