"""Judging each piece of a run by how far its signals are from being polynomials.

A signal's `gap` is of the order of the scheme's last term, and its change from one piece to the
next is of the order of the first term that the scheme lacks, as Radau's embedded estimate is. What
is too fast for the piece makes both as large as the signal, whether it decays or grows.
"""

from __future__ import annotations

from typing import Any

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
from fracblocks.kernels.lanes import four, larger, largest, load, store, zeros
from fracblocks.kernels.pieces import magnitude
from fracblocks.kernels.pointers import inlined, subroutine

ROUNDING = 1e-13
"""The share of its largest term that a sum may have as noise."""

PEAK, GAP, TRIED_GAP, COARSE, OUTPUT, TERMS, ERROR = range(7)
"""Of each signal: its peak at the samples; its gap in the last piece kept, and in the one tried;
its size in the step's first try; the peak of the output that it drives; the size of its terms; and
its error in the piece tried.
"""
NOISE, STRIKES, WORST, STRONGEST, WORST_STEP, TURNED, WAY, TURNS = range(7, 15)
"""The roughness that no split has helped, and how often none has; its largest roughness, or the
sum of what that did to the output that it drives; the most that one step added, and that step;
where it last turned, which way, and how often it has.
"""
STATE = 15
AT_ONCE = 4
"""So many signals are looked at together."""


class Watch(Kernel):
    """Sets the piece's `error` and `edge`. The first signals are the scopes' columns."""

    rows: Indices
    """Filled up to a multiple of `AT_ONCE` with a constant signal."""
    count: int
    """How many there are without those."""
    cells: Indices
    """The first cell of each."""
    outputs: Indices
    """For the input of a block that smooths it, the first cell of that block's history; or 0."""
    directs: Indices
    """And where the values have the last row of its G."""
    looped: Indices
    """The signals that enter a nonlinearity in a loop, by their number."""
    values: Floats
    gains: Matrix
    """For each level, how much of such an input reaches the output within a piece."""
    state: Matrix
    """A row for each `AT_ONCE` signals, in which their states are interleaved."""
    switches: Indices
    held: int
    """So many of the switches hold their mode through the piece; `choosing` lets them go."""
    choosing: Calls
    modes: Floats
    """The largest mode of each switch."""
    inspections: Calls
    folded: Ints
    links: IntMatrix
    """In order: a signal, one that it reads, and the weight's position; -1 through a kernel."""
    sizes: Floats
    tolerance: float = np.inf
    negligible: float = 0.0
    """A gap that is a smaller share of the peak is not judged."""
    size: float = 1.0
    tried_size: float = 1.0
    sized_in: int = -1
    """The step whose first try has set the sizes."""

    def prepare(self, now: Now) -> None:
        for i in range(len(self.rows)):
            row = self.values[self.directs[i] :]
            gain = abs(row[1]) + abs(row[2]) + abs(row[3]) if self.outputs[i] else 0.0
            self.gains[now.level, i] = gain

    def output(self, now: Now) -> None:
        kept, at_sample = not now.retry, not now.offset
        if kept:
            self.size = self.tried_size
        self.tried_size, first_try, self.sized_in = now.size, self.sized_in != now.n, now.n
        at_times, sized = at_sample and now.n % 3 == 0, False
        for group in range(len(self.state)):
            own, i, back = self.state[group], AT_ONCE * group, now.backwards
            start, first = _slot(now.cells, self.cells, i), _slot(now.cells[1:], self.cells, i)
            second, third = _slot(now.cells[2:], self.cells, i), _slot(now.cells[3:], self.cells, i)
            highest = start - first * back[1] - second * back[2] - third * back[3]
            inner, end = (second, third) if now.last == 3 else (first, second)
            bend = abs((end - start) * now.places[now.last - 1] - (inner - start))
            if kept:
                store(own, AT_ONCE * GAP, load(own, AT_ONCE * TRIED_GAP, AT_ONCE))
            store(own, AT_ONCE * TRIED_GAP, highest)
            store(own, AT_ONCE * ERROR, zeros(AT_ONCE))
            if at_sample:
                _raise(own, PEAK, start)
            if at_times:
                _raise(own, OUTPUT, _slot(now.cells, self.outputs, i))
            peaks = load(own, AT_ONCE * PEAK, AT_ONCE)
            excess = abs(highest) + bend * 1e-3 - peaks * self.negligible
            if largest(excess) > 0:
                sized = _judge_some(self, now, i, excess, bend, first_try, sized)
        if len(self.looped) and kept and at_sample and (at_times or now.level):
            for k in self.looped:
                _count_turns(
                    self.state[k // AT_ONCE, k % AT_ONCE :: AT_ONCE], now.cells[self.cells[k]]
                )
        if self.folded[now.level]:
            now.error = now.lasting = 1.0
        call_all(self.inspections, now)
        if len(self.switches):
            _find_switching(self, now)


@inlined
def _slot(cells: Floats, places: Indices, i: int) -> Any:
    return four(cells[places[i]], cells[places[i + 1]], cells[places[i + 2]], cells[places[i + 3]])


@inlined
def _raise(states: Floats, which: int, values: Any) -> None:
    store(states, AT_ONCE * which, larger(abs(values), load(states, AT_ONCE * which, AT_ONCE)))


@subroutine
def _judge_some(
    watch: Watch, now: Now, first: int, excess: Any, bends: Any, first_try: bool, sized: bool
) -> bool:
    for k in range(AT_ONCE):
        if excess[k] > 0:
            sized = _judge(watch, now, first + k, bends[k], first_try, sized)
    return sized


@subroutine
def _judge(watch: Watch, now: Now, i: int, bend: float, first_try: bool, sized: bool) -> bool:
    """Note the error of one signal. Gives whether the sizes of all terms are known by now."""
    own = watch.state[i // AT_ONCE, i % AT_ONCE :: AT_ONCE]
    size = magnitude(now.signals[watch.rows[i]])
    gain, ratio = watch.gains[now.level, i], now.size / watch.size
    if first_try:
        own[COARSE] = size * gain if gain else size
    elif now.level <= 10:  # the signal may come and go within the step
        own[COARSE] = max(own[COARSE], 1e-3 * (size * gain if gain else size))
    if size < 1e-280:
        return sized
    if gain:
        output = abs(now.cells[watch.outputs[i]])
        own[OUTPUT] = own[OUTPUT] if now.offset else max(own[OUTPUT], output)
        scale = max(size, max(own[OUTPUT], own[COARSE], output) / gain)
    else:
        scale = max(size, own[PEAK], own[COARSE])
    highest = abs(own[TRIED_GAP])
    change = abs(own[TRIED_GAP] - own[GAP] * ratio * ratio * (ratio if now.last == 3 else 1.0))
    # A pattern that repeats in every piece has no change, and a bump may have no gap.
    inverse = 1 / max(size, own[PEAK])
    plain = min(max(30 * highest * inverse, 8 * bend * inverse), 1.0)
    rough = max(min(highest, change), highest * min(30 * highest * inverse, 1.0))
    rough = max(rough, bend * bend * inverse)
    if 0.1 * (rough - ROUNDING * own[TERMS]) > min(watch.tolerance / 32, 1e-4) * scale:
        if not sized:
            _size_terms(watch, now)
        sized, terms = True, watch.sizes[watch.rows[i]]
        if first_try and now.level < 4:
            own[TERMS] = max(own[TERMS], terms)
        rough -= ROUNDING * terms
    if now.level == now.depth > 0 and 0.1 * (rough - own[NOISE]) > watch.tolerance * scale:
        _suspect_noise(watch, own, rough)
    rough -= ROUNDING * max(own[TERMS], size) + own[NOISE]
    if rough > 0:
        error = own[ERROR] = 0.1 * rough / scale
        # Where a signal is smooth, the end of a piece is two orders better than its inside.
        lasts = 1.0 if change >= highest else max((change / highest) ** 2, plain)
        now.error, now.lasting = max(now.error, error), max(now.lasting, error * lasts)
        effect = rough * lasts * gain if gain else rough
        own[WORST] = own[WORST] + effect if gain else max(own[WORST], effect)
        if effect > 2 * own[STRONGEST]:
            own[STRONGEST], own[WORST_STEP] = effect, now.n
    return sized


@inlined
def _suspect_noise(watch: Watch, own: Floats, rough: float) -> None:
    """A formula may hide a cancellation, whose rounding is tiny, and rough in every piece."""
    size = 0.0
    for i in range(watch.count):
        other = watch.state[i // AT_ONCE, i % AT_ONCE :: AT_ONCE]
        size = max(size, other[PEAK], other[COARSE])
    if rough < 1e-9 * size:
        own[STRIKES] += 1
        own[NOISE] = 8 * rough if own[STRIKES] > 3 else 0.0


@subroutine
def _size_terms(watch: Watch, now: Now) -> None:
    """For each signal, the largest of the terms that make it up, which sets its rounding."""
    sizes, links, weights = watch.sizes, watch.links, now.weights[now.level]
    for channel in range(len(sizes)):
        sizes[channel] = magnitude(now.signals[channel])
    for k in range(len(links)):
        target, source, position = links[k, 0], links[k, 1], links[k, 2]
        if position >= 0:
            gain = abs(weights[position])
        else:  # a kernel is taken to pass on the same share of rounding
            own, other = magnitude(now.signals[target]), magnitude(now.signals[source])
            gain = own / other if other > 1e-12 * sizes[source] else 0.0
        sizes[target] = max(sizes[target], gain * sizes[source])


@inlined
def _count_turns(own: Floats, value: float) -> None:
    change = value - own[TURNED]
    if abs(change) > 1e-5 * own[PEAK]:
        own[TURNS] += change * own[WAY] < 0
        own[TURNED], own[WAY] = value, change


@subroutine
def _find_switching(watch: Watch, now: Now) -> None:
    call_all(watch.choosing, now)
    for i in range(len(watch.switches)):
        y = now.signals[watch.switches[i]]
        watch.modes[i] = max(watch.modes[i], abs(y[0]), 1.0)
        for k in range(1, now.last + 1):
            now.edge = max(now.edge, min(abs(y[k] - y[0]) / watch.modes[i], 1.0))
            if i < watch.held:
                y[k] = y[0]


HIGH, HIGH_TIME, LOW, LOW_TIME, START, MOVED, PENDING, PENDING_TIME, KICKED = range(9)
SKIPPED, SKIPPED_TIME, TOP, TOP_TIME, BOTTOM, BOTTOM_TIME = range(9, 15)
BETWEEN = 15
"""What is known of each column between the samples. Of this step: its extremes, its start, and
the last step's change and excess; the last step with a kick. Of the run: the most by which it
left the samples around it, and its extremes. Times are in steps.
"""


class Between(Kernel):
    """Follows the scopes through the pieces of split steps, to see what the samples skip.

    An impulse or an infinite kick is no transient. Its steps are marked in `kicks`, with a bit for
    each column.
    """

    rows: Indices
    watched: Matrix
    state: Matrix
    kicks: Indices
    """Empty if nothing differentiates."""
    tolerance: float = np.inf

    def commit(self, now: Now) -> None:
        for i in range(len(self.rows)):
            y, own = now.signals[self.rows[i]], self.state[i]
            if not now.offset:
                own[START] = own[HIGH] = own[LOW] = y[0]
            error = self.watched[i // AT_ONCE, AT_ONCE * ERROR + i % AT_ONCE]
            unresolved = now.level > 0 and error > self.tolerance
            if len(self.kicks) and unresolved:
                own[KICKED] = now.n + 1
                self.kicks[now.n] |= np.uint32(1 << i % 32)
            for k in range(SLOTS if now.level and not unresolved else 0):
                if k <= now.last and y[k] > own[HIGH]:
                    own[HIGH], own[HIGH_TIME] = y[k], now.n + now.nodes[k]
                if k <= now.last and y[k] < own[LOW]:
                    own[LOW], own[LOW_TIME] = y[k], now.n + now.nodes[k]
            if now.offset + now.size == 1:
                _close_step(own, y[now.last], now.n)


@inlined
def _close_step(own: Floats, end: float, n: int) -> None:
    """A crest or a corner is no more than the neighbouring samples change by."""
    moved = abs(end - own[START])
    if own[PENDING] - moved > own[SKIPPED]:
        own[SKIPPED], own[SKIPPED_TIME] = own[PENDING] - moved, own[PENDING_TIME]
    above, below = own[HIGH] - max(own[START], end), min(own[START], end) - own[LOW]
    own[PENDING], own[MOVED] = max(above, below) - own[MOVED], moved
    own[PENDING_TIME] = own[HIGH_TIME] if above > below else own[LOW_TIME]
    if own[KICKED] and n <= own[KICKED]:
        own[PENDING] = 0.0
    elif own[PENDING] > 0:
        if above > 0 and not own[HIGH] <= own[TOP]:
            own[TOP], own[TOP_TIME] = own[HIGH], own[HIGH_TIME]
        if below > 0 and not own[LOW] >= own[BOTTOM]:
            own[BOTTOM], own[BOTTOM_TIME] = own[LOW], own[LOW_TIME]
