"""The explicit vector code."""

import os
import platform
import re
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import mqtl
from mqtl.kernels import bitsets
from mqtl.kernels.tiles import as_tiles, larger, load, load_block, store, store_block
from mqtl.kinship import sweep
from tests.populations import DATA, near_marker, random_calls, random_parents, rngs


@numba.njit
def arithmetic(left, right, result):
    a, b = load(left, 0), load(right, 0)
    store(result, 0, larger(a.T @ b, 0.1) * 2.0 - 1.0 / (b + 3.0))
    store_block(result, 0, 1, load_block(right, 0, 2) * a[1, 0])


@given(rngs)
def test_tiles_compute_as_numpy_does(rng):
    a, b = rng.random((1, 2, 2)).astype(np.float32), rng.random((1, 2, 6))
    result = np.zeros((1, 2, 6))
    arithmetic(as_tiles(a), as_tiles(b), as_tiles(result))
    expected = np.maximum(a[0].T @ b[0], 0.1) * 2 - 1 / (b[0] + 3)
    expected[:, 2:4] = b[0, :, 4:] * a[0, 1, 0]
    assert_allclose(result[0], expected)


@numba.njit
def descending(words, members, limit):
    for member in members:
        bitsets.add(words, member)
    found = [limit]
    while found[-1] > 0:
        found.append(bitsets.previous(words, found[-1]))
    return found[1:]


@given(rngs)
def test_bitsets_list_their_members(rng):
    members, limit = rng.choice([0, 1, 62, 63, 64, 127, 128, 300], 5), int(rng.integers(1, 320))
    found = descending(np.zeros(5, np.int64), members, limit)
    assert [x for x in found if x >= 0] == sorted({x for x in members if x < limit}, reverse=True)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
def test_the_compiled_sweep_holds_vector_instructions():
    rng = np.random.default_rng(1)
    parents = random_parents(rng, 50)
    near_marker(parents, random_calls(rng, parents, 3), 0.1, method="sweep")
    # Code from the cache cannot be inspected, so it is compiled afresh.
    fresh = numba.njit(sweep._sweep_sires.py_func)
    signature = sweep._sweep_sires.signatures[-1]
    fresh.compile(signature)
    assert len(re.findall(r"(mul|fmadd\d+)pd", fresh.inspect_asm(signature))) >= 8


def test_a_cpu_without_wide_vectors_gives_the_same_matrix(tmp_path):
    files = {name: DATA / f"tutorial/{name}.csv" for name in ("pedigree", "genotypes", "map")}
    options = [f"--{name}={path}" for name, path in files.items()] + ["--at=1:12", "--method=sweep"]
    for cpu in ("generic", None):
        plain = {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": ""} if cpu else {}
        command = [sys.executable, "-m", "mqtl", "build-ginv", *options, "-o", tmp_path / str(cpu)]
        subprocess.run(command, env=os.environ | plain, check=True, capture_output=True)
    one, other = mqtl.load(tmp_path / "generic"), mqtl.load(tmp_path / "None")
    assert_allclose(one.descent, other.descent, atol=1e-5)
    assert_allclose(one.mendelian, other.mendelian, atol=1e-5)
