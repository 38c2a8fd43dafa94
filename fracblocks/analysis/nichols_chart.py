"""The Nichols chart, with its contours of closed-loop gain and damping."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fracblocks.analysis.frequency_response import Bode, sampled
from fracblocks.errors import FracblocksError
from fracblocks.plotting import finish, new_figure
from fracblocks.systems.arguments import row
from fracblocks.systems.logform import DECIBELS, Reals

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GAINS = (-20, -12, -6, -3, -1, 0, 1, 3, 6, 12)
_DAMPINGS = (0.3, 0.5, 0.7, 0.9)
_MOST_TURNS = 3


class Contour(NamedTuple):
    """A line of the chart. NaN separates its copies, one for each turn of the phase."""

    level: float
    phase: Reals
    gain_db: Reals
    label: str
    anchor: tuple[float, float]
    """The (phase, gain) at which to write the label."""


@dataclass(frozen=True, eq=False, repr=False)
class Nichols(Bode):
    """`gain_db` against `phase` for an open loop, and contours of what the closed loop does."""

    gain_contours: tuple[Contour, ...]
    """Where |G / (1 + G)| is `level` dB."""
    damping_contours: tuple[Contour, ...]
    """Where the closed loop's damping ratio is about `level` (Valério 2005, equation 5.10)."""
    critical_phases: tuple[float, ...]
    """The odd multiples of 180° that the contours surround."""

    @property
    def view(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top of the part worth showing."""
        left, right = min(self.critical_phases) - 180, max(self.critical_phases) + 180
        bottom = min(-30.0, max(self.gain_db.min(), -40), self.gain_db.max() - 20)
        top = max(30.0, min(self.gain_db.max() + 3, 40), self.gain_db.min() + 20)
        return left, right + 5, float(bottom), float(top)

    def __repr__(self) -> str:
        return f"Nichols chart of {self.system}\n{self.margins}"

    def plot(self, path: str | Path | None = None) -> Figure:
        """Draw the open loop over the contours."""
        figure, (axes,) = new_figure(path=path, size=(7.5, 5.8))
        _draw(axes, self.gain_contours, "0.5", "-", "closed-loop gain")
        _draw(axes, self.damping_contours, "C2", "--", "closed-loop damping")
        axes.plot(self.phase, self.gain_db, color="C0", linewidth=1.8, label="open loop")
        axes.plot(self.critical_phases, [0] * len(self.critical_phases), "+", color="C3", ms=10)
        left, right, bottom, top = self.view
        axes.set_xticks(np.arange(left, right, 45 * len(self.critical_phases)))
        axes.set(xlim=(left, right), ylim=(bottom, top), title="Nichols chart")
        axes.set(xlabel="open-loop phase (°)", ylabel="open-loop gain (dB)")
        axes.grid(False)
        axes.legend(loc="upper left", fontsize=8)
        return finish(figure, path)


def nichols(
    system: Any,
    omega: ArrayLike | None = None,
    *,
    gains: ArrayLike = _GAINS,
    dampings: ArrayLike = _DAMPINGS,
) -> Nichols:
    """The Nichols chart of an open loop, with contours at these `gains` (dB) and `dampings`."""
    omega, gain_db, phase, system = sampled(system, omega, beyond=2)
    near = phase[np.abs(gain_db) <= np.abs(gain_db).min() + 6]
    last = math.ceil((near.max() - 5) / 360)
    first = max(min(math.ceil((near.min() + 5) / 360), last), last - _MOST_TURNS + 1)
    centres = tuple(360.0 * turn - 180 for turn in range(first, last + 1))
    circles = tuple(_gain_contour(level, centres) for level in _levels(gains, "gains", -200, 200))
    ovals = tuple(_damping_contour(level, centres) for level in _levels(dampings, "dampings", 0, 1))
    return Nichols(omega, gain_db, phase, system, circles, ovals, centres)


def _levels(values: ArrayLike, name: str, low: float, high: float) -> list[float]:
    levels = row(values, name).tolist()
    for level in levels:
        if not low < level <= high:
            raise FracblocksError(f"{name} must be above {low} and at most {high}, not {level:g}")
    return levels


def _gain_contour(level: float, centres: tuple[float, ...]) -> Contour:
    angle = np.pi * (1 - np.cos(np.linspace(0.01, np.pi - 0.01, 301)))
    closed = np.exp(level / DECIBELS + 1j * angle)
    logs = np.log(-closed / (1 - closed))
    offset, gain = np.degrees(logs.imag), logs.real * DECIBELS
    k = int(gain.argmax()) if level > 0 else int(np.abs(offset + (130 if level else 80)).argmin())
    return _repeated(level, offset, gain, centres, f"{level:g} dB", k)


def _damping_contour(level: float, centres: tuple[float, ...]) -> Contour:
    # Equation 5.10 reads cosh(ln g) + cos(phase) = 2 radius², an ellipse in these variables.
    radius = math.cos(math.pi**2 / (4 * math.acos(-level)))
    angle = np.linspace(0, 2 * np.pi, 181)
    offset, gain = 2 * np.arcsin(radius * np.cos(angle)), 2 * np.arcsinh(radius * np.sin(angle))
    k = round(180 - 100 * level)  # each label further round, clear of the others
    return _repeated(level, np.degrees(offset), gain * DECIBELS, centres, f"ζ {level:g}", k)


def _repeated(
    level: float, offset: Reals, gain: Reals, centres: tuple[float, ...], label: str, k: int
) -> Contour:
    phase = np.add.outer(centres, np.append(offset, np.nan)).ravel()
    anchor = float(centres[-1] + offset[k]), float(gain[k])
    return Contour(level, phase, np.tile(np.append(gain, np.nan), len(centres)), label, anchor)


def _draw(axes: Axes, contours: Iterable[Contour], colour: str, style: str, name: str) -> None:
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
    for k, contour in enumerate(contours):
        label = name if k == 0 else None
        axes.plot(contour.phase, contour.gain_db, style, color=colour, linewidth=0.6, label=label)
        place: dict[str, Any] = {"ha": "center", "va": "center", "clip_on": True, "zorder": 2}
        axes.text(*contour.anchor, contour.label, color=colour, size=7, bbox=box, **place)
