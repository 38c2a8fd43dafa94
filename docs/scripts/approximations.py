"""Draw the pictures of docs/approximations.md, and print its tables of errors."""

import warnings
from pathlib import Path

from PIL import Image

import fracblocks as fb
from fracblocks.systems.approximations import METHODS, approximate, compare

IMAGES = Path(__file__).parents[1] / "images"
BAND = (0.01, 100)


def half_derivative(method):
    sample_time = 0.01 if METHODS[method].discrete else None
    return approximate("s^0.5", method, BAND, sample_time=sample_time)


def print_tables():
    for name, method in METHODS.items():
        result = half_derivative(name)
        bands = [(1, 10), (10, 100)] if method.discrete else [(0.1, 10), BAND]
        errors = " | ".join(f"{e.gain:.2g} dB, {e.phase:.2g}°" for e in map(result.error, bands))
        print(f"| `{name}` | {errors} | {result.is_stable()} {result.is_minimum_phase()}")


def draw(name, methods):
    path = IMAGES / f"approximations-{name}.png"
    compare(*map(half_derivative, methods), path=path)
    Image.open(path).convert("RGB").quantize(64).save(path, optimize=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", fb.FracblocksWarning)
    draw("continuous", ["crone", "matsuda", "maione", "carlson"])
    draw("discrete", ["bd1-series", "bd1-cfe", "bd2-cfe", "tustin-cfe"])
    print_tables()
