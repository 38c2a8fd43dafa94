"""Filters given by their roots or their modes, realised without expanding them into polynomials."""

from __future__ import annotations

from collections import Counter
from functools import lru_cache
from itertools import zip_longest
from typing import Any

import numpy as np

from fracblocks.engine.net import Net
from fracblocks.engine.signal import Signal
from fracblocks.errors import FracblocksError
from fracblocks.kernels.kernel import Complexes, Floats
from fracblocks.kernels.radau import Sections
from fracblocks.systems.approximations import Approximation
from fracblocks.systems.approximations.recipe import Recipe
from fracblocks.systems.factory import tf
from fracblocks.systems.modal_fit import Modes, fitted_paths
from fracblocks.systems.sampled import SampledTF
from fracblocks.systems.transfer import FractionalTF, term

_MOST_CANCELLATION = 1e6
"""How many times larger than their sum the partial fractions may be."""


def realise_filter(net: Net, result: Approximation, u: Signal) -> Signal:
    """An approximation with its dead time. A discrete one needs its own clock."""
    function, one = result.function, np.ones(1)
    above, below = function.numerator, function.denominator
    u = net.delay(result.dead_time, u) if result.dead_time else u
    for series in Counter(above.series).elements():
        u = net.difference_equation(series.coefficients, one, u)
    for series in Counter(below.series).elements():
        u = net.difference_equation(one, series.coefficients, u)
    discrete = result.sample_time is not None
    return realise_roots(net, above.listed(), below.listed(), result.gain, u, discrete=discrete)


def realise_crone(net: Net, order: float, band: Any, n: int, split: str, u: Signal) -> Signal:
    """s^order by Oustaloup's filter, the quick way where that is safe, as tuning builds many."""
    recipe = _crone_recipe(band, n, split)
    (whole, rest), (low, high) = recipe.settings.parts(order), recipe.settings.band
    if not (0 < abs(rest) < 1 and 1e-30 < low < high / 1.001 < 1e30 and n <= 40):
        return realise_filter(net, recipe.for_system(term(power=order)), u)
    u = net.transfer(term(power=whole), u) if whole else u
    return net.crone(rest, (low, high), n, u)


@lru_cache(maxsize=32)
def _crone_recipe(band: tuple[float, ...], n: int, split: str) -> Recipe:
    return Recipe.checked("crone", list(band), n, None, split, False)


def realise_sampled(clock: Net, system: SampledTF, u: Signal) -> Signal:
    """A function of z on its clock: as a filter, or where it is none by its pulse response."""
    if not system:
        return 0.0 * u
    if (function := system.as_filter()) is not None:
        return realise_filter(clock, Approximation(function, system.sample_time), u)
    return clock.weighted_samples(system.pulse_response(clock.steps + 1), u)


def realise_modes(net: Net, system: FractionalTF, u: Signal) -> Signal:
    """A system that has no exact realisation, as modes that match it over the run's frequencies."""
    forward, loops = fitted_paths(system, net.h, max(net.steps, 1))
    u, y = net.settle(u), net.wires(len(u))
    total = 0.0 * u
    for sign, signal, paths in ((1.0, u, forward), (-1.0, y, loops)):
        for delay, modes in paths:
            x = net.delay(delay, signal) if delay else signal
            x = net.transfer(term(power=modes.power), x) if modes.power else x
            total += sign * _fractions(net, modes, x)
    return net.define(y, total)


def realise_roots(
    net: Net, zeros: Any, poles: Any, gain: float, u: Signal, *, discrete: bool = False
) -> Signal:
    """gain × Π(x - zeros) / Π(x - poles), with x = s, or with x = z on a sampled clock.

    It runs as partial fractions, the real ones in one vectorised bank, unless they would cancel
    each other's digits. Then it runs as a chain of sections.
    """
    zeros, poles = (_sorted(roots) for roots in (zeros, poles))
    return gain * (_sampled if discrete else _continuous)(net, zeros, poles, u)


def _continuous(net: Net, zeros: Complexes, poles: Complexes, u: Signal) -> Signal:
    # Roots at the origin go first, as far as they make up the difference in degree.
    whole = int(np.clip(len(zeros) - len(poles), -np.sum(poles == 0), np.sum(zeros == 0)))
    zeros, poles = zeros[max(whole, 0) :], poles[max(-whole, 0) :]
    u = net.transfer(term(power=whole), u) if whole else u
    if (y := _parallel(net, zeros, poles, u)) is not None:
        return y
    for above, below in zip_longest(_factors(zeros), _factors(poles), fillvalue=np.ones(1)):
        u = net.transfer(tf(above, below), u)
    return u


def _parallel(net: Net, zeros: Complexes, poles: Complexes, u: Signal) -> Signal | None:
    """A continuous filter as partial fractions, if they keep its digits."""
    residues, direct = _residues(zeros, poles), float(len(zeros) == len(poles))
    if residues is None or not _adds_up(direct, residues, 1j * _angles(net) / net.h - poles):
        return None
    return _fractions(net, Modes(residues, poles, direct), u)


def _fractions(net: Net, modes: Modes, u: Signal) -> Signal:
    residues, poles, direct, _ = modes
    u, real = net.settle(u), poles.imag == 0
    y = direct * u
    if real.any():
        y = net.partial_fractions(residues[real].real, poles[real].real, direct, u)
    for p, r in zip(poles[poles.imag > 0], residues[poles.imag > 0], strict=True):
        pair = tf([2 * r.real, -2 * (r * p.conjugate()).real], [1, -2 * p.real, abs(p) ** 2])
        y += net.transfer(pair, u)
    return y


def _sampled(net: Net, zeros: Complexes, poles: Complexes, u: Signal) -> Signal:
    if len(zeros) > len(poles):
        raise FracblocksError("with more zeros than poles in z it would need future samples")
    u = net.settle(net.steps_ago(len(poles) - len(zeros), net.settle(u)))
    zeros = np.concatenate([np.zeros(len(poles) - len(zeros)), zeros])
    residues = None if poles.imag.any() else _residues(zeros, poles)
    if residues is not None and _adds_up(1.0, residues, np.exp(1j * _angles(net)) - poles):
        # The sampled clock takes (1 - 1/z) / h for s, so r / (z - p) is a section in s.
        r, p = residues.real, poles.real
        return u + net.sections(Sections(-r * net.h, r, p * net.h, 1 - p), u)
    # Real roots stay single: a quadratic's coefficients would blur those near z = 1.
    factors = (_factors(roots[roots != 0], 1) for roots in (zeros, poles))
    for above, below in zip_longest(*factors, fillvalue=np.ones(1)):
        u = net.difference_equation(above, below, u)
    return u


def _angles(net: Net) -> Floats:
    """A column of the frequencies that a run can show, in radians per step."""
    return np.geomspace(0.3 / max(net.steps, 1), 1, 60)[:, None]


def _residues(zeros: Complexes, poles: Complexes) -> Complexes | None:
    """The residue at each pole of a proper filter whose poles all differ; otherwise None."""
    if not len(poles) or len(zeros) > len(poles) or len(set(poles)) < len(poles):
        return None
    above = np.ones((len(poles), len(poles)), dtype=complex)
    above[:, : len(zeros)] = poles[:, None] - zeros
    with np.errstate(all="ignore"):
        return np.prod(above / (poles[:, None] - poles + np.eye(len(poles))), axis=1)


def _adds_up(direct: float, residues: Complexes, distances: Complexes) -> bool:
    """Whether at each frequency the fractions are of a size like their sum or the direct term.

    The direct term counts because it magnifies the input's rounding in any realisation.
    """
    with np.errstate(all="ignore"):
        terms = residues / distances
        scale = direct + np.abs(direct + terms.sum(axis=1))
        return bool(np.all(np.abs(terms).sum(axis=1) < _MOST_CANCELLATION * scale))


def _sorted(values: Any) -> Complexes:
    """The roots of a real polynomial, smallest first."""
    roots = np.asarray(values, dtype=complex)
    upper, lower = roots[roots.imag > 0], roots[roots.imag < 0]
    if len(upper) != len(lower) or not np.allclose(np.sort(upper), np.sort(lower.conj()), 1e-9, 0):
        raise FracblocksError("complex roots must come in conjugate pairs, as signals are real")
    return roots[np.argsort(np.abs(roots))]


def _factors(roots: Complexes, real_per_factor: int = 2) -> list[Floats]:
    """Polynomials of second order at most: the quadratics first, and then by size of root."""
    real = roots[roots.imag == 0]
    groups = [[root, root.conjugate()] for root in roots[roots.imag > 0]]
    groups += [real[i : i + real_per_factor] for i in range(0, len(real), real_per_factor)]
    return [np.poly(group).real for group in sorted(groups, key=lambda g: (-len(g), abs(g[0])))]
