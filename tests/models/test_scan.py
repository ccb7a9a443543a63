import logging
import shlex
import shutil

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import mqtl
from mqtl.models.scan.peaks import find_peaks
from mqtl.models.scan.significance import genome_p, threshold
from mqtl.simulation.files import write_population
from mqtl.simulation.population import simulate
from mqtl.simulation.settings import (
    F2,
    Cross,
    Discrete,
    DoubledHaploids,
    FullSibs,
    Genome,
    HalfSibs,
    Trait,
)
from tests.models.dense_reml import DenseReml

COLUMNS = "trait chromosome position_cm information score lrt lod p genome_p qtl_variance "
COLUMNS += "qtl_variance_se polygenic_variance residual_variance"
FILES = ("phenotypes", "pedigree", "genotypes", "map")
INPUT = shlex.split("--phenotypes phenotypes.csv -p pedigree.csv -g genotypes.csv --map map.csv")


def population(folder, scheme, seed=1, qtl=0.4):
    """Three chromosomes of 60 cM. `noise` is a second trait, without genes."""
    genome = Genome(3, 7, 2 if isinstance(scheme, Cross) else 6, spacing=10, qtl_cm=30)
    write_population(simulate(scheme, genome, None, Trait(0.3, qtl, 0.5), seed), folder)
    records, rng = pd.read_csv(folder / "phenotypes.csv"), np.random.default_rng(seed)
    pen, count = rng.integers(0, 12, len(records)), len(records)
    records = records.assign(pen=pen, w=rng.uniform(0.5, 2, count), noise=rng.normal(size=count))
    records.loc[::9, "noise"] = np.nan
    records["trait"] += 0.5 * rng.normal(size=12)[pen]
    records.to_csv(folder / "phenotypes.csv", index=False)
    return [folder / f"{name}.csv" for name in FILES]


@pytest.fixture(scope="module")
def herd(tmp_path_factory):
    return population(tmp_path_factory.mktemp("herd"), Discrete(4, 4, 16, 70), seed=2)


@pytest.fixture(scope="module")
def found(herd):
    return mqtl.scan(*herd, trait=["trait", "noise"], fixed="sex", every=10)


@pytest.fixture
def here(herd, tmp_path):
    for path in herd:
        shutil.copy(path, tmp_path)


def read(files):
    records = pd.read_csv(files[0])
    return (
        records,
        mqtl.read_pedigree(files[1]),
        mqtl.read_genotypes(files[2]),
        mqtl.read_map(files[3]),
    )


def assert_equals_dense_reml(files, lines=None, places=("1:30", "1:35", "2:0", "3:44"), **model):
    records, pedigree, genotypes, markers = read(files)
    lines = lines or {}
    scan = mqtl.scan(records, pedigree, genotypes, markers, at=places, **model, **lines)
    a = mqtl.build_ainv(pedigree, **{x: y for x, y in lines.items() if x != "sex_chromosomes"})
    others = model.pop("random", [])
    without = DenseReml(records, random=[a, *others], **model).maximum()[1]
    for row, place in enumerate(places):
        g = mqtl.build_ginv(pedigree, genotypes, genetic_map=markers, at=place, **lines)
        variances, highest = DenseReml(records, random=[g, a, *others], **model).maximum()
        assert scan.table["lrt"][row] == pytest.approx(2 * (highest - without), abs=1e-3)
        assert scan.table["qtl_variance"][row] == pytest.approx(variances[0], abs=1e-3)
    return scan


@pytest.mark.parametrize(
    ("scheme", "model"),
    [
        (Discrete(3, 3, 12, 50), {"fixed": ["sex"], "independent": ["pen"], "weight": "w"}),
        (HalfSibs(4, 100), {"covariates": ["w"]}),
        (FullSibs(1, 1, 90), {"fixed": ["pen"]}),
        (F2(offspring=100), {}),
        (F2(offspring=100), {"lines": {"inbred_founders": True}}),
        (DoubledHaploids(80), {"lines": {"inbred": [1, 2, *range(4, 84)]}}),
    ],
)
def test_ratios_equal_dense_reml(tmp_path, scheme, model):
    assert_equals_dense_reml(population(tmp_path, scheme), trait="trait", **model)


def test_a_sex_chromosome_between_autosomes_has_equations_of_its_own(tmp_path):
    files = population(tmp_path, Discrete(3, 3, 12, 50))
    male = pd.read_csv(tmp_path / "breeding_values.csv").sex == "M"
    calls, markers, rng = pd.read_csv(files[2]), pd.read_csv(files[3]), np.random.default_rng(1)
    pedigree, haplotypes = pd.read_csv(files[1]), {}
    for (animal, sire, dam), is_male in zip(pedigree.to_numpy()[:, :3], male, strict=True):
        new = rng.integers(1, 7, (2, 7))
        maternal = haplotypes[dam][rng.integers(2)] if dam else new[0]
        haplotypes[animal] = (
            maternal,
            maternal if is_male else haplotypes[sire][0] if sire else new[1],
        )
    for place, name in enumerate(markers.marker[markers.chromosome == 2]):
        calls[name] = ["/".join(str(x[place]) for x in haplotypes[animal]) for animal in calls.id]
    calls.to_csv(files[2], index=False)
    records = pd.read_csv(files[0])
    records["trait"] += [0.3 * sum(x[0] for x in haplotypes[animal]) for animal in records.id]
    records.to_csv(files[0], index=False)
    lines = {"sex_chromosomes": ["2"]}
    scan = assert_equals_dense_reml(files, lines, trait="trait", fixed=["sex"])
    assert scan.table["lrt"][2] > 5


def test_a_qtl_already_found_is_fitted_beside_the_next(tmp_path):
    files = population(tmp_path, Discrete(3, 3, 12, 50))
    records, pedigree, genotypes, markers = read(files)
    known = mqtl.build_ginv(pedigree, genotypes, genetic_map=markers, at="1:30", condense=True)
    pd.concat([records, records[:60].assign(trait=lambda x: x.trait + x.w)]).to_csv(files[0])
    model = {"trait": "trait", "random": [known], "permanent": True}
    scan = assert_equals_dense_reml(files, places=("1:60", "2:20"), **model)
    assert list(scan.table)[13:] == ["1:30_variance", "permanent_variance", "qtl_share"]

    known = mqtl.build_ginv(pedigree, genotypes, genetic_map=markers, at="1:30")
    same = mqtl.scan(*files, trait="trait", random=known, at=["1:30", "1:60"])
    assert (same.table["score"][0], same.table["lrt"][0]) == (0, 0)
    assert np.isnan(same.table["qtl_variance"][0]) and "1 position is marked" in str(same)


def test_an_effect_called_qtl_gets_a_column_of_its_own(herd):
    records = pd.read_csv(herd[0]).rename(columns={"pen": "qtl"})
    table = mqtl.scan(records, *herd[1:], trait="trait", independent="qtl", at="1:30").table
    assert 0 < table["qtl_2_variance"][0] != table["qtl_variance"][0]


def test_one_family_cannot_show_polygenes_and_the_scan_says_so(tmp_path, caplog):
    caplog.set_level(logging.INFO, "mqtl")
    scan = mqtl.scan(*population(tmp_path, FullSibs(1, 1, 90)), trait="trait", every=30)
    assert "cannot tell polygenes" in caplog.text and not scan.table["polygenic_variance"].any()


def test_the_score_is_the_dense_one(herd):
    """Its exact moments come from the eigenvalues, which many replicates should approach."""
    records, pedigree, genotypes, markers = read(herd)
    places, a = ["1:0", "1:30", "1:60"], mqtl.build_ainv(pedigree)
    scan = mqtl.scan(*herd, trait="trait", at=places, weight="w", replicates=30_000)
    for score, place in zip(scan.table["score"], places, strict=True):
        g = mqtl.build_ginv(pedigree, genotypes, genetic_map=markers, at=place)
        variances, _ = DenseReml(records, "trait", [a], weight="w").maximum()
        dense = DenseReml(records, "trait", [g, a], weight="w")
        root = np.linalg.inv(np.linalg.cholesky(np.tensordot(variances, dense.parts[1:], 1)))
        qtl, *others = (root @ part @ root.T for part in dense.parts)
        flat = np.reshape(others, (2, -1)).T
        left = qtl - np.tensordot(np.linalg.lstsq(flat, qtl.ravel())[0], others, 1)
        values, white = np.linalg.eigvalsh(left), root @ dense.y
        freedom = np.sum(values**2) ** 3 / np.sum(values**3) ** 2
        x = 1 + (white @ left @ white - values.sum()) / np.sqrt(freedom * np.sum(values**2))
        z = (np.cbrt(x) - 1 + 2 / (9 * freedom)) / np.sqrt(2 / (9 * freedom))
        assert z > 0.5 and np.sqrt(score) == pytest.approx(z, rel=0.03)


def test_the_table_and_its_peak(found):
    table = pd.DataFrame(found.table)
    assert list(table) == COLUMNS.split() and pl.DataFrame(found.table).shape == (42, 13)
    assert list(table.trait) == ["trait"] * 21 + ["noise"] * 21
    assert list(table.position_cm) == list(range(0, 61, 10)) * 6
    assert list(table.lod) == pytest.approx(list(table.lrt / 2 / np.log(10)))
    assert list(table.p) == pytest.approx(np.where(table.lrt, stats.chi2.sf(table.lrt, 1) / 2, 1))
    assert table.genome_p.min() == 1 / 1001 and (table.genome_p[table.lrt == 0] == 1).all()
    assert (table.lrt == 0).any() and (table.qtl_variance[table.lrt == 0] < 1e-3).all()
    (peak,) = pd.DataFrame(found.peaks()).itertuples()
    assert (peak.trait, peak.chromosome) == ("trait", "1") and peak.from_cm < 30 < peak.to_cm
    top = table.loc[table.lrt.idxmax()]
    total = 2 * top.qtl_variance + top.polygenic_variance + top.residual_variance
    assert peak.qtl_share == pytest.approx(2 * top.qtl_variance / total)
    assert "trait: 1 peak is significant" in str(found) and "noise: no peak is" in str(found)
    for limit in pd.DataFrame(found.thresholds([0.05, 0.5, 0.9])).itertuples():
        own = table[table.trait == limit.trait]
        assert ((own.lrt > limit.lrt) == (own.genome_p <= limit.level)).all()


def test_neither_other_traits_nor_the_order_of_lines_changes_a_trait(herd, found):
    records, pedigree = (pd.read_csv(path).sample(frac=1, random_state=1) for path in herd[:2])
    alone = mqtl.scan(records, pedigree, *herd[2:], trait="noise", fixed="sex", every=10)
    for column in ("score", "lrt", "genome_p"):
        assert alone.table[column] == pytest.approx(found.table[column][21:], abs=0.02)
    other = mqtl.scan(*herd, trait="noise", fixed="sex", every=10, seed=2)
    assert (other.table["lrt"] == found.table["lrt"][21:]).all()
    assert (other.table["genome_p"] != found.table["genome_p"][21:]).any()


@pytest.mark.parametrize("room", [1, 10**8])
def test_reml_around_the_peaks_finds_the_same_peaks(herd, found, monkeypatch, room):
    monkeypatch.setattr("mqtl.models.scan.genome.BYTES_IN_MEMORY", room)
    quick = mqtl.scan(*herd, trait=["trait", "noise"], fixed="sex", every=10, reml="peaks")
    table, fitted = pd.DataFrame(quick.table), ~np.isnan(quick.table["lrt"])
    assert 6 < fitted.sum() < 20 and table[~fitted].iloc[:, 9:].isna().all(axis=None)
    assert (quick.table["score"] == found.table["score"]).all()
    assert list(table.lrt[fitted]) == pytest.approx(found.table["lrt"][fitted], abs=1e-4)
    by_score = table[~fitted & (table.score > 0)]
    assert list(by_score.p) == pytest.approx(stats.chi2.sf(by_score.score, 1) / 2)
    pd.testing.assert_frame_equal(*map(pd.DataFrame, (quick.peaks(), found.peaks())), rtol=1e-3)


def test_scores_alone_need_no_equations(herd, found, monkeypatch, tmp_path):
    monkeypatch.setattr("mqtl.models.scan.ratios.Likelihood", None)
    scan = mqtl.scan(*herd, trait=["trait", "noise"], fixed="sex", every=10, reml="none")
    assert np.isnan(scan.table["lrt"]).all()
    assert (scan.table["score"] == found.table["score"]).all()
    (score,), limit = scan.peaks()["score"], scan.thresholds(0.05)["score"][0]
    assert f" {score:.1f} " in str(scan) and f"is {limit / 4.6052:.2f} at 5%" in str(scan)
    scan.save(tmp_path / "scan.csv")
    assert str(mqtl.merge_scans(tmp_path / "scan.csv")) == str(scan)


def test_costly_reml_is_spared_on_chromosomes_without_a_peak(herd, found, monkeypatch):
    monkeypatch.setattr("mqtl.models.scan.chromosome._COSTLY", 0)
    scan = mqtl.scan(*herd, trait=["trait", "noise"], fixed="sex", every=10, reml="peaks")
    fitted = pd.DataFrame(scan.table).dropna(subset="lrt")
    assert 0 < len(fitted.groupby(["trait", "chromosome"])) < 4
    pd.testing.assert_frame_equal(*map(pd.DataFrame, (scan.peaks(), found.peaks())), rtol=1e-3)


def test_peaks_need_a_deep_valley_between_them():
    assert find_peaks(np.array([0, 10, 28, 30, 25, 22, 29, 12, 0.0])) == [(3, 1, 7)]
    assert find_peaks(np.array([30, 20, 5, 18, 20, 10, 0.0])) == [(0, 0, 1), (4, 2, 5)]
    assert find_peaks(np.array([3, 0, 4, 0.0])) == [(2, 0, 3)]


def test_thresholds_and_p_values_count_the_real_trait():
    maxima = np.arange(1.0, 20)
    assert list(genome_p(np.array([0, 19, 99]), maxima)) == [1, 0.1, 0.05]
    assert threshold(maxima, 0.05) == 19 and np.isnan(threshold(maxima, 0.01))


def test_a_failed_fit_is_marked_and_the_scan_goes_on(herd, found, monkeypatch, caplog, tmp_path):
    from mqtl.models.scan import ratios

    climb, calls = ratios.climb, iter(range(99))

    def failing(*arguments):
        return climb(*arguments, **{"most_rounds": 1} if next(calls) in (2, 3) else {})

    monkeypatch.setattr(ratios, "climb", failing)
    scan = mqtl.scan(*herd, trait="trait", fixed="sex", every=10, chromosomes=1)
    assert list(np.flatnonzero(np.isnan(scan.table["lrt"]))) == [2]
    assert scan.table["note"][2] == "REML failed" and 0 < scan.table["p"][2] < 0.01
    assert scan.table["lrt"][3:] == pytest.approx(found.table["lrt"][3:7], abs=1e-4)
    assert "REML failed at 1 position: 1:20" in caplog.text and len(scan.peaks()["lrt"]) == 1
    scan.save(tmp_path / "scan.csv")
    assert str(mqtl.merge_scans(tmp_path / "scan.csv")) == str(scan)


def test_odd_traits_draw_a_warning_and_sound_ones_none(herd, caplog):
    records = pd.read_csv(herd[0])
    odd = {"skewed": np.exp(records.trait), "binary": 1.0 * (records.trait > 10)}
    odd["typo"] = records.trait.mask(records.id == 50, 100.0)
    for trait, said in (
        ("trait", ""),
        ("skewed", "skewed is far from normal"),
        ("binary", "only 2 values"),
        ("typo", "1 record of typo far from the rest: 50 has 100"),
    ):
        caplog.clear()
        mqtl.scan(records.assign(**odd), *herd[1:], trait=trait, at="1:35")
        assert said in caplog.text and bool(said) == bool(caplog.text)


def test_a_long_scan_says_so_and_shows_the_time_left(herd, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "mqtl")
    monkeypatch.setattr("mqtl.models.scan.clock._EQUATIONS_PER_SECOND", 1)
    monkeypatch.setattr("mqtl.models.scan.clock._FIRST_REPORT", 0)
    mqtl.scan(*herd, trait="trait", every=30)
    assert "hours. --reml peaks gives" in caplog.text
    assert "Scanned 1 of 9 positions; about" in caplog.text


@pytest.mark.parametrize(
    "wrong",
    [
        {"trait": []},
        {"trait": ["trait", "trait"]},
        {"at": "1:2", "every": 2},
        {"at": "1:2", "chromosomes": "1"},
        {"every": 0},
        {"every": "2"},
        {"reml": "some"},
        {"replicates": 0},
        {"seed": -1},
        {"random": ["g.h5"]},
        {"permanent": 0.2},
    ],
)
def test_a_wrong_call_is_refused(herd, wrong):
    with pytest.raises(mqtl.UsageError):
        mqtl.scan(*herd, **{"trait": "trait"} | wrong)


@pytest.mark.parametrize("model", [[], ["--independent", "pen", "--reml", "peaks"]])
def test_merged_jobs_give_the_very_files_of_one_run(here, command, tmp_path, model):
    names = {1: "10", 2: '=b,"c"', 3: "01"}
    markers = pd.read_csv("map.csv")
    markers.assign(chromosome=markers.chromosome.map(names)).to_csv("map.csv", index=False)
    call = ["scan", *INPUT, "--trait", "trait", "--trait", "noise", "--every", 15, *model]
    whole = command(*call, "-o", "whole.csv").stdout
    for place, name in names.items():
        command(*call, "--chromosome", name, "--threads", place, "-o", f"{place}.csv")
    command("merge-scans", "3.csv", "1.csv", "-o", "part.csv")
    merged = command("merge-scans", "2.csv", "part.csv", "-o", "all.csv").stdout
    for end in ("csv", "null.csv"):
        assert (tmp_path / f"all.{end}").read_text() == (tmp_path / f"whole.{end}").read_text()
    assert whole.startswith(merged)


def test_scans_that_do_not_belong_together_are_refused(herd, tmp_path):
    def saved(name, records=herd[0], **options):
        options = {"trait": "trait", "at": "2:10"} | options
        mqtl.scan(records, *herd[1:], **options).save(tmp_path / name)
        return tmp_path / name

    first, records = saved("first.csv", at="1:10"), pd.read_csv(herd[0])
    for options, message in [
        ({"seed": 5}, "seeds are 1 and 5"),
        ({"replicates": 99}, "1,000 and 99 replicates"),
        ({"fixed": "sex"}, "model for trait differ"),
        ({"records": records.assign(trait=records.trait + 1e-6 * (records.id == 9))}, "records"),
        ({"independent": "pen"}, "different random effects"),
        ({"at": "1:20"}, "both have chromosome 1"),
        ({"trait": "noise"}, "not of the same traits"),
    ]:
        with pytest.raises(mqtl.InputError, match=message):
            mqtl.merge_scans([first, saved("other.csv", **options)])
    other = saved("other.csv", at="1:20")
    shutil.copy(tmp_path / "first.null.csv", tmp_path / "other.null.csv")
    (tmp_path / "alone.csv").write_text(first.read_text())
    (tmp_path / "binary.csv").write_bytes(bytes(range(256)))
    for path, message in [
        (other, "not from one scan"),
        (tmp_path / "alone.csv", "Cannot read .*alone.null.csv"),
        (tmp_path / "first.null.csv", "no column 'position_cm'"),
        (tmp_path / "binary.csv", "binary.csv"),
    ]:
        with pytest.raises(mqtl.InputError, match=message):
            mqtl.merge_scans(path)


def test_the_printed_commands_rank_the_animals_at_the_peak(here, command, tmp_path):
    records = pd.read_csv("phenotypes.csv").rename(columns={"trait": "my $gain", "id": "ear"})
    records.to_csv("phenotypes.csv", index=False)
    model = ["--trait", "my $gain", "--fixed", "sex", "--weight", "w", "--independent", "pen"]
    model += ["--record-id-column", "ear"]
    printed = command("scan", *INPUT, *model, "--every", 15, "--error-rate", 0.05, "-o", "a b.csv")
    lines = [shlex.split(x) for x in printed.stdout.splitlines() if x.startswith("  mqtl ")]
    assert [line[1] for line in lines] == ["build-ainv", "build-ginv", "blup"]
    for line in lines:
        command(*line[1:])
    matrices = ["--random", "a b.additive.h5", "--random", "a b.1_30.h5"]
    command("reml", *INPUT[:2], *model, *matrices, "-o", "reml.csv")
    ranked, expected = pd.read_csv("a b.values.csv"), pd.read_csv("reml.csv")
    assert "1:30" in ranked and list(ranked.total) == pytest.approx(list(expected.total), abs=1e-3)


def test_the_commands_spare_their_inputs(here, command):
    call = ["scan", *INPUT, "--trait", "noise", "--at", "1:0"]
    assert "is also an input" in command(*call, "-o", "map.csv", status=1).stderr
    assert "mqtl blup" not in command(*call, "-o", "s.csv").stdout
    for output in ("s.csv", "s.null.csv", "s"):
        assert "is also an input" in command("merge-scans", "s.csv", "-o", output, status=1).stderr
    command("scan", *INPUT[:-2], "--trait", "noise", "-o", "t.csv", status=2)


def test_real_qtlmas(real):
    scan = mqtl.scan(
        *(real / f"qtlmas2009_chr1/{x}.csv" for x in FILES), trait="t530", reml="peaks"
    )
    peaks = scan.peaks()
    best = peaks["lrt"].argmax()
    assert 38 <= peaks["position_cm"][best] <= 48 and peaks["lrt"][best] > 120


def test_real_porcqtl(real):
    traits = ["bardiere", "imf", "panne"]
    peaks = mqtl.scan(
        *(real / f"porcqtl_ssc7/{x}.csv" for x in FILES), trait=traits, every=4
    ).peaks()
    assert list(peaks["trait"]) == traits and np.abs(peaks["position_cm"] - 68).max() <= 4
