"""Pictures of a model against its data."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fracblocks.plotting import finish, new_figure, plain
from fracblocks.systems.logform import Complexes, Reals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DATA: dict[str, Any] = {"marker": "o", "ls": "", "ms": 3.5, "color": "0.45", "label": "data"}
_MODEL: dict[str, Any] = {"color": "C3", "label": "model"}


def frequency(
    omega: Reals,
    measured: Complexes,
    model: Callable[[Reals], Complexes],
    title: str,
    path: str | Path | None,
) -> Figure:
    """Gain, phase, the complex plane, and the relative error."""
    figure, (gain, plane, phase, error) = new_figure(2, 2, path=path)
    fine = np.union1d(np.geomspace(omega.min(), omega.max(), 1500), omega)
    curve, fitted = model(fine), model(omega)
    angles = np.unwrap(np.angle(curve))
    gain.loglog(omega, np.abs(measured), **_DATA)
    gain.loglog(fine, np.abs(curve), **_MODEL)
    nearest = np.interp(omega, fine, angles) + np.angle(measured / fitted)
    phase.semilogx(omega, np.degrees(nearest), **_DATA)
    phase.semilogx(fine, np.degrees(angles), **_MODEL)
    plane.plot(measured.real, measured.imag, **_DATA)
    plane.plot(curve.real, curve.imag, **_MODEL)
    plane.set_aspect("equal", adjustable="datalim")
    error.semilogx(omega, 100 * np.abs(measured - fitted) / np.abs(measured), **_DATA)
    error.set_ylim(bottom=0)
    for panel, label in ((gain, "gain"), (phase, "phase (°)"), (error, "error (%)")):
        panel.set(xlabel="frequency (rad/s)", ylabel=label)
    plane.set(xlabel="real part", ylabel="imaginary part")
    gain.legend(frameon=False)
    figure.suptitle(plain(textwrap.fill(title, 90)))
    return finish(figure, path)


def record(
    t: Reals,
    u: Reals,
    measured: Reals,
    fitted: Reals,
    hold: str,
    title: str,
    path: str | Path | None,
) -> Figure:
    """Output, residuals and input against time."""
    figure, (output, error, given) = new_figure(3, path=path, size=(7.5, 6.5), share_x=True)
    grid: Any = output.get_gridspec()
    grid.set_height_ratios([3, 1, 1])
    dots: dict[str, Any] = _DATA | {"ms": 3.5 if len(t) < 200 else 1.5, "rasterized": True}
    output.plot(t, measured, **dots)
    output.plot(t, fitted, **_MODEL)
    output.set(ylabel="output", title=plain(textwrap.fill(title, 70)))
    output.legend(frameon=False, loc="best" if len(t) < 20_000 else "lower right")
    error.plot(t, measured - fitted, color="0.45", lw=0.8)
    error.set(ylabel="residual")
    given.plot(t, u, drawstyle="steps-post" if hold == "zero" else "default", lw=1)
    given.set(xlabel="time (s)", ylabel="input")
    return finish(figure, path)
