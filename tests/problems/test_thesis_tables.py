"""Tables 6.7 to 6.9 of Valério's thesis, from the shipped models."""

import csv
from pathlib import Path

import pytest

import fracblocks as fb
from tests.support.diagrams import at

MODELS = {
    "first_order_delay": "first_order_delay",
    "second_order": "second_order",
    "half_order_delay": "fractional_pid",
}
SECOND_ORDER_C1 = {"kp": 0.0880, "ki": 6.5185, "lam": 0.6751, "kd": 2.5881, "mu": 0.6957}
THESIS_CRONE = {"method": "crone", "band": [1e-3, 1e3], "n": 7, "split": "floor"}
COLUMNS = ("rise_s", "overshoot_pct", "settling_s")

lines = Path(__file__).with_name("valerio_step_tables.csv").read_text("utf-8").splitlines()
ROWS = list(csv.DictReader(line for line in lines if not line.startswith("#")))


def measure(row, crone):
    model = fb.load(MODELS[row["plant"]])
    if row["controller"] == "C1":
        model.set("pid", **SECOND_ORDER_C1)
    if crone:
        model.set("pid", **THESIS_CRONE)
        model.set("plant", **THESIS_CRONE)
    stop = 3 * float(row["exact_settling_s"]) + 10
    metrics = model.simulate({"K": float(row["K"])}, step=0.002, stop=stop).metrics()
    return metrics.rise_time, metrics.overshoot, metrics.settling_time


def assert_close(measured, expected, tolerances):
    for ours, theirs, tolerance in zip(measured, expected, tolerances, strict=True):
        assert ours == pytest.approx(float(theirs or 0), abs=tolerance)


@pytest.mark.parametrize("row", ROWS, ids=lambda r: f"{r['plant']}-{r['controller']}-{r['K']}")
def test_row(row):
    converged = (0.005, 0.05, 0.02)
    assert_close(measure(row, crone=False), [row[f"exact_{c}"] for c in COLUMNS], converged)
    crone = measure(row, crone=True)
    assert_close(crone, [row[f"crone_{c}"] for c in COLUMNS], converged)
    count = 2 if row["controller"] == "C1" and float(row["K"]) < 0.1 else 3  # two misprints
    assert_close(crone[:count], [row[c] for c in COLUMNS[:count]], (0.1, 1, 0.1)[:count])


@pytest.mark.parametrize(
    ("name", "pid", "times", "values"),
    [
        ("first_order_delay", {}, [1, 2, 5, 10], [0.6767, 1.0070, 1.0402, 1.0068]),
        ("second_order", SECOND_ORDER_C1, [1, 2, 5, 10], [0.2568, 0.5830, 1.3188, 1.0028]),
        ("fractional_pid", {}, [1.25, 2.25, 5.25, 10], [0.8799, 1.0109, 1.0571, 1.0100]),
    ],
)
def test_samples_of_the_exact_loops(name, pid, times, values):
    model = fb.load(name)
    model.set("pid", **pid)
    assert at(model.simulate(), times) == pytest.approx(values, abs=1e-3)
