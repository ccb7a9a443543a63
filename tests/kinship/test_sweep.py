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
    for room in (0, 200, 400, 1000):
        size = make_plan(Families(parents), "sweep", 2).way.core.size
        monkeypatch.setattr(sweep, "cache_per_cpu", lambda: room * size)  # noqa: B023
        plan, own, _ = found(parents, descent)
        assert_allclose(own[:, 0, 1], g.diagonal(1)[::2], atol=1e-13)
        batches.add(plan.way.batch(2))
    assert (plan.way.core.sparse, batches) == (sparse, {4} if sparse else {2, 4, 8})


@pytest.mark.parametrize("k", [1, 2])
def test_a_crowded_core_equals_the_subset_on_any_number_of_threads(k):
    """Deep and wide enough that the mates' ancestors fill the early generations."""
    rng = np.random.default_rng(k)
    parents = herd(rng, 18, 1500, 130, 700, overlap=k, unknown=0.01)
    descent = random_descent(rng, parents, k)
    plan, own, mendelian = found(parents, descent)
    assert plan.way.core.sparse and plan.way.core.size > 2 * sweep._WINDOW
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


@pytest.mark.parametrize("seed", range(4))
def test_a_sire_may_have_mates_far_younger_than_the_hubs_filled_so_far(seed):
    rng = np.random.default_rng(seed)
    parents = herd(rng, 14, 24, 3, 12, overlap=6, unknown=0.03)
    descent = random_descent(rng, parents, 2)
    plan, own, _ = found(parents, descent)
    assert plan.way.core.relatives[:, core.HUB].any()
    assert_allclose(own[:, 0, 1], naive.tabular_g(parents, descent).diagonal(1)[::2], atol=1e-13)


@pytest.mark.parametrize("seed", range(4))
def test_a_line_with_one_known_parent_has_all_its_genes_from_it(seed):
    rng = np.random.default_rng(seed)
    parents = herd(rng, 8, 30, 4, 12, unknown=0.2)
    lines, ones = rng.random(len(parents)) < 0.3, np.ones(len(parents))
    descent = additive_descent(parents, lines)
    by_sweep, by_subset = (
        make_plan(Families(parents), method, 1).inbreeding_and_mendelian(descent, ones, lines, 1)
        for method in ("sweep", "subset")
    )
    assert descent.max() == 1
    assert_allclose(by_sweep, by_subset, atol=1e-13)
