"""The start page: a new model, recent files, and the examples with their diagrams."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QMarginsF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QPainter, QResizeEvent
from PySide6.QtWidgets import QPushButton, QWidget

from fracblocks.gui.drawing import DiagramScene
from fracblocks.gui.widgets.appearance import appearance
from fracblocks.gui.widgets.basics import (
    caption,
    column,
    discard,
    grid,
    holding,
    label,
    row,
    scrolling,
    tip,
    tool_button,
)
from fracblocks.gui.window import preferences
from fracblocks.gui.window.files import Files
from fracblocks.model.examples import examples
from fracblocks.model.model import load

_CARD_WIDTH = 300
_SIDE_WIDTH = 250


class _Thumbnail(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.scene = DiagramScene()
        self.scene.setParent(self)
        self.setFixedHeight(104)
        self._restyle()
        appearance().changed.connect(self._restyle)

    def paintEvent(self, event: QEvent) -> None:
        source = self.scene.bounds().marginsAdded(QMarginsF(8, 8, 8, 8))
        scale = min(self.width() / source.width(), self.height() / source.height(), 0.8)
        whole = QRectF(0, 0, self.width() / scale, self.height() / scale)
        whole.moveCenter(source.center())
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.scene.render(painter, QRectF(self.rect()), whole)

    def _restyle(self) -> None:
        self.scene.set_colours(appearance().colours)
        self.update()


class Card(QPushButton):
    def __init__(self, path: Path) -> None:
        super().__init__()
        model, picture = load(path), _Thumbnail()
        picture.scene.show(model)
        title = label(model.name or path.stem, wrap=True)
        title.setAlignment(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop)
        self.setProperty("role", "card")
        self.setAccessibleName(title.text())
        self.setToolTip(tip(model.description))
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFixedHeight(124 + 2 * self.fontMetrics().lineSpacing())
        self.setLayout(column(picture, title, margin=8))


class StartPage(QWidget):
    resumed = Signal()

    def __init__(self, files: Files) -> None:
        super().__init__()
        self._files = files
        self.cards: list[Card] = []
        self._waiting = list(examples().values())
        self._grid = grid(12)
        self.new = tool_button("new", "Ctrl+N", files.new, "New model")
        self.new.setProperty("role", "primary")
        self._back = tool_button("undo", "", self.resumed.emit, "Back")
        self._recent_title, self._recent = label("Recent", "heading"), column(spacing=0)
        side = column(
            label("fracblocks", "title"),
            label("Block diagrams for fractional-order control", "faint", wrap=True),
            label(),
            self.new,
            tool_button("open", "Ctrl+O", files.open, "Open a model…"),
            self._back,
            label(),
            self._recent_title,
            self._recent,
            None,
            spacing=6,
        )
        panel = holding(side)
        panel.setFixedWidth(_SIDE_WIDTH)
        heading = row(
            label("Examples", "heading"), label("each opens as a copy", "faint"), None, spacing=10
        )
        gallery = scrolling(holding(column(heading, self._grid, None, margin=6, spacing=10)))
        self.setLayout(row(panel, gallery, margin=24, spacing=20))
        self._filler = QTimer(self)  # a card at a time, so that the page answers at once
        self._filler.timeout.connect(self._add_card)

    def refresh(self, open_title: str) -> None:
        """`open_title` names the model to go back to, if there is one."""
        self._back.setVisible(bool(open_title))
        self._back.setText(caption(f"Back to {open_title}", 30))
        while (item := self._recent.itemAt(0)) and (button := item.widget()):
            self._recent.removeWidget(button)
            discard(button)
        recent = preferences.recent_files()
        self._recent_title.setVisible(bool(recent))
        for path in recent:
            opener = partial(self._files.open, path)
            self._recent.addWidget(tool_button("", tip(str(path)), opener, caption(path.name, 32)))
        self._filler.start()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out()

    def _add_card(self) -> None:
        if not self._waiting or self.isHidden():
            self._filler.stop()
            return
        path = self._waiting.pop(0)
        self.cards.append(Card(path))
        self.cards[-1].clicked.connect(lambda: self._files.open(path))
        self._lay_out()

    def _lay_out(self) -> None:
        across = max((self.width() - _SIDE_WIDTH - 80) // _CARD_WIDTH, 1)
        for k, card in enumerate(self.cards):
            self._grid.removeWidget(card)
            self._grid.addWidget(card, *divmod(k, across))
        for k in range(max(self._grid.columnCount(), across)):
            self._grid.setColumnStretch(k, int(k < across))
