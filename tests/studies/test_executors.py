"""Every way of sharing the work gives the same numbers."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from unittest import mock

import psutil
import pytest

import fracblocks as fb
from fracblocks.studies import workers
from tests.support.diagrams import loop


@contextmanager
def dask_client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        listening = [c for c in psutil.Process().net_connections() if c.status == "LISTEN"]
        assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
        yield client


@pytest.mark.parametrize(
    "make",
    [
        lambda: ThreadPoolExecutor(3),
        lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
        dask_client,
    ],
    ids=["threads", "processes", "dask"],
)
def test_an_executor_gives_the_numbers_of_one_core(servo, make):
    servo.add("same", fb.Function(lambda u: u), ["r"])
    servo.connect("same", "e")
    servo.stop = 2

    def studies(executor):
        swept = fb.sweep(servo, {"zeta": [0.3, "1/0", 0.9]}, executor=executor)
        bounds, cost = {"zeta": [0.1, 2]}, lambda result: abs(result["y"][-1] - 0.8)
        tuned = fb.tune(servo, bounds, cost=cost, evaluations=12, executor=executor)
        return list(swept), list(map(str, swept.errors)), tuned.parameters, tuned.cost

    with make() as executor:
        assert studies(executor) == studies(1)


def test_dask_gets_batches_and_a_closed_client_leaves_the_finished_cases(lag, monkeypatch):
    sizes, gains = [], {"K": range(300)}
    with dask_client() as client:
        submit = client.submit

        def counted(job, cases, **options):
            sizes.append(len(cases))
            return submit(job, cases, **options)

        monkeypatch.setattr(client, "submit", counted)
        fb.sweep(lag, gains, stop=1, executor=client)
        assert sum(sizes) == 300 and len(sizes) < 150

        def close(fraction):
            if fraction and client.status == "running":
                client.close()

        with pytest.raises(fb.FracblocksError, match="closed") as caught:
            fb.sweep(lag, gains, stop=1, executor=client, progress=close)
    kept = caught.value.result
    assert 0 < len(kept) < 300 and not kept.complete
    assert list(kept) == [lag.simulate(case, stop=1) for case in kept.cases]


def test_a_lost_worker_leaves_the_best_of_a_tuning(servo):
    class Failing(ThreadPoolExecutor):
        left = 8

        def submit(self, *arguments):
            self.left -= 1
            if self.left >= 0:
                return super().submit(*arguments)
            (future := Future()).set_exception(BrokenExecutor())
            return future

    with Failing(1) as executor, pytest.raises(fb.FracblocksError, match="lost") as caught:
        fb.tune(servo, {"zeta": [0.1, 2]}, executor=executor)
    assert caught.value.result.cost < caught.value.result.start_cost


SCRIPT = """
import os, signal, sys, threading, time
import fracblocks as fb

print("top", flush=True)
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts deaf to it

class Scaled(fb.StaticBlock):
    k = fb.Number("A gain.")
    def output(self, t, u):
        return self.k * u

fb.register(lambda u: u + 1, "plus_one")
model = fb.Model(parameters={"K": 1}, stop=0)
model.add("r", fb.Step())
model.add("scaled", Scaled("K"), ["r"])
model.add("named", fb.Function("plus_one"), ["scaled"])
model.add("pid", fb.Function(lambda u: os.getpid()), ["r"])
model.add("y", fb.Scope(), ["named", "pid"])
seen = set()

def hold_back(fraction):
    "Leaves cases for the worker, however long it takes to start, by watching the count jump."
    if not seen and fraction * 150 > hold_back.own + 1.5:
        seen.add(print("shared", flush=True))
    hold_back.own = fraction * 150
    time.sleep(0.1 if not seen or "slow" in sys.argv else 0)

def study():
    hold_back.own = 0
    seen.clear()
    results = fb.sweep(model, {"K": range(150)}, executor=2, progress=hold_back)
    values, pids = zip(*(result["y"][0] for result in results))
    right = list(values) == [case["K"] + 1 for case in results.cases]
    print(right, len(set(pids)), results.complete, flush=True)

study()
if "thread" in sys.argv:  # beside which the process cannot fork
    threading.Thread(target=time.sleep, args=(600,), daemon=True).start()
    study()
"""


@pytest.fixture
def script(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    return [sys.executable, str(tmp_path / "study.py")]


def test_a_script_with_no_guard_shares_its_own_blocks_and_lambdas_between_cores(script):
    done = subprocess.run([*script, "thread"], capture_output=True, text=True, timeout=120)
    assert (done.stdout.split(), done.stderr) == (["top", *["shared", "True", "2", "True"] * 2], "")


@pytest.mark.skipif(sys.platform == "win32", reason="it signals a process group")
def test_ctrl_c_in_a_terminal_keeps_what_is_finished_and_leaves_no_process(script):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*script, "slow"], start_new_session=True, **pipes) as study:
        assert [study.stdout.readline() for _ in range(2)] == ["top\n", "shared\n"]
        children = psutil.Process(study.pid).children()
        os.killpg(study.pid, signal.SIGINT)
        out, errors = study.communicate(timeout=60)
    assert out.split() == ["True", "2", "False"] and "Traceback" not in errors
    assert children and not psutil.wait_procs(children, timeout=10)[1]


def test_code_that_cannot_travel_runs_on_one_core_or_is_refused(lag, monkeypatch):
    lock = threading.Lock()
    lag.add("locked", fb.Function(lambda u: u + lock.locked()), ["b0"])
    monkeypatch.setattr(workers, "_PATIENCE", 0)
    with pytest.warns(fb.FracblocksWarning, match="one core"):
        assert fb.sweep(lag, {"K": [1, 2, 3]}, stop=1, executor=2).errors == [None] * 3
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor,
        pytest.raises(fb.FracblocksError, match="cannot be sent"),
    ):
        fb.sweep(lag, {"K": [1]}, executor=executor)


def test_cancelling_frees_the_users_threads_in_the_middle_of_a_long_run(lag):
    def cancel(_):
        raise InterruptedError

    lag.set("y", decimation=10**6)
    with ThreadPoolExecutor(1) as executor:
        with pytest.raises(InterruptedError):
            fb.sweep(lag, {"K": [1, 2]}, step=1e-8, executor=executor, progress=cancel)
        assert executor.submit(int).result(timeout=10) == 0
    with pytest.raises(fb.FracblocksError, match="takes no work"):
        fb.sweep(lag, {"K": [1]}, executor=executor)


@pytest.mark.parametrize("cores", [2, 5])
def test_threads_give_the_results_failures_and_warnings_of_one_core(cores):
    blocks = fb.Expression("K * sqrt(u + 2)"), fb.Plant("exp(-0.03 s) / (s^0.9 + p)")
    model = loop(*blocks, parameters={"K": 1, "p": 1}, step=0.01, stop=1)
    cases = {"p": [1.0, 2.5, -40.0, 900.0, "1/0"], "K": [0.5, 0.7, 2.0, 30.0]}

    def told(executor):
        with pytest.warns(fb.FracblocksWarning):
            swept = fb.sweep(model, cases, executor=executor)
        return list(swept), [*map(str, swept.errors)], [[*map(str, w)] for w in swept.warnings]

    alone = told(1)
    assert len(set(alone[1])) > 2
    assert told(cores) == alone


def test_long_runs_share_the_cores_without_a_process_and_report_a_rising_fraction(lag):
    fractions, before = [], threading.active_count()
    lag.set("y", decimation=1000)
    with mock.patch.object(workers.processes, "Pool", side_effect=AssertionError):
        swept = fb.sweep(lag, {"K": [1, 2, 3]}, step=2e-5, executor=2, progress=fractions.append)
    assert [result["y"][-1] for result in swept] == pytest.approx([1, 2, 3], rel=1e-4)
    assert len(fractions) > 20 and fractions == sorted(fractions) and fractions[-1] == 1
    assert threading.active_count() <= before


@pytest.mark.parametrize("stop", [InterruptedError, KeyboardInterrupt])
def test_stopping_a_study_ends_its_threads_in_the_middle_of_their_runs(lag, stop):
    def cancel(fraction):
        if fraction:
            raise stop

    before, expected = threading.active_count(), lag.simulate()
    endless = lag.with_settings(step=1e-8)
    endless.set("y", decimation=10**6)
    with pytest.raises(stop) if stop is InterruptedError else pytest.warns(match="after 0 of"):
        fb.sweep(endless, {"K": [1, 2, 3]}, executor=3, progress=cancel)
    assert threading.active_count() <= before
    assert lag.simulate() == expected


def test_a_study_that_is_mostly_python_turns_to_processes(lag):
    gains, pool = {"K": range(60)}, workers.processes.Pool
    with mock.patch.object(workers.processes, "Pool", side_effect=pool) as started:
        swept = fb.sweep(lag, gains, executor=2, progress=lambda _: time.sleep(0.01))
    assert started.call_count == 1
    assert list(swept) == list(fb.sweep(lag, gains, executor=1))
