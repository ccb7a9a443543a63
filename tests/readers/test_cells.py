"""What the cells of a table of genotypes hold, and the marks of a wrong reading."""

import numpy as np
import pytest

from mqtl import InputError, read_genotypes, read_pedigree
from mqtl.population.alignment import genotype_rows
from mqtl.support.provenance import recording
from tests.readers.helpers import calls_by_name, doubted, said


@pytest.fixture
def read(saved):
    def read(rows, **options):
        return read_genotypes(saved("\n".join(rows.split()).replace("~", " ")), **options)

    return read


@pytest.mark.parametrize(
    ("rows", "options", "named", "not_named"),
    [
        ("id,p,q,r,s 1,A,B,A,B 2,B,B,A,A", {}, "format ahb", None),
        ("id,x_pat,x_mat,y_pat,y_mat 1,1,2,3,3 2,2,2,1,3", {}, "format alleles", None),
        ("id,rs1,rs27,rs3 1,1,2,3 2,2,2,1", {"format": "dosages"}, "format 123", "--missing"),
        ("id,rs1,rs27,rs3 1,0,2,3 2,1,3,1", {}, "--missing-allele 3", "alleles"),
        ("id,rs1,rs27,rs3 1,red,red,tan 2,tan,red,tan", {}, "line 2", "--genotype-format"),
        ("id,pen,s1,s5,s9 1,3/21,0,1,2 2,4/21,1,1,0", {}, "format dosages", "alleles"),
    ],
)
def test_a_refusal_names_only_options_that_may_be_right(read, rows, options, named, not_named):
    with pytest.raises(InputError, match=named) as refusal:
        read(rows, **options)
    assert not_named is None or not_named not in str(refusal.value)


def test_pairing_whole_calls_casts_doubt(read):
    assert "whole calls" in doubted(read("id,p,q 1,A,H 2,B,H", format="alleles"))


def test_inbred_lines_have_no_heterozygotes(read):
    lines = read("id,umc15,bnl8,phi22,csu3 1,A,B,B,A 2,B,-,A,A")
    assert calls_by_name(lines)["bnl8"] == ["B/B", ""] and "homozygote" in said(lines)


def test_dominant_calls_are_half_missing(read):
    for rows in ("1,A 2,H 3,C 4,D", "1,AA 2,AB 3,not~AA 4,not~BB"):
        genotypes = read("id,M " + rows)
        assert calls_by_name(genotypes)["M"] == ["A/A", "A/B", "", ""]
        assert "2 calls with one allele missing" in said(genotypes)


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ("1,120/124 2,122/124 3,-999/-999", "-999"),
        ("1,120/124 2,122/124 3,999/999", "999"),
        ("1,AG 2,GG 3,XX", "X"),
        ("1,AG 2,GG 3,UU", "U"),
        ("1,AG 2,GG 3,nn", "n"),
        ("1,1/2 2,2/2 3,9/9", "9"),
        ("1,12 2,22 3,99", "9"),
    ],
)
def test_a_code_that_is_never_heterozygous_is_missing(read, rows, code):
    genotypes = read("id,M " + rows)
    assert calls_by_name(genotypes)["M"][2] == "" and f"{code} is taken as a missing" in said(
        genotypes
    )
    assert not said(read("id,M " + rows, missing_allele=code))
    kept = read("id,M " + rows, missing_allele=".")
    assert code in kept.alleles[0] and f"--missing-allele={code}" in doubted(kept)


def test_alleles_that_only_look_like_codes(read):
    for rows in ("1,97/101 2,99/99 3,97/97", "1,1/9 2,9/9 3,1/2", "1,X/Y 2,X/X 3,Y/Z"):
        genotypes = read("id,M " + rows)
        assert all(calls_by_name(genotypes)["M"]) and not said(genotypes)


@pytest.mark.parametrize(
    ("rows", "codes"),
    [
        ("id,M 1,1 2,3 3,7 4,0", [3, 7]),
        ("id,M 1,AG 2,fail 3,QQ 4,AA", ["fail", "QQ"]),
        ("id,M_1,M_2 1,5,6 2,77,77 3,x,x 4,5,5", ["77", "x"]),
        ("id,marker,call 1,M,H 2,M,Z 3,M,5.0 4,M,A", ["Z", "5"]),
    ],
)
def test_several_codes_in_every_form(read, rows, codes):
    calls = calls_by_name(read(rows, missing_allele=codes))["M"]
    assert [bool(call) for call in calls] == [True, False, False, True]


def test_any_allele_that_is_common_but_only_homozygous(read):
    rows = "id,M " + " ".join(f"{n},{'7/7' if n % 3 else '4/5'}" for n in range(1, 12))
    assert "7 at M" in doubted(read(rows))


def test_alleles_that_differ_in_case(read):
    assert "A ~ a at M" in doubted(read("id,M 1,A/G 2,a/g 3,G/G"))
    assert not said(read("id,M 1,A/a 2,a/a"))


@pytest.mark.parametrize(
    "cell",
    [
        "02.~Jan",
        "1-févr.",
        "01/fev",
        "2.янв",
        "Jan~02",
        "1月2日",
        "2024-01-02",
        "45293",
        "1.2.2024",
    ],
)
def test_a_date_made_of_a_call(read, cell):
    with pytest.raises(InputError, match=r"line 3: 2 at M: .* made a date"):
        read(f"id,M 1,11/14 2,{cell}")


def test_columns_of_dates(read):
    spoiled = read("id,M,BM18 1,120/124,01-Feb 2,120/120,02-Feb")
    assert spoiled.markers == ("M",) and "BM18 is a marker" in doubted(spoiled)
    dated = read("id,typed,snpA,snpB,snpC 1,11/2019,0,1,2 2,1/2020,1,1,0")
    assert dated.markers == ("snpA", "snpB", "snpC") and not doubted(dated)


@pytest.mark.parametrize("cell", ["#REF!", "#¡VALOR!", "#ЗНАЧ!", "Err:502", "#NOM~?"])
@pytest.mark.parametrize("rows", ["id,M 1,1/2 2,{}", "id,M_1,M_2 1,5,6 2,5,{}", "id,M 1,1 2,{}"])
def test_error_cells(read, rows, cell):
    with pytest.raises(InputError, match=r"line 3: .*spreadsheet's error"):
        read(rows.format(cell))


def test_a_first_row_of_calls_is_no_header(read):
    assert read("Rex,AG,CC Max,GG,CT").ids.tolist() == ["Rex", "Max"]


@pytest.mark.parametrize("shuffled", [False, True])
def test_errors_at_a_tenth_of_the_calls_point_to_a_misreading(shuffled):
    random = np.random.default_rng(0)
    founders = random.integers(2, size=(2, 40, 30))
    sires, dams = random.integers(20, size=60), 20 + random.integers(20, size=60)
    dosages = np.vstack([founders.sum(axis=0), founders[0, sires] + founders[1, dams]])
    ids, none = np.arange(1, 101), np.zeros(40, int)
    herd = read_pedigree({"id": ids, "sire": [*none, *sires + 1], "dam": [*none, *dams + 1]})
    table = {f"rs{n}x": column for n, column in enumerate(dosages.T)}
    genotypes = read_genotypes({"id": random.permutation(ids) if shuffled else ids, **table})
    with recording() as provenance:
        genotype_rows(herd, genotypes)
    assert any("do not fit the typed parents" in x for x in provenance.warnings) == shuffled


def test_lines_called_b_and_d_are_not_taken_for_dominant_calls(read):
    rows = "id,rs1,rs27,rs3 1,A,H,B 2,B,A,U 3,H,B,A"
    coded = rows.replace("B", "D").replace("A", "B")
    assert calls_by_name(read(coded)) == calls_by_name(read(rows))
    dominant = read("id,rs1,rs27,rs3 1,A,H,D 2,B,A,B 3,H,B,D")
    assert not dominant.calls_of([2])[0][[0, 2]].any()


@pytest.mark.parametrize("lines", ["CB", "SB", "CL", "WP"])
@pytest.mark.parametrize("long", [False, True])
def test_other_letters_for_the_lines_are_refused_and_not_called_missing(read, lines, long):
    calls = [
        [*lines, "H"][(animal * animal + marker) % 3] for animal in range(9) for marker in range(3)
    ]
    rows = [f"{x // 3 + 1},rs{x % 3},{call}" for x, call in enumerate(calls)]
    wide = [f"{x + 1},{','.join(calls[3 * x : 3 * x + 3])}" for x in range(9)]
    with pytest.raises(InputError, match="as A and B") as refusal:
        read(" ".join(["id,marker,genotype", *rows] if long else ["id,rs1,rs27,rs3", *wide]))
    assert "--missing-allele" not in str(refusal.value)


def test_a_wrong_call_in_one_sire_does_not_make_x_look_misread(saved):
    """A son need not have his sire's allele."""
    sons = [(f"s{x}", f"m{x % 10}", "f") for x in range(100)]
    pedigree = read_pedigree(saved("id,sire,dam\n" + "".join(f"{','.join(x)}\n" for x in sons)))
    sires = "m0,1/2\n" + "".join(f"m{x},1/1\n" for x in range(1, 10))
    calls = f"id,x1\nf,2/3\n{sires}" + "".join(f"{son},2/2\n" for son, _, _ in sons)
    with recording() as record:
        genotype_rows(pedigree, read_genotypes(saved(calls, "calls.csv")))
    assert not any("do not fit" in warning for warning in record.warnings)
