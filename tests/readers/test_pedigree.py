import multiprocessing
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mqtl import InputError, UsageError, read_genotypes, read_map, read_pedigree
from mqtl.readers.pedigree.keep import listed_rows
from tests.readers.helpers import doubted, said, trios

FOUNDER = (None, None)


@pytest.fixture
def read(saved):
    """Read rows, which spaces separate, below the plain header."""

    def read(rows, header="id,sire,dam", **options):
        return read_pedigree(saved("\n".join([header, *rows.split()])), **options)

    return read


def as_columns(rows):
    return dict(zip(["id", "sire", "dam"], map(list, zip(*rows, strict=True)), strict=True))


@st.composite
def sorted_rows(draw):
    name = draw(st.sampled_from(["{}", "27600089{}", "{}000000001", "NL {}é", "0{}"])).format
    parents = [draw(st.tuples(*[st.integers(0, n)] * 2)) for n in range(draw(st.integers(1, 25)))]
    return [(name(n), *(name(x) if x else None for x in two)) for n, two in enumerate(parents, 1)]


@given(sorted_rows(), st.randoms())
def test_any_order_gives_the_same_parents_and_a_sorted_one_is_kept(rows, random):
    assert read_pedigree(as_columns(rows)).ids.tolist() == [row[0] for row in rows]
    used = {parent for row in rows for parent in row[1:]}
    listed = [row for row in rows if row[1:] != FOUNDER or row[0] not in used]
    listed += listed[:2]
    random.shuffle(listed)
    pedigree = read_pedigree(as_columns(listed))
    assert trios(pedigree) == {row[0]: row[1:] for row in rows}
    assert (pedigree.parents < np.arange(len(rows))[:, None]).all()
    assert pedigree.parents.dtype == np.int32 and pedigree.parents.flags.c_contiguous


def test_a_deep_chain_in_reverse_and_closed_into_a_loop():
    ids = np.arange(100_000, 0, -1)
    chain = {"id": ids, "sire": ids - 1, "dam": ids - 1}
    assert np.array_equal(read_pedigree(chain).dam, np.arange(-1, 99_999))
    with pytest.raises(InputError, match="99,988 more → 100000"):
        read_pedigree({**chain, "sire": np.roll(ids, -1)})


@pytest.mark.parametrize(
    "code", ["0", "0000", "0.0", "", "NA", ".", "NULL", "#N/A", "nan", "Unknown", "-9", "-1.0", "*"]
)
@pytest.mark.parametrize("name", ["7", "x"])
def test_unknown_parents(read, code, name):
    pedigree = read(f"{name},{code},{code} 8,{name},{code}")
    assert trios(pedigree) == {name: FOUNDER, "8": (name, None)}
    assert not said(pedigree)


def test_codes_that_are_animals(read):
    assert trios(read("-9,0,0 Nan,0,0 3,-9,Nan"))["3"] == ("-9", "Nan")
    assert trios(read("0,-1,-1 1,0,-1")) == {"0": FOUNDER, "1": ("0", None)}
    assert trios(read("0,0,0 1,0,0")) == {"1": FOUNDER}
    assert "--unknown 0" in doubted(read("0,NA,NA 1,0,NA"))
    assert trios(read("0,NA,NA 1,0,NA", unknown=[0])) == {"1": FOUNDER}


@pytest.mark.parametrize("code", ["9999", "-99", "UUUU", "unbekannt", "#REF!"])
def test_a_parent_that_looks_like_a_code(read, code):
    assert f"--unknown={code}" in doubted(read(f"1,{code},0 2,{code},1"))
    assert trios(read(f"1,{code},0", unknown=[code])) == {"1": FOUNDER}


def test_spellings_of_one_number(read):
    expected = {"12": FOUNDER, "200000": FOUNDER, "3": ("12", "200000"), "4": ("12", "200000")}
    assert trios(read("12.0,0,0 2e+05,0,0 3,1.2e+01,200000 4,12,2E5")) == expected
    assert trios(read("x,0,0 12,0,0 y,12.0,x"))["y"] == ("12", "x")


def test_names_stay_as_typed(read):
    names = ["12E3", "12000", "1.10", "1.1", "1.0", "x", "276000890759568", "-5", "9" * 25]
    pedigree = read(" ".join(f"{name},0,0" for name in names) + " y,12E3,1.10 z,12000,1.0")
    assert pedigree.ids.tolist() == [*names, "y", "z"]
    assert pedigree.parents[-2:].tolist() == [[0, 2], [1, 4]]


@pytest.mark.parametrize(
    "rows", ["007,0,0 8,7,0", "007,0,0 7,0,0", "ab,0,0 AB,0,0", "NL007,0,0 x,nl7,0", "é,0,0 x,e,0"]
)
def test_near_matches_are_kept_apart_and_reported(read, rows):
    assert "only if zeros, case" in doubted(read(rows))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,0,0 2,2.76E+14,0", r"line 3: the id 2.76E\+14 has been rounded"),
        ("1,0,0 2,1,0 2,0,1", "line 4: 2 has sire unknown and dam 1, but on line 3 sire 1"),
        ("a,b,0 b,0,c c,a,0", r"line 2: a is its own ancestor \(a → b → c → a\)"),
        ("1,0,0 2,1,2", "line 3: 2 is its own dam"),
        ("1,0,0 NA,1,0", "line 3: the row names a parent, but has no id"),
    ],
)
def test_faults_are_refused_by_name(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(rows)


def test_long_ids_that_all_end_in_zeros(read):
    assert "rounded" in doubted(read(" ".join(f"27600089075956{n}00,0,0" for n in range(5))))
    assert not said(read(" ".join(f"2760008907595600{n},0,0" for n in range(5))))


def test_floats_too_short_for_their_ids():
    herd = {"id": [1], "dam": [0]}
    assert "rounded" in doubted(read_pedigree({**herd, "sire": np.float32([2**25])}))
    with pytest.raises(InputError, match="rounded"):
        read_pedigree({**herd, "sire": np.float64([2**60])})


@pytest.mark.parametrize(
    "header",
    [
        "Animal,Father,Mother",
        "CALF,sire_id,damCode",
        "Progeny ID,ID of sire,Dam no.",
        "arks,dad,mum",
    ],
)
def test_usual_column_names(read, header):
    assert trios(read("a,0,0 b,0,0 c,a,b", header))["c"] == ("a", "b")


def test_of_two_columns_of_ids_the_one_that_parents_refer_to(read):
    pedigree = read("1,a,0,0 2,b,0,0 3,c,a,b", "id,animal,sire,dam")
    assert trios(pedigree)["c"] == ("a", "b")
    assert "took 'animal' as id" in said(pedigree)
    with pytest.raises(InputError, match="--id-column"):
        read("1,2,0,0 2,1,0,0 3,3,1,2", "id,animal,sire,dam")


def test_naming_the_columns(read):
    with pytest.raises(InputError, match="--dam-column"):
        read("0,0,1 1,0,2", "x,y,z")
    for columns in [("z", "y", "x"), (3, "2", 1)]:
        options = dict(zip(["id_column", "sire_column", "dam_column"], columns, strict=True))
        assert trios(read("0,0,1 1,0,2", "x,y,z", **options)) == {"1": FOUNDER, "2": (None, "1")}


def test_no_header_though_the_animals_are_named_like_one(read):
    assert trios(read("dam,0,0 calf,sire,dam", "sire,0,0"))["calf"] == ("sire", "dam")


def test_keep(read, saved):
    rows = "1,0,0 2,0,0 3,1,0 4,3,0 5,1,2"
    for keep in ([4], np.array([4.0]), saved("4\n", "k.txt"), saved("id\n4\n3\n", "k.csv")):
        assert trios(read(rows, keep=keep)) == {"1": FOUNDER, "3": ("1", None), "4": ("3", None)}
    assert len(read(rows, keep=saved("herd 4\nherd 3\n", "plink.txt"))) == 3
    names = saved("Big Joe\nOld Sue\n", "names.txt")
    herd = saved("id,sire,dam\nBig Joe,0,0\nOld Sue,0,0\nBig,0,0", "herd.csv")
    assert read_pedigree(herd, keep=names).ids.tolist() == ["Big Joe", "Old Sue"]
    with pytest.raises(InputError, match="04 ~ 4"):
        read(rows, keep=["04"])


def test_a_list_may_name_animals_that_were_pruned(read):
    pedigree = read("1,0,0 2,0,0 3,1,0", keep=[3])
    assert listed_rows(pedigree, [3, 2, 3], "--inbred").tolist() == [1]
    with pytest.raises(InputError, match="named by --inbred: 9"):
        listed_rows(pedigree, [9], "--inbred")


@pytest.mark.parametrize(("male", "female"), [("M", "f"), ("1", "2.0"), ("Bull", "heifer")])
def test_sexes_follow_their_animals(read, male, female):
    rows = f"c,b,a,{female} x,0,0,{female} b,0,0,{male} d,c,0,? ,,,{male}"
    pedigree = read(rows, "id,sire,dam,Sex", keep=["d"])
    sexes = dict(zip(pedigree.ids, pedigree.recorded_sex, strict=True))
    assert sexes == {"a": 0, "b": 1, "c": 2, "d": 0} and len(pedigree.provenance.warnings) == 1


def test_sexes_that_are_not_understood_are_unknown(read, saved):
    odd = read(f"a,0,0,#REF! b,0,0,{'x' * 300} c,a,b,1 d,a,b,0", "id,sire,dam,sex")
    assert not odd.recorded_sex.any() and not said(odd)
    reverse = read("a,0,0,2 b,0,0,1 c,a,b,2 d,a,b,1 e,c,d,1", "id,sire,dam,sex")
    assert not reverse.recorded_sex.any()
    assert read("a,0,0").recorded_sex is None
    assert read_pedigree(saved("f a 0 0 1 -9\nf b a 0 0 1\n", "x.fam")).recorded_sex.tolist() == [
        1,
        0,
    ]


def test_family_ids(saved):
    crossing = read_pedigree(saved("A 1 0 0 1 -9\nB 2 0 0 2 -9\nC 3 1 2 1 -9\n", "x.fam"))
    assert trios(crossing)["3"] == ("1", "2")
    text = "A child father mother 1 2\nA father 0 0 1 1\nB father 0 0 1 1\nB\tchild father 0 2 1\n"
    recurring = trios(read_pedigree(saved(text, "x.ped")))
    assert recurring["A_child"] == ("A_father", "A_mother")
    assert recurring["B_child"] == ("B_father", None)
    headed = saved("famid,id,fatherid,motherid\nA,1,0,0\nB,1,0,0\nB,2,1,0\n")
    assert trios(read_pedigree(headed))["B_2"] == ("B_1", None)
    assert trios(read_pedigree(saved("1 0 0\n2 1 0\n", "plain.ped")))["2"] == ("1", None)


def test_a_clean_read_imports_nothing_heavy(saved):
    paths = saved("id,sire,dam\na,0,0\nb,a,NA\n"), saved("id,M\nb,1/2\n", "g.csv")
    script = (
        "import sys, mqtl; from mqtl.population.alignment import genotype_rows\n"
        "genotype_rows(mqtl.read_pedigree(sys.argv[1]), mqtl.read_genotypes(sys.argv[2]))\n"
        "assert not {'pandas', 'scipy', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, *paths], check=True)


def _trios_of(path):
    return trios(read_pedigree(path))


@pytest.mark.filterwarnings("ignore:.*fork")
def test_threads_and_fork(saved):
    path = saved("id,sire,dam\n2,1,0\n1,0,0\n")
    expected = [{"1": FOUNDER, "2": ("1", None)}] * 8
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(_trios_of, [path] * 8)) == expected
    if "fork" in multiprocessing.get_all_start_methods():
        with multiprocessing.get_context("fork").Pool(2) as pool:
            assert pool.map_async(_trios_of, [path] * 8).get(60) == expected


@pytest.mark.parametrize(
    ("name", "animals"),
    {
        "as_saved_accessions/pedigree.txt": 1344,
        "as_saved_bom_cr/pedigree.csv": 199,
        "as_saved_macaque/2022-05-02_Deidentified_Pedigree.xlsx": 2842,
        "as_saved_macaque/deidentified_jmac_ped.csv": 2791,
        "dog/pedigree.csv": 288,
        "holstein/pedigree.csv": 6547,
        "linkage/sample.ped": 120,
        "plink_bed/data.bed": 3,
        "potato/pedigree.csv": 1138,
    }.items(),
)
def test_real_pedigrees(real, name, animals):
    assert len(read_pedigree(real / name)) == animals


@pytest.mark.parametrize("name", ["herd.ped", "herd.txt"])
@pytest.mark.parametrize("founders", ["11 0 0 1999 1\n12 0 0 1999 2\n", ""])
def test_a_plain_pedigree_with_years_and_sexes_is_no_linkage_file(saved, name, founders):
    path = saved(founders + "13 11 12 2002 1\n14 11 12 2002 2\n15 13 14 2005 2\n", name)
    assert trios(read_pedigree(path))["15"] == ("13", "14")


@pytest.mark.parametrize("name", ["herd.ped", "herd.txt"])
@pytest.mark.parametrize("family", ["F", "{}"])
def test_a_linkage_file_is_known_by_its_rows(saved, name, family):
    rows = ["a 0 0 1", "b 0 0 2", "c a b 2"]
    path = saved("".join(f"{family.format(row[0])} {row}\n" for row in rows), name)
    assert trios(read_pedigree(path))["c"] == ("a", "b")


def test_the_format_can_be_named(saved):
    path = saved("1 7 5 6 1\n2 8 5 6 2\n3 9 5 6 2\n4 10 5 6 1\n")
    with pytest.raises(InputError, match="--pedigree-format linkage"):
        read_pedigree(path)
    assert trios(read_pedigree(path, format="linkage"))["9"] == ("5", "6")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,0,2001 b,a,2003 c,b,2004", "dams look like years"),
        ("a,2001-02-03,0 b,2003-11-30,a", "sires look like dates"),
        ("a,0,M b,a,F", "dams look like sexes"),
        ("a,UPG_1,UPG_2 b,UPG_1,0", "--unknown=UPG_1 --unknown=UPG_2"),
        ("a,MF1,MF1", "--groups"),
        (" ".join(f"{n},DE{n + 1},DE{n + 2}" for n in range(1, 30)), "most parents"),
    ],
)
def test_a_wrong_reading_shows_in_the_parents_without_a_row(read, rows, message):
    assert message in doubted(read(rows))


def test_founders_may_well_be_left_out(read):
    assert not doubted(read(" ".join(f"{n},1990,{1900 + n % 30}" for n in range(2000, 2060))))


@pytest.mark.parametrize(
    "header",
    ["animalNew,sireNew,damNew", "orig_id,orig_father,orig_mother", "IDren,SIREren,DAMren"],
)
def test_names_with_a_common_affix(read, header):
    assert trios(read("a,NA,NA b,NA,NA c,a,b", header))["c"] == ("a", "b")


def test_all_that_is_missing_is_named_at_once(read):
    with pytest.raises(InputError, match="--sire-column and --dam-column"):
        read("1,0,0", "id,isä,emä")


@pytest.mark.parametrize("top", ["# Kennel book code: 7", "# dog sire and dam", "F1 P1 P2 m"])
def test_neither_a_comment_nor_a_row_of_data_is_the_header(saved, top):
    pedigree = read_pedigree(saved(f"{top}\nx P1 P2 m\nP1 0 0 m\nP2 0 0 f\n"))
    assert trios(pedigree)["x"] == ("P1", "P2") and ("F1" in trios(pedigree)) == (top[0] != "#")


def test_a_row_that_may_be_commented_out(read):
    assert "line 3: '#b'" in doubted(read("a,0,0 #b,a,0 c,a,0"))
    for rows in ("#1,0,0 #2,0,0 c,0,0", "a,0,0 #b,a,0 c,#b,0", 'a,0,0 "#b",a,0 c,a,0'):
        assert not said(read(rows))


@pytest.mark.parametrize(
    ("reader", "argument"),
    [
        *((read_pedigree, x) for x in ["id_column", "dam_column", "encoding", "family_column"]),
        *((read_genotypes, x) for x in ["format", "encoding", "family_ids"]),
        *((read_map, x) for x in ["format", "position_column", "cm_per_mb"]),
    ],
)
def test_a_list_where_one_name_belongs(reader, argument):
    with pytest.raises(UsageError, match=f"{argument} takes one name"):
        reader("absent.csv", **{argument: ["a", "b"]})


def test_animals_that_are_named_like_columns_or_codes(read, saved):
    assert len(read("dad,NA,NA mum,NA,NA k,dad,mum", "pup,dad,mum")) == 3
    assert trios(read_pedigree(saved("F 0 -9 -9 1\nF 1 0 -9 2\n", "x.ped")))["1"] == ("0", None)
