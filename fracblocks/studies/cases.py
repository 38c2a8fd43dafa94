"""The cases of a sweep: a list, times a grid, times random draws."""

from __future__ import annotations

import itertools
import math
import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fracblocks.engine.parameters import plain_data
from fracblocks.errors import FracblocksError, located, quote, unknown
from fracblocks.model.model import Model
from fracblocks.studies.job import Case
from fracblocks.studies.settings import by_name, interval, pair
from fracblocks.systems.arguments import number, whole

MAX_CASES = 100_000
SAMPLES = 100
DISTRIBUTIONS = ("uniform", "normal", "log_uniform")

_RANGE = ("from", "to", "count", "log")
_EXAMPLE = '{"K": [0.5, 1, 2]}'


def plan(
    model: Model, parameters: Any = None, cases: Any = None, samples: Any = None, seed: Any = 0
) -> list[Case]:
    """Every case, with the last parameter of the grid changing fastest, and the draws faster."""
    if cases is None and isinstance(parameters, list | tuple):
        parameters, cases = None, parameters
    count = whole(SAMPLES if samples is None else samples, "samples", 1, MAX_CASES)
    seed = whole(seed, "the seed", 0)
    listed, grid, drawn = _listed(model, cases), {}, {}
    named = by_name(model, {} if parameters is None else parameters, _EXAMPLE)
    for name, spec in named.items():
        with located(parameter=name):
            if any(name in case for case in listed):
                raise FracblocksError("it is also set by the cases; keep one of the two")
            if isinstance(spec, Mapping) and spec.keys() & DISTRIBUTIONS:
                # Its own stream, so that another parameter or more samples change no draw.
                random = np.random.default_rng([seed, zlib.crc32(name.encode(errors="replace"))])
                drawn[name] = _draws(spec, count, random)
            else:
                grid[name] = _values(spec)
    if not (named or any(listed)):
        raise FracblocksError(f"there is nothing to sweep; give parameters such as {_EXAMPLE}")
    if samples is not None and not drawn:
        raise FracblocksError(
            "samples counts random draws, but no parameter has a distribution, "
            "such as uniform, normal or log_uniform; give one, or leave samples out"
        )
    total = len(listed) * math.prod(map(len, grid.values())) * (count if drawn else 1)
    if total > MAX_CASES:
        raise FracblocksError(f"{total} cases are more than the limit of {MAX_CASES}")
    draws = [dict(zip(drawn, row, strict=True)) for row in zip(*drawn.values(), strict=True)]
    return [
        case | dict(zip(grid, point, strict=True)) | draw
        for case in listed
        for point in itertools.product(*grid.values())
        for draw in draws or [{}]
    ]


def _listed(model: Model, cases: Any) -> list[Case]:
    if cases is None:
        return [{}]
    if not (isinstance(cases, list | tuple) and cases):
        raise FracblocksError(f"cases must be a list of tables of parameters, not {quote(cases)}")
    named = (by_name(model, case, '{"K": 2}') for case in cases)
    return [{name: plain_data(value) for name, value in case.items()} for case in named]


def _values(spec: Any) -> list[Any]:
    if isinstance(spec, Mapping):
        return _range(spec)
    if isinstance(spec, Iterable) and not isinstance(spec, str) and getattr(spec, "ndim", True):
        values = [plain_data(value) for value in itertools.islice(spec, MAX_CASES + 1)]
        if not 0 < len(values) <= MAX_CASES:
            raise FracblocksError(f"give from 1 to {MAX_CASES} values")
        return values
    return [plain_data(spec)]


def _range(spec: Mapping[str, Any]) -> list[float]:
    for key in spec:
        if key not in _RANGE:
            raise FracblocksError(unknown("key", key, _RANGE + DISTRIBUTIONS))
    if missing := [key for key in _RANGE[:3] if key not in spec]:
        raise FracblocksError(f'a range has "from", "to" and "count"; add {quote(missing[0])}')
    first, last = number(spec["from"], '"from"'), number(spec["to"], '"to"')
    count, log = whole(spec["count"], '"count"', 2, MAX_CASES), spec.get("log", False)
    if not isinstance(log, bool):
        raise FracblocksError(f'"log" must be true or false, not {quote(log)}')
    if log and np.sign(first) * np.sign(last) <= 0:
        raise FracblocksError(f"a log range cannot reach 0, as {first:g} to {last:g} does")
    values = (np.geomspace if log else np.linspace)(first, last, count)
    return [first, *(float(f"{value:.14g}") for value in values[1:-1]), last]


def _draws(spec: Mapping[str, Any], count: int, random: np.random.Generator) -> list[float]:
    if len(spec) > 1:
        raise FracblocksError(
            "a distribution stands alone, as in { uniform = [0.8, 1.2] }; samples counts the draws"
        )
    ((kind, numbers),) = spec.items()
    if kind == "normal":
        mean, std = pair(plain_data(numbers), "mean", "std")
        if std < 0:
            raise FracblocksError(f"std must be at least 0, not {std:g}")
        return random.normal(mean, std, count).tolist()
    low, high = interval(plain_data(numbers))
    if kind == "uniform":
        return random.uniform(low, high, count).tolist()
    if low <= 0:
        raise FracblocksError(f"log_uniform needs a low above 0, not {low:g}")
    return np.exp(random.uniform(math.log(low), math.log(high), count)).tolist()
