"""Refusing a run that would not fit in memory, before anything is allocated."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

import psutil

from fracblocks.errors import FracblocksError

_ALWAYS_FITS = 32 << 20


def require_memory(size: float, advice: str) -> None:
    """Raise unless `size` more bytes are free."""
    if size > _ALWAYS_FITS and size > (free := _free_memory()):
        raise FracblocksError(
            f"the run is too large: it needs {size / 2**30:.3g} GiB of memory and "
            f"{free / 2**30:.3g} GiB is free; {advice}"
        )


def _free_memory() -> float:
    process = psutil.Process()
    used, limits = process.memory_info(), [psutil.virtual_memory().available]
    if hasattr(process, "rlimit") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(cap - used.vms)
    with suppress(OSError, ValueError):  # the limit of a container, if this is in one
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - used.rss)
    return 0.9 * max(min(limits), 0)
