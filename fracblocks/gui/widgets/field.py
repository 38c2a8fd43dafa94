"""A line of text that is checked as it is typed, and applied on Enter or on leaving it."""

from __future__ import annotations

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QLineEdit, QWidget

MOST_CHARACTERS = 20_000


class Field(QLineEdit):
    committed = Signal(str)
    """Only when the text has changed."""
    left = Signal()
    """Enter or Esc was pressed."""

    def __init__(self, text: str = "", placeholder: str = "") -> None:
        super().__init__()
        self._applied = ""
        self.setPlaceholderText(placeholder)
        self.setMinimumWidth(36)
        self.show_text(text)
        self.editingFinished.connect(self.commit)

    @property
    def pending(self) -> bool:
        """Whether something was typed that is not yet applied."""
        return self.text() != self._applied

    def show_text(self, text: str) -> None:
        """Show the model's value, unless the user is typing another."""
        if self.pending:
            return
        self.setReadOnly(len(text) > MOST_CHARACTERS)
        text = f"{text[:200]} … (too long to edit here)" if self.isReadOnly() else text
        if text != self.text():
            self.setText(text)
            self.setCursorPosition(0)
        self._applied = self.text()

    def commit(self) -> None:
        if self.pending:
            self._applied = self.text()
            self.committed.emit(self._applied)

    def begin(self) -> None:
        self.setFocus()
        self.selectAll()

    def mark(self, wrong: bool) -> None:
        if bool(self.property("wrong")) != wrong:
            self.setProperty("wrong", wrong)
            self.style().polish(self)
            self.update()

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            if event.key() == Qt.Key.Key_Escape:
                event.accept()
                return True
            if self._is_for_the_window(event):
                return False
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.setText(self._applied)
            self.textEdited.emit(self._applied)
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.commit()
        else:
            super().keyPressEvent(event)
            return
        self.left.emit()

    def _is_for_the_window(self, event: QKeyEvent) -> bool:
        keys = QKeySequence.StandardKey
        if event.matches(keys.Undo) or event.matches(keys.Redo):
            return not self.pending
        control = event.modifiers() == Qt.KeyboardModifier.ControlModifier
        return control and event.key() in (Qt.Key.Key_D, Qt.Key.Key_E)


def commit_all(parent: QWidget) -> None:
    """Apply whatever is still being typed, as before a run or a save."""
    for field in parent.findChildren(Field):
        field.commit()
