"""The Radau IIA tableaux, and what one step of them does to a linear system.

Over a step, a linear block maps its input at the nodes to its output there by Y = H + G U,
where H depends on the state alone. The one-stage tableau is the backward difference.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from fracblocks.kernels.kernel import Complexes, Floats, Matrix

_NODES = {1: [1.0], 2: [1 / 3, 1.0], 3: [(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0]}


class Tableau(NamedTuple):
    c: Floats
    a: Matrix


def lagrange(nodes: Floats) -> list[Polynomial]:
    """For each node, the polynomial that is 1 there and 0 at the others."""
    return [Polynomial(row) for row in np.linalg.inv(np.vander(nodes, increasing=True)).T]


@cache
def tableau(stages: int) -> Tableau:
    """Collocation: a[i, j] is the integral of the j-th Lagrange polynomial from 0 to c[i]."""
    c = np.array(_NODES[stages])
    return Tableau(c, np.column_stack([basis.integ()(c) for basis in lagrange(c)]))


def growth(z: Complexes, stages: int) -> Complexes:
    """The factor by which a step multiplies the mode exp(p t), for z = p h."""
    za, unit = z[:, None, None] * tableau(stages).a, np.eye(stages)
    return np.linalg.det(unit - za + za[:, -1:]) / np.linalg.det(unit - za)


@dataclass(frozen=True)
class Sections:
    """The sum over j of (gamma_j s + delta_j) / (alpha_j s + beta_j).

    A section can be a lag, a gain, an integrator or a derivative. Its state z obeys
    alpha z' + beta z = u.
    """

    gamma: Floats
    delta: Floats
    alpha: Floats
    beta: Floats


class ModeStep(NamedTuple):
    """z += write @ U - decay z, and H = read @ z."""

    decay: Floats
    write: Matrix
    read: Matrix
    direct: Matrix


def step_sections(sections: Sections, h: float, stages: int) -> ModeStep:
    """One step of every section."""
    ha, unit = h * tableau(stages).a, np.eye(stages)
    gamma, delta, alpha, beta = (
        np.reshape(x, (-1, 1, 1))
        for x in (sections.gamma, sections.delta, sections.alpha, sections.beta)
    )
    inverse = np.linalg.inv(alpha * unit + beta * ha)
    write = (inverse @ ha)[:, -1]
    # The decay is formed without 1 - r, which would lose the digits of the slow modes.
    decay = sections.beta * write.sum(axis=1)
    read = ((delta * alpha - gamma * beta) * inverse).sum(axis=2)
    return ModeStep(decay, write.T, read.T, (inverse @ (delta * ha + gamma * unit)).sum(axis=0))


class StateStep(NamedTuple):
    """x += change @ [x; U], and Y = read @ x + direct @ U. U and Y are stacked node by node."""

    change: Matrix
    read: Matrix
    direct: Matrix


def step_state_space(
    a: Matrix, b: Matrix, c: Matrix, d: Matrix, h: float, stages: int
) -> StateStep:
    """One step of x' = a x + b u, y = c x + d u."""
    ha, unit, order = h * tableau(stages).a, np.eye(stages), len(a)
    held = np.tile(np.eye(order), (stages, 1))
    drift = np.kron(ha, a)
    solved = np.linalg.solve(
        np.eye(stages * order) - drift, np.hstack([held, drift @ held, np.kron(ha, b)])
    )
    from_state, change = solved[:, :order], solved[:, order:]
    observe = np.kron(unit, c)
    direct = observe @ change[:, order:] + np.kron(unit, d)
    return StateStep(change[len(change) - order :], observe @ from_state, direct)


def shift_weights(fraction: float, stages: int) -> tuple[Matrix, Matrix]:
    """The slots of a signal delayed by a fraction of a step, from the step before and this one.

    The signal is the polynomial through each step's slots. The shifted pieces are projected so
    as to keep their end value and their low moments. That is interpolation for a smooth signal,
    and it keeps the area and the timing of a jump or an impulse, which interpolation would not.
    """
    c, a = tableau(stages)
    basis = lagrange(np.concatenate([[0.0], c]))
    earlier = [p(Polynomial([1 - fraction, 1])) for p in basis]
    later = [p(Polynomial([-fraction, 1])) for p in basis]
    powers = [Polynomial.basis(k) for k in range(stages - 1)]
    conditions = np.vstack([[a[-1] * power(c) for power in powers], np.eye(stages)[-1]])

    def project(pieces: list[Polynomial], start: float, end: float) -> Matrix:
        moments = [[(p * power).integ(lbnd=start)(end) for p in pieces] for power in powers]
        at_end = [p(1.0) * (end == 1.0) for p in pieces]
        at_start = [p(0.0) * (start == 0.0) for p in pieces]
        return np.vstack([at_start, np.linalg.solve(conditions, np.vstack([moments, at_end]))])

    return project(earlier, 0.0, fraction), project(later, fraction, 1.0)
