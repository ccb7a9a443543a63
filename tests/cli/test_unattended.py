"""Signals, full disks, cold caches, threads and forks."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mqtl
from mqtl.support.threads import thread_count
from tests import naive
from tests.populations import DATA, PAPER, dense, near_marker, random_calls, random_parents

MQTL = [sys.executable, "-m", "mqtl"]
BUILD_A = ["build-ainv", "-p", str(DATA / "paper/pedigree.csv"), "-o"]


def write_full_sib_chain(path, generations):
    rows = (
        f"{i},{max(i - 2 - (i + 1) % 2, 0)},{max(i - 1 - (i + 1) % 2, 0)}"
        for i in range(1, 2 * generations)
    )
    path.write_text("id,sire,dam\n" + "\n".join(rows))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_the_old_file(tmp_path, number):
    write_full_sib_chain(tmp_path / "p.csv", 100_000)  # The sweep is quadratic here, so it lasts.
    (tmp_path / "d.csv").write_text("id,paternal,maternal\n3,0.5,0.5\n")
    (tmp_path / "g.h5").write_text("old")
    options = ["-p", "p.csv", "--descent", "d.csv", "--method", "sweep", "-o", "g.h5"]
    with subprocess.Popen(
        [*MQTL, "build-ginv", *options],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while "warning" not in (line := process.stderr.readline()):
            assert line
        time.sleep(0.3)
        assert list(tmp_path.glob(".*.tmp"))
        process.send_signal(number)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == (-number if number == signal.SIGKILL else 128 + number)
    assert (tmp_path / "g.h5").read_text() == "old"
    assert number == signal.SIGKILL or not list(tmp_path.glob(".*.tmp"))


@pytest.mark.parametrize("room", [0, 100, 3000, 9000, -1])
def test_a_full_disk_leaves_the_old_file(cli, tmp_path, room):
    cli("build-ginv", *PAPER, "-o", "g.h5")
    old = (tmp_path / "g.h5").read_bytes()
    limit = room if room >= 0 else len(old) - 500
    done = cli(
        *("build-ginv", *PAPER, "-o", "g.h5"),
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert done.stderr.splitlines()[-1].startswith("error: Cannot write g.h5: File too large")
    assert (tmp_path / "g.h5").read_bytes() == old
    assert [path.name for path in tmp_path.iterdir()] == ["g.h5"]


@pytest.mark.parametrize("command", [["info"], ["info", "--json"], ["relate"]])
def test_a_closed_pipe_gives_no_traceback(command):
    reader, writer = os.pipe()
    os.close(reader)
    stored = Path(__file__).parents[1] / "format_1/additive.h5"
    done = subprocess.run([*MQTL, *command, stored], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


def test_work_that_cannot_fit_is_refused_with_its_size(cli, tmp_path):
    (tmp_path / "p.csv").write_text(
        "id,sire,dam\n" + "".join(f"{i},0,0\n" for i in range(1, 20001))
    )
    cli("build-ainv", "-p", "p.csv", "-o", "a.h5")
    done = cli(
        *("relate", "a.h5", *range(1, 20001)),
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (3 * 10**9,) * 2),
    )
    assert "20,000 × 20,000 needs about 6.4 GB" in done.stderr


def test_four_first_runs_at_once(cli, tmp_path):
    """Half build A⁻¹ and half G⁻¹, so that different forms of one kernel are saved together."""
    cold = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    commands = [BUILD_A, ["build-ginv", *PAPER, "-o"]] * 2
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(lambda i: cli(*commands[i], f"{i}.h5", env=cold), range(4)))
    assert any("Compiling" in run.stderr for run in runs)
    assert not list((tmp_path / "cache/mqtl").glob("*sweep*"))
    for damaged in (tmp_path / "cache/mqtl").glob("floor*"):
        damaged.write_bytes(damaged.read_bytes()[:1000])
    for i, compiles in enumerate([True, True, False, False], 4):
        assert ("Compiling" in cli(*commands[i % 2], f"{i}.h5", env=cold).stderr) == compiles
    for i in range(8):
        assert mqtl.load(tmp_path / f"{i}.h5").inbreeding[6] == pytest.approx(
            [0.1875, 0.1035][i % 2]
        )


def test_nowhere_to_cache_but_the_temporary_folder(cli, tmp_path):
    """A file where each folder should be stops even root from writing there."""
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(mqtl.__file__).parent, tmp_path / "mqtl", ignore=ignored)
    for blocked in ("mqtl/__pycache__", "home"):
        (tmp_path / blocked).touch()
    (tmp_path / "tmp").mkdir()
    environment = {k: v for k, v in os.environ.items() if "CACHE" not in k}
    environment |= {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    assert "Compiling" in cli(*BUILD_A, "a.h5", env=environment).stderr
    assert "Compiling" not in cli(*BUILD_A, "a.h5", env=environment).stderr
    with (tmp_path / "mqtl/kinship/mendelian.py").open("a") as callee:
        callee.write("# An edit to a callee in another file.\n")
    assert "Compiling" in cli(*BUILD_A, "a.h5", env=environment).stderr
    assert mqtl.load(tmp_path / "a.h5").inbreeding[5] == 0.25


def test_files_are_never_locked(cli, tmp_path):
    import fcntl

    cli(*BUILD_A, "a.h5")
    with (tmp_path / "a.h5").open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert "additive" in cli("info", "a.h5", "--verify").stdout


def largest_error(seed, folder):
    rng = np.random.default_rng(seed)
    parents = random_parents(rng, 60)
    g = near_marker(parents, random_calls(rng, parents, 4, 0.3), 0.1, method="sweep", threads=2)
    mqtl.save(g, folder / f"{seed}.h5")
    return np.abs(
        dense(mqtl.load(folder / f"{seed}.h5")) - naive.tabular_g(parents, g.descent)
    ).max()


@pytest.mark.filterwarnings("ignore:.*fork")
def test_python_threads_and_forks(tmp_path):
    with ThreadPoolExecutor(6) as pool:
        assert_allclose(list(pool.map(largest_error, range(24), [tmp_path] * 24)), 0, atol=1e-8)
    with get_context("fork").Pool(2) as pool:
        errors = pool.starmap_async(largest_error, [(seed, tmp_path) for seed in range(4)])
        assert_allclose(errors.get(300), 0, atol=1e-8)


def test_the_default_threads_respect_the_job(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert (thread_count(None), thread_count(3)) == (1, 3)
