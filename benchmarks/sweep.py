"""Sweeps on all cores against one: `python benchmarks/sweep.py`.

They take turns, and the figure is the median of their ratios, since the cores of a virtual machine
are seldom all its own for long.
"""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from saturated_loop import saturated_loop
from timing import best_of, report

import fracblocks as fb
from fracblocks.studies.processes import cores

REFERENCE = fb.load("regulator").with_settings(step=1e-5)


def compare(title, model, count, rounds, **options):
    cases = {"pid.kp": np.linspace(0.5, 2, count)}

    def swept(executor):
        return best_of(
            1, lambda: fb.sweep(model, cases, executor=executor, progress=False, **options)
        )

    def two_plain_threads():
        """What the machine gives just then, to compiled work that shares nothing."""
        alone, _ = best_of(1, REFERENCE.simulate)
        with ThreadPoolExecutor(2) as pool:
            both, _ = best_of(1, lambda: [*pool.map(REFERENCE.simulate, [None, None])])
        return 2 * alone / both

    times, limits = [], []
    for _ in range(rounds):
        (every, results), (one, expected) = swept(None), swept(1)
        if list(results) != list(expected):
            raise SystemExit(f"{title}: the cores disagree")
        times.append((one, every))
        limits.append(two_plain_threads())
    one, every = np.transpose(times)
    details = f"{count} cases: {np.median(one):.2f} s on one core, {np.median(every):.2f} s on "
    details += f"{cores()}; ratios from {min(one / every):.2f} to {max(one / every):.2f}"
    details += f"; two independent runs gain {np.median(limits):.2f}"
    report(title, np.median(one / every), details, at_least=1.7)


def main():
    print("Run this on a quiet machine: other work takes the cores that it measures.")
    regulator, finished = fb.load("regulator"), threading.Event()
    fb.sweep(regulator, {"pid.kp": [1, 2]})  # which may have to compile
    for place in ("In a script", "Beside a thread, as in Jupyter and the editor"):
        print(f"{place}:")
        compare("The regulator, 400 steps", regulator, 1000, 21)
        compare("The same, a small sweep", regulator, 100, 41)
        compare("The regulator, 40,000 steps", regulator.with_settings(step=5e-5), 50, 9)
        compare("The saturated loop, 500 steps", saturated_loop(step=0.01, stop=5), 1000, 21)
        compare("The regulator with margins, mostly Python", regulator, 200, 5, margins=True)
        threading.Thread(target=finished.wait, daemon=True).start()
    finished.set()


if __name__ == "__main__":
    main()
