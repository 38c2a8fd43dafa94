"""Bode's relation between gain and phase, as a test of how a file's columns were read."""

from __future__ import annotations

import numpy as np

from fracblocks.systems.logform import Complexes, Reals

_CELLS = 200
_REACH = 6.0


def acausality(omega: Reals, response: Complexes) -> float:
    """From 0, where the phase is the one that the gain implies, to 1, where it is nothing like it.

    A stable minimum-phase system has the phase (1/π) ∫ (d ln|G| / du) ln coth(|u| / 2) du, with
    u = ln(w / ω). A negative gain and a dead time are allowed for.
    """
    omega, rows = np.unique(omega, return_index=True)
    response = response[rows]
    if len(omega) < 4 or not (np.isfinite(response).all() and response.all()):
        return 1.0
    u = np.log(omega)
    grid, step = np.linspace(u[0], u[-1], _CELLS + 1, retstep=True)
    slopes = np.diff(np.interp(grid, u, np.log(np.abs(response)))) / step
    reach = min(int(_REACH / step) + 1, 20 * _CELLS)
    kernel = -np.log(np.tanh(np.abs(np.arange(-reach, reach) + 0.5) * step / 2))
    extended = np.pad(slopes, reach, mode="mean", stat_length=_CELLS // 20)
    implied = np.interp(u, grid, np.convolve(extended, kernel, "valid") * np.pi / 2 / kernel.sum())

    phase = np.unwrap(np.angle(response))
    phase -= np.pi * np.round((phase[0] - implied[0]) / np.pi)
    phase += omega * max((implied - phase) @ omega / (omega @ omega), 0.0)
    size = np.linalg.norm(phase) + np.linalg.norm(implied)
    return float(np.linalg.norm(phase - implied) / size) if size else 0.0
