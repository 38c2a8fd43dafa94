"""What a Radau step of each length does to a linear block: Y = H + G U.

Each kernel fills the tables that a memory kernel reads, and writes G to `direct`: for each output
and input, a row for each node and a column for each slot.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from fracblocks.kernels.kernel import SLOTS, Floats, Ints, Kernel, Matrix, Now, frozen
from fracblocks.kernels.lanes import WIDE, load, padded, store
from fracblocks.kernels.memory import BANK_ROWS
from fracblocks.kernels.oustaloup import fill_crone
from fracblocks.kernels.pointers import inlined, subroutine
from fracblocks.kernels.quadrature import fill_power, fill_tails
from fracblocks.kernels.radau import StateStep, step_state_space, tableau
from fracblocks.kernels.solvers import gauss_jordan

DIRECT = (SLOTS - 1) * SLOTS
"""The size of one G."""


@cache
def inverse_terms(stages: int) -> Matrix:
    """(α I + x A)^-1 = (α² B0 + α x B1 + x² B2) / (α³ + α² x t1 + α x² t2 + x³ t3).

    Gives the rows of each B, those of each B A, and then the t. Two nodes get an idle third.
    """
    a, used = np.eye(3) / np.e, np.outer(*[np.arange(3) < stages] * 2)
    a[:stages, :stages] = tableau(stages).a
    t1, t2, t3 = np.poly(-a)[1:]
    b = [np.eye(3), t1 * np.eye(3) - a, t3 * np.linalg.inv(a)]
    return frozen(np.vstack([*(m * used for m in b), *(m @ a * used for m in b), [t1, t2, t3]]))


class BankTables(Kernel):
    """For a sum of sections (gamma s + delta) / (alpha s + beta)."""

    long_loops = True

    parts: Matrix
    """The rows gamma, delta, alpha and beta."""
    jump: float
    terms: Matrix
    count: Ints
    weights: Matrix
    """Room for those of one level, a column for each mode."""
    table: Matrix
    direct: Floats

    def prepare(self, now: Now) -> None:
        _tabulate(self, now)


class PowerTables(BankTables):
    """For a fractional power, with sections for the shortest pieces that the run should follow."""

    factors: Floats
    order: float
    tails: Matrix
    horizon: float

    def prepare(self, now: Now) -> None:
        if now.level == 0:
            longest, shortest = now.h * self.horizon, now.h / (1 << now.reach)
            fill_tails(self.order, self.tails)
            self.count[0] = fill_power(
                self.factors, self.order, self.tails, longest, shortest, self.parts
            )
        _tabulate(self, now)


class CroneTables(BankTables):
    """For Oustaloup's filter, less its direct term."""

    order: float
    low: float
    high: float

    def prepare(self, now: Now) -> None:
        if now.level == 0:
            fill_crone(self.order, self.low, self.high, self.parts)
        _tabulate(self, now)


@inlined
def _tabulate(bank: BankTables, now: Now) -> None:
    parts, terms, weights, row = bank.parts, bank.terms, bank.weights, bank.table[now.level]
    h, end, count = now.h * now.size, now.last - 1, bank.count[0]
    t1, t2, t3 = terms[18, 0], terms[18, 1], terms[18, 2]
    g0 = g1 = g2 = d0 = d1 = d2 = 0.0
    c0, c1, c2 = weights[4], weights[5], weights[6]
    for j in range(count):
        scale = 1 / max(abs(parts[2, j]), abs(parts[3, j] * h))
        a, x = parts[2, j] * scale, parts[3, j] * h * scale
        scale /= a * a * (a + x * t1) + x * x * (a * t2 + x * t3)
        c0[j], c1[j], c2[j] = a * a * scale, a * x * scale, x * x * scale
    for j in range(count):
        g0, g1, g2 = g0 + parts[0, j] * c0[j], g1 + parts[0, j] * c1[j], g2 + parts[0, j] * c2[j]
        d0, d1, d2 = d0 + parts[1, j] * c0[j], d1 + parts[1, j] * c1[j], d2 + parts[1, j] * c2[j]
    for k in range(3):
        w0, w1, w2 = h * terms[9 + end, k], h * terms[12 + end, k], h * terms[15 + end, k]
        for j in range(count):
            weights[1 + k, j] = w0 * c0[j] + w1 * c1[j] + w2 * c2[j]
        for i in range(3):
            g = g0 * terms[i, k] + g1 * terms[3 + i, k] + g2 * terms[6 + i, k]
            d = d0 * terms[9 + i, k] + d1 * terms[12 + i, k] + d2 * terms[15 + i, k]
            bank.direct[SLOTS * i + k + 1] = g + h * d
        row[k] = bank.direct[SLOTS * end + k + 1] - bank.jump * (k == end)
    r0, r1, r2 = _row_sums(terms, 0), _row_sums(terms, 1), _row_sums(terms, 2)
    for j in range(count):
        # The decay is formed without 1 - r, which would lose the digits of the slow modes.
        weights[0, j] = parts[3, j] * (weights[1, j] + weights[2, j] + weights[3, j])
        a, b, c = c0[j], c1[j], c2[j]
        residue = parts[1, j] * parts[2, j] - parts[0, j] * parts[3, j]
        c0[j] = residue * (r0[0] * a + r0[1] * b + r0[2] * c)
        c1[j] = residue * (r1[0] * a + r1[1] * b + r1[2] * c)
        c2[j] = residue * (r2[0] * a + r2[1] * b + r2[2] * c)
    _interleave(weights, count, row[WIDE:])


@subroutine
def _interleave(weights: Matrix, count: int, row: Floats) -> None:
    """Lay the weights out in the order in which a bank reads them."""
    if weights.shape[1] == 1:
        for k in range(BANK_ROWS):
            row[k] = weights[k, 0]
        return
    for k in range(BANK_ROWS):
        for j in range(count, count + -count % WIDE):
            weights[k, j] = 0.0
        for j in range(0, count, WIDE):
            store(row, BANK_ROWS * j + WIDE * k, load(weights[k], j, WIDE))


@inlined
def _row_sums(terms: Matrix, i: int) -> tuple[float, float, float]:
    b0, b1, b2 = terms[i], terms[3 + i], terms[6 + i]
    return b0[0] + b0[1] + b0[2], b1[0] + b1[1] + b1[2], b2[0] + b2[1] + b2[2]


class StateTables(Kernel):
    """For x' = a x + b u, y = c x + d u."""

    a: Matrix
    b: Matrix
    c: Matrix
    d: Matrix
    change: Matrix
    read: Matrix
    direct: Floats
    work: Matrix
    """The equations for how far the state moves up to each node, from x and from each input."""

    def prepare(self, now: Now) -> None:
        a, b, c, work, stages = self.a, self.b, self.c, self.work, now.last
        order, inputs, outputs, size = len(a), b.shape[1], len(c), len(work)
        for row in range(size):
            node, i = row // order + 1, row % order
            work[row, :] = 0.0
            for other in range(stages):
                h = now.h * now.size * now.tableau[node, other + 1]
                for j in range(order):
                    work[row, other * order + j] = -h * a[i, j]
                    work[row, size + j] += h * a[i, j]
                for j in range(inputs):
                    work[row, size + order + other * inputs + j] = h * b[i, j]
            work[row, row] += 1.0
        if gauss_jordan(work) == 0.0:
            work[:, :] = np.nan
        columns, read = work.shape[1] - size, self.read[outputs * now.level :]
        for i in range(outputs):
            for j in range(SLOTS * order):
                read[i, j] = c[i, j // SLOTS]
        for column in range(columns):
            for i in range(self.change.shape[1]):
                moved = work[size - order + i, size + column] if i < order else 0.0
                self.change[columns * now.level + column, i] = moved
            for row in range(stages * outputs):
                node, i, total = row // outputs, row % outputs, 0.0
                for j in range(order):
                    total += c[i, j] * work[node * order + j, size + column]
                if column < order:
                    read[i, SLOTS * column + node + 1] += total
                else:
                    other, j = (column - order) // inputs, (column - order) % inputs
                    place = DIRECT * (i * inputs + j) + SLOTS * node + other + 1
                    self.direct[place] = total + self.d[i, j] * (other == node)


def state_tables(step: StateStep, c: Matrix) -> tuple[Matrix, Matrix]:
    """One level's `change` and `read`, as `States` has them. A slot with no node reads c."""
    outputs, order = c.shape
    nodes = step.read.reshape(-1, outputs, order)
    read = np.repeat(c[:, :, None], SLOTS, axis=2)
    read[:, :, 1 : 1 + len(nodes)] = nodes.transpose(1, 2, 0)
    return np.pad(step.change.T, ((0, 0), (0, padded(order) - order))), read.reshape(outputs, -1)


class LargeStateTables(StateTables):
    """The same in Python, where LAPACK makes up for the call."""

    interpreted = True

    def prepare(self, now: Now) -> None:
        stages, (outputs, inputs) = now.last, self.d.shape
        try:
            with np.errstate(all="ignore"):
                step = step_state_space(self.a, self.b, self.c, self.d, now.h * now.size, stages)
        except np.linalg.LinAlgError:
            self.direct[:] = np.nan
            return
        for table, rows in zip((self.change, self.read), state_tables(step, self.c), strict=True):
            table[now.level * len(rows) :][: len(rows)] = rows
        direct = self.direct.reshape(outputs, inputs, SLOTS - 1, SLOTS)[..., :stages, 1:]
        by_node = step.direct.reshape(stages, outputs, stages, inputs)
        direct[..., :stages] = by_node.transpose(1, 3, 0, 2)
