"""Each shape of the sweep against the tabular method, whatever the cache and the threads."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mqtl.descent.locus import descent_from_origins
from mqtl.kinship import core, sweep
from mqtl.kinship.plan import make_plan
from mqtl.matrix.factorization import additive_descent
from mqtl.population.families import Families
from mqtl.support import cpu_caches
from tests import naive


def herd(rng, generations, size, sires, dams, overlap=1, unknown=0.0):
    parents = np.full((generations * size, 2), -1, np.int32)
    for start in range(size, len(parents), size):
        pool = rng.permutation(np.arange(max(start - overlap * size, 0), start))
        males, females = pool[pool % 2 == 0][:sires], pool[pool % 2 == 1][:dams]
        parents[start : start + size].T[:] = rng.choice(males, size), rng.choice(females, size)
    parents[rng.random(parents.shape) < unknown] = -1
    parents.flags.writeable = False
    return parents


def found(parents, descent, method="sweep", threads=1):
    plan = make_plan(Families(parents), method, descent.shape[1])
    variance, inbred = np.ones(len(parents)), np.zeros(len(parents), bool)
    return plan, *plan.inbreeding_and_mendelian(descent, variance, inbred, threads)


def random_descent(rng, parents, k):
    if k == 1:
        return additive_descent(parents)
    return descent_from_origins(parents, rng.random(parents.shape))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("shape", "sparse"),
    [((6, 60, 2, 30), False), ((8, 40, 6, 20), True), ((8, 40, 5, 20, 3, 0.1), True)],
)
def test_the_sweep_equals_the_tabular_method(monkeypatch, shape, sparse, seed):
    rng = np.random.default_rng(seed)
    parents = herd(rng, *shape)
    descent = random_descent(rng, parents, 2)
    g = naive.tabular_g(parents, descent)
    batches = set()
    monkeypatch.setattr(core, "_SMALL_CORE", 0)
    for room in (0, 100, 1000):
        size = make_plan(Families(parents), "sweep", 2).way.core.size
        monkeypatch.setattr(sweep, "cache_per_cpu", lambda: room * size)  # noqa: B023
        plan, own, _ = found(parents, descent)
        assert_allclose(own[:, 0, 1], g.diagonal(1)[::2], atol=1e-13)
        batches.add(plan.way.batch(2))
    assert (plan.way.core.sparse, batches) == (sparse, {4} if sparse else {2, 4})


@pytest.mark.parametrize("k", [1, 2])
def test_a_crowded_core_equals_the_subset_on_any_number_of_threads(k):
    """Deep and wide enough that the mates' ancestors fill the early generations."""
    rng = np.random.default_rng(k)
    parents = herd(rng, 18, 1500, 130, 700, overlap=k, unknown=0.01)
    descent = random_descent(rng, parents, k)
    plan, own, mendelian = found(parents, descent)
    assert plan.way.core.sparse and plan.way.core.size > sweep._CROWDED_WINDOW
    assert_array_equal(found(parents, descent, threads=3)[2], mendelian)
    _, own_by_subset, mendelian_by_subset = found(parents, descent, "subset")
    assert_allclose(own, own_by_subset, atol=1e-13)
    assert_allclose(mendelian, mendelian_by_subset, atol=1e-13)


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ([("32K", "03"), ("256K", "03"), ("8192K", "ff")], 2**20),
        ([("2048K", "1"), ("32M", "ffffffff,ffffffff")], 2**21),
        ([("", "")], 2**22),
    ],
)
def test_a_cpus_share_of_the_cache(tmp_path, monkeypatch, levels, expected):
    for number, (size, cpus) in enumerate(levels):
        (folder := tmp_path / f"index{number}").mkdir()
        (folder / "size").write_text(f"{size}\n")
        (folder / "shared_cpu_map").write_text(f"{cpus}\n")
    monkeypatch.setattr(cpu_caches, "_FOLDER", tmp_path)
    assert cpu_caches.cache_per_cpu.__wrapped__() == expected
