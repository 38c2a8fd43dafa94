import csv

import numpy as np
import pytest

import fracblocks as fb
from fracblocks.studies.cases import plan


def sweep(*arguments, **options):
    return fb.sweep(*arguments, **{"executor": 1} | options)


def with_table(model, text):
    return fb.Model.from_text(f"{model.to_text()}\n{text}")


def test_a_grid_gives_each_simulation_in_order(lag):
    results = sweep(lag, {"K": [0.5, 2], "T": np.array([1, 2, 4])})
    assert results.cases == [{"K": k, "T": t} for k in (0.5, 2) for t in (1, 2, 4)]
    assert list(results) == [lag.simulate(case) for case in results.cases]
    assert results[-1]["y"] == pytest.approx(-2 * np.expm1(-results[-1].t / 4))
    assert results.complete and results.errors == [None] * 6 and len(results[1:3]) == 2


def test_cases_and_ranges_and_block_parameters(lag):
    assert sweep(lag, [{"K": 3}, {"b0.final": 2}]).cases == [{"K": 3}, {"b0.final": 2}]
    spaced = {"from": 1, "to": 100, "count": 3, "log": True}
    results = sweep(lag, {"K": spaced}, cases=[{"b0.final": 2}], stop=40)
    assert [result["y"][-1] for result in results] == pytest.approx([2, 20, 200])


def test_draws_follow_their_distributions_and_repeat_with_the_seed(lag):
    spec = {"a": {"uniform": [2, 4]}, "b": {"normal": [1, 0.1]}, "c": {"log_uniform": [1, 100]}}
    cases = plan(lag, spec, samples=4000, seed=3)
    a, b, c = np.array([list(case.values()) for case in cases]).T
    assert (a.min(), a.max(), b.mean(), b.std()) == pytest.approx((2, 4, 1, 0.1), abs=0.01)
    assert np.median(c) == pytest.approx(10, rel=0.1)
    assert abs(np.corrcoef(a, np.log(c))[0, 1]) < 0.05
    assert plan(lag, spec, samples=5, seed=3) == cases[:5] != plan(lag, spec, samples=5, seed=4)
    assert plan(lag, {"b": spec["b"]}, samples=1, seed=3) == [{"b": b[0]}]


def test_cases_that_diverge_or_cannot_start_are_recorded_and_the_rest_go_on(lag, tmp_path):
    results = sweep(lag, {"T": ["1/0", -0.005, 1]}, step=0.001)
    unbuilt, diverged, sound = results.errors
    assert unbuilt.parameter == "T" and not len(results[0]["y"])
    assert isinstance(diverged, fb.SimulationError) and 0 < results[1].t[-1] < 10
    assert sound is None and [result.complete for result in results] == [False, False, True]
    assert [np.isnan(row["itae"]) for row in results.table()] == [True, True, False]
    assert "2 failed" in str(results) and "diverged" in str(results)
    assert results.plot(tmp_path / "sweep.png").axes[0].get_ylim()[1] < 2


def test_a_model_that_no_case_can_run_is_an_error(lag):
    lag.disconnect("b1")
    with pytest.raises(fb.FracblocksError, match="not connected"):
        sweep(lag, {"K": [1, 2]})


def test_the_table_has_the_metrics_and_the_csv_has_the_table(servo, tmp_path):
    results, zeta = sweep(servo, {"zeta": [0.3, 0.6]}), np.array([0.3, 0.6])
    rows = results.table(reference=1)
    overshoots = 100 * np.exp(-np.pi * zeta / np.sqrt(1 - zeta**2))
    assert [row["overshoot"] for row in rows] == pytest.approx(overshoots, abs=0.02)
    assert [row["ise"] for row in rows] == pytest.approx(zeta + 1 / (4 * zeta))
    results.to_csv(tmp_path / "table.csv", reference=1)
    with open(tmp_path / "table.csv", newline="") as stream:
        assert list(csv.DictReader(stream)) == [{k: str(v) for k, v in r.items()} for r in rows]


def test_text_in_the_csv_is_no_formula_and_a_parameter_hides_no_metric(lag, tmp_path):
    lag.parameters["peak"] = 0
    results = sweep(lag, {"K": ["-2*T"], "peak": [7]})
    results.to_csv(tmp_path / "table.csv")
    assert "'-2*T,7," in (tmp_path / "table.csv").read_text()
    assert results.table()[0]["y.peak"] == pytest.approx(-2, abs=1e-3)


def test_the_column_that_changes_is_measured_unless_another_is_named(lag):
    lag.sources["y"] = ["b0", "b1"]
    results = sweep(lag, {"K": [2, 3]})
    assert results.scope == "y[1]" and "y[1]" in str(results)
    assert [results.table(scope)[0]["final"] for scope in (None, "y[0]")] == pytest.approx(
        [2, 1], 1e-3
    )


def test_many_cases_print_a_summary_and_plot_a_colour_scale(lag, tmp_path):
    results = sweep(lag, {"K": range(1, 32)}, stop=30)
    lines = str(results).splitlines()
    assert len(lines) < 20 and lines[-2].split()[:2] == ["median", "16"]
    panel, scale = results.plot(tmp_path / "sweep.png").axes
    assert (len(panel.lines), scale.get_ylabel()) == (31, "K")


def test_the_files_table_is_the_same_set_up_and_survives_a_save(lag):
    text = """
[sweep]
samples = 2
seed = 5
cases = [{ K = 2 }]
[sweep.parameters]
b0.final = { from = 1, to = 2, count = 2 }
T = { uniform = [1, 2] }
"""
    model = with_table(lag, text)
    spec = {"b0.final": [1, 2], "T": {"uniform": [1, 2]}}
    assert list(sweep(model)) == list(sweep(lag, spec, cases=[{"K": 2}], samples=2, seed=5))
    assert len(sweep(model, samples=1)) == 2 and len(sweep(model, {"K": [1]})) == 1
    lag.studies["sweep"] = model.studies["sweep"]
    assert sweep(fb.Model.from_text(lag.to_text())).cases == sweep(model).cases


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "nothing to sweep"),
        ("[sweep]\nK = [1]", r"go under \[sweep.parameters\]"),
        ("[sweep]\nsample = 3", 'did you mean "samples"'),
        ("[sweep]\nseed = 1", "nothing to sweep"),
        ("[sweep]\nparameters = 3", "given by name"),
        ("[sweep]\ncases = [1]", "given by name"),
        ("[sweep]\ncases = []", "list of tables"),
        ("[sweep]\nscope = 3\nparameters.K = [1]", "unknown scope"),
        ("[sweep]\nsamples = 2\nparameters.K = [1]", "no parameter has a distribution"),
        ("[sweep]\nseed = -1\nparameters.K = [1]", "whole number from 0"),
        ("[sweep]\ncases = [{K = 1}]\nparameters.K = [1]", "also set by the cases"),
        ("[sweep.parameters]\nk = [1]", r'in \[sweep\], unknown parameter "k"; did you mean "K"'),
        ("[sweep.parameters]\nK = []", "from 1 to"),
        ("[sweep.parameters]\nK = [2020-01-01]", "not a number"),
        ("[sweep.parameters]\nK = {from = 1, to = 2}", 'add "count"'),
        ("[sweep.parameters]\nK = {from = 1, to = 2, step = 1}", 'unknown key "step"'),
        ("[sweep.parameters]\nK = {from = nan, to = 2, count = 2}", "finite number"),
        ("[sweep.parameters]\nK = {from = 0, to = 2, count = 2, log = true}", "cannot reach 0"),
        ("[sweep.parameters]\nK = {unifrom = [1, 2]}", 'did you mean "uniform"'),
        ("[sweep.parameters]\nK = {uniform = [2, 1]}", "must be below"),
        ("[sweep.parameters]\nK = {normal = [1]}", r"\[mean, std\]"),
        ("[sweep.parameters]\nK = {normal = [1, 1], count = 3}", "stands alone"),
        ("[sweep.parameters]\nK = {from=1, to=2, count=1e4}\nT = {normal = [1, 1]}", "limit"),
    ],
)
def test_a_fault_in_the_files_table_is_explained(lag, text, message):
    with pytest.raises(fb.FracblocksError, match=message):
        sweep(with_table(lag, text))


def test_results_that_would_not_fit_in_memory_are_refused_at_once(lag):
    with pytest.raises(fb.FracblocksError, match="fewer cases"):
        sweep(lag, {"K": range(100_000)}, step=1e-6)


def test_progress_rises_to_one_and_an_exception_from_it_cancels(lag):
    seen = []
    sweep(lag, {"K": [1, 2, 3]}, progress=seen.append)
    assert seen == sorted(seen) and seen[0] == 0 and seen[-1] == 1

    def cancel(fraction):
        if fraction > 0.4:
            raise fb.FracblocksError("cancelled")

    with pytest.raises(fb.FracblocksError, match="cancelled"):
        sweep(lag, {"K": [1, 2, 3]}, progress=cancel)


def test_ctrl_c_keeps_the_finished_cases(lag):
    def interrupt(fraction):
        if fraction >= 0.5:
            raise KeyboardInterrupt

    with pytest.warns(fb.FracblocksWarning, match="after 2 of its 4"):
        results = sweep(lag, {"K": [1, 2, 3, 4]}, progress=interrupt)
    assert results.cases == [{"K": 1}, {"K": 2}] and not results.complete


def test_a_scope_is_read_from_a_case_and_not_from_the_sweep(lag):
    with pytest.raises(fb.FracblocksError, match=r'results\[0\]\["y"\]'):
        fb.sweep(lag, {"K": [1]}, stop=1)["y"]
