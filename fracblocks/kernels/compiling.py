"""Compiling kernels, with a disk cache that need not be present, current or whole."""

from __future__ import annotations

import hashlib
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import caching, event

from fracblocks.kernels.pointers import OPTIONS, RecordType

REORDERING = {"reassoc", "contract"}
"""The liberties that the compiler may take with a kernel's sums."""

_ONE_AT_A_TIME = threading.RLock()


def entry(method: Any, own: RecordType, clock: RecordType) -> int:
    """The address at which Python calls a kernel's method. It is compiled or loaded if need be."""
    with _ONE_AT_A_TIME:
        return _compiled(method, own, clock).address


@cache
def inner_entry(method: Any, own: RecordType, clock: RecordType) -> int:
    """That for `pointers.call`. It skips the wrapper, whose only job is to report a bad index."""
    with _ONE_AT_A_TIME:
        code = _compiled(method, own, clock)
        if numba.config.BOUNDSCHECK:
            return code.address
        return code._library.get_pointer_to_function(code.native_name.removeprefix("cfunc."))


@cache
def _compiled(method: Any, own: RecordType, clock: RecordType) -> Any:
    signature = numba.types.void(own, clock)
    options = OPTIONS | {"fastmath": False if own.short_loops else REORDERING}
    # numba names a cache file after the function, and notices changes to that one's file only.
    function = FunctionType(method.__code__, method.__globals__, closure=method.__closure__)
    function.__qualname__ = f"{own.title}.{method.__name__}_{_fingerprint()}"
    try:
        return numba.cfunc(signature, cache=True, **options)(function)
    except Exception:  # nowhere to write the cache, or it is damaged in any of many ways
        with suppress(RuntimeError, OSError):
            caching.FunctionCache(function).flush()
        return numba.cfunc(signature, **options)(function)


@cache
def _fingerprint() -> str:
    """Of the source of all kernels, and of the option that changes their code."""
    digest = hashlib.sha256(str(numba.config.BOUNDSCHECK).encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:10]


def say_compiling() -> None:
    try:
        caching.FunctionCache(say_compiling)
        later = "later runs reuse them"
    except RuntimeError:
        later = "there is no folder to keep them in, so set NUMBA_CACHE_DIR to one"
    print(f"Compiling the kernels that this model uses; {later}.", file=sys.stderr)


@contextmanager
def on_compiling(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if anything inside has to be compiled, not merely loaded."""

    class FirstPass(event.Listener):
        seen = False

        def on_start(self, _: object) -> None:
            if not self.seen:
                self.seen = True
                notify()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:run_pass", FirstPass()):
        yield
