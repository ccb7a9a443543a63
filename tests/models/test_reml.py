import json
import logging

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mqtl
from tests.every_kind import KINDS, random_lines, random_matrix
from tests.models.dense_reml import DenseReml, among_records


def herd(seed, kinds, variances, animals=50, records=140):
    """Matrices, and repeated records with confounded fixed effects that are drawn from them."""
    rng = np.random.default_rng(seed)
    lines = random_lines(rng, animals)
    matrices = [random_matrix(kind, lines, rng) for kind in kinds]
    table = pd.DataFrame({"id": rng.choice(lines.id[2:-5], records)})
    place, age = rng.integers(1, 7, records), rng.uniform(2, 6, records)
    table = table.assign(herd=place, region=place % 2, age=age, months=12 * age)
    table = table.assign(litter=rng.integers(0, 15, records), w=rng.uniform(0.5, 3, records))
    covariance = np.diag(1 / table.w)
    for matrix, variance in zip(matrices, variances, strict=False):
        covariance = covariance + variance * among_records(matrix, table.id)[0]
    noise = np.linalg.cholesky(covariance) @ rng.normal(size=records)
    return matrices, table.assign(y=100 + place + noise)


def assert_equals_dense(records, **model):
    found, dense = mqtl.reml(records, **model), DenseReml(records, **model)
    variances = found.components["variance"]
    expected, highest = dense.maximum()
    assert found.log_likelihood == pytest.approx(dense.log_likelihood(variances), abs=1e-5)
    assert found.log_likelihood == pytest.approx(highest, abs=1e-4)
    assert variances == pytest.approx(expected, abs=2e-3 * expected.sum())
    assert ((variances == 0) == (expected < 1e-7 * expected.sum())).all()
    errors = dense.standard_errors(variances)
    assert found.components["se"] == pytest.approx(errors, rel=1e-3, nan_ok=True)
    return found


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    additive=st.sampled_from([["additive"], ["groups"], ["multibreed"], []]),
    gametic=st.sampled_from([[], *([kind] for kind in KINDS[3:])]),
    variances=st.lists(st.sampled_from([0, 0.5]), min_size=2, max_size=2),
    fixed=st.lists(st.sampled_from(["herd", "region"]), unique=True),
    covariates=st.sampled_from([[], ["age"], ["months", "age"]]),
    independent=st.sampled_from([[], ["litter"]]),
    permanent=st.booleans(),
    weight=st.sampled_from([None, "w"]),
)
def test_reml_equals_dense_reml(seed, additive, gametic, variances, **model):
    matrices, records = herd(seed, additive + gametic, variances)
    assert_equals_dense(records, trait="y", random=matrices, **model)


@pytest.mark.parametrize("seed", range(6))
def test_inbred_lines_equal_dense_reml(seed):
    (plain,), records = herd(seed, ["additive"], [1])
    rng, pedigree = np.random.default_rng(seed), plain.pedigree
    lines = {"inbred_founders": True, "inbred": rng.choice(plain.ids, 8, replace=False).tolist()}
    paternal, maternal = rng.choice([0, 1, 0.3], (2, len(pedigree)))
    descent = pd.DataFrame({"id": plain.ids, "paternal": paternal, "maternal": maternal})
    a, g = mqtl.build_ainv(pedigree, **lines), mqtl.build_ginv(pedigree, descent=descent, **lines)
    assert_equals_dense(records, trait="y", random=[a, g], fixed=["herd"], permanent=True)
    for matrix in (
        a,
        g,
        mqtl.build_ginv(pedigree, descent=descent.assign(paternal=0.4, maternal=0.5), **lines),
    ):
        found = mqtl.blup(records, trait="y", random=[(matrix, 1)], residual=1).animals
        own = among_records(matrix, matrix.ids)[0].diagonal()
        assert found["total_reliability"] == pytest.approx(
            1 - found["total_se"] ** 2 / own, abs=1e-6
        )


def test_a_residual_of_zero_is_exactly_zero():
    reached = 0
    for seed in range(6):
        (matrix,), records = herd(seed, ["additive"], [1000])
        found = assert_equals_dense(records.drop_duplicates("id"), trait="y", random=[matrix])
        if found.components["variance"][-1] == 0:
            reached += 1
            own = pd.DataFrame(found.evaluation.animals).set_index("id").total
            first = records.drop_duplicates("id")
            assert np.ptp(first.y - own[first.id.astype(str)].to_numpy()) < 1e-2
    assert reached


@pytest.fixture(scope="module")
def small():
    return herd(3, ["additive", "floored"], [0.6, 0.4], animals=80, records=240)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
@pytest.mark.parametrize("start", [None, 1e-30, 1e30])
def test_neither_the_scale_nor_the_start_matters(small, scale, start):
    (a, g), records = small
    usual = mqtl.reml(records, trait="y", random=[a, g], fixed="herd", weight="w")
    scaled = records.assign(y=(records.y + 1e6) * scale, w=records.w * 1e4)
    found = mqtl.reml(scaled, trait="y", random=[a, (g, start)], fixed="herd", weight="w")
    expected = usual.components["variance"] * scale**2 * [1, 1, 1e4]
    assert found.components["variance"] == pytest.approx(expected, rel=1e-4, abs=0)


def test_shares_count_a_gamete_twice_and_the_result_prints(small):
    matrices, records = small
    found = mqtl.reml(records, trait="y", random=matrices, fixed="herd")
    table = pd.DataFrame(found.components)
    assert list(table.name) == ["additive", "descent", "residual"]
    assert pl.DataFrame(found.components).shape == (3, 5)

    def shares(variances):
        return variances * [1, 2, 1] / (variances @ [1, 2, 1])

    variances = table.variance.to_numpy()
    assert list(table.share) == pytest.approx(shares(variances))
    slopes = (
        np.array([shares(variances + x) for x in 1e-7 * np.eye(3)]) - shares(variances)
    ) / 1e-7
    errors = np.sqrt(np.diag(slopes.T @ found.covariance @ slopes))
    assert list(table.share_se) == pytest.approx(errors, rel=1e-4)
    assert "descent is per gamete" in str(found) and f"{found.log_likelihood:.4f}" in str(found)


@pytest.mark.parametrize("kind", ["additive", "groups"])
def test_breeding_values_at_a_variance_of_zero_are_the_limit_of_blups(kind):
    for seed in range(20):
        (a, g), records = herd(seed, [kind, "marker"], [0, 0.5])
        found = mqtl.reml(records, trait="y", random=[a, g], fixed="herd")
        polygenic, qtl, residual = found.components["variance"]
        if polygenic == 0 and qtl > 0:
            break
    assert "no variance for additive" in str(found)
    random = [(a, 1e-12), (g, qtl)]
    limit = mqtl.blup(records, trait="y", random=random, residual=residual, fixed="herd").animals
    for column in ("additive", "total", "additive_se", "total_se", "total_reliability"):
        assert found.evaluation.animals[column] == pytest.approx(limit[column], abs=1e-5)
    assert found.evaluation.animals["additive"].any() == (kind == "groups")


def test_variances_that_cannot_be_separated_are_named(small):
    (a, g), records = small
    records = records.assign(farm=records.herd, record=range(len(records)))
    unlinked = pd.DataFrame({"id": a.ids, "paternal": 0.5, "maternal": 0.5})
    as_a = mqtl.build_ginv(a.pedigree, descent=unlinked)
    single = records.drop_duplicates("id")
    for table, model, message in [
        (records, {"random": [a, g, a]}, "variances of additive and additive_2\\."),
        (records, {"random": [a, as_a]}, "variances of additive and descent\\."),
        (single, {"random": a, "permanent": True}, "of permanent and residual.*several records"),
        (records, {"independent": "record"}, "of record and residual"),
        (records, {"random": g, "fixed": "herd", "independent": "farm"}, "variance of farm: the"),
        (records.assign(y=0.1 * records.herd), {"fixed": "herd"}, "y does not vary"),
        (records.assign(y=0), {"random": a}, "y does not vary"),
        (records[:2], {"random": a}, "2 records of y cannot give"),
    ]:
        with pytest.raises(mqtl.InputError, match=message):
            mqtl.reml(table, trait="y", **model)


@pytest.mark.parametrize(
    "wrong",
    [
        {"trait": ["y", "age"]},
        {"weight": ["w"]},
        {"random": ["a.h5"]},
        {"permanent": 0.3},
        {"max_iterations": 0},
        {"fixed": "herd", "independent": "herd"},
    ],
)
def test_a_wrong_call_is_refused(small, wrong):
    with pytest.raises(mqtl.UsageError):
        mqtl.reml(small[1], **{"trait": "y"} | wrong)


def test_a_model_beyond_memory_is_refused_before_any_round(small, monkeypatch):
    monkeypatch.setattr("mqtl.models.cholesky.supernodes.Layout.bytes_needed", 5e15)
    with pytest.raises(mqtl.InputError, match=r"REML on \d+ equations.*5,000.0 TB.*part of the"):
        mqtl.reml(small[1], trait="y", random=small[0])


def test_long_fits_show_their_rounds(small, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "mqtl")
    monkeypatch.setattr("mqtl.models.reml.fitting._SECONDS_BEFORE_ROUNDS_SHOW", 0)
    found = mqtl.reml(small[1], trait="y", random=small[0])
    assert f"Round {found.iterations}: log likelihood {found.log_likelihood:.4f}" in caplog.text


def test_the_command(small, command, tmp_path):
    (a, g), records = small
    mqtl.save(a, tmp_path / "a.h5")
    mqtl.save(g, tmp_path / "g=1.h5")
    records.assign(y=records.y + records.litter / 9).to_csv(tmp_path / "y.csv", index=False)
    model = ["--phenotypes", "y.csv", "--trait", "y", "--fixed", "herd", "--weight", "w"]
    call = ["reml", *model, "--random", "g=1.h5", "--random", "a.h5@additive=2"]
    call += ["--independent", "litter"]
    found = json.loads(command(*call, "--permanent", "--json").stdout)
    assert (found["converged"], found["records"]) == (True, 240)
    names = [x["name"] for x in found["components"]]
    assert names == ["descent", "additive", "litter", "permanent", "residual"]
    assert all((x["se"] is None) == (x["variance"] == 0) for x in found["components"])

    found = json.loads(command(*call, "--json", "-o", "reml.csv").stdout)
    qtl, polygenic, litter, residual = (x["variance"] for x in found["components"])
    given = ["--random", f"g=1.h5={qtl}", "--random", f"a.h5={polygenic}", "--residual", residual]
    command("blup", *model, *given, "--independent", f"litter={litter}", "-o", "blup.csv")
    for end in ("csv", "fixed.csv", "independent.csv"):
        assert (tmp_path / f"reml.{end}").read_text() == (tmp_path / f"blup.{end}").read_text()

    failed = command(*call, "--max-iterations", 1, "--json", "-o", "no.csv", status=1)
    assert "did not converge: after 1 round" in failed.stderr
    assert not json.loads(failed.stdout)["converged"] and not (tmp_path / "no.csv").exists()
    assert "is also an input" in command(*call, "-o", "a.h5", status=1).stderr


# Gryphon: ASReml-R 4.1, as published in the animal-model tutorial. The others: gremlin 1.1.0.
PUBLISHED = [
    ("gryphon/phenotypes", "bwt", {}, [3.395393, 3.828606], [0.63501, 0.5186], -1247.1827),
    (
        "gryphon/phenotypes",
        "bwt",
        {"fixed": "sex", "independent": ["byear", "mother"]},
        [2.298533, 0.88203, 1.118467, 1.629005],
        [0.49627, 0.26325, 0.23862, 0.37142],
        -1094.8146,
    ),
    (
        "gryphon/repeated",
        "laydate",
        {"fixed": "age", "permanent": True},
        [4.876101, 7.40098, 16.380188],
        [1.80873, 1.72797, 0.68664],
        -3340.6794,
    ),
    (
        "gryphon/repeated",
        "laydate",
        {"fixed": "age", "permanent": True, "independent": ["year", "byear"]},
        [4.815135, 7.938577, 0, 8.433325, 7.79556],
        [1.6682351, 1.9344619, np.nan, 1.5495778, 0.3324411],
        -2955.0952,
    ),
    (
        "holstein/phenotypes",
        "milk",
        {"fixed": ["lact", "herd"], "covariates": "log_dim", "permanent": True},
        [1341143.3, 3994285.6, 9537350.0],
        [665114.9, 648678.9, 297224.1],
        -29105.6955,
    ),
    (
        "gazelle/phenotypes",
        "prod",
        {"covariates": "yob"},
        [2.120392, 12.69948],
        [1.92402, 1.62841],
        -518.4504,
    ),
]


@pytest.mark.parametrize(("file", "trait", "model", "variances", "errors", "highest"), PUBLISHED)
def test_real_data_give_other_programs_results(
    real, file, trait, model, variances, errors, highest
):
    path = real / f"{file}.csv"
    records = pd.read_csv(path)
    records["log_dim"] = np.log(records.get("dim", 1))
    a = mqtl.build_ainv(mqtl.read_pedigree(path.with_name("pedigree.csv")))
    found = mqtl.reml(records, trait=trait, random=a, **model)
    assert found.components["variance"] == pytest.approx(variances, rel=1e-4, abs=0)
    assert found.components["se"] == pytest.approx(errors, rel=1e-4, nan_ok=True)
    assert found.log_likelihood == pytest.approx(highest, abs=1e-3)
