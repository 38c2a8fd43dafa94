"""Handing chunks of runs to other threads, which take them without ever needing the GIL.

A thread that waits for the GIL or for a lock takes longer to wake than a short run lasts. So these
threads watch a board in memory instead, and go back to Python only when it has long been empty.
"""

from __future__ import annotations

from fracblocks.kernels.kernel import Ints, Kernel, Now
from fracblocks.kernels.pointers import call, inlined, pause, replace_atomically

EMPTY, POSTED, TAKEN, DONE = range(4)

_MOST_PAUSES = 100_000
"""Some milliseconds."""


class Board(Kernel):
    """Has a place for each chunk under way. Only one thread calls `trade`."""

    driver: int
    """The address of `Driver.run`."""
    states: Ints
    drivers: Ints
    clocks: Ints
    """The addresses of each chunk's two records."""
    closed: Ints
    """One number, which is 1 when the threads are to leave."""
    posted: int = -1
    waits: bool = False
    found: int = -1

    def serve(self, _: Now) -> None:
        pauses = 0
        while pauses < _MOST_PAUSES and not replace_atomically(self.closed, 0, 1, 1):
            pauses = 0 if _work(self) else pauses + 1

    def trade(self, _: Now) -> None:
        """Post a place, and find one that is done. If it `waits` for that, it works meanwhile."""
        if self.posted >= 0:
            replace_atomically(self.states, self.posted, EMPTY, POSTED)
        while True:
            for place in range(len(self.states)):
                if replace_atomically(self.states, place, DONE, EMPTY):
                    self.found = place
                    return
            if not self.waits:
                self.found = -1
                return
            _work(self)


@inlined
def _work(board: Board) -> bool:
    """Run a chunk if one is posted, or else pause."""
    for place in range(len(board.states)):
        if replace_atomically(board.states, place, POSTED, TAKEN):
            call(board.driver, board.drivers[place], board.clocks[place])
            return replace_atomically(board.states, place, TAKEN, DONE)
    pause()
    return False
