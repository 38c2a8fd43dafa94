"""The elementary linear operators, each a memory kernel plus a direct term: Y = H + G U."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fracblocks.engine.cautions import check_poles
from fracblocks.engine.graph import Response
from fracblocks.engine.signal import Signal, for_each
from fracblocks.engine.wiring import Wiring
from fracblocks.errors import FracblocksError
from fracblocks.kernels import quadrature, step_tables
from fracblocks.kernels.kernel import DEEPEST, SLOTS, Floats, Matrix, frozen, room
from fracblocks.kernels.lanes import WIDE, padded
from fracblocks.kernels.memory import (
    BANK_ROWS,
    Differentiator,
    ModeBank,
    PastSamples,
    SampledBank,
    States,
)
from fracblocks.kernels.quadrature import Linear
from fracblocks.kernels.radau import Sections, step_state_space
from fracblocks.kernels.step_tables import DIRECT, BankTables
from fracblocks.tracing import real, traceable

MAX_STATES = 1000
FURTHEST_REACH = 28
"""The deepest level whose frequencies a bank can cover."""

_LEVELS = DEEPEST + 1
_FEW_STATES = 12


def sections(
    net: Wiring, parts: Sections, jump: float, u: Signal, initial: ArrayLike = 0.0
) -> Signal:
    """A sum of first-order sections, all of which start from the state `initial`.

    `jump` is the part of a jump in the input that passes at once.
    """
    if not net.stages:
        return _sampled_sections(net, parts, u, initial)
    rows = np.array([parts.gamma, parts.delta, parts.alpha, parts.beta])
    return _continuous_sections(net, rows, jump, u, initial)


def _continuous_sections(
    net: Wiring, rows: Matrix, jump: float, u: Signal, initial: ArrayLike
) -> Signal:
    (_, deltas, alphas, _), count = rows.tolist(), rows.shape[1]
    tables = BankTables(rows, jump, **_bank_room(net, count), count=np.array([count]))
    differentiates = alphas == [0]
    if differentiates:
        net.needs.derivative = max(net.needs.derivative, 1.0)
    at_rest = sum([delta for delta, alpha in zip(deltas, alphas, strict=True) if alpha])
    starts = for_each(u, initial)
    kind, smooths = Differentiator if differentiates else ModeBank, not (jump or differentiates)
    return _banks(net, kind, tables, u, starts, at_rest, smooths)


def section(
    net: Wiring, above: Linear, below: Linear, u: Signal, initial: ArrayLike = 0.0
) -> Signal:
    """(a s + b) / (c s + d). With c = 0 the impulse that a jump causes is left to the nodes."""
    jump = above[0] / below[0] if below[0] else above[1] / below[1]
    if 0 < abs(below[0]) < abs(below[1]) * net.h:
        net.needs.is_stiff = True
    if below[0] * below[1] < 0:
        check_poles(net, [-below[1] / below[0]])
    rows = np.array([*map(real, (*above, *below))])[:, None]
    if not net.stages:
        return _sampled_sections(net, Sections(*rows), u, initial)
    return _continuous_sections(net, rows, real(jump), u, initial)


def power(net: Wiring, above: Linear, below: Linear, order: float, u: Signal) -> Signal:
    """(above / below)^order, for 0 < order < 1."""
    if not net.stages:
        parts = quadrature.power_sections(above, below, order, net.h, net.steps)
        return _sampled_sections(net, parts, u, 0.0)
    count = quadrature.most_sections(net.steps, FURTHEST_REACH)
    tables = step_tables.PowerTables(
        room(4, count),
        real((above[0] / below[0]) ** order) if below[0] else 0.0,
        **_bank_room(net, count),
        count=np.array([0]),
        factors=np.array([*map(real, (*above, *below))]),
        order=order,
        tails=room(*quadrature.RULES),
        horizon=max(net.steps, quadrature.HORIZON),
    )
    return _banks(net, ModeBank, tables, u, [0.0] * len(u), 0.0, smooths=not above[0])


def crone(net: Wiring, order: float, band: tuple[float, float], pairs: int, u: Signal) -> Signal:
    """Oustaloup's filter for |order| < 1, on the solver's own nodes."""
    (low, high), u = band, net.settle(u)
    rooms = _bank_room(net, pairs) | {"count": np.array([pairs])}
    tables = step_tables.CroneTables(room(4, pairs), 0.0, **rooms, order=order, low=low, high=high)
    return high**order * u + _banks(net, ModeBank, tables, u, [0.0] * len(u), 0.0, smooths=True)


def _bank_room(net: Wiring, count: int) -> dict[str, Any]:
    width = 1 if count == 1 else padded(count)
    return {
        "terms": step_tables.inverse_terms(net.stages),
        "weights": room(BANK_ROWS, width),
        "table": room(_LEVELS, WIDE + padded(BANK_ROWS * width)),
        "direct": room(DIRECT),
    }


def _banks(
    net: Wiring,
    kind: type[ModeBank],
    tables: BankTables,
    u: Signal,
    starts: list[float],
    at_rest: float,
    smooths: bool,
) -> Signal:
    """A bank for each element. They share their tables."""
    number, outputs = len(net.graph.nodes), []
    net.add(tables)
    for element, start in zip(net.settle(u), starts, strict=True):
        history, modes = net.wires(initial=start * at_rest), np.full(tables.weights.shape[1], start)
        net.add(kind(element, history, modes, tables.count, tables.table))
        outputs.append(respond(net, history, element, [tables.jump], number, smooths=smooths))
    return Signal.join(outputs)


def respond(
    net: Wiring, history: Signal, u: Signal, jumps: list[float], tables: int, **more: Any
) -> Signal:
    """H + G U, with the G of the node numbered `tables`. A jump in U passes times `jumps`."""
    (past,), inputs = net.channels(history), net.channels(u)
    y, weights = net.wires(), {past: 1.0}
    for channel, jump in zip(inputs, jumps, strict=True):
        if jump:
            weights[channel] = weights.get(channel, 0.0) + jump
    (channel,) = y.elements[0]
    net.graph.sums[channel] = weights
    net.graph.responses[channel] = Response(past, tuple(inputs), tables, **more)
    return y


def _sampled_sections(net: Wiring, parts: Sections, u: Signal, initial: ArrayLike) -> Signal:
    """The same under the backward difference."""
    below = parts.alpha + parts.beta * net.h
    if not below.all():
        raise _pole_at_step(net)
    read = (parts.delta * parts.alpha - parts.gamma * parts.beta) / below
    table = frozen(np.array([parts.beta * net.h / below, net.h / below, read]))
    u, histories = net.settle(u), []
    for element, start in zip(u, for_each(u, initial), strict=True):
        histories.append(net.wires(initial=start * read.sum()))
        net.add(SampledBank(element, histories[-1], np.full(len(read), float(start)), table))
    return Signal.join(histories) + u * float(np.sum((parts.delta * net.h + parts.gamma) / below))


def state_space(
    net: Wiring, a: Matrix, b: Matrix, c: Matrix, d: Matrix, u: Signal, initial: ArrayLike = 0.0
) -> Signal:
    """x' = a x + b u, y = c x + d u."""
    stages, order, outputs, inputs = net.stages, len(a), len(c), len(u)
    if order > MAX_STATES:
        raise FracblocksError(f"{order} states are more than the limit of {MAX_STATES} per block")
    if a.trace() * net.h < -1:
        net.needs.is_stiff = True
    if 0.5 < np.abs(a).sum(axis=0).max() * net.h < np.inf and _may_grow(a):
        check_poles(net, np.linalg.eigvals(a))
    u, work = net.settle(u), np.zeros(order + max(stages, 1) * inputs)
    work[:order] = initial
    if stages:
        change = room(_LEVELS * len(work), padded(order))
        observe, read = c, room(_LEVELS * outputs, SLOTS * order)
    else:
        try:
            step = step_state_space(a, b, c, d, net.h, 1)
        except np.linalg.LinAlgError:
            raise _pole_at_step(net) from None
        observe, (change, read) = step.read, step_tables.state_tables(step, step.read)
    history = Signal.join(net.wires(initial=start) for start in observe @ work[:order])
    net.add(States(u, history, stages, work, room(padded(order)), change, read))
    if not stages:
        return history + step.direct @ u
    kind, size = step_tables.StateTables, stages * order
    if order > _FEW_STATES:
        kind, size = step_tables.LargeStateTables, 0
    number, smooths = len(net.graph.nodes), d.size == 1 and not d.any()
    net.add(kind(a, b, c, d, change, read, room(DIRECT * d.size), room(size, size + len(work))))
    return Signal.join(
        respond(net, history[i], u, d[i].tolist(), number, first=i * inputs, smooths=smooths)
        for i in range(outputs)
    )


def _may_grow(a: Matrix) -> bool:
    """False where a matrix is seen to be stable, a large one without its eigenvalues."""
    if len(a) <= _FEW_STATES:
        return _has_growth(*a.ravel().tolist())
    if len(a) > 100:
        try:
            np.linalg.cholesky(-a - a.T)
        except np.linalg.LinAlgError:
            return True
    return len(a) <= 100


@traceable
def _has_growth(*entries: float) -> bool:
    a = np.reshape(entries, (math.isqrt(len(entries)), -1))
    return bool(np.linalg.eigvals(a).real.max() > 0)


def weighted_samples(net: Wiring, weights: Floats, u: Signal) -> Signal:
    """The sum of weights[k] times the input k samples ago, on a sampled clock."""
    u, past = net.settle(u), np.trim_zeros(weights[1 : net.steps + 1], "b")
    if not len(past):
        return weights[0] * u
    history = net.wires(len(u))
    for element, output in zip(u, history, strict=True):
        net.add(PastSamples(element, output, past, net.buffer(2 * len(past))))
    return weights[0] * u + history


def _pole_at_step(net: Wiring) -> FracblocksError:
    return FracblocksError(
        f"an unstable pole is too fast for the step {net.h:g}; use a smaller one"
    )
