"""Independent effects, weights, and fixed factors of many levels."""

import logging

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mqtl
from tests.every_kind import random_lines, random_matrix
from tests.models.dense_reml import among_records, same_class
from tests.models.test_blup import SOLVERS


@pytest.mark.parametrize("solver", SOLVERS)
def test_weights_and_independent_effects_equal_dense_gls(solver):
    rng = np.random.default_rng(5)
    matrix = random_matrix("marker", random_lines(rng, 40), rng)
    records = pd.DataFrame({"id": rng.integers(1, 41, 90), "y": rng.normal(5, 1, 90)})
    records = records.assign(w=rng.uniform(0.1, 9, 90), total=rng.integers(8, 13, 90))
    model = {"random": [(matrix, 0.2)], "independent": {"total": 0.7}, "residual": 1.5}
    found = mqtl.blup(records, trait="y", weight="w", solver=solver, **model)

    g, z = 0.2 * among_records(matrix, records.id)[0], pd.get_dummies(records.total).to_numpy(float)
    inverse = np.linalg.inv(g + 0.7 * same_class(records.total) + np.diag(1.5 / records.w))
    p = inverse - np.outer(inverse.sum(0), inverse.sum(0)) / inverse.sum()
    animals = pd.DataFrame(found.animals).set_index("id").loc[records.id.astype(str)]
    classes = pd.DataFrame(found.independent)
    assert list(classes.level) == ["8", "9", "10", "11", "12"] and set(classes.effect) == {
        "total_2"
    }
    assert list(animals.total) == pytest.approx(g @ p @ records.y, abs=1e-7)
    assert list(classes.solution) == pytest.approx(0.7 * z.T @ p @ records.y, abs=1e-7)
    if solver == "direct":
        assert list(animals.total_se**2) == pytest.approx(np.diag(g - g @ p @ g))
        assert list(classes.se**2) == pytest.approx(0.7 - 0.49 * np.diag(z.T @ p @ z))
    best = found.animals["id"][found.animals["total"].argmax()]
    assert str(found).splitlines()[3].split()[0] == best


@given(
    seed=st.integers(0, 10**6),
    levels=st.integers(4, 40),
    others=st.lists(st.sampled_from(["sex", "region", "third"]), unique=True),
    kind=st.sampled_from(["additive", "groups"]),
)
def test_factors_of_many_levels_give_what_those_of_few_would(seed, levels, others, kind):
    """The crossing may be sparse, and fall into many unconnected sets."""
    rng = np.random.default_rng(seed)
    matrix = random_matrix(kind, random_lines(rng, 30), rng)
    one, other, third = rng.integers(0, [[2 * levels], [levels], [4]], (3, 90))
    records = pd.DataFrame({"id": rng.integers(1, 31, 90), "y": rng.normal(size=90), "one": one})
    records = records.assign(other=other, third=third, region=other % 3, sex=rng.integers(0, 2, 90))
    records = records.assign(age=rng.random(90), both=one + 0.5 * other, w=rng.uniform(1, 3, 90))
    model = {"trait": "y", "fixed": ["one", "other", *others], "covariates": ["both", "age"]}
    model |= {"random": [(matrix, 0.4)], "residual": 1, "weight": "w"}
    expected = mqtl.blup(records, **model)
    with pytest.MonkeyPatch.context() as patch:
        for module in ("terms.design", "terms.confounding", "solvers.least_squares"):
            patch.setattr(f"mqtl.models.{module}.MANY_LEVELS", 3)
        patch.setattr("mqtl.models.solvers.least_squares._ENTRIES_PER_RECORD", seed % 2 * 99)
        for solver in SOLVERS:
            found = mqtl.blup(records, solver=solver, **model)
            assert found.animals["total"] == pytest.approx(expected.animals["total"], abs=1e-5)
            assert found.fixed["solution"] == pytest.approx(expected.fixed["solution"], abs=1e-3)


@pytest.mark.parametrize("how", [{"inbreeding": False}, {"min_variance": 0.1}])
def test_reliabilities_are_those_of_the_matrix_as_it_is(how):
    selfed = pd.DataFrame({"id": range(1, 9), "sire": range(8), "dam": range(8)})
    matrix = mqtl.build_ainv(mqtl.read_pedigree(selfed), **how)
    records = pd.DataFrame({"id": range(1, 9), "y": np.arange(8.0) % 3})
    found = mqtl.blup(records, trait="y", random=[(matrix, 2)], residual=1).animals
    own = 2 * np.linalg.inv(matrix.inverse.toarray()).diagonal()
    assert found["total_reliability"] == pytest.approx(1 - found["total_se"] ** 2 / own)


def test_auto_iterates_where_the_factor_is_too_large(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "mqtl")
    monkeypatch.setattr("mqtl.models.blup.prediction._MOST_WORK", 10)
    rng = np.random.default_rng(0)
    matrix = random_matrix("additive", random_lines(rng, 30), rng)
    records = pd.DataFrame({"id": range(1, 31), "y": rng.normal(size=30)})
    assert mqtl.blup(records, trait="y", random=[(matrix, 1)], residual=1).iterations
    assert "--solver direct would give them" in caplog.text
