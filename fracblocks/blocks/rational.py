"""Filters given by zeros and poles, realised without expanding them into polynomials."""

from __future__ import annotations

from itertools import zip_longest
from typing import Any

import numpy as np

from fracblocks.engine.net import Net
from fracblocks.engine.signal import Signal
from fracblocks.errors import FracblocksError
from fracblocks.kernels.kernel import Complexes, Floats
from fracblocks.systems.factory import tf
from fracblocks.systems.transfer import term


def realise_roots(
    net: Net, zeros: Any, poles: Any, gain: float, u: Signal, *, discrete: bool = False
) -> Signal:
    """gain × Π(x - zeros) / Π(x - poles), with x = s, or with x = z on a sampled clock."""
    zeros, poles = np.asarray(zeros, dtype=complex), np.asarray(poles, dtype=complex)
    if discrete:
        if len(zeros) > len(poles):
            raise FracblocksError("with more zeros than poles in z it would need future samples")
        for above, below in _sections(zeros[zeros != 0], poles[poles != 0]):
            u = net.difference_equation(above, below, u)
        lag = np.append(np.zeros(len(poles) - len(zeros)), gain)
        return net.difference_equation(lag, np.ones(1), u)
    whole = np.count_nonzero(zeros == 0) - np.count_nonzero(poles == 0)
    zeros, poles = zeros[zeros != 0], poles[poles != 0]
    u = net.transfer(term(power=whole), u) if whole else u
    if (residues := _residues(zeros, poles)) is not None:
        direct = float(len(zeros) == len(poles))
        return gain * net.partial_fractions(residues, poles.real, direct, u)
    for above, below in _sections(zeros, poles):
        u = net.transfer(tf(above, below), u)
    return gain * u


def _residues(zeros: Complexes, poles: Complexes) -> Floats | None:
    """Those of real, well-separated poles, which run as one vectorised bank; otherwise None."""
    if not len(poles) or len(zeros) > len(poles) or poles.imag.any() or zeros.imag.any():
        return None
    order = np.argsort(poles.real)
    merged = np.sort(np.concatenate([zeros.real, poles.real]))
    # Interlacing makes all residues one sign, so that their sum cancels nothing.
    if len(set(merged)) < len(merged) or not any(
        np.array_equal(merged[first::2], poles.real[order]) for first in (0, 1)
    ):
        return None
    above = np.ones((len(poles), len(poles)))
    above[:, : len(zeros)] = poles.real[:, None] - np.sort(zeros.real)
    below = poles.real[:, None] - poles.real[order]
    return np.prod(above / np.where(below == 0, 1.0, below), axis=1)


def _sections(zeros: Complexes, poles: Complexes) -> list[tuple[Floats, Floats]]:
    """Numerators and denominators of second order at most, with roots of like size together."""
    return list(zip_longest(_factors(zeros), _factors(poles), fillvalue=np.ones(1)))


def _factors(roots: Complexes) -> list[Floats]:
    upper, lower = roots[roots.imag > 0], roots[roots.imag < 0]
    if len(upper) != len(lower) or not np.allclose(np.sort(upper), np.sort(lower.conj()), 1e-9, 0):
        raise FracblocksError("complex roots must come in conjugate pairs, as signals are real")
    real = sorted(roots[roots.imag == 0], key=abs)
    groups = [[root, root.conjugate()] for root in upper] + [
        real[i : i + 2] for i in range(0, len(real), 2)
    ]
    return [np.poly(group).real for group in sorted(groups, key=lambda g: (-len(g), abs(g[0])))]
