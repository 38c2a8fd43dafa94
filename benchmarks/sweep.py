"""A 200-case sweep on all cores against one: `python benchmarks/sweep.py`.

A script forks its workers. Where other threads are running, as in Jupyter and the editor,
workers start afresh, so the first sweep there gains less than later ones.
"""

import threading
import time

import numpy as np

import fracblocks as fb
from fracblocks.studies.processes import cores

CASES = {"K": np.linspace(0.2, 1.5, 200)}


def timed(model, executor, repeats):
    """The least wall time, and the results."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        results = fb.sweep(model, CASES, executor=executor, progress=False)
        times.append(time.perf_counter() - start)
    return min(times), list(results)


def compare(title, model, repeats=3):
    (one, expected), (every, results) = timed(model, 1, repeats), timed(model, None, repeats)
    assert results == expected, "the cores disagree"
    print(
        f"{title:40} {one:6.2f} s on one core, {every:6.2f} s on {cores()}: {one / every:.2f} times"
    )


def main():
    print("Run this on a quiet machine: other work takes the cores that it measures.")
    short = fb.load("fractional_pid")
    long = short.with_settings(step=5e-4)
    short.simulate()
    compare("script, 2,000 steps", short)
    compare("script, 40,000 steps", long)
    finished = threading.Event()
    threading.Thread(target=finished.wait, daemon=True).start()
    compare("beside a thread, 2,000 steps, first", short, repeats=1)
    compare("beside a thread, 2,000 steps, later", short)
    finished.set()


if __name__ == "__main__":
    main()
