"""For tests of what a plot holds, and not of how it is laid out."""

import pytest


@pytest.fixture(autouse=True)
def quick_plots(monkeypatch):
    """Typesetting ticks and fitting the panels to them take most of the time of saving a figure."""
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    for side in ("xtick.labelbottom", "ytick.labelleft"):
        monkeypatch.setitem(rcParams, side, False)
    choose = Figure.set_layout_engine
    monkeypatch.setattr(Figure, "set_layout_engine", lambda self, layout: choose(self, "none"))
