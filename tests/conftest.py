import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture
def real():
    """The folder of other people's data sets, which are no part of the project."""
    folder = os.environ.get("MQTL_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("MQTL_TEST_DATA does not name the folder of real data sets")
    return Path(folder).resolve()


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """As `cli`, within this process: far quicker, where signals and limits do not matter."""
    from mqtl.cli.main import run

    monkeypatch.chdir(tmp_path)

    def run_here(*arguments, status=0):
        capfd.readouterr()
        found = run([*map(str, arguments)])
        done = subprocess.CompletedProcess(arguments, found, *capfd.readouterr())
        assert found == status, done.stderr
        return done

    return run_here


@pytest.fixture
def cli(tmp_path):
    """Run the real command in the test's folder, and check its exit status."""

    def run(*arguments, status=0, **options):
        command = [sys.executable, "-m", "mqtl", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, **options)
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stderr
        return done

    return run
