"""A tape gives the bits of the code that it recorded, or nothing."""

import math
import pickle
import random
from contextlib import suppress

import numpy as np
import pytest

from fracblocks.tracing import Tape, Untraceable, real, traceable


def recorded(function, *inputs):
    tape = Tape(inputs)
    return tape.script(function(*tape.inputs))


def winding(a, b):
    whole, rest = divmod(abs(a), 1.0)
    for _ in range(int(whole)):
        b = b / 3 - 0.1
    if isinstance(b, float) and b > 0 and not rest.is_integer():
        b = b**rest
    array = np.array([a, b]) * 2 + 1
    return [max(a, b), traceable(math.hypot)(a, b, 1.0), round(b, 3), real(array[1]), 7.0]


def test_a_tape_agrees_with_its_code_or_declines():
    draw, played = random.Random(0), 0
    scripts = [recorded(winding, draw.uniform(-3, 3), draw.uniform(-3, 3)) for _ in range(20)]
    for _ in range(300):
        inputs = [draw.choice([draw.uniform(-3, 3), 0.0, 1.0, -2.0]) for _ in range(2)]
        for outputs in filter(None, (script.play(inputs) for script in scripts)):
            assert outputs == winding(*inputs)
            played += 1
    assert 50 < played < 300 * len(scripts) / 4


@pytest.mark.parametrize("x", [0.0, -1.0, 1e-320], ids=["divides by zero", "complex", "overflow"])
def test_a_tape_declines_where_its_code_would_fail(x):
    script = recorded(lambda a: [1 / a, a**0.5, a**-2], 4.0)
    assert script.play([0.25]) == [4, 0.5, 16]
    assert script.play([x]) is None


@pytest.mark.parametrize(
    "use",
    [
        *(float, complex, hash, repr, str, math.sin, math.isfinite, np.float64, pickle.dumps),
        *("{:g}".format, lambda x: x.real, lambda x: np.zeros(1).fill(x)),
    ],
)
def test_no_use_of_the_bare_value_goes_unseen_even_if_its_refusal_is_caught(use):
    def careless(x):
        with suppress(Exception):
            use(x)
        return [x]

    with pytest.raises(Untraceable):
        recorded(careless, 0.5)
