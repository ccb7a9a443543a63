import numpy as np
import pytest

from mqtl.population.genetic_map import GeneticMap
from mqtl.population.sexes import sex_linkage
from tests.checking.helpers import check_arrays, rows_with
from tests.descent.breeding import calls_for, herd

MALE = np.arange(320) % 2 == 0
SEXES = {"sex": np.where(MALE, "M", "F")}


def population(letter, autosomal=60, linked=60, alleles=2, error_rate=0.0):
    rng = np.random.default_rng(linked)
    parents, single = herd(rng), MALE if letter == "X" else ~MALE
    on_autosome = calls_for(rng, parents, autosomal, alleles, error_rate)
    sex_linked = calls_for(rng, parents, linked, alleles, error_rate, single, int(letter == "X"))
    return parents, np.concatenate([on_autosome, sex_linked])


def mapped(*chromosomes, each=60):
    names = np.repeat(chromosomes, each)
    markers = np.array([f"m{number}" for number in range(len(names))])
    return lambda: GeneticMap(markers, names, np.zeros(len(names)))


@pytest.mark.parametrize("columns", [SEXES, None])
@pytest.mark.parametrize(
    ("letter", "name", "declared"), [("X", "chrX", []), ("Z", "Z", []), ("Z", "34", ["34=Z"])]
)
def test_sound_sex_chromosomes_draw_no_warning(letter, name, declared, columns):
    parents, calls = population(letter, alleles=4)
    options = {"read_map": mapped("1", name), "linkage": sex_linkage(declared)}
    untyped = np.unique(parents[160:240])
    report = check_arrays(parents, calls, untyped, columns, **options)
    assert not report.problems and not report.warnings


def test_the_rules_of_x():
    parents = np.array([[-1, -1]] * 2 + [[0, 1]] * 6)
    calls = np.array([[[1, 1], [2, 3], [2, 2], [1, 1], [1, 2], [2, 2], [2, 3], [2, 2]]], np.uint8)
    sexes = {"sex": ["M", "F", "M", "M", "F", "F", "M", ""]}
    report = check_arrays(parents, calls, columns=sexes, linkage=sex_linkage(["m0"]))
    assert rows_with(report, "mendelian") == [3, 5]
    assert rows_with(report, "heterozygous_single_copy") + rows_with(
        report, "sex_against_calls"
    ) == [6]
    assert "1 animal of unknown sex" in report.warnings[0]


def test_an_untyped_dam_has_two_alleles_for_her_sons():
    parents = np.array([[-1, -1]] * 2 + [[0, 1]] * 3)
    calls = np.array([[[0, 0], [0, 0], [1, 1], [2, 2], [3, 3]]], np.uint8)
    sexes = {"sex": list("MFMMM")}
    report = check_arrays(parents, calls, columns=sexes, linkage=sex_linkage(["m0"]))
    assert len(rows_with(report, "mendelian_indirect")) == 1


def test_wrong_sexes_heterozygous_males_and_pseudoautosomal_markers():
    parents, calls = population("X", autosomal=63, linked=57)
    calls[100, 310] = [1, 2]
    sexes = SEXES["sex"].copy()
    sexes[[300, 301]] = "F", "M"
    report = check_arrays(parents, calls, columns={"sex": sexes}, read_map=mapped("1", "X"))
    assert rows_with(report, "sex_against_calls") == [300, 301]
    assert rows_with(report, "heterozygous_single_copy") == [310]
    assert len(report.problems) == 4 and "m60, m61, m62." in report.problems[0].message


@pytest.mark.parametrize("columns", [SEXES, None])
@pytest.mark.parametrize(("letter", "option"), [("X", "30."), ("Z", "30=Z.")])
def test_an_undeclared_chromosome_is_named_and_costs_no_parent(letter, option, columns):
    parents, calls = population(letter, error_rate=0.005)
    report = check_arrays(parents, calls, columns=columns, read_map=mapped("1", "30"))
    (hint,) = (x for x in report.problems if not x.kind.startswith("mendelian"))
    assert hint.kind == "sex_linked" and hint.message.endswith(f"--sex-chromosome {option}")


@pytest.mark.parametrize("alleles", [2, 6])
def test_an_undeclared_marker_is_named(alleles):
    report = check_arrays(*population("X", 200, 1, alleles, 0.005))
    assert [x.marker for x in report.problems if x.kind == "sex_linked"] == ["m200"]


@pytest.mark.parametrize("cause", ["wrong calls", "null alleles", "wrong sires"])
def test_other_causes_of_errors_draw_no_hint(cause):
    rng = np.random.default_rng(0)
    parents = herd(rng)
    calls = calls_for(rng, parents, 100, error_rate=0.05 * (cause == "wrong calls"))
    if cause == "null alleles":
        null = calls_for(rng, parents, 100, 3)
        calls = np.where(null[..., 1:] == 3, null[..., :1], null) % 3
    elif cause == "wrong sires":
        parents[240:, 0] = 0
    assert not [x for x in check_arrays(parents, calls).problems if x.kind == "sex_linked"]


def test_y_and_mitochondria_are_not_checked_and_an_unknown_name_is_refused():
    parents, calls = population("X")
    assert not check_arrays(parents, calls, read_map=mapped("1", "MT")).problems
    report = check_arrays(parents, calls, read_map=mapped("1", "23"), linkage=sex_linkage(["30"]))
    assert not report.usable and "It has 1, 23." in report.problems[0].message


def test_a_plink_file_carries_its_chromosomes(command, tmp_path):
    (tmp_path / "x.map").write_text("X mx 0 100\n0 unplaced 0 0\n")
    rows = ["f s 0 0 1 0 A A A A", "f d 0 0 2 0 C C A A", "f son s d 1 0 C C A A"]
    (tmp_path / "x.ped").write_text("\n".join(rows))
    done = command("check", "-p", "x.ped", "-g", "x.ped")
    assert "0 errors, 0 warnings" in done.stdout and "arning" not in done.stderr
