import numpy as np
import pytest
from scipy.signal import fftconvolve
from scipy.special import gamma

import fracblocks as fb
from fracblocks.variable_order import derivative, integral
from tests.support.diagrams import grunwald_sum
from tests.support.variable_sums import plain_sum, step_response

TYPES = [*"ABCDE"]
COMPOSED = ["RL1", "RL2", "RL3", "C1", "C2", "C3"]


def parabola(definition, offset, h=0.01, imaginary=0):
    """The derivative of 1 + t² at t = 2, to the order offset + 0.3 sin t + imaginary cos t."""
    t = h * np.arange(round(2 / h) + 1)
    order = offset + 0.3 * np.sin(t) + imaginary * np.cos(t)
    return derivative(1 + t**2, order, h, definition=definition)[-1]


def wild_orders(random, count, reach):
    """One that sweeps, one that jumps, and one that sits on integers and halves."""
    held = random.uniform(-reach, reach, count)[np.arange(count) // 13]
    phases = random.uniform(0, 6) + np.linspace(0, random.uniform(3, 9), count)
    return reach * np.sin(phases), held, np.round(2 * held) / 2


def error_against_plain_sum(definition, x, order, h, memory=None):
    expected, size = plain_sum(definition, x, order, h, memory)
    found = derivative(x, order, h, definition=definition, memory=memory)
    if definition in "DE":  # a recursion carries its errors on
        size = np.maximum.accumulate(size)
    return np.max(abs(found - expected) / (size + 1e-300))


@pytest.mark.parametrize(
    ("definition", "of_integral", "of_derivative"),
    [
        ("A", 5.04924091, 4.32221794),
        ("B", 5.09268027, 3.42878506),
        ("C", 4.20478000, 3.36070603),
        ("D", 5.02497091, 4.34695408),
        ("E", 4.90525178, 4.25789021),
        ("GL1", 5.04924091, 4.32221794),
        ("GL2", 5.09268027, 3.42878506),
        ("gl3", 4.20478000, 3.36070603),
    ],
)
def test_types_give_the_reference_values(definition, of_integral, of_derivative):
    assert parabola(definition, -0.5) == pytest.approx(of_integral, abs=5e-9)
    assert parabola(definition, 0.5) == pytest.approx(of_derivative, abs=5e-9)


def test_complex_orders_give_the_reference_values():
    assert parabola("A", -0.5, imaginary=0.4j) == pytest.approx(5.06858519 + 0.00971157j, abs=8e-9)
    assert parabola("B", -0.5, imaginary=0.4j) == pytest.approx(4.90966887 - 1.53361004j, abs=8e-9)


@pytest.mark.parametrize(
    ("definition", "of_integral", "of_derivative"),
    [
        ("RL1", 5.043591, 4.336128),
        ("RL2", 5.084960, 3.424196),
        ("RL3", 4.192166, 3.705881),
        ("C1", 5.043591, 4.186293),
        ("C2", 5.084960, 4.178425),
        ("C3", 4.192166, 3.559970),
    ],
)
def test_composed_types_converge_to_their_integrals(definition, of_integral, of_derivative):
    for offset, limit in ((-0.5, of_integral), (0.5, of_derivative)):
        coarse, fine = (parabola(definition, offset, h) - limit for h in (2e-4, 1e-4))
        assert coarse / fine == pytest.approx(2, rel=0.15)
        assert abs(2 * fine - coarse) < 2e-5


@pytest.mark.parametrize("memory", [None, 0, 1, 20])
@pytest.mark.parametrize("definition", TYPES + COMPOSED)
def test_kernels_agree_with_the_plain_sums(definition, memory):
    random = np.random.default_rng([len(definition), ord(definition[-1]), memory or 0])
    for order in wild_orders(random, 150, reach=3.6):
        x, h = random.normal(size=150), 10 ** random.uniform(-2, 0)
        assert error_against_plain_sum(definition, x, order, h, memory) < 1e-9


@pytest.mark.parametrize("memory", [None, 9])
@pytest.mark.parametrize("definition", TYPES + COMPOSED)
def test_complex_kernels_agree_with_the_plain_sums(definition, memory):
    random = np.random.default_rng(ord(definition[-1]))
    for real, imaginary in zip(
        *(wild_orders(random, 90, reach) for reach in (2.6, 2)), strict=True
    ):
        x = random.normal(size=(90, 2)) @ [1, 1j]
        assert error_against_plain_sum(definition, x, real + 1j * imaginary, 0.1, memory) < 1e-9


@pytest.mark.parametrize("swing", [0.9, 0.9 + 0.5j])
def test_type_c_is_one_convolution_over_many_squares(swing):
    random, lags = np.random.default_rng(0), np.arange(9001)
    x, order = random.normal(size=len(lags)), swing * np.sin(lags / 700)
    weights = [
        np.prod((lags[:k] - a) / lags[1 : k + 1]) * 0.01**-a for k, a in enumerate(order.tolist())
    ]
    expected = fftconvolve(weights, x)[: len(x)]
    assert derivative(x, order, 0.01, definition="C") == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("memory", [None, 30])
@pytest.mark.parametrize("pair", ["AD", "DA", "BE", "EB"])
def test_dual_types_undo_each_other(pair, memory):
    t = np.arange(2000) * 0.01
    x, order = 2 + np.cos(t), 0.2 + 1.1 * np.sin(t)
    there = derivative(x, order, 0.01, definition=pair[0], memory=memory)
    back = integral(there, order, 0.01, definition=pair[1], memory=memory)
    assert back == pytest.approx(x, rel=1e-9)
    assert abs(integral(there, order, 0.01, definition=pair[0], memory=memory) - x).max() > 0.1


@pytest.mark.parametrize("definition", TYPES)
def test_a_constant_order_is_the_ordinary_sum(definition):
    x = np.cos(np.arange(300) * 0.05)
    for order in (-2, -1, -0.999999, 0, 1e-9, 0.5, 1, 1.000001, 2):
        found = derivative(x, order, 0.05, definition=definition)
        assert found == pytest.approx(grunwald_sum(x, order, 0.05), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    ("definition", "order"), [("A", 0.9), ("B", -4.3), ("C", -0.5), ("D", -2.6), ("E", -3.4)]
)
def test_a_million_tiny_steps_lose_no_accuracy(definition, order):
    found = derivative(np.ones(1_000_001), order, 1e-7, definition=definition)
    for n in (10, 1000, 1_000_000):
        assert found[n] == pytest.approx(step_response(order, n, 1e-7).real, rel=1e-10, abs=0)


@pytest.mark.parametrize("definition", ["C1", "C2", "C3"])
def test_caputo_types_ignore_the_starting_values(definition):
    t = np.arange(2001) * 1e-3
    assert not derivative(0 * t + 3, 1.3 + np.sin(4 * t), 1e-3, definition=definition).any()
    found = derivative(3 - 2 * t + t**2, 1.5, 1e-3, definition=definition)[-1]
    assert found == pytest.approx(2 * 2**0.5 / gamma(1.5), rel=1e-3)


def test_rounding_in_a_whole_order_picks_no_other_branch():
    t = np.arange(100) * 0.01
    assert derivative(t, 1 + 3e-16, 0.01, definition="C1")[1:] == pytest.approx(1)


def test_columns_and_parts_are_taken_one_by_one():
    random = np.random.default_rng(1)
    x, order = random.normal(size=(40, 2, 2)) @ [1, 1j], random.uniform(-1, 1, (40, 2))
    found = derivative(x, order, 0.1, definition="E")
    for k in range(2):
        assert found[:, k] == pytest.approx(plain_sum("E", x[:, k], order[:, k] + 0j, 0.1)[0])
    assert derivative([2.0], 0.5, 0.25, definition="C") == pytest.approx([4.0])


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([1, 2, 3], [1, 2], 0.1), {}, "one for each sample"),
        (([1, np.nan], 1, 0.1), {}, r"x\[1\] is nan"),
        (([], 1, 0.1), {}, "one or more numbers"),
        (([1, 2], "half", 0.1), {}, "order must be"),
        (([1, 2], 1, 0), {}, '"step": must be greater than 0'),
        (([1, 2], 25, 0.1), {}, "the limit is ±20"),
        (([1, 2], 5j, 0.1), {}, "imaginary part has left the range from -4 to 4"),
        (([1, 2], 1, 0.1), {"definition": "RL4"}, "did you mean"),
        (([1, 2], 1, 0.1), {"memory": -1}, "at least 0"),
    ],
)
def test_bad_arguments_are_named(arguments, options, message):
    with pytest.raises(fb.FracblocksError, match=message):
        derivative(*arguments, **options)
