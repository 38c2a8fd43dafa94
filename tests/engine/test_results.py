import csv
import json
import math
import signal

import numpy as np
import pytest
from scipy.io import loadmat

import fracblocks as fb
from tests.support.diagrams import chain, wired


@pytest.fixture(scope="module")
def result():
    model = wired({"name": "$x^$", "stop": 1, "parameters": {"K": 2}}, a=fb.Sine("K"), b=fb.Clock())
    model.add("y", fb.Scope(), ["a"])
    model.add('=1+1, "two"\n$\\oops$', fb.Scope(), ["a", "b"])
    model.add("t", fb.Scope(decimation=7), ["b"])
    model.add("file", fb.XYScope(), ["a", "b"])
    model.add("_last", fb.Display(), ["a"])
    return model.simulate({"K": 3})


def test_a_scope_can_decimate():
    model = chain(fb.Sine(), fb.FractionalIntegrator(0.5))
    full = model.simulate()
    thin = model.simulate({"y.decimation": 30})
    assert np.array_equal(thin["y"], full["y"][::30])
    assert np.array_equal(thin.t, full.t[::30])


def test_a_result_records_what_made_it(result):
    assert result.info["parameters"] == {"K": 3}
    assert result.info["solver"] == {"method": "radau5", "step": 0.01, "stop": 1}
    assert result.info["version"] == fb.__version__
    model = fb.load("podlubny")
    first = model.simulate().info["hash"]
    model.layout["r"] = {"x": 1, "y": 2}
    assert model.simulate().info["hash"] == first
    model.set("r", final=2)
    assert model.simulate().info["hash"] != first


def test_a_misspelt_scope_gets_a_suggestion(result):
    with pytest.raises(fb.FracblocksError, match='did you mean "file"'):
        result["fille"]
    assert "fille" not in result


def test_csv_has_full_precision_and_keeps_names_as_text(result, tmp_path):
    result.to_csv(tmp_path / "out.csv")
    with open(tmp_path / "out.csv", newline="", encoding="utf-8") as stream:
        header, *rows = csv.reader(stream)
    assert header[:3] == ["t", "y", '\'=1+1, "two"\n$\\oops$[0]']
    assert [float(row[1]) for row in rows] == result["y"].tolist()
    assert [(float(row[0]), float(row[4])) for row in rows if row[4]] == [
        (t, t) for t in result.times("t")
    ]


def test_npz_and_mat_hold_every_scope(result, tmp_path):
    result.to_npz(tmp_path / "out.npz")
    result.to_mat(tmp_path / "out.mat")
    for data in (np.load(tmp_path / "out.npz"), loadmat(tmp_path / "out.mat", squeeze_me=True)):
        assert np.array_equal(data["t"], result.t)
        assert np.array_equal(data["file"], result["file"])
        assert np.array_equal(data["t_"], result["t"])
        assert np.array_equal(data["t_t_"], result.times("t"))
        assert json.loads(str(data["info"])) == result.info
    assert np.array_equal(data["x_last"], result["_last"])


def test_the_plot_has_a_panel_for_each_scope_and_takes_no_name_for_mathematics(result, tmp_path):
    figure = result.plot(tmp_path / "out.png")
    assert len(figure.axes) == 4
    assert np.array_equal(figure.axes[0].lines[0].get_ydata(), result["y"])
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_step_metrics_of_a_first_order_lag():
    model = chain(fb.Step(2, 5, 2), fb.Plant("1/(s+1)", u0=5, y0=5), step=0.001, stop=42)
    metrics = model.simulate().metrics(reference=2, start=2)
    assert (metrics.rise_time, metrics.settling_time) == pytest.approx(
        (math.log(9), math.log(50)), abs=1e-6
    )
    assert (metrics.iae, metrics.ise, metrics.itae, metrics.itse) == pytest.approx(
        (3, 4.5, 3, 2.25), abs=1e-5
    )
    assert metrics.overshoot == pytest.approx(0, abs=1e-9)


def test_overshoot_and_a_response_that_has_not_settled():
    metrics = (
        chain(fb.Step(), fb.Plant("1/(s^2+0.2s+1)"), step=0.001).simulate().metrics(reference=1)
    )
    assert metrics.overshoot == pytest.approx(100 * math.exp(-0.1 * math.pi / 0.99**0.5), abs=1e-4)
    assert math.isnan(metrics.settling_time)


def test_progress_rises_to_one():
    fractions = []
    chain(fb.Sine()).simulate(progress=fractions.append)
    assert len(fractions) > 1
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def test_ctrl_c_keeps_what_was_computed():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.warns(fb.FracblocksWarning, match="stopped"):
            result = chain(fb.Clock(), stop=1e4).simulate(
                progress=lambda _: signal.raise_signal(signal.SIGINT)
            )
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert not result.complete
    assert 0 < len(result.t) < 1e6
    assert np.array_equal(result["y"], result.t)
