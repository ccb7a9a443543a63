import json
import re
from functools import partial
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mqtl import read_genotypes, read_pedigree
from mqtl.checking.check import MarkerCheck, check, succeeded
from mqtl.descent.mendelian.tally import direct_errors
from mqtl.readers.pedigree.parent_columns import read_rows
from tests.readers.helpers import trios

FAULTY = """id,sire,dam,born,sex
bull,0,young,2001-05-01,M
cow,0,0,2002,F
heifer,bull,cow,2005-01-01,F
young,0,heifer,2008-01-01,F
self,self,cow,2009,M
twice,bull,0,2009,F
twice,ghost,cow,2009,F
odd,cow,0,2010,M
,bull,cow,2011,F
late,twice,0,2012,M
"""


def checked(pedigree, genotypes=None, repair_to=None, **options):
    rows = partial(read_rows, pedigree, (None,) * 3, None, details=True)
    markers = MarkerCheck(genotypes, partial(read_genotypes, genotypes), **options)
    return check(pedigree, rows, None if genotypes is None else markers, (), repair_to)


def found(report, *kinds):
    return [(x.animal, x.marker, x.relatives) for x in report.problems if x.kind in kinds]


def test_every_problem_in_one_run(cli, tmp_path):
    (tmp_path / "p.csv").write_text(FAULTY)
    (tmp_path / "g.csv").write_text("id,M\nbull,1/1\ncow,2/2\nheifer,1/1\n")
    report = json.loads(cli("check", "-p", "p.csv", "-g", "g.csv", "--json", status=1).stdout)
    assert not report["usable"]
    assert [(x["kind"], x["file"], x["line"], x["animal"]) for x in report["problems"]] == [
        ("no_id", "p.csv", 10, None),
        ("conflicting_rows", "p.csv", 8, "twice"),
        ("own_parent", "p.csv", 6, "self"),
        ("loop", "p.csv", 2, "bull"),
        ("parent_born_later", "p.csv", 2, "bull"),
        ("sire_and_dam", "p.csv", 3, "cow"),
        ("wrong_sex", "p.csv", 7, "twice"),
        ("mendelian", "g.csv", 4, "heifer"),
    ]


def test_repair(cli, tmp_path):
    (tmp_path / "p.csv").write_text(FAULTY)
    assert "also an input" in cli("check", "-p", "p.csv", "--repair", "p.csv", status=1).stderr
    text = cli("check", "-p", "p.csv", "--repair", "out.csv").stdout
    assert "line 2, bull: dam young is now unknown: it closed a loop" in text
    assert (tmp_path / "p.csv").read_text() == FAULTY
    mended = trios(read_pedigree(tmp_path / "out.csv"))
    assert [mended[x] for x in ("bull", "young", "self", "twice")] == [
        (None, None),
        (None, "heifer"),
        (None, "cow"),
        (None, "cow"),
    ]


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=9))
def test_a_repair_cuts_only_links_that_it_must(tmp_path_factory, parents):
    def has_loop(pedigree):
        left = set(pedigree)
        while done := {x for x in left if not left & set(pedigree[x])}:
            left -= done
        return bool(left)

    given = {str(n): tuple(str(x) if x else None for x in two) for n, two in enumerate(parents, 1)}
    path = tmp_path_factory.getbasetemp() / "mended.csv"
    sires, dams = zip(*given.values(), strict=True)
    report = checked({"id": list(given), "sire": list(sires), "dam": list(dams)}, None, path)
    mended = trios(read_pedigree(path))
    assert succeeded(report) and report.usable != has_loop(given)
    for animal, side in product(given, range(2)):
        if mended[animal][side] != given[animal][side]:
            assert mended[animal][side] is None
            assert has_loop({**mended, animal: (*mended[animal], given[animal][side])})


def test_the_summary_and_plants():
    herd = {"id": [1, 2, 3, 4], "sire": [0, 0, 1, 3], "dam": [0, 0, 2, 3]}
    report = checked(herd, {"id": [1, 3], "M": ["1/2", "1/1"], "N": ["", "1/1"]})
    assert report.usable and found(report, "sire_and_dam") == [("3", None, ("4", "4"))]
    figures = report.pedigree
    assert (figures.founders, figures.sires, figures.generations) == (2, 2, 3)
    assert figures.equivalent_generations == 0.75
    assert figures.completeness == [0.5, 0.25, 0, 0, 0]
    assert [x.call_rate for x in report.genotypes.by_marker] == [1, 0.5]
    assert report.genotypes.call_rate == 0.75


def test_sires_and_dams_are_counted_apart_under_the_released_keys(command, tmp_path):
    (tmp_path / "p.csv").write_text("id,sire,dam\na,s,x\nb,s,y\nc,s,z\nd,t,0\n")
    (tmp_path / "g.csv").write_text("id,M\ns,1/1\na,2/2\n")
    text = command("check", "-p", "p.csv").stdout
    assert re.findall(r"(sires|dams) +(\d+)", text) == [("sires", "2"), ("dams", "3")]
    report = json.loads(command("check", "-p", "p.csv", "-g", "g.csv", "--json").stdout)
    counts = {"animals": 9, "founders": 5, "one_parent_known": 1, "both_parents_known": 3}
    assert report["pedigree"].items() >= (counts | {"sires": 2, "dams": 3}).items()
    released = {
        "pedigree": "file generations equivalent_generations completeness",
        "genotypes": "file animals animals_in_pedigree markers call_rate lowest_animal_call_rate "
        "lowest_marker_call_rate errors direct_errors calls_set_aside by_marker by_animal",
    }
    assert all(set(keys.split()) <= set(report[part]) for part, keys in released.items())
    errors = {"errors": 1, "direct_errors": 1, "calls_set_aside": 1}
    marker = {"marker": "M", "alleles": 2, "call_rate": 1} | errors
    assert report["genotypes"]["by_marker"] == [marker]


@pytest.mark.parametrize(
    ("given", "written"),
    [
        (
            'born,Animal,note,Father,Mother\n2010,kid,"a, b",pa,0\n2001,pa,007,0,old\n',
            'id,sire,dam,born,note\nold,0,0,,\npa,0,old,2001,007\nkid,pa,0,2010,"a, b"\n',
        ),
        (
            "id,sire,dam,sire_name\n2,1,0,Max\n,1,0,lost\n1,0,0,\n2,1,0,again\n",
            "id,sire,dam,recorded_sire_name\n1,0,0,\n2,1,0,Max\n",
        ),
        ("b a 0 F\na 0 0 M\n", "id,sire,dam,column_4\na,0,0,M\nb,a,0,F\n"),
    ],
)
def test_a_repair_keeps_the_other_columns(tmp_path, given, written):
    (tmp_path / "p.txt").write_text(given)
    checked(tmp_path / "p.txt", None, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == written


def test_a_repaired_fam_keeps_its_sexes(tmp_path):
    (tmp_path / "p.fam").write_text("f b a 0 2 1.5\nf a 0 0 1 -9\n")
    checked(tmp_path / "p.fam", None, tmp_path / "out.csv")
    lines = ["id,sire,dam,family,sex,phenotype", "a,0,0,f,1,-9", "b,a,0,f,2,1.5"]
    assert (tmp_path / "out.csv").read_text().splitlines() == lines


def test_errors_past_the_listing_are_counted_and_chips_are_searched_on_request(monkeypatch):
    monkeypatch.setattr("mqtl.checking.mendelian._MOST_SEARCHED_CALLS", 0)
    herd = {"id": list("gsaxy"), "sire": ["", "g", "s", "g", "g"], "dam": [""] * 5}
    calls = {"id": list("gax")} | {f"rs{n}x": ["1/1", "1/1", "2/2"] for n in range(150)}
    report = checked(herd, calls, listed=7)
    assert (len(found(report, "mendelian")), report.unlisted) == (7, {"mendelian": 143})
    assert (report.genotypes.errors, report.genotypes.markers_searched) == (150, 0)
    assert checked(herd, calls, search_all=True).genotypes.markers_searched == 150


@pytest.mark.parametrize(
    ("dates", "late"),
    [
        (["2001", "2001"], False),
        (["2002.0", "2001-12-31"], True),
        (["20010302", "20010302"], True),
        (["01/03/2001", "02/01/2001"], False),
        (["01.03.2001", "20.01.2001"], True),
        (["01/30/2001", "02/01/2001"], False),
        (["2005", "0"], False),
    ],
)
def test_dates_of_birth(dates, late):
    report = checked({"id": [1, 2], "sire": [0, 1], "dam": [0, 0], "birth_date": dates})
    assert bool(found(report, "parent_born_later")) == late


def test_direct_errors_equal_a_list_of_possible_offspring():
    kinds = [(0, 0), (1, 1), (1, 2), (2, 2), (1, 3), (2, 3)]
    for sire, dam, own in product(kinds, repeat=3):
        gametes = [parent if parent[0] else (1, 2, 3) for parent in (sire, dam)]
        fits = not own[0] or own in {tuple(sorted(pair)) for pair in product(*gametes)}
        animals, _ = direct_errors(np.array([[-1, -1]] * 2 + [[0, 1]]), np.array([sire, dam, own]))
        assert animals.tolist() == ([] if fits else [2])


def test_many_errors_in_one_animal_suggest_a_wrong_parent():
    herd = {"id": ["s", "d", "x"], "sire": ["", "", "s"], "dam": ["", "", "d"]}
    calls = {f"rs{n}x": ["1/2", "3/3", "1/2"] for n in range(4)}
    report = checked(herd, {"id": herd["id"], **calls})
    assert found(report, "wrong_parent") == [("x", None, ("d",))]
    assert list(map(vars, report.genotypes.by_animal)) == [{"animal": "x", "errors": 4, "calls": 4}]


def test_an_unreadable_file_does_not_hide_the_other(tmp_path):
    report = checked({"id": [1], "sire": [1], "dam": [0]}, tmp_path / "absent.csv", tmp_path / "o")
    assert [x.kind for x in report.problems] == ["own_parent", "unreadable"]
    assert not succeeded(report)


def test_hinterwald_is_mended_with_two_cuts(real, tmp_path):
    report = checked(real / "hinterwald/pedigree.csv", None, tmp_path / "out.csv")
    assert sum("unknown" in change.message for change in report.changes) == 2
    assert len(read_pedigree(tmp_path / "out.csv")) == 10_865


def test_the_conflicts_of_dog_and_pig(real):
    dog, pig = (
        checked(real / x / "pedigree.csv", real / x / "genotypes.csv") for x in ("dog", "pig")
    )
    assert (len(found(dog, "mendelian")), len(found(pig, "mendelian"))) == (1, 15)
    assert ("AHT131", ("124",)) in [x[1:] for x in found(dog, "mendelian_indirect")]
