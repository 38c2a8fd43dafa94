"""Judging a pass that may not be compared with another, from what its kernels saw."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from fracblocks.engine.accuracy import last_sharp_change
from fracblocks.engine.passes import Pass
from fracblocks.engine.verdicts import NOTICEABLE, REMEDY
from fracblocks.engine.watched import plain_channels
from fracblocks.errors import BlockPath, quote
from fracblocks.kernels import watch
from fracblocks.kernels.driver import LASTING
from fracblocks.kernels.kernel import Floats, Kernel
from fracblocks.kernels.sources import Gate, TimeTable

_START = 4
"""In so many octaves of steps, signals that set out from 0 are rough beside their own size."""


def suspect(only: Pass) -> str:
    """What to warn of, if anything."""
    for where, since, why in _causes(only) if only.traces else ():
        return (
            f"{where}: the result may be wrong from t = {since:.6g}, as {why}. Python blocks are "
            "not run twice unasked, but result.error measures it"
        )
    return ""


def _causes(only: Pass) -> Iterator[tuple[str, float, str]]:
    plan, h, schedule = only.plan, only.grid.step, only.plan.shape.schedule
    names = [f"scope {quote(trace.name)}" for trace in only.traces for _ in trace.channels]
    names += map(_named, schedule.readers[len(names) :])
    if only.effort.depth:
        if (since := min(only.starved, only.chattered)) < math.inf:
            yield names[0], since, "a switch chatters, or it needs too many steps"
        return
    coarse, shares = f"the step {h:g} is too coarse for", _shares(only)
    if shares.max() > (3 if plan.needs.derivative else 1) * NOTICEABLE:
        since = only.seen(watch.WORST_STEP)[shares.argmax()] * h
        yield names[shares.argmax()], since, f"{coarse} how fast it changes; {REMEDY}"
    for block, step in only.surprises:
        yield _named(block), step * h, f"{coarse} what its function does near 0; {REMEDY}"
    if plan.needs.follows and last_sharp_change(only, NOTICEABLE):
        yield names[0], 0.0, f"{coarse} its variable-order blocks; {REMEDY}"
    for fragment in plan.fragments:
        if any(map(_is_narrow, fragment.kernels)) or (fragment.needs and fragment.needs.rate):
            yield _named(fragment.owner), 0.0, f"{coarse} its pulses or its frequency; {REMEDY}"
    lasting = only.errors[LASTING, _START:]
    if lasting.sum() > (1.0 if schedule.held else 4.0):  # each jump within a step counts as 1
        since = 2 ** (_START - 1 + int(np.argmax(lasting > NOTICEABLE / 3))) * h
        yield names[0], since, f"{coarse} its switches or its dynamics; {REMEDY}"


def _shares(only: Pass) -> Floats:
    """What each watched signal may have added to the error, as a share of a peak."""
    schedule = only.plan.shape.schedule
    channels = [signal.channel for signal in schedule.watched]
    smoothed = np.array([bool(signal.driven) for signal in schedule.watched])
    telling = set(channels[: len(only.between)]) - plain_channels(schedule.channels)
    if only.errors[LASTING].sum() < 1:  # or a source has jumped, and a loop is rough for that
        telling |= schedule.bent
    with np.errstate(all="ignore"):
        peaks = np.where(smoothed, only.seen(watch.OUTPUT), only.seen(watch.PEAK))
        shares = np.nan_to_num(np.divide(only.seen(watch.WORST), peaks), posinf=1.0)
    # What is only rough, and not left behind in a state, must be rough by much more.
    rough = 0.0 if only.plan.needs.derivative else 0.1
    return shares * np.where(smoothed, 1.0, rough * np.isin(channels, list(telling)))


def _named(block: BlockPath) -> str:
    return f"block {quote('/'.join(block))}"


def _is_narrow(kernel: Kernel) -> bool:
    """Whether it may rise and fall, or fall and rise, within one step."""
    if isinstance(kernel, Gate):
        return 0 < kernel.width < 1 or 0 < kernel.period - kernel.width < 1
    if isinstance(kernel, TimeTable) and len(kernel.times) < 1000:
        apart = np.diff(kernel.times)
        return bool(((apart > 0) & (apart < 1)).any())
    return False
