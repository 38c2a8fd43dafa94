"""A table of plain values, which can be sorted by a click on a heading."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QFrame, QTableView

from fracblocks.gui.widgets.appearance import appearance
from fracblocks.gui.widgets.basics import tip
from fracblocks.gui.workbench.frame.editors import brief

_Role = Qt.ItemDataRole
_WIDEST = 400


class Verdict(str):
    """Text that is shown as good or as bad."""

    good: bool

    @classmethod
    def of(cls, good: bool, text: str) -> Verdict:
        verdict = cls(f"{'✓' if good else '✗'} {text}")
        verdict.good = good
        return verdict


class _Cells(QAbstractTableModel):
    def __init__(self, parent: QTableView, digits: int) -> None:
        super().__init__(parent)
        self.headings: Sequence[str] = ()
        self.rows: Sequence[Sequence[Any]] = ()
        self.order: list[int] = []
        self.colours: Mapping[int, int] = {}
        self._digits = digits

    def rowCount(self, parent: Any = None) -> int:
        return len(self.rows)

    def columnCount(self, parent: Any = None) -> int:
        return len(self.headings)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        across = orientation == Qt.Orientation.Horizontal
        return self.headings[section] if across and role == _Role.DisplayRole else None

    def data(self, index: Any, role: int = 0) -> Any:
        number, colours = self.order[index.row()], appearance().colours
        value = self.rows[number][index.column()]
        if role == _Role.DisplayRole:
            return brief(value, self._digits)
        if role == _Role.ToolTipRole:
            return tip(brief(value, 15))
        if role == _Role.ForegroundRole and isinstance(value, Verdict):
            return QColor(colours.good if value.good else colours.error)
        if role == _Role.DecorationRole and not index.column() and number in self.colours:
            return QColor(colours.curves[self.colours[number]])
        return None

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        """Numbers by size, then text; what is missing comes last either way."""
        if not 0 <= column < len(self.headings):
            return
        values = [row[column] for row in self.rows]
        missing = [v in (None, "") or (isinstance(v, float) and math.isnan(v)) for v in values]
        keys = [(0, v, "") if isinstance(v, int | float) else (1, 0, str(v)) for v in values]
        present = [k for k, absent in enumerate(missing) if not absent]
        present.sort(key=keys.__getitem__, reverse=order == Qt.SortOrder.DescendingOrder)
        self.beginResetModel()
        self.order = present + [k for k, absent in enumerate(missing) if absent]
        self.endResetModel()


class Table(QTableView):
    """Ctrl+C copies all of it, at full precision."""

    chosen = Signal()

    def __init__(self, *, sortable: bool = False, digits: int = 4) -> None:
        super().__init__(showGrid=False, wordWrap=False)
        self.setAlternatingRowColors(True)
        self.cells = _Cells(self, digits)
        self.setModel(self.cells)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(8)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        header = self.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        header.setStretchLastSection(True)
        header.setHighlightSections(False)
        header.setResizeContentsPrecision(50)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(sortable)
        self.selectionModel().selectionChanged.connect(self.chosen)
        self.cells.modelReset.connect(self.chosen)

    def show_rows(
        self,
        headings: Sequence[str],
        rows: Sequence[Sequence[Any]],
        colours: Mapping[int, int] | None = None,
    ) -> None:
        """`colours` gives rows the colours of their curves."""
        cells = self.cells
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        cells.beginResetModel()
        cells.headings, cells.rows, cells.order = headings, rows, list(range(len(rows)))
        cells.colours = colours or {}
        cells.endResetModel()
        self.horizontalHeader().setStretchLastSection(False)
        for k, heading in enumerate(headings):
            needed = max(
                self.sizeHintForColumn(k), self.fontMetrics().horizontalAdvance(heading) + 12
            )
            self.setColumnWidth(k, min(needed + 6, _WIDEST) if k < len(headings) - 1 else needed)
        self.horizontalHeader().setStretchLastSection(True)

    @property
    def choice(self) -> int | None:
        """The selected row, counted as the rows were given."""
        selected: list[QModelIndex] = self.selectionModel().selectedRows()
        return self.cells.order[selected[0].row()] if selected else None

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            rows = [self.cells.headings, *(self.cells.rows[k] for k in self.cells.order)]
            lines = ("\t".join(" ".join(str(cell).split()) for cell in row) for row in rows)
            QGuiApplication.clipboard().setText("\n".join(lines))
        else:
            super().keyPressEvent(event)
