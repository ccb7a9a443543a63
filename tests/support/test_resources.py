"""The memory and the CPUs that a job was given."""

import subprocess
import sys
import threading

import numpy as np
import pytest

from mqtl.support import memory
from mqtl.support.threads import limited_to, thread_count


@pytest.fixture
def control_group(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_ALL_GROUPS", tmp_path)

    def make(controllers, files):
        """The limits are set on the job, and the process is in a step below it."""
        (tmp_path / "cgroup").write_text(f"1:{controllers}:/job/step\n")
        (tmp_path / controllers / "job/step").mkdir(parents=True)
        for name, content in files.items():
            (tmp_path / controllers / "job" / name).write_text(content)

    return make


@pytest.mark.parametrize(
    ("controller", "limit", "statistics"),
    [
        ("", "memory.max", "anon 1000\nfile 7000\nshmem 3000\n"),
        ("memory", "memory.limit_in_bytes", "total_cache 7000\ntotal_rss 1000\ntotal_shmem 3000\n"),
    ],
)
def test_shared_memory_is_used_and_cached_files_are_free(
    control_group, controller, limit, statistics
):
    control_group(controller, {limit: "9000\n", "memory.stat": statistics})
    assert memory.available_memory() == 5000


@pytest.mark.parametrize(
    ("controllers", "files", "limited"),
    [
        ("", {"cpu.max": "50000 100000\n"}, True),
        ("", {"cpu.max": "max 100000\n"}, False),
        ("cpu,cpuacct", {"cpu.cfs_quota_us": "100000\n", "cpu.cfs_period_us": "100000\n"}, True),
        ("cpu,cpuacct", {"cpu.cfs_quota_us": "-1\n", "cpu.cfs_period_us": "100000\n"}, False),
    ],
)
def test_a_quota_of_cpus(control_group, controllers, files, limited):
    free = thread_count(None)
    control_group(controllers, files)
    assert thread_count(None) == (1 if limited else free)


@pytest.mark.parametrize(
    ("setting", "options", "expected"),
    [("1", [], "1 1"), ("2", ["--threads", "1"], "1 1"), ("1", ["--threads", "3"], "3 3")],
)
def test_arrows_pools_obey_the_job_and_the_option(
    tmp_path, monkeypatch, setting, options, expected
):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", setting)
    (tmp_path / "p.csv").write_text("id,sire,dam\n1,0,0\n2,0,0\n3,1,2\n")
    script = (
        "import sys; from mqtl.cli.main import run; run(sys.argv[1:])\n"
        "import pyarrow; print(pyarrow.cpu_count(), pyarrow.io_thread_count())"
    )
    command = [sys.executable, "-c", script, "build-ainv", "-p", "p.csv", "-o", "a.h5", *options]
    assert subprocess.check_output(command, cwd=tmp_path, text=True).strip() == expected


@pytest.mark.parametrize("threads", [1, 2])
def test_the_checksum_obeys_the_commands_threads(tmp_path, monkeypatch, threads):
    import h5py

    from mqtl.store import nodes

    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda x: (started.append(x), start(x)))
    with limited_to(threads), h5py.File(tmp_path / "x.h5", "w") as file:
        nodes.write(file, "x", np.zeros(10**6), compress=False)
    assert len(started) == threads - 1
