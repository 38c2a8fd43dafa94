import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import fracblocks as fb
from fracblocks.cli import main
from tests.support.diagrams import chain


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(main, line, catch_exceptions=False)


def test_run_prints_metrics_and_writes_what_python_gives(command, tmp_path):
    done = command(
        "run fractional_pid --set K=1/2 --set pid.kd=0 --step 0.02 --stop 15"
        " --method radau3 --csv y.csv --plot y.svg"
    )
    expected = fb.load("fractional_pid").simulate(
        {"K": 0.5, "pid.kd": 0}, step=0.02, stop=15, method="radau3"
    )
    assert done.exit_code == 0
    assert f"overshoot {expected.metrics().overshoot:.4g} %" in done.stdout
    assert (tmp_path / "y.csv").read_text().startswith("t,y\n")
    assert np.array_equal(
        np.loadtxt("y.csv", delimiter=",", skiprows=1).T, [expected.t, expected["y"]]
    )
    assert "<svg" in (tmp_path / "y.svg").read_text()


def test_a_run_that_diverges_exits_with_1_and_keeps_its_results(command):
    chain(fb.Step(), fb.Plant("1/(s-10)"), stop=100).save("bad.toml")
    done = command("run bad.toml --csv y.csv --plot y.png")
    assert done.exit_code == 1
    assert 'bad.toml, block "b1": the run diverged at t = 71.2' in done.stderr
    assert np.loadtxt("y.csv", delimiter=",", skiprows=1)[-1, 0] > 71


def test_check_lists_problems_on_stderr(command):
    chain(fb.Step("soon"), fb.Sum()).save("bad.toml")
    done = command("check bad.toml")
    assert (done.exit_code, done.stdout, done.stderr.count("bad.toml, block")) == (1, "", 2)
    assert command("check podlubny").exit_code == 0


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("run", 2, "MODEL"),
        ("run podlubny --set K", 2, "NAME=VALUE"),
        ("run podlubny --method euler", 2, "radau5"),
        ("simulate podlubny", 2, "No such command"),
        ("run podlubni", 1, 'did you mean "podlubny"'),
        ("run gone.toml", 1, "gone.toml: cannot read"),
        ("run . ", 1, "cannot read"),
        ("run podlubny --set K=1", 1, 'unknown parameter "K"'),
        ("run podlubny --csv no/where.csv", 1, "cannot write"),
        ("run podlubny --plot y.doc", 1, "picture format"),
        ("blocks Saturatoin", 1, 'did you mean "Saturation"'),
    ],
)
def test_failures_have_a_status_and_a_message(command, line, status, message):
    done = command(line)
    assert done.exit_code == status
    assert message in done.stderr


def test_the_lists_and_the_pages_of_blocks(command):
    assert command("examples").stdout.startswith("fractional_pid ")
    assert "FractionalIntegrator" in command("blocks").stdout
    assert "lam = 1" in command("blocks fractionalpid").stdout
    assert "sweep" in command("--help").stdout


def test_a_run_loads_no_qt_plotting_or_optimisers():
    code = (
        "import sys, fracblocks as fb; fb.load('fractional_pid').simulate();"
        "print([m for m in ('PySide6', 'matplotlib', 'scipy.optimize') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
