"""The fixture `bench` works the panels through real events."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import fracblocks as fb

LEFT = Qt.MouseButton.LeftButton
TITLES = ("Analyse", "Approximation", "Fit", "Tune", "Sweep")


class Bench:
    """`panel` is the one that was opened last."""

    def __init__(self, user):
        self.user, self.panel = user, None

    def open(self, title, at=None):
        """By a right click at a place on the canvas, or else from the Tools menu."""
        if at is None:
            self.user.press(f"Alt+{TITLES.index(title) + 1}")
        else:
            self.user.choose(at, title)
        self.panel = self.user.window.workbench.panels[title]
        self.settle()
        return self.panel

    def settle(self):
        QApplication.processEvents()
        self.user.wait(lambda: self.panel.idle)

    def reach(self, key):
        editor = self.panel.form[key] if isinstance(key, str) else key
        if not editor.isVisible():
            self.user.push(self.panel.form.more)
        assert editor.isVisible()
        editor.setFocus()
        return editor

    def fill(self, key, text):
        self.user.fill(self.reach(key), text)
        self.settle()

    def pick(self, key, start):
        """The entry of a menu that starts so, with the arrow keys."""
        menu = self.reach(key)
        index = next(k for k in range(menu.count()) if menu.itemText(k).startswith(start))
        steps = index - menu.currentIndex()
        self.user.press(*["Down" if steps > 0 else "Up"] * abs(steps))
        self.settle()

    def view(self, name):
        tabs = self.panel.views.tabBar()
        index = [tabs.tabText(k) for k in range(tabs.count())].index(name)
        QTest.mouseClick(tabs, LEFT, pos=tabs.tabRect(index).center())
        self.settle()
        return self.panel.views.currentWidget()

    def push(self, button):
        assert button.isVisible() and button.isEnabled()
        self.user.push(button)
        self.settle()

    def start(self):
        self.push(self.panel.start_button)
        return self.panel.result

    def apply(self):
        self.push(self.panel.apply_button)

    def load(self, path):
        self.user.answers = [path]
        self.push(self.panel.browse)

    def cells(self, table):
        cells = table.model()
        columns = range(cells.columnCount())
        return [[cells.index(r, c).data() for c in columns] for r in range(cells.rowCount())]

    def click_row(self, table, row):
        spot = table.visualRect(table.model().index(row, 0)).center()
        QTest.mouseClick(table.viewport(), LEFT, pos=spot)

    def click_heading(self, table, text):
        header = table.horizontalHeader()
        x = header.sectionViewportPosition(list(table.cells.headings).index(text)) + 15
        QTest.mouseClick(header.viewport(), LEFT, pos=QPoint(x, 8))

    def copied(self):
        """Run what Copy Python gives, and return its variables."""
        self.push(self.panel.copy_button)
        self.script, variables = QApplication.clipboard().text(), {}
        exec(self.script, variables)
        assert plt.get_fignums()
        plt.close("all")
        return variables

    @property
    def complaint(self):
        message = self.panel.message
        return message.text() if message.isVisible() and message.property("role") == "error" else ""


@pytest.fixture
def bench(user, monkeypatch):
    monkeypatch.setattr(plt, "show", lambda *_, **__: None)
    return Bench(user)


@pytest.fixture
def closed_loop(user):
    """Opens r, e, the named blocks in a row and the scope y, under negative feedback."""

    def opened(parameters=None, stop=10, **blocks):
        model, names = fb.Model("loop", parameters, step=0.05, stop=stop), list(blocks)
        model.add("r", fb.Step())
        model.add("e", fb.Sum("+-"), ["r", names[-1]])
        for name, source in zip(names, ["e", *names], strict=False):
            model.add(name, blocks[name], [source])
        model.add("y", fb.Scope(), names[-1:])
        user.open(model)
        return model

    return opened


@pytest.fixture
def step_test(tmp_path):
    """2 exp(-0.5 s) / (3 s + 1) from its closed form, as a European spreadsheet saves it."""
    t = np.arange(0, 20, 0.25)
    u = 1.0 * (t >= 1)
    y = 2 * (1 - np.exp(-np.maximum(t - 1.5, 0) / 3))
    rows = (
        ";".join(f"{x:.6f}".replace(".", ",") for x in row) for row in zip(t, u, y, strict=True)
    )
    path = tmp_path / "step test.csv"
    path.write_text("\n".join(["time (s);valve;level", *rows]), encoding="utf-8-sig")
    return path
