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

_SAMPLED = 31
"""One chunk in so many is computed at once, and timed. A prime meets each pass of a run."""


class Crew:
    """A thread starts when chunks pile up, and leaves when it has had none for a while.

    `places` is how many chunks the crew can hold, which is enough to keep every thread busy.
    """

    def __init__(self, most_threads: int) -> None:
        self.places, self._most_threads = 2 * most_threads + 2, most_threads
        arrays = np.zeros((4, self.places), dtype=np.int64)
        board = Board(inner_entry(Driver.run, Driver.layout(), Now.layout()), *arrays)
        self._record = Record(Board.layout(), vars(board))
        self._drivers, self._clocks, self._closed = (row.data for row in arrays[1:])
        self._serve, self._trade = (
            Entry(entry(method, Board.layout(), Now.layout()))
            for method in (Board.serve, Board.trade)
        )
        self._under_way: dict[int, Program] = {}
        """By place. This keeps them alive, whatever becomes of their runs."""
        self._threads: list[threading.Thread] = []
        self._posts, self._timed, self._waited = 0, 0.0, 0.0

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
            self._under_way[place], board.posted = program, place
            self._drivers[place], self._clocks[place] = program.addresses
            if len(self._threads) < min(self._most_threads, len(self._under_way) - 1):
                self._hire()
        start = time.perf_counter()
        self._trade(self._record.address, None)
        self._waited += time.perf_counter() - start
        self._under_way.pop(board.found, None)
        return board.found

    @property
    def spared(self) -> float:
        """Roughly the seconds of work that its threads have taken off the caller.

        The caller takes chunks itself only while they are busy too.
        """
        return max(self._timed - self._waited, self._waited * len(self._threads))

    def close(self) -> None:
        """It returns when the chunks that threads have taken are done."""
        self._closed[0] = 1
        for thread in list(self._threads):
            if thread.ident:
                thread.join()

    def _hire(self) -> None:
        self._threads.append(thread := threading.Thread(target=self._work, daemon=True))
        try:
            thread.start()
        except RuntimeError:  # the system has no more to give, and the caller can do all the work
            self._threads.remove(thread)
            self._most_threads = 0

    def _work(self) -> None:
        self._serve(self._record.address, None)
        self._threads.remove(threading.current_thread())
