"""What the benchmarks share: a clock, and a line of the report."""

import time


def best_of(repeats, work):
    """The shortest time of `work` in seconds, and what it returned."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - start)
    return min(times), value


def agree(what, difference, bound):
    """A time means nothing unless the answers are the same."""
    if not difference <= bound:
        raise SystemExit(f"{what}: the answers differ by {difference:.2g}, more than {bound:g}")


def report(what, ratio, details, *, at_least=None, at_most=None):
    met = ratio >= at_least if at_most is None else ratio <= at_most
    target = f"at least {at_least}" if at_most is None else f"at most {at_most}"
    print(f"{what}: {ratio:.{3 + (ratio >= 1000)}g} times ({target}: {'met' if met else 'MISSED'})")
    print(f"    {details}", flush=True)
