"""The static plot of a result."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fracblocks.engine.recording import Recording
from fracblocks.errors import FracblocksError
from fracblocks.plotting import finish, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 24

_MOST_LABELS = 12
_LARGEST = 1e150  # matplotlib cannot scale an axis much past this


def plot(recordings: Sequence[Recording], title: str, path: str | Path | None) -> Figure:
    shown = [r for r in recordings if r.trace.view != "number"] or list(recordings)
    if not shown:
        raise FracblocksError("there is nothing to plot; wire a signal to a Scope")
    if len(shown) > MAX_PANELS:
        raise FracblocksError(
            f"{len(shown)} scopes are too many for one plot (the limit is {MAX_PANELS}); "
            "choose some with scopes=[...]"
        )
    columns = 1 if len(shown) <= 3 else 2 if len(shown) <= 8 else 3
    figure, panels = new_figure(-(-len(shown) // columns), columns, path=path)
    for panel in panels[len(shown) :]:
        panel.remove()
    for panel, recording in zip(panels, shown, strict=False):
        _draw(panel, recording)
    figure.suptitle(plain(title))
    return finish(figure, path)


def _draw(panel: Axes, recording: Recording) -> None:
    trace, labels = recording.trace, [plain(label) for label in recording.trace.labels]
    rows = np.where(np.abs(recording.rows) < _LARGEST, recording.rows, np.nan)
    if trace.view == "xy":
        panel.plot(rows[0], rows[1], linewidth=0.8)
        panel.set(xlabel=labels[0], ylabel=labels[1], title=plain(trace.name))
        return
    t = recording.t
    for row, label in zip(rows, labels, strict=True):
        panel.plot(t, row, label=label, linewidth=1.4)
    if trace.reference is not None:
        panel.axhline(trace.reference, color="grey", linestyle="--", linewidth=0.8, zorder=0)
    panel.set(xlabel="time (s)", ylabel=plain(trace.name))
    panel.margins(x=0)
    if 1 < len(rows) <= _MOST_LABELS:
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
