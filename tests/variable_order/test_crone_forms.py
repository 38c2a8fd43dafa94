import numpy as np
import pytest
from scipy.special import gamma

import fracblocks as fb
from fracblocks.variable_order import derivative
from tests.support.variable_sums import plain_crone

FORMS = ["local", "global", "zpk", "smooth"]
T = np.arange(1001) * 0.01
STEP = np.ones_like(T)


def crone(form, x, order, h=0.01, **options):
    return derivative(x, order, h, definition=f"crone-{form}", **options)


@pytest.mark.parametrize("realisation", ["direct", "cascade"])
@pytest.mark.parametrize("form", FORMS)
def test_all_forms_agree_at_a_constant_order_of_the_grid(form, realisation):
    y = crone(form, STEP, -0.4, realisation=realisation)
    assert y[[100, 1000]] == pytest.approx([1.1259, 2.7586], abs=5e-5)


def test_only_local_feedback_follows_type_a():
    order = 0.5 + 0.3 * np.sin(T)
    assert derivative(STEP, order, 0.01)[-1] == pytest.approx(0.3385, abs=5e-5)
    assert crone("local", STEP, order)[-1] == pytest.approx(0.3673, abs=5e-5)
    assert crone("global", STEP, order)[-1] == pytest.approx(-0.1767, abs=5e-5)


@pytest.mark.parametrize("imaginary", [0, 0.9j])
@pytest.mark.parametrize("realisation", ["direct", "cascade"])
@pytest.mark.parametrize("form", FORMS)
def test_forms_are_the_papers_difference_equations(form, realisation, imaginary):
    t, options = T[:120], {"band": (0.5, 80), "grid": 4}
    x, order = 1 + np.sin(9 * t), np.where(t < 1, np.sin(6 * t), 0.3) + imaginary * np.cos(5 * t)
    expected = plain_crone(form, x, order, 0.01, realisation == "cascade", pairs=3, **options)
    found = crone(form, x, order, realisation=realisation, n=3, **options)
    assert abs(found - expected).max() < 1e-9 * abs(expected).max()


@pytest.mark.parametrize("order", [-2.4, -1.6, -1, 1, 1.4, 0.4 + 0.6j])
@pytest.mark.parametrize("form", FORMS)
def test_large_and_complex_orders_approach_the_true_derivative(form, order):
    found = crone(form, T**2, order)[200]
    assert found == pytest.approx(2 * 2 ** (2 - order) / gamma(3 - order), rel=0.03)


def test_the_direct_form_keeps_its_digits_at_a_tiny_step_and_warns_of_a_moving_order():
    x = np.ones(50_000)
    with pytest.warns(fb.FracblocksWarning, match="cascade"):
        found = crone("smooth", x, -0.4, 1e-5)
    assert found == pytest.approx(crone("local", x, -0.4, 1e-5), rel=1e-8)


@pytest.mark.parametrize(
    ("order", "options", "message"),
    [
        (0.5, {"band": (10, 1)}, "the lower first"),
        (0.5, {"memory": 5}, "keeps no samples"),
        (0.5j, {"n": 2}, "use at least 3"),
        (1.5j, {}, "from -1 to 1"),
    ],
)
def test_what_a_filter_cannot_do_is_refused(order, options, message):
    with pytest.raises(fb.FracblocksError, match=message):
        crone("local", STEP, order, **options)
