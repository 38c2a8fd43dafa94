import numpy as np
import pytest
from pytest import approx

import fracblocks as fb
from fracblocks.design import imc
from tests.support.diagrams import at, loop

PLANT = "2 exp(-0.5 s) / (1 + 3 s^0.6)"
HALF_ORDER = "exp(-0.5 s) / (1 + s^0.5)"


@pytest.mark.parametrize(
    ("form", "delay", "expected"),
    [
        ("series", lambda s: 1 - 0.5 * s, 1.3481927102 - 1.0427222897j),
        ("pade", lambda s: (1 - 0.25 * s) / (1 + 0.25 * s), 1.4572676349 - 0.9959617847j),
    ],
)
def test_controller_is_the_feedback_form_of_the_internal_model(form, delay, expected):
    s = 0.3 + 0.7j
    inverse, smooth = (1 + 3 * s**0.6) / 2, 1 / (1 + 0.8 * s)
    found = imc(PLANT, filter_time=0.8, form=form).tf(s)
    assert found == approx(smooth * inverse / (1 - smooth * delay(s)), abs=1e-12)
    assert found == approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("form", "controller", "block", "expected"),
    [
        ("no-lag", "1/4 + 1/s + s^-0.5 + s^0.5/4", "TransferFunction", [0.5, 0.9347, 0.9986, 1]),
        ("pid", "1/4 + 1/s + s^0.5/4", "FractionalPID", [0.3201, 0.7594, 1.0746, 1.0037]),
        (
            "pid-creeping",
            "1/4 + s^-0.5 + s^0.5/4",
            "FractionalPID",
            [0.4299, 0.6234, 0.7487, 0.8727],
        ),
    ],
)
def test_half_order_benchmark_has_the_known_responses(form, controller, block, expected):
    design, times = imc(HALF_ORDER, filter_time=0.5, form=form), [0.75, 2.25, 5.25, 20]
    assert design.tf == fb.tf(controller)
    assert design.as_block()[0] == block
    result = loop(design, fb.Plant(HALF_ORDER), step=0.005, stop=20).simulate()
    assert at(result, times) == approx(expected, abs=1e-3)
    assert design.step_response(times).y == approx(expected, abs=1e-3)


def test_without_dead_time_the_closed_loop_is_the_filter():
    response = imc("-4 / (2 s^1.3 + 0.5)", filter_time=3).step_response(10)
    assert response.y == approx(1 - np.exp(-response.t / 3), abs=1e-6)


def test_integer_plant_gets_the_textbook_pid():
    design = imc("2 exp(-s) / (5 s + 1)", filter_time=1.5, form="pid")
    assert design.parameters == approx({"kp": 5.5 / 5, "ki": 1 / 5, "lam": 1, "kd": 0.5, "mu": 1})


def test_model_of_a_disguised_plant_is_recovered():
    design = imc(fb.tf(PLANT) * fb.tf("(1e-6 s + 1) / (1.1e-6 s + 1)"))
    found = [design.settings[name] for name in ("gain", "time_constant", "order", "dead_time")]
    assert found == approx([2, 3, 0.6, 0.5], rel=1e-3)


def test_filter_that_is_too_fast_is_reported():
    design = imc(PLANT, filter_time=0.01, form="series")
    s = 1j * np.linspace(0.01, 50, 50_000)
    assert design["sensitivity peak"].value == approx(np.abs(1 / (1 + design.loop(s))).max())
    assert design.missed == (design["sensitivity peak"],)
