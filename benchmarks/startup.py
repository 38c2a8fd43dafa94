"""How long `fracblocks run` takes on the first example, the first time ever and afterwards."""

import os
import subprocess
import sys
import tempfile

from timing import best_of, report


def python(*arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:

        def run():
            return python("-m", "fracblocks", "run", "fractional_pid", NUMBA_CACHE_DIR=cache)

        first, output = best_of(1, run)
        warm, _ = best_of(7, run)
    imports, _ = best_of(7, lambda: python("-c", "import numba, scipy.signal"))
    details = f"{warm:.2f} s against {imports:.2f} s"
    report(
        "A warm run against importing numba and scipy.signal", warm / imports, details, at_most=2
    )
    print(f"The first run ever: {first:.1f} s (under 20 s: {'met' if first < 20 else 'MISSED'})")
    print(f"    it says: {output.stderr.decode().strip()}")
