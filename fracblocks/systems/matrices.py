"""Linear algebra of state-space models: transfer functions, canonical forms, controllability."""

from __future__ import annotations

import math

import numpy as np

from fracblocks.systems.logform import Complexes, Reals

Matrices = tuple[Reals, Reals, Reals]

_EPS = np.finfo(float).eps


def polynomials(a: Reals, b: Reals, c: Reals, d: float) -> tuple[Reals, Reals]:
    """The coefficients of c (x I - a)^-1 b + d, for vectors b and c, in falling powers of x."""
    from scipy.linalg import eigvals, matrix_balance

    size = len(a)
    if not size:
        return np.array([d]), np.ones(1)
    with np.errstate(all="ignore"):
        whole = matrix_balance(np.block([[a, b[:, None]], [c, d]]), permute=False)[0]
        scale = np.abs(whole[:-1, :-1]).max()
        den = _from_roots(np.linalg.eigvals(a), scale)
        # The first Markov parameter that is more than rounding gives the number of zeros.
        gain, count, reached, bound = d, size, b, np.abs(b)
        while not gain and count:
            if abs(c @ reached) > 8 * size * _EPS * (np.abs(c) @ bound):
                gain = float(c @ reached)
            count, reached, bound = count - 1, a @ reached, np.abs(a) @ bound
        if not gain:
            return np.zeros(1), den
        zeros = eigvals(whole, np.diag([1.0] * size + [0.0]))
        return gain * _from_roots(zeros[np.argsort(np.abs(zeros))[:count]], scale), den


def controllable_form(rest: Reals, den: Reals) -> Matrices:
    """A, B, C of rest / den, where `den` is monic and `rest` is one coefficient shorter."""
    a = np.eye(rest.size, k=-1)
    a[:1] = -den[1:]
    return a, np.eye(rest.size, 1), rest[None, :]


def observable_form(rest: Reals, den: Reals) -> Matrices:
    """The dual of the controllable form, with the states in reverse order."""
    a, b, c = controllable_form(rest, den)
    return a.T[::-1, ::-1], c.T[::-1], b.T[:, ::-1]


def jordan_form(rest: Reals, den: Reals) -> Matrices:
    """One block for each distinct root. A complex pair σ ± jω stays real, as [σ -ω; ω σ]."""
    a, b, c = np.zeros((rest.size, rest.size)), np.zeros((rest.size, 1)), np.zeros((1, rest.size))
    roots, start = clustered_roots(den), 0
    for root, count in roots:
        if root.imag < 0:
            continue
        others = [r - root for r, m in roots if r != root for _ in range(m)]
        residues = _residues(rest, root, count, np.atleast_1d(np.poly(others)))
        residues.real[np.abs(residues.real) < 1e-13 * np.abs(residues)] = 0
        residues.imag[np.abs(residues.imag) < 1e-13 * np.abs(residues)] = 0
        block, row = root * np.eye(count) + np.eye(count, k=1), residues.real
        if root.imag:
            block = np.kron(block.real, np.eye(2)) + np.kron(block.imag, [[0, -1], [1, 0]])
            row = 2 * np.column_stack([residues.real, -residues.imag]).ravel()
        states = slice(start, start := start + row.size)
        a[states, states], c[0, states], b[start - row.size // count] = block.real, row, 1.0
    return a, b, c


def clustered_roots(coefficients: Reals) -> list[tuple[complex, int]]:
    """(root, multiplicity), rightmost first. Rounding splits a multiple root; this rejoins it."""
    roots, found = np.roots(coefficients).astype(complex), []
    while roots.size:
        between = roots[0] + np.outer([0.382, 0.618], roots - roots[0])
        with np.errstate(all="ignore"):
            noise = 20 * _EPS * np.polyval(np.abs(coefficients), np.abs(between))
            same = (np.abs(np.polyval(coefficients, between)) <= noise).all(axis=0)
        same = same & (np.abs(roots - roots[0]) < 0.2 * abs(roots[0])) | (roots == roots[0])
        root = complex(roots[same].mean())
        found.append(
            (root if abs(root.imag) > 1e-10 * abs(root) else root.real + 0j, int(same.sum()))
        )
        roots = roots[~same]
    return sorted(found, key=lambda pair: (-pair[0].real, -pair[0].imag))


def krylov(a: Reals, b: Reals) -> Reals:
    """[B, AB, ..., A^(n-1) B]."""
    blocks = [b]
    for _ in range(len(a) - 1):
        blocks.append(a @ blocks[-1])
    return np.hstack(blocks)


def reachable_states(a: Reals, b: Reals) -> int:
    """The rank of `krylov`, by an orthogonal staircase: the powers of A are too ill-conditioned."""
    from scipy.linalg import matrix_balance

    if not b.any():
        return 0
    with np.errstate(all="ignore"):
        a, scaling = matrix_balance(a, permute=False)
    b = b[:, b.any(axis=0)] / np.diag(scaling)[:, None]
    basis, fresh, scale = np.zeros((len(a), 0)), b / np.linalg.norm(b, axis=0), 1.0
    while fresh.size and basis.shape[1] < len(a):
        for _ in range(2):
            fresh = fresh - basis @ (basis.T @ fresh)
        directions, sizes, _ = np.linalg.svd(fresh, full_matrices=False)
        directions = directions[:, sizes > 1e-12 * scale]
        basis, fresh = np.hstack([basis, directions]), a @ directions
        scale = float(np.linalg.norm(np.abs(a) @ np.abs(directions)))
    return basis.shape[1]


def _from_roots(roots: Complexes, scale: float) -> Reals:
    return np.atleast_1d(np.poly(np.where(np.abs(roots) < 8 * _EPS * scale, 0, roots)).real)


def _residues(num: Reals, root: complex, count: int, others: Complexes) -> Complexes:
    """The first Taylor coefficients at `root` of num(x) / others(x - root)."""
    below = np.concatenate([others[::-1], np.zeros(count)])
    series: list[complex] = []
    for k in range(count):
        above = np.polyval(np.polyder(num, k), root) / math.factorial(k)
        series.append((above - sum(below[k - i] * r for i, r in enumerate(series))) / below[0])
    return np.array(series, dtype=complex)
