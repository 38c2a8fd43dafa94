"""The elementary linear operators, each a memory kernel plus a direct term: Y = H + G U."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fracblocks.engine.cautions import check_poles
from fracblocks.engine.signal import Signal, combine
from fracblocks.engine.wiring import Wiring
from fracblocks.errors import FracblocksError
from fracblocks.kernels.kernel import SLOTS, Floats, Matrix
from fracblocks.kernels.memory import DelayLine, ModeBank, PastSamples, SampledBank, States
from fracblocks.kernels.pointers import aligned_zeros
from fracblocks.kernels.radau import Sections, shift_weights, step_sections, step_state_space

MAX_STATES = 1000


def sections(
    net: Wiring, parts: Sections, jump: float, u: Signal, initial: ArrayLike = 0.0
) -> Signal:
    """A sum of first-order sections, all of which start from the state `initial`.

    `jump` is the part of a jump in the input that passes at once.
    """
    stages = net.stages or 1
    try:
        step = step_sections(parts, net.h, stages)
    except np.linalg.LinAlgError:
        raise _pole_at_step(net) from None
    table = aligned_zeros(7 if net.stages else 3, len(step.decay))
    table[0], table[1 : 1 + stages] = step.decay, step.write
    table[len(table) // 2 + 1 :][:stages] = step.read
    edge = np.zeros(SLOTS - 1)
    edge[:stages] = step.direct[-1] - jump * np.eye(stages)[-1]
    at_rest = _by_slot(net, np.sum(parts.delta * (parts.alpha != 0)), step.read.sum(axis=1))

    u, histories = net.settle(u), []
    for element, start in zip(u, np.broadcast_to(initial, len(u)), strict=True):
        history, modes = net.wires(initial=start * at_rest), aligned_zeros(len(step.decay))
        modes += start
        if net.stages:
            net.add(ModeBank(element, history, modes, table, edge))
        else:
            net.add(SampledBank(element, history, modes, table))
        histories.append(history)
    return Signal.join(histories) + u.weighted(_weight(net, jump, step.direct))


def section(
    net: Wiring,
    above: tuple[float, float],
    below: tuple[float, float],
    u: Signal,
    initial: ArrayLike = 0.0,
) -> Signal:
    """(a s + b) / (c s + d). With c = 0 the impulse that a jump causes is left to the nodes."""
    jump = above[0] / below[0] if below[0] else above[1] / below[1]
    if below[0] * below[1] < 0:
        check_poles(net, [-below[1] / below[0]])
    parts = Sections(*(np.array([float(x)]) for x in (*above, *below)))
    return sections(net, parts, jump, u, initial)


def state_space(
    net: Wiring, a: Matrix, b: Matrix, c: Matrix, d: Matrix, u: Signal, initial: ArrayLike = 0.0
) -> Signal:
    """x' = a x + b u, y = c x + d u."""
    stages, order, outputs, inputs = net.stages or 1, len(a), len(c), len(u)
    if order > MAX_STATES:
        raise FracblocksError(f"{order} states are more than the limit of {MAX_STATES} per block")
    try:
        step = step_state_space(a, b, c, d, net.h, stages)
    except np.linalg.LinAlgError:
        raise _pole_at_step(net) from None
    if np.isfinite(a).all():
        check_poles(net, np.linalg.eigvals(a))
    by_node = step.read.reshape(stages, outputs, order)
    read = np.stack([_by_slot(net, c[i], by_node[:, i]) for i in range(outputs)])
    direct = step.direct.reshape(stages, outputs, stages, inputs)
    state, u = np.broadcast_to(initial, order), net.settle(u)
    history = Signal.join(net.wires(initial=rows @ state) for rows in read)
    work = np.concatenate([state, np.zeros(stages * inputs)])
    first = min(net.stages, 1)
    net.add(States(u, history, first, work, step.change, np.concatenate(read), np.zeros(order)))
    return history + Signal(
        combine((_weight(net, d[i, j], direct[:, i, :, j]), u.elements[j]) for j in range(inputs))
        for i in range(outputs)
    )


def weighted_samples(net: Wiring, weights: Floats, u: Signal) -> Signal:
    """The sum of weights[k] times the input k samples ago, on a sampled clock."""
    u, past = net.settle(u), np.trim_zeros(weights[1 : net.steps + 1], "b")
    if not len(past):
        return weights[0] * u
    history = net.wires(len(u))
    for element, output in zip(u, history, strict=True):
        net.add(PastSamples(element, output, past, net.buffer(2 * len(past))))
    return weights[0] * u + history


def steps_ago(net: Wiring, count: int, u: Signal, initial: ArrayLike = 0.0) -> Signal:
    """The signal a whole number of steps ago, with every slot shifted exactly."""
    if count == 0:
        return u
    histories = []
    for element, start in zip(u, np.broadcast_to(initial, len(u)), strict=True):
        ring = net.buffer(min(count, net.steps + 1), SLOTS)
        if start:
            ring[:] = start
        histories.append(net.wires(initial=float(start)))
        net.add(DelayLine(element, histories[-1], ring))
    return Signal.join(histories)


def delay(net: Wiring, time: float, u: Signal, initial: ArrayLike = 0.0) -> Signal:
    """A dead time of any length."""
    whole, fraction = divmod(min(float(net.grid.in_steps(time)) / net.period, net.steps + 1.0), 1)
    later = steps_ago(net, math.floor(whole), net.settle(u), initial)
    if not fraction:
        return later
    earlier = steps_ago(net, 1, later, initial)
    if not net.stages:
        return fraction * earlier + (1 - fraction) * later
    before, after = (np.pad(w, (0, SLOTS - len(w))) for w in shift_weights(fraction, net.stages))
    return earlier.weighted(before) + later.weighted(after)


def _weight(net: Wiring, jump: float, direct: Matrix) -> Any:
    """The direct term as a weight on the input's slots."""
    if not net.stages:
        return float(direct[0, 0])
    weight = np.zeros((SLOTS, SLOTS))
    weight[0, 0] = jump
    weight[1 : net.stages + 1, 1 : net.stages + 1] = direct
    return weight


def _by_slot(net: Wiring, at_instant: Any, at_nodes: Any) -> Any:
    """A row for each slot. On a sampled clock the one node is the instant, and it is held."""
    if not net.stages:
        return np.repeat(at_nodes, SLOTS, axis=0)
    unused = [np.zeros_like(at_instant)] * (SLOTS - 1 - net.stages)
    return np.array([at_instant, *at_nodes, *unused])


def _pole_at_step(net: Wiring) -> FracblocksError:
    return FracblocksError(
        f"an unstable pole is too fast for the step {net.h:g}; use a smaller one"
    )
