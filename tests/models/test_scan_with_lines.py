import numpy as np
import pandas as pd
import pytest

import mqtl
from mqtl.simulation.settings import F2, Discrete
from tests.models.dense_reml import DenseReml
from tests.models.test_scan import assert_equals_dense_reml, population, read


def test_the_polygenes_too_come_from_inbred_founders(tmp_path):
    """In a single cross, they only rescale A. In a pedigree of several, they reshape it."""
    files = population(tmp_path, Discrete(3, 3, 12, 40, inbred_founders=True))
    scan = assert_equals_dense_reml(files, {"inbred_founders": True}, ["1:30"], trait="trait")
    assert scan.table["lrt"][0] > 0


def dense_ratios(records, g, traits):
    """REML's ratio and QTL variance over the residual's, for columns of traits, by eigenvalues."""
    dense = DenseReml(records, "trait", [g])
    values, vectors = np.linalg.eigh(dense.parts[0])
    squares = (vectors.T @ dense.contrasts.T @ traits) ** 2
    tried = np.append(0, np.geomspace(1e-4, 1e3, 600))
    variances = 1 + np.outer(tried, values.clip(0))
    left = (1 / variances) @ squares / squares.sum(axis=0)
    ratios = -np.log(variances).sum(axis=1)[:, None] - len(values) * np.log(left)
    return ratios.max(axis=0), tried[ratios.argmax(axis=0)]


@pytest.fixture(scope="module")
def between_markers(tmp_path_factory):
    """An F2 at a position where some animals' descent is in doubt, and traits without a QTL."""
    records, *given = read(population(tmp_path_factory.mktemp("f2"), F2(offspring=150)))
    g = mqtl.build_ginv(*given[:2], genetic_map=given[2], at="1:35", inbred_founders=True)
    traits = np.random.default_rng(1).normal(size=(len(records), 10_000))
    options = {"at": "1:35", "inbred_founders": True}
    return records, given, options, traits, *dense_ratios(records, g, traits)


def test_the_thresholds_of_a_cross_hold_for_the_exact_ratio(between_markers):
    records, given, options, _, ratios, _ = between_markers
    scan = mqtl.scan(records, *given, trait="trait", replicates=10_000, **options)
    for level, limit in zip((0.05, 0.1), scan.thresholds((0.05, 0.1))["lrt"], strict=True):
        assert (ratios > limit).mean() == pytest.approx(level, rel=0.2)


def test_the_higher_of_two_maxima_is_found(between_markers):
    records, given, options, traits, ratios, shares = between_markers
    chosen = [*np.flatnonzero((ratios > 1) & (shares > 0.3))[:6], *np.flatnonzero(ratios > 1)[:6]]
    columns = {f"y{place}": traits[:, x] for place, x in enumerate(chosen)}
    scan = mqtl.scan(
        pd.DataFrame({"id": records.id} | columns), *given, trait=[*columns], **options
    )
    assert len(chosen) == 12 and scan.table["lrt"] == pytest.approx(ratios[chosen], abs=0.01)


@pytest.mark.parametrize(
    ("difference", "options", "warned"),
    [
        (3, {"sex_chromosomes": "1"}, True),
        (3, {"sex_chromosomes": "1", "fixed": "sex"}, False),
        (0, {"sex_chromosomes": "1"}, False),
        (3, {}, False),
    ],
)
def test_x_is_not_silently_left_to_stand_in_for_the_sex(
    tmp_path, caplog, difference, options, warned
):
    records, *given = read(population(tmp_path, Discrete(2, 4, 20, 80)))
    noise = np.random.default_rng(1).normal(size=len(records))
    records["trait"] = noise + difference * (records.sex == records.sex[0])
    mqtl.scan(records, *given, trait="trait", at="1:30", reml="none", **options)
    assert ("The sexes differ in trait" in caplog.text) == warned


@pytest.mark.parametrize("inbred_founders", [False, True])
def test_a_lines_replicates_need_no_permanent_effect(caplog, inbred_founders):
    pedigree = mqtl.read_pedigree({"id": [*"abc"], "sire": [*"000"], "dam": [*"000"]})
    a = mqtl.build_ainv(pedigree, inbred_founders=inbred_founders)
    records = {"id": [*"aabbcc"], "y": [1, 2, 4, 3, 5, 7]}
    mqtl.blup(records, trait="y", random=[(a, 1)], residual=1)
    assert ("--permanent" in caplog.text) != inbred_founders


def test_keep_leaves_out_the_other_animals_records(tmp_path):
    files = population(tmp_path, Discrete(2, 4, 20, 80))
    records = pd.read_csv(files[0], dtype={"id": str})
    pedigree = mqtl.read_pedigree(files[1], keep=records.id[-60:].tolist())
    own = records[records.id.isin(pedigree.ids)]
    whole, part = (
        mqtl.scan(x, pedigree, *files[2:], trait="trait", at="1:30") for x in (records, own)
    )
    assert len(own) < len(records) and whole.table["score"] == part.table["score"] > 0
