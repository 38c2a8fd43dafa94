import numpy as np
import pytest

import fracblocks as fb
from tests.support.diagrams import chain, wired


def amplifier(**parameters):
    inner = fb.Subsystem(parameters)
    inner.add("in", fb.Inport()) >> inner.add("g", fb.Gain("k")) >> inner.add("out", fb.Outport())
    return inner


def test_arrows_fill_the_free_inputs_in_order():
    model = fb.Model()
    a, b = model.add("a", fb.Constant([1, 2])), model.add("b", fb.Clock())
    split, total, y = (
        model.add("split", fb.Demux()),
        model.add("total", fb.Sum("+-")),
        model.add("y", fb.Scope()),
    )
    a >> split
    split[1] >> total[1] >> y
    b >> total
    split >> y
    assert model.sources == {
        "a": [],
        "b": [],
        "split": ["a"],
        "total": ["b", "split.1"],
        "y": ["total", "split"],
    }
    assert model.simulate()["y"][-1].tolist() == [8, 1]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: m["b0"] >> m["b1"], "already wired"),
        (lambda m: m["b0"] >> m["b1"][1], "no input 1"),
        (lambda m: m["b1"] >> m["b0"], "no inputs"),
        (lambda m: m["y"] >> m["b1"], "no output 0"),
        (lambda m: m["b0"] >> fb.Gain(1), "as add"),
        (lambda m: m.add("b0", fb.Clock()), "already a block"),
        (lambda m: m.add("c", fb.Clock), "is a class"),
        (lambda m: m.add("c", object()), "not a block"),
        (lambda m: m.set("b1", gian=1), 'did you mean "gain"'),
        (lambda m: setattr(m.blocks["b1"], "gain", 2), "cannot be changed"),
    ],
)
def test_a_wrong_edit_is_refused_and_changes_nothing(edit, message):
    model = chain(fb.Step(), fb.Gain(1))
    before = model.to_text()
    with pytest.raises(fb.FracblocksError, match=message):
        edit(model)
    assert model.to_text() == before


def test_removing_and_renaming_keep_the_wires_right():
    model = chain(fb.Step(), fb.Gain(2))
    model.rename("b0", "in.put")
    assert model.simulate()["y"][0] == 2
    model.remove("b1")
    assert model.sources == {"in.put": [], "y": [""]}


def test_subsystems_nest_and_have_their_own_parameters():
    outer = fb.Subsystem({"k": "k + 1"})
    (
        outer.add("in", fb.Inport())
        >> outer.add("a", amplifier())
        >> outer.add("b", amplifier(k="10 k"))
    )
    outer["b"] >> outer.add("out", fb.Outport())
    outer["a"] >> outer.add("inside", fb.Scope())
    model = chain(fb.Step(), outer, amplifier(), parameters={"k": "2 j", "j": 1})
    result = model.simulate(probes=["b1/b/g", "b1"])
    assert {name: values[0] for name, values in result.items()} == {
        "b1/inside": 3,
        "y": 180,
        "b1/b/g": 90,
        "b1": 90,
    }
    assert model.simulate({"j": 2})["y"][0] == 5 * 50 * 4
    assert model.simulate({"b1.k": 1, "b2/g.gain": 7})["y"][0] == 70
    assert model.simulate()["y"][0] == 180


def test_a_subsystem_wired_straight_back_to_itself_is_refused():
    assert "back to itself" in str(
        wired(s=(fb.Subsystem.starter(), "s"), y=(fb.Scope(), "s")).check()[0]
    )


def test_widths_are_found_round_a_loop():
    model = wired(
        x=(fb.Integrator(), "rate"),
        rate=(fb.Sum("+-"), "r", "mixed"),
        mixed=(fb.Gain([[1, 0], [0, 2]]), "x"),
        r=fb.Step(),
        y=(fb.Scope(), "x"),
    )
    result = model.simulate()
    assert result["y"] == pytest.approx(-np.expm1(-np.outer(result.t, [1, 2])) / [1, 2], abs=1e-12)
