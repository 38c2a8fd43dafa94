"""A linked schedule that runs one set of numbers after another."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from fracblocks.engine.blanks import PRESETS, WEIGHTS, Blank
from fracblocks.engine.channels import UNIT
from fracblocks.engine.fragments import Fragment
from fracblocks.engine.instances import Arrays, PythonInstance, Restoring
from fracblocks.engine.linker import Linked
from fracblocks.engine.schedule import Schedule
from fracblocks.engine.signal import ONE
from fracblocks.errors import BlockPath
from fracblocks.kernels.callbacks import Callback
from fracblocks.kernels.compiling import entry
from fracblocks.kernels.dead_time import Past
from fracblocks.kernels.driver import Driver
from fracblocks.kernels.kernel import NOT_FINITE, SLOTS, Now
from fracblocks.kernels.pointers import Entry, Record


class _RecordView:
    """A record's fields as attributes, for kernels that run in Python."""

    def __init__(self, record: Record) -> None:
        vars(self)["_record"] = record

    def __getattr__(self, name: str) -> Any:
        return self._record[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self._record[name] = value


class Program(Linked):
    def __init__(self, schedule: Schedule) -> None:
        super().__init__(schedule, self._guard)
        self.escaped: BaseException | None = None
        """What a kernel in Python raised."""
        self._marks, self._view = schedule.graph.marks, _RecordView(self.now)
        self._first_values = [*accumulate(map(len, schedule.graph.sums.values()), initial=UNIT + 1)]
        self._nodes = list(self.instances.values())
        self._in_python = [one for one in self._nodes if isinstance(one, PythonInstance)]
        self._callbacks = [node for node in self.instances if isinstance(node.kernel, Callback)]
        self._presets = np.zeros_like(self.signals)
        self._presets[ONE] = 1.0
        self.restoring.append((self.signals, self._presets))
        self._loaded: list[Fragment | None] = [None] * len(self._marks)
        self._restoring: list[Restoring] = [*([] for _ in self._marks), _as_bytes(self.restoring)]
        self._blanks: Sequence[Blank] = ()
        self.addresses = self.driver.record.address, self.now.address
        self.seconds = 0.0
        """What the last chunk took, if `run` has computed it."""
        self._run = Entry(entry(Driver.run, Driver.layout(), Now.layout()))

    def begin(
        self, fragments: list[Fragment], blanks: Sequence[Blank], numbers: Sequence[float]
    ) -> None:
        """Take the numbers of the blocks that have changed, and go back to the time 0."""
        if fragments != self._loaded or blanks is not self._blanks:
            self._change(fragments, blanks)
        for memory, start in self._resets:
            memory[:] = start
        for memory, place, k in self._places:
            memory[place] = numbers[k]
        for instance in self._in_python:
            instance.restore()
        self.escaped = None

    def _change(self, fragments: list[Fragment], blanks: Sequence[Blank]) -> None:
        overwritten = {blank.fragment for blank in self._blanks}
        for k, fragment in enumerate(fragments):
            if fragment is not self._loaded[k] or k in overwritten:
                self._load(k, fragment)
        self._resets = [pair for part in self._restoring for pair in part]
        self._blanks, places = blanks, enumerate(map(self._place, blanks))
        self._places = [(array.reshape(-1).data, index, k) for k, (array, index) in places]

    def _place(self, blank: Blank) -> tuple[Any, int]:
        mark = self._marks[blank.fragment]
        if blank.part == WEIGHTS:
            return self.values, self._first_values[mark.sums] + blank.place
        if blank.part == PRESETS:
            return self.signals, SLOTS * mark.channels + blank.place
        record = self._nodes[mark.nodes + blank.part].record
        if blank.field in record.arrays:
            return record.arrays[blank.field], blank.place
        return record.words.view(float), record.layout.words[blank.field]

    def _load(self, k: int, fragment: Fragment) -> None:
        mark, arrays = self._marks[k], Arrays()
        first = self._first_values[mark.sums]
        self.values[first : first + len(fragment.weights)] = fragment.weights
        for channel, slots in fragment.presets:
            self._presets[mark.channels + channel] = slots
        for number, kernel in enumerate(fragment.kernels, mark.nodes):
            self._nodes[number].load(kernel, arrays)
        self._loaded[k], self._restoring[k] = fragment, _as_bytes(arrays.restoring)

    def run(self) -> None:
        """Compute the chunk that the driver is set for. ctypes releases the GIL meanwhile."""
        start = time.perf_counter()
        self._run(*self.addresses)
        self.seconds = time.perf_counter() - start

    def surprises(self) -> list[tuple[BlockPath, int]]:
        """Each block whose function hid something between the slots, and the first such step."""
        steps = [(node.owner, self.instances[node].kernel.hidden) for node in self._callbacks]
        return [(owner, step) for owner, step in steps if step >= 0]

    def make_room(self) -> None:
        """For a kernel that has said that it is `full`."""
        for instance in self._nodes:
            if issubclass(instance.kind, Past):
                pieces = instance.record["pieces"]
                if instance.record["end"] == len(pieces):
                    instance.record["pieces"] = np.resize(
                        pieces, (4 * len(pieces), pieces.shape[1])
                    )
        self.now["full"] = False
        self._loaded = [None] * len(self._loaded)  # what they restore points to the old rows

    def _guard(self, method: Callable[[Any], None]) -> Callable[..., None]:
        def guarded(*_: object) -> None:
            try:
                method(self._view)
            except BaseException as error:  # it cannot travel through compiled code
                self.escaped = self.escaped or error
                self.now["failure"], self.now["depth"] = NOT_FINITE, 0

        return guarded


def _as_bytes(restoring: Restoring) -> Restoring:
    """Python's own views are copied several times as fast as small arrays are."""
    return [
        (own.data.cast("B"), np.ascontiguousarray(start, own.dtype).data.cast("B"))
        for own, start in restoring
        if own.size
    ]
