import control
import numpy as np
import pytest

from fracblocks import FracblocksError, tf
from fracblocks.analysis import FractionalSS, state_space

CHECK = tf("(2 s^1.5 + 0.5 s + 4 s^0.5 + 1)/(s^1.5 + 1.5 s + 3 s^0.5 + 2)")
X = 0.3 + 0.8j


def _value(model, x):
    return model.C @ np.linalg.solve(x * np.eye(len(model.A)) - model.A, model.B) + model.D


@pytest.mark.parametrize("form", ["controllable", "observable", "diagonal", "jordan"])
def test_every_form_has_the_value_of_the_transfer_function(form):
    model = state_space(CHECK, form)
    assert model.order == 0.5
    assert _value(model, X).item() == pytest.approx(0.9030539851 + 0.1951346959j, abs=1e-10)
    assert model.tf(X**2) == pytest.approx(CHECK(X**2))
    assert model.is_controllable() and model.is_observable() and model.is_stable()


def test_the_companion_forms_are_laid_out_as_published():
    first, second = state_space(CHECK), state_space(CHECK, "observable")
    assert first.A.tolist() == [[-1.5, -3, -2], [1, 0, 0], [0, 1, 0]]
    assert first.C.tolist() == [[-2.5, -2, -3]]
    assert second.A.tolist() == [[0, 0, -2], [1, 0, -3], [0, 1, -1.5]]
    assert second.B.ravel().tolist() == [-3, -2, -2.5]


def test_repeated_roots_give_jordan_blocks():
    model = state_space("5/(s^0.4+2)^3 + 7/(s^0.4+2)", "jordan")
    assert pytest.approx(np.eye(4, k=1) - 2 * np.eye(4)) == model.A
    system = tf("(s+3)/((s^2+s+1)^2 (s+1)^2 s)")
    assert _value(state_space(system, "jordan"), X).item() == pytest.approx(system(X))
    with pytest.raises(FracblocksError, match="jordan"):
        state_space(system, "diagonal")


def test_hidden_modes_are_found():
    model = FractionalSS("[1 0; 0 -2]", [0, 1], [1, 1], order=0.7)
    assert (model.is_controllable(), model.is_observable(), model.is_stable()) == (
        False,
        True,
        False,
    )
    assert model.tf.is_stable()
    assert not state_space("(s+1)/((s+1)(s+2))").is_observable()
    assert FractionalSS(
        -np.diag(np.geomspace(1e-3, 1e3, 15)), np.ones(15), np.ones(15)
    ).is_controllable()


def test_several_inputs_and_outputs_agree_with_python_control():
    rng = np.random.default_rng(0)
    other = control.ss(*(rng.normal(size=shape) for shape in [(4, 4), (4, 2), (3, 4), (3, 2)]))
    model = state_space(other)
    assert model.controllability_matrix == pytest.approx(control.ctrb(other.A, other.B))
    assert model.observability_matrix == pytest.approx(control.obsv(other.A, other.C))
    assert np.array([[g(X) for g in row] for row in model.transfer_matrix]) == pytest.approx(
        other(X)
    )
    with pytest.raises(FracblocksError, match="transfer_matrix"):
        tf(model)


def test_it_describes_its_block_as_plain_data():
    expected = {"A": [[-2]], "B": [[1]], "C": [[3]], "D": [[0]], "order": 0.6}
    assert state_space("3/(s^0.6+2)").as_block() == ("StateSpace", expected)
    assert state_space("3").as_block() == ("Gain", {"gain": 3})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: state_space("exp(-s)/s"), "dead time"),
        (lambda: state_space("s"), "grows"),
        (lambda: state_space("1/(s^pi + s + 1)"), "no common order"),
        (lambda: state_space("1/(s+1)", order=0.3), "whole number"),
        (lambda: state_space("1/s", "controlable"), 'did you mean "controllable"'),
        (lambda: FractionalSS([[1, 2]], 1, 1), "square"),
        (lambda: FractionalSS(np.eye(2), [1, 2, 3], [1, 2]), "B is 1×3"),
        (lambda: FractionalSS(1, 1, 1, order=0), "above 0"),
    ],
)
def test_what_has_no_state_space_is_explained(make, message):
    with pytest.raises(FracblocksError, match=message):
        make()
