"""The cache never runs stale or foreign code, and mqtl runs without it."""

import importlib
import itertools
import os
import pickle
import subprocess
import sys
import time

import numpy as np
import pytest

from mqtl.kernels import cache_files, fingerprint
from mqtl.kernels.compiler import kernel, step

SOURCE = """
from mqtl.kernels.compiler import kernel, step
FACTOR = {factor}

@step
def scaled(x):
    return FACTOR * x

@kernel
def answer(x):
    return scaled(x) + {offset}
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache/mqtl"


@pytest.fixture
def toy(tmp_path, monkeypatch, folder):
    """A module of kernels, which can be edited, and imported as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    class Toy:
        def edit(self, factor=2, offset=0):
            time.sleep(0.02)  # Files are dated by a coarse clock.
            (tmp_path / "toy.py").write_text(SOURCE.format(factor=factor, offset=offset))

        def start(self):
            sys.modules.pop("toy", None)
            importlib.invalidate_caches()
            fingerprint._source_digest.cache_clear()
            monkeypatch.setattr(fingerprint, "IMPORTED_AT", time.time())
            return importlib.import_module("toy")

    Toy().edit()
    yield Toy()
    sys.modules.pop("toy", None)


def was_loaded(module):
    return bool(module.answer.stats.cache_hits)


def test_a_second_run_loads_what_the_first_compiled(toy):
    for loaded in (False, True):
        module = toy.start()
        assert (module.answer(5), was_loaded(module)) == (10, loaded)


@pytest.mark.parametrize(("change", "expected"), [({"factor": 3}, 15), ({"offset": 1}, 11)])
def test_an_edit_between_the_import_and_the_first_call(toy, change, expected):
    running = toy.start()
    toy.edit(**change)
    assert running.answer(5) == 10
    assert toy.start().answer(5) == expected


def test_a_constant_changed_in_memory_spoils_nothing(toy):
    patched = toy.start()
    patched.FACTOR = 7
    assert (patched.answer(5), toy.start().answer(5)) == (35, 10)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


@pytest.mark.parametrize("fault", [None, "group", "world", "file", "owner", "link"])
def test_nothing_is_unpickled_that_others_could_have_written(toy, folder, tmp_path, fault):
    toy.start().answer(5)
    (entry,) = folder.iterdir()
    cache_files.write_entry(entry.name, pickle.dumps(Trap(tmp_path / "sprung")))
    if fault in ("group", "world"):
        folder.chmod(0o775 if fault == "group" else 0o1757)
    elif fault == "file":
        entry.chmod(0o666)
    elif fault == "link":
        entry.symlink_to(entry.rename(tmp_path / "elsewhere"))
    elif fault == "owner":
        if os.geteuid():
            pytest.skip("only root can give a file away")
        os.chown(entry, 54321, -1)
    assert toy.start().answer(5) == 10
    assert (tmp_path / "sprung").exists() == (fault is None)
    again = toy.start()
    assert again.answer(5) == 10 and was_loaded(again)


@pytest.mark.parametrize("payload", [b"", b"no pickle", pickle.dumps((1, 2)), b"cabsent\nname\n."])
def test_an_entry_that_cannot_be_loaded_is_compiled_again(toy, folder, payload):
    toy.start().answer(5)
    cache_files.write_entry(next(folder.iterdir()).name, payload)
    for loaded in (False, True):
        module = toy.start()
        assert (module.answer(5), was_loaded(module)) == (10, loaded)


@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.compiler.CompileResult._rebuild",
        "numba.core.compiler.CompileResult._reduce = lambda self, more: None",
        "del numba.core.serialize.dumps",
        "del numba.core.untyped_passes.IRProcessing",
        "del numba.core.cpu.CPUTargetOptions.__base__._nrt",
        "numba.__version__ = '1.0.0'",
    ],
)
def test_a_numba_whose_private_parts_have_changed(toy, tmp_path, change):
    script = (
        f"import numba; numba.njit(lambda: 0)(); {change}; import toy; assert toy.answer(5) == 10"
    )
    assert toy.start().answer(5) == 10
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)


@step
def _extremes(a, b):
    return min(a, b), max(a, b), min(a, b, 1)


@kernel
def extremes(first, second):
    return _extremes(first[0], second[0])


@pytest.mark.parametrize("kinds", [("i4", "i8"), ("u1", "i4"), ("f8", "i4"), ("f4", "f4")])
def test_min_and_max_are_pythons(kinds):
    numbers = {"i": [-3, 0, 2], "u": [0, 200], "f": [-0.5, 2.5, np.nan]}
    for a, b in itertools.product(*(numbers[kind[0]] for kind in kinds)):
        found = extremes(np.array([a], kinds[0]), np.array([b], kinds[1]))
        np.testing.assert_array_equal(found, (min(a, b), max(a, b), min(a, b, 1)))
