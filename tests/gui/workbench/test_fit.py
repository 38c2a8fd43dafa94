import numpy as np
import pytest

import fracblocks as fb

LAG = "K/(T s + 1) * exp(-L s)"


def test_a_fit_replaces_a_plant_as_one_edit(user, bench, closed_loop, step_test):
    before = closed_loop(plant=fb.Plant("1 / s", y0=5))
    panel = bench.open("Fit", at="plant")
    bench.load(step_test)
    assert panel.form["input"].currentText() == "auto: valve"
    assert bench.cells(panel.plots.cells)[5] == ["1.25", "1", "0"]
    bench.fill("structure", LAG)
    bench.fill("fixed", "L = 0.5")
    fit = bench.start()
    assert [row[:2] for row in bench.cells(panel.plots.values)[:2]] == [["K", "2"], ["T", "3"]]
    assert bench.copied()["fit"].parameters == fit.parameters
    bench.apply()
    assert user.model.block_tf("plant")(1) == pytest.approx(np.exp(-0.5) / 2, rel=1e-5)
    assert user.model.blocks["plant"].y0 == pytest.approx(0, abs=1e-5)
    user.press("Ctrl+Z")
    assert user.model is before


def test_the_frequency_unit_can_be_corrected_and_the_result_is_a_plant(user, bench, tmp_path):
    omega = np.geomspace(0.01, 100, 30)
    response = 5 / (2 * (1j * omega) ** 0.7 + 1)
    np.savetxt(tmp_path / "z.txt", np.c_[omega, response.real, response.imag], header="f re im")
    panel = bench.open("Fit")
    bench.load(tmp_path / "z.txt")
    assert "taken as Hz" in panel.plots.reading.text()
    bench.pick("frequency_unit", "rad/s")
    bench.fill("structure", "K/(T s^a + 1)")
    assert bench.start().parameters == pytest.approx({"K": 5, "T": 2, "a": 0.7})
    bench.apply()
    assert isinstance(user.model.blocks["Plant"], fb.Plant)
    user.press("Ctrl+Z")
    assert not user.model.blocks


def test_columns_that_cannot_be_told_apart_are_asked_for_by_the_forms_names(user, bench, tmp_path):
    t = np.arange(40.0)
    columns = np.c_[t, np.sin(t), np.cos(t), np.sqrt(t)]
    np.savetxt(tmp_path / "x.csv", columns, delimiter=",", header="t,a,<b>b,c", comments="")
    panel = bench.open("Fit")
    bench.load(tmp_path / "x.csv")
    assert "set “Input” to one of" in bench.complaint and panel.plots.cells.isVisible()
    bench.pick("input", "<b>b")
    bench.pick("output", "c")
    assert not bench.complaint
    assert panel.preview.data.u == pytest.approx(np.cos(t))


@pytest.mark.parametrize("contents", [None, b"", b"no numbers here\n", bytes(range(256)) * 9])
def test_a_bad_file_gets_a_message_and_drops_the_last_fit(user, bench, step_test, contents):
    panel, bad = bench.open("Fit"), step_test.with_name("bad.csv")
    bench.load(step_test)
    if contents is not None:
        bad.write_bytes(contents)
    bench.load(bad)
    assert bench.complaint and "Error" not in bench.complaint
    assert bench.start() is None and bench.complaint
    assert not (panel.views.isVisible() or panel.apply_button.isEnabled() or user.document.modified)


def test_a_wrong_structure_leaves_the_data_in_view(user, bench, step_test):
    panel = bench.open("Fit")
    bench.load(step_test)
    bench.fill("structure", "K/(T s + ")
    assert bench.start() is None
    assert bench.complaint and panel.plots.data.isVisible()


def test_measured_files_are_previewed_with_no_question(bench, measured_data):
    panel = bench.open("Fit")
    for name, domain in {
        "apm_step_noheader.csv": "time",
        "eis_battery.csv": "frequency",
        "eis_biologic.mpt": "frequency",
        "eis_chi.txt": "frequency",
    }.items():
        bench.load(measured_data / name)
        assert (bench.complaint, panel.preview.domain) == ("", domain)
        assert panel.plots.data.isVisible()
