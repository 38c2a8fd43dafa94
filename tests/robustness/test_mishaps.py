"""Full disks, killed processes, closed pipes and damaged caches."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

import fracblocks as fb
from fracblocks.kernels import compiling
from fracblocks.kernels.kernel import Now
from fracblocks.kernels.sources import Time
from tests.support.diagrams import chain

posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals and limits")
COMMAND = [sys.executable, "-m", "fracblocks"]


@pytest.fixture
def saved(tmp_path):
    chain(fb.Clock()).save(path := tmp_path / "model.toml")
    return path


@posix
def test_a_save_on_a_full_disk_leaves_the_old_file_and_nothing_else(saved):
    import resource

    before, model = saved.read_bytes(), fb.load(saved)
    model.description = "long " * 10_000
    model.to_text()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
    try:
        with pytest.raises(fb.FracblocksError, match="cannot write the file"):
            model.save(saved)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


@posix
def test_a_save_killed_halfway_leaves_the_old_file(saved):
    before = saved.read_bytes()
    script = (
        "import os, sys, fracblocks as fb; model = fb.load(sys.argv[1]); model.name = 'new';"
        "os.fsync = lambda _: os.kill(os.getpid(), 9); model.save(sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", script, saved]).returncode == -9
    assert saved.read_bytes() == before


def test_a_read_only_file_is_not_replaced(saved, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # permissions mean nothing to root
    with pytest.raises(fb.FracblocksError, match="read-only"):
        fb.load(saved).save(saved)


@posix
def test_files_are_written_although_nobody_reads_the_summary(saved):
    reader, writer = os.pipe()
    os.close(reader)
    table = saved.with_suffix(".csv")
    done = subprocess.run(
        [*COMMAND, "run", saved, "--csv", table], stdout=writer, stderr=subprocess.PIPE, text=True
    )
    os.close(writer)
    assert "Traceback" not in done.stderr
    assert "Exception" not in done.stderr
    assert np.loadtxt(table, delimiter=",", skiprows=1).shape == (1001, 2)


@pytest.fixture
def compile_time_kernel(tmp_path, monkeypatch):
    """Compiles afresh, or loads, with the cache in a folder of its own."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return lambda: compiling._compiled.__wrapped__(Time.output, Time.layout(), Now.layout())


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [lambda b: b[: len(b) // 2], lambda b: bytes(len(b))])
def test_a_damaged_cache_is_passed_over_and_heals(tmp_path, compile_time_kernel, pattern, damage):
    compile_time_kernel()
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert [compile_time_kernel().cache_hits for _ in range(3)] == [0, 0, 1]


def test_a_change_to_any_kernel_file_makes_the_cache_stale(compile_time_kernel, monkeypatch):
    assert [compile_time_kernel().cache_hits for _ in range(2)] == [0, 1]
    monkeypatch.setattr(compiling, "_fingerprint", lambda: "upgraded")
    assert compile_time_kernel().cache_hits == 0


def test_kernels_compile_with_nowhere_to_keep_them(compile_time_kernel, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(os, "makedirs", refuse)
    assert compile_time_kernel().address
