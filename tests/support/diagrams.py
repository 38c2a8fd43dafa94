"""Small diagrams and oracles that many tests use."""

import mpmath
import numpy as np

import fracblocks as fb


def chain(*blocks, **settings):
    """The blocks in a row, named b0, b1, ..., into the scope "y"."""
    model = fb.Model(**settings)
    for k, block in enumerate(blocks):
        model.add(f"b{k}", block, [f"b{k - 1}"] if k else [])
    model.add("y", fb.Scope(), [f"b{len(blocks) - 1}"])
    return model


def through(*blocks, **settings):
    """The times and the output of a chain."""
    result = chain(*blocks, **settings).simulate()
    return result.t, result["y"]


def loop(*blocks, source=None, **settings):
    """The blocks under unit negative feedback, with a step as the reference."""
    model = fb.Model(**settings)
    model.add("r", source or fb.Step())
    model.add("e", fb.Sum("+-"), ["r", f"b{len(blocks) - 1}"])
    for k, block in enumerate(blocks):
        model.add(f"b{k}", block, [f"b{k - 1}" if k else "e"])
    model.add("y", fb.Scope(), [f"b{len(blocks) - 1}"])
    return model


def wired(settings=None, /, **blocks):
    """A model from name=block or name=(block, source, ...)."""
    model = fb.Model(**settings or {})
    for name, entry in blocks.items():
        block, *sources = entry if isinstance(entry, tuple) else (entry,)
        model.add(name, block, sources)
    return model


def at(result, times, scope="y"):
    return result[scope][np.rint(np.divide(times, result.t[1])).astype(int)]


def inverse_laplace(transform, times, digits=30):
    """By de Hoog's method in mpmath, which needs the transform on a vertical line only."""
    with mpmath.workdps(digits):
        return np.array([float(mpmath.invertlaplace(transform, t, method="dehoog")) for t in times])


def grunwald_sum(x, order, h, memory=None):
    """The plain quadratic sum, with the sample at t = 0."""
    weights = [1.0]
    for k in range(1, len(x) if memory is None else memory + 1):
        weights.append(weights[-1] * (k - 1 - order) / k)
    return np.convolve(x, weights)[: len(x)] * h**-order
