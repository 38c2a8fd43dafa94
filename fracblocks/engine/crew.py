"""Threads that compute the chunks of several runs, while one thread does all their Python."""

from __future__ import annotations

import threading
import time

import numpy as np

from fracblocks.engine.program import Program
from fracblocks.kernels.board import Board
from fracblocks.kernels.compiling import entry, inner_entry
from fracblocks.kernels.driver import Driver
from fracblocks.kernels.kernel import Now
from fracblocks.kernels.pointers import Entry, Record

_NAP = 0.002
_SAMPLED = 31
"""One chunk in so many is computed at once, and timed. A prime meets each pass of a run."""


class Crew:
    """`places` is how many chunks it can hold, which is enough to keep every thread busy."""

    def __init__(self, threads: int) -> None:
        self.places = 2 * threads + 2
        self._posts, self._timed, self._waited = 0, 0.0, 0.0
        arrays = np.zeros((4, self.places), dtype=np.int64)
        board = Board(inner_entry(Driver.run, Driver.layout(), Now.layout()), *arrays)
        self._record = Record(Board.layout(), vars(board))
        self._drivers, self._clocks, self._closed = (row.data for row in arrays[1:])
        self._programs: list[Program | None] = [None] * self.places
        """It keeps them alive, whatever becomes of their runs."""
        self._serve, self._trade = (
            Entry(entry(method, Board.layout(), Now.layout()))
            for method in (Board.serve, Board.trade)
        )
        self._threads = [threading.Thread(target=self._work, daemon=True) for _ in range(threads)]
        for thread in self._threads:
            thread.start()

    def trade(self, place: int, program: Program | None, *, waits: bool) -> int:
        """Hand in any chunk that is due at this place. Gives a place whose chunk is done, or -1."""
        board = self._record.numbers
        board.posted, board.waits = -1, waits
        if program:
            self._posts += 1
            if self._posts % _SAMPLED == 0:
                program.run()
                self._timed += (_SAMPLED - 1) * program.seconds
                return place
            self._programs[place], board.posted = program, place
            self._drivers[place], self._clocks[place] = program.addresses
        start = time.perf_counter()
        self._trade(self._record.address, None)
        self._waited += time.perf_counter() - start
        return board.found

    @property
    def spared(self) -> float:
        """Roughly the seconds of work that its threads have taken off the caller.

        The caller takes chunks itself only while they are busy too.
        """
        return max(self._timed - self._waited, self._waited * len(self._threads))

    def close(self) -> None:
        """It returns when the chunks under way have ended."""
        self._closed[0] = 1
        for thread in self._threads:
            thread.join()

    def _work(self) -> None:
        while True:
            self._serve(self._record.address, None)
            if self._closed[0]:
                return
            time.sleep(_NAP)
