"""Solving loops: Newton's method on the torn cells."""

from __future__ import annotations

import numpy as np

from fracblocks.kernels.kernel import (
    SLOTS,
    Calls,
    Floats,
    Indices,
    IntMatrix,
    Ints,
    Kernel,
    Matrix,
    Now,
    call_all,
)
from fracblocks.kernels.pieces import find_fault
from fracblocks.kernels.pointers import call, inlined, subroutine

TOLERANCE = 1e-13
_NOISE = 16 * np.finfo(float).eps
_REACH = 1e7
_STALLED = 1e-9
"""Accepted once Newton's method stops gaining, since a formula may hide a cancellation."""


class Loop(Kernel):
    """Finds the torn cells x for which `body` computes g(x) = x.

    The links and the correction are described in `solvers`.
    """

    number: int
    body: Calls
    correction: Calls
    """Its `factor`, then its `solve`."""
    rescue: Calls
    """The same loop torn at more cells, if there is one, for when this one fails."""
    is_rescue: bool
    cells: Indices
    """The cell of each variable."""
    latest: Indices
    """For each torn cell, the one of its signal that is last in the step."""
    targets: Indices
    sources: Indices
    slopes: Floats
    positions: Ints
    """Where `now.weights` has the slope of each link; -1 for one that must be measured."""
    probes: IntMatrix
    """For each input cell of each kernel: the kernel's call, and a range of links to measure."""
    residual: Floats
    step: Floats
    sign: Floats
    sizes: Floats
    leads: Ints
    """For each variable, the link that last brought its largest term; -1 if none did."""
    past: Matrix
    """The last three solutions, the largest so far, two rows of room, and the last one kept."""
    patience: float
    lifetime: float
    """The Jacobian is kept while each iteration shrinks the residual by the factor `patience`,
    and until it has needed so many iterations beyond the first of each solution."""
    can_outgrow: bool
    """Whether a negative determinant shows a real pole that grows faster than the piece can."""
    level: int = -1
    age: int = 0
    reach: float = np.inf
    """No x lies beyond this. Far enough out, x = 1 + x would hold to within rounding."""
    unit: float = 1.0
    """The size of a typical signal, for measuring slopes near 0 and for other starting points."""

    def output(self, now: Now) -> None:
        if now.failure:
            return
        cells, past = self.cells, self.past
        level = now.level if now.start else 0
        if now.start and not now.retry:
            for i in range(len(self.step)):
                past[6, i] = past[0, i]
        if now.start and self.level < 0:
            _start_from_instant(self, now)
        if level != self.level:
            _change_level(self, now, level)
        if self.is_rescue:
            for i in range(len(self.step)):
                x = now.cells[cells[i]]
                past[0, i] = past[1, i] = past[2, i] = x if abs(x) < np.inf else 0.0
        for i in range(len(self.step)):
            change = past[0, i] - past[1, i]
            bend = change - (past[1, i] - past[2, i])
            smooth = abs(bend) < 0.5 * abs(change)
            # A level start keeps the nodes from staying on a spurious solution, step after step.
            now.cells[cells[i]] = past[0, i] + change + bend if smooth else past[0, self.latest[i]]
        if not (_iterate(self, now) or (now.patient and _search(self, now))):
            _give_up(self, now)
        if self.sign[0] < 0 and self.can_outgrow:
            find_fault(1.0, now)
        for i in range(len(self.step)):
            x = now.cells[cells[i]]
            past[0, i], past[1, i], past[2, i] = x, past[0, i], past[1, i]
            past[3, i] = max(past[3, i], abs(past[6, i] if now.start else x))


@inlined
def _start_from_instant(loop: Loop, now: Now) -> None:
    for i in range(len(loop.step)):
        x = now.cells[loop.cells[i] // SLOTS * SLOTS]
        loop.past[6, i] = x if abs(x) < np.inf else 0.0


@subroutine
def _change_level(loop: Loop, now: Now, level: int) -> None:
    """Take the weights of another length of piece, and start from the last solution kept."""
    loop.level = level
    for k in range(len(loop.slopes)):
        if loop.positions[k] >= 0:
            loop.slopes[k] = now.weights[level, loop.positions[k]]
    for i in range(len(loop.step)):
        loop.past[0, i] = loop.past[1, i] = loop.past[2, i] = loop.past[6, i]
    loop.sign[0] = 0.0


@subroutine
def _give_up(loop: Loop, now: Now) -> None:
    """Fail, or hand the last solution to the rescue as its starting point."""
    if not (len(loop.rescue) and now.patient):
        now.failure = loop.number
        return
    loop.sign[0] = 0.0
    for i in range(len(loop.step)):
        now.cells[loop.cells[i]] = loop.past[0, i]
    call_all(loop.body, now)
    call_all(loop.rescue, now)


@inlined
def _evaluate(loop: Loop, now: Now) -> float:
    """Set the residual. Gives its largest part that is not yet negligible; inf if not finite."""
    call_all(loop.body, now)
    now.evaluations += 1
    size, cells, worst = len(loop.step), loop.cells, 0.0
    for i in range(size):
        x = now.cells[cells[i]]
        r = loop.residual[i] = now.cells[cells[size + i]] - x
        if not (abs(r) < np.inf and abs(x) <= loop.reach):
            return np.inf
        if abs(r) > TOLERANCE * abs(x):
            worst = max(worst, abs(r))
    return worst


@inlined
def _begin(loop: Loop, now: Now) -> float:
    """The first evaluation from a new starting point, which sets the reach."""
    loop.reach = np.inf
    error, largest = _evaluate(loop, now), 0.0
    for i in range(len(loop.step)):
        largest = max(largest, abs(now.cells[loop.cells[i]]) + abs(loop.residual[i]))
    loop.reach = _REACH * largest
    return error


@subroutine
def _within(loop: Loop, now: Now, level: float, of_peak: float) -> bool:
    """Whether each residual is below `level` times the size of the terms that make it up."""
    sizes, size, largest = loop.sizes, len(loop.step), 0.0
    for v in range(len(sizes)):
        sizes[v], loop.leads[v] = abs(now.cells[loop.cells[v]]), -1
    for k in range(len(loop.slopes)):
        target, term = loop.targets[k], abs(loop.slopes[k]) * sizes[loop.sources[k]]
        if term > sizes[target]:
            sizes[target], loop.leads[target] = term, k
    for i in range(size):
        largest = max(largest, sizes[i])
    for i in range(size):
        allowed = TOLERANCE * sizes[i] + level * sizes[size + i] + of_peak * loop.past[3, i]
        if not abs(loop.residual[i]) <= allowed + 1e-22 * largest + 1e-300:
            return False
    return True


@inlined
def _plainly_within(loop: Loop, now: Now) -> bool:
    """Whether each residual is within the rounding of the one term that was last the largest."""
    size = len(loop.step)
    for i in range(size):
        v, share = size + i, _NOISE
        while loop.leads[v] >= 0:
            share *= abs(loop.slopes[loop.leads[v]])
            v = np.int64(loop.sources[loop.leads[v]])  # type: ignore[assignment]
        own, term = abs(now.cells[loop.cells[i]]), abs(now.cells[loop.cells[v]])
        if not abs(loop.residual[i]) <= TOLERANCE * own + share * term:
            return False
    return True


@subroutine
def _linearise(loop: Loop, now: Now) -> None:
    """Measure each kernel's slopes on the scale of its own input, and factor the Jacobian."""
    cells, slopes, loop.age = now.cells, loop.slopes, 0
    for p in range(len(loop.probes)):
        function, record = loop.probes[p, 0], loop.probes[p, 1]
        first, stop = loop.probes[p, 2], loop.probes[p, 3]
        source = loop.cells[loop.sources[first]]
        x = cells[source]
        nudge = 1e-7 * (abs(x) + 1e-6 * loop.unit)
        for _ in range(2):
            cells[source] = x + nudge
            call(function, record, now)
            if np.isfinite(cells[loop.cells[loop.targets[first]]]):
                break
            nudge = -nudge  # at the edge of its domain
        for k in range(first, stop):
            slopes[k] = cells[loop.cells[loop.targets[k]]]
        nudge, cells[source] = cells[source] - x, x
        call(function, record, now)
        for k in range(first, stop):
            slope = (slopes[k] - cells[loop.cells[loop.targets[k]]]) / nudge
            slopes[k] = slope if np.isfinite(slope) else 0.0
    call(loop.correction[0, 0], loop.correction[0, 1], now)


@inlined
def _direct(loop: Loop, now: Now) -> None:
    """Set Newton's step; without a Jacobian, that of plain substitution."""
    if loop.sign[0]:
        call(loop.correction[1, 0], loop.correction[1, 1], now)
    else:
        for i in range(len(loop.step)):
            loop.step[i] = loop.residual[i]


@inlined
def _iterate(loop: Loop, now: Now) -> bool:
    """Full Newton steps, with an old Jacobian for as long as it serves."""
    error, before, setbacks, fresh = _begin(loop, now), np.inf, 0, False
    for iteration in range(40):
        if error == 0.0:
            return True
        if error == np.inf:
            return False
        if iteration and (_plainly_within(loop, now) or _within(loop, now, _NOISE, 0.0)):
            return True
        if fresh and error > 0.9 * before:
            if _within(loop, now, _STALLED, 1e-12):
                return True
            setbacks += 1
            if setbacks > 3:
                return False
        fresh = error > loop.patience * before or not loop.sign[0]
        loop.age += iteration > 0
        if fresh or loop.age > loop.lifetime:
            _linearise(loop, now)
        _direct(loop, now)
        for i in range(len(loop.step)):
            now.cells[loop.cells[i]] += loop.step[i]
        before, error = error, _evaluate(loop, now)
    return False


@subroutine
def _search(loop: Loop, now: Now) -> bool:
    """When full steps fail: follow the path, from the last solution and then from other points.

    Each is tried with the unit that served so far, with that of the torn cells, and with 1.
    """
    for i in range(len(loop.step)):
        now.cells[loop.cells[i]] = loop.past[0, i]
    _begin(loop, now)
    own = 0.0
    for i in range(len(loop.step)):
        own = max(own, abs(loop.past[0, i]))
    own = own or loop.reach / _REACH
    units = (loop.unit, own if 1e-280 < own < np.inf else 1.0, 1.0)
    for offset in (0.0, 1.0, -1.0, 10.0):
        for attempt in range(4 if units[0] == 1 else 6):
            loop.unit = units[attempt // 2]
            for i in range(len(loop.step)):
                x = loop.past[0, i]
                now.cells[loop.cells[i]] = x + offset * max(abs(x), loop.unit)
            if _follow(loop, now, attempt % 2 == 1):
                return True
    return False


@subroutine
def _follow(loop: Loop, now: Now, through_folds: bool) -> bool:
    """Go along Newton's direction as far as the linearisation holds, and just past that point.

    For saturations this visits one linear region after another (Katzenelson 1965), however steep
    they are. Where the determinant changes sign the path turns back (Branin 1972).
    """
    size = len(loop.step)
    error = _begin(loop, now)
    for _ in range(200):
        if error == np.inf:
            return False
        _linearise(loop, now)
        if error == 0.0 or _within(loop, now, _NOISE, 0.0):
            return True
        close = _within(loop, now, _STALLED, 1e-12)
        _direct(loop, now)
        for i in range(size):
            loop.past[4, i], loop.past[5, i] = now.cells[loop.cells[i]], loop.residual[i]
        good, bad = 0.0, -1.0 if through_folds and loop.sign[0] < 0 else 1.0
        while -1e12 < bad < 0 and _stray(loop, now, bad) <= 1:
            good, bad = bad, 2 * bad
        if loop.sign[0] and _stray(loop, now, bad) > 1:
            if close:
                _stray(loop, now, 0.0)
                return True
            for _ in range(60):
                middle = (good + bad) / 2
                stray = _stray(loop, now, middle)
                good, bad = (middle, bad) if stray <= 1 else (good, middle)
                if 1 < stray < 1.5:
                    break
        if _stray(loop, now, bad) == np.inf:
            _stray(loop, now, good)
        error = _evaluate(loop, now)
    return False


@subroutine
def _stray(loop: Loop, now: Now, length: float) -> float:
    """Move by `length` steps. Gives how far the residual is from its prediction; 1 is the limit."""
    start, residual = loop.past[4], loop.past[5]
    for i in range(len(start)):
        now.cells[loop.cells[i]] = start[i] + length * loop.step[i]
    if _evaluate(loop, now) == np.inf:
        return np.inf
    miss = scale = 0.0
    for i in range(len(start)):
        miss = max(miss, abs(loop.residual[i] - (1 - length) * residual[i]))
        scale = max(scale, abs(residual[i]))
    return miss / (scale * (0.25 * max(length, 0.0) + 1e-3))
