import contextlib
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fracblocks import FracblocksError, tf
from fracblocks.expressions import evaluate, is_name, parse

NAMES = {"K": 2.0, "s": 4.0, "n": -1, "m": 2, "v": np.array([1.0, 2.0, 3.0]), "τ": 0.5}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2s^{0.5}", 4),
        ("1e-3 s", 0.004),
        ("(s+1)(s+2)", 30),
        ("s^-0.5", 0.5),
        ("exp(-0.5s)", math.exp(-2)),
        ("sqrt(s)", 2),
        ("1 − 3", -2),
        ("2**3", 8),
        ("2^3^2", 512),
        ("-2^2", -4),
        ("2^-1 s", 2),
        ("8/2/2", 2),
        ("1/2*s", 2),
        ("2 pi", math.tau),
        ("gamma(0.5)^2", math.pi),
        ("s²", 16),
        ("s⁻¹", 0.25),
        ("3×τ", 1.5),
        ("K(s+1)", 10),
        ("1 < 2", 1),
        ("K ~= 2", 0),
        ("K > 1 & s > 5", 0),
        ("5.", 5),
        (".5e1", 5),
        ("2.^2", 4),
        ("max(1, K, -3)", 2),
        ("max(v)", 3),
        ("v[1]", 2),
        ("v[m]", 3),
        ("m^n", 0.5),
        ("round(2.5)", 3),
        ("round(0.49999999999999994)", 0),
        ("mod(-1, 3)", 2),
        ("ln(e)", 1),
        ("-inf", -math.inf),
        ("\ufeff1 +\u00a02", 3),
        ("2 µ", 6),
    ],
)
def test_what_users_type_has_its_usual_value(text, value):
    result = evaluate(text, NAMES | {"µ": 3.0})
    assert type(result) is float
    assert result == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("[0 1; -2 -3]", [[0, 1], [-2, -3]]),
        ("[[0, 1], [-2, -3]]", [[0, 1], [-2, -3]]),
        ("[0 1\n-2 -3]", [[0, 1], [-2, -3]]),
        ("[1 -2]", [1, -2]),
        ("[1 - 2]", [-1]),
        ("[1, 2,]", [1, 2]),
        ("[K s]", [2, 4]),
        ("[2K (s)]", [4, 4]),
        ("[0; 1]", [[0], [1]]),
        ("[]", []),
        ("2 v", [2, 4, 6]),
        ("[v 4]", [1, 2, 3, 4]),
        ("[1 2; 3 4] @ [1 1]", [3, 7]),
        ("[1 2; 3 4]'", [[1, 3], [2, 4]]),
        ("[1,\n 2]", [1, 2]),
        ("[\n1 2\n3 4\n]", [[1, 2], [3, 4]]),
        ("[[1, 2],\n [3, 4]\n]", [[1, 2], [3, 4]]),
    ],
)
def test_lists_read_as_in_matlab_and_python(text, value):
    assert evaluate(text, NAMES).tolist() == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1/2s", r'"\(1/2\)\*s" or "1/\(2\*s\)"'),
        ("", "empty"),
        ("1 +", "missing at the end"),
        ("(1", r'"\)" is missing'),
        ("1,5", "point for decimals"),
        ("2 3", "column 3"),
        ("1 $ 2", "column 3"),
        ("1/0", "division by zero"),
        ("sqrt(-1)", "not a real number"),
        ("10^400", "overflows"),
        ("1e999", "overflows"),
        ("Ks", r'did you mean "K\*s"'),
        ("gama(K)", 'did you mean "gamma"'),
        ("sin", "is a function"),
        ("sin(1, 2)", "1 argument"),
        ("1 < 2 < 3", "do not chain"),
        ("v(1)", "ambiguous"),
        ("v[3]", "from 0 to 2"),
        ("[1 2; 3]", "same length"),
        ("v + [1 2]", "sizes 3 and 2"),
        ("[1 2; 3 4] * [1 2; 3 4]", "write @"),
        ("__import__('os')", "column"),
        ("[1\n", "missing"),
        ("[K, 5 (1 - s) K]", "ambiguous in a list with commas, at column 7"),
        ("[K -s, 1]", "ambiguous"),
        ("K.real", "column 2"),
        ("max([])", "no elements"),
    ],
)
def test_a_mistake_is_explained(text, message):
    with pytest.raises(FracblocksError, match=message):
        evaluate(text, NAMES)


@pytest.mark.parametrize(
    "text",
    ["(" * 5000 + "1" + ")" * 5000, "-" * 5000 + "1", "2^" * 5000 + "1", "[" * 5000, "1+" * 60_000],
    ids=["brackets", "signs", "powers", "lists", "length"],
)
def test_text_past_a_limit_is_refused_with_the_limit(text):
    with pytest.raises(FracblocksError, match="limit is"):
        evaluate(text)


def test_a_value_past_the_size_limit_is_refused_before_it_is_made():
    with pytest.raises(FracblocksError, match="limit is"):
        evaluate("a + b", {"a": np.ones((50_000, 1)), "b": np.ones(50_000)})


def test_a_long_flat_sum_is_not_nesting():
    assert evaluate("+".join(["1"] * 5000)) == 5000


def test_names_are_listed_in_order_of_use():
    assert parse("b sin(a) + b").names == ("b", "a")
    assert [is_name(text) for text in ("τ1", "1a", "a b", "a²", 3)] == [True] + [False] * 4


def _random_text(rng, depth):
    """Text that Python reads too, mostly without brackets so that precedence decides."""
    if not depth:
        return rng.choice(["K", "s", "pi", f"{rng.uniform(0.1, 3):.2f}"])
    a, b = _random_text(rng, depth - 1), _random_text(rng, rng.randrange(depth))
    shapes = [f"{a} {sign} {b}" for sign in ("+", "-", "*", "/", "**")]
    return rng.choice([*shapes, f"-{a}", f"({a})", f"atan({a})", f"max({a}, {b})"])


def test_precedence_is_that_of_python():
    rng, compared = random.Random(1), 0
    scope = {"K": 2.0, "s": 4.0, "pi": math.pi, "atan": math.atan, "max": max}
    for _ in range(600):
        text = _random_text(rng, 4)
        with contextlib.suppress(ArithmeticError, TypeError):
            if isinstance(expected := eval(text, scope), float) and abs(expected) < 1e100:
                assert evaluate(text.replace("**", "^"), NAMES) == pytest.approx(expected), text
                compared += 1
    assert compared > 500


PIECES = [*"sssKv0129.e+-*/^()[]{},;'<&~@ \n²", "exp(", "sqrt(", "max(", "where(", "gamma(", "inf"]
PIECES += ["(s+1)", "^0.5", "1e308", "999", "[]", "[1 2;3 4]", "sum(", "clip(", "exp(-s)"]


def _gives_a_value_or_our_error(text):
    with contextlib.suppress(FracblocksError):
        assert not np.isnan(evaluate(text, NAMES)).any(), text
    with contextlib.suppress(FracblocksError):
        system = tf(text, parameters=NAMES)
        assert tf(system.expression) == system, text


@pytest.mark.filterwarnings("error")
def test_any_run_of_tokens_gives_a_value_or_our_error():
    rng = random.Random(2)
    for _ in range(4000):
        _gives_a_value_or_our_error("".join(rng.choices(PIECES, k=rng.randint(1, 7))))


@settings(max_examples=200)
@given(st.text(max_size=12))
def test_any_text_gives_a_value_or_our_error(text):
    _gives_a_value_or_our_error(text)
