"""The way back out of subsystems."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QToolBar

from fracblocks.gui.document import Document
from fracblocks.gui.widgets.basics import action, caption, label, tip


class Breadcrumb(QToolBar):
    """It shows only inside a subsystem."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.setIconSize(QSize(16, 16))
        self._shown: tuple[str, ...] = ()
        for signal in (document.entered, document.changed, document.saved):
            signal.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        document = self._document
        place, names = document.place, (document.title, *document.place)
        self.setVisible(bool(place))
        if names == self._shown:
            return
        self._shown = names
        for old in self.actions():
            self.removeAction(old)
            old.deleteLater()
        self.addAction(action(self, "Up (Esc)", partial(document.enter, place[:-1]), icon="up"))
        for depth, name in enumerate(names[:-1]):
            step = action(self, caption(name, 28), partial(document.enter, place[:depth]))
            step.setIconText(step.text())
            step.setToolTip(tip(name))
            self.addAction(step)
            self.addWidget(label("› ", "faint"))
        self.addWidget(label(" ".join(names[-1].split())[:60], "heading"))
