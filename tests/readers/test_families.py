"""Ids within families, in the pedigree and in every file that is matched to it."""

import pytest

from mqtl import InputError, UsageError, read_genotypes, read_pedigree
from mqtl.population.alignment import genotype_rows
from mqtl.readers.records import RecordReading, animal_rows, read_records
from mqtl.readers.side_tables import read_descent
from tests.readers.helpers import doubted, said, trios

NUMBERED_AFRESH = "A,1,0,0 A,2,0,0 A,3,1,2 B,1,0,0 B,2,0,0 B,3,1,2 B,4,1,2"
ONE_RAM = "A,ram,0,0 A,e1,0,0 A,x,ram,e1 B,ram,0,0 B,e2,0,0 B,y,ram,e2"


@pytest.fixture
def table(saved):
    return lambda rows, name="t.csv": saved("\n".join(rows.split()).replace("~", " "), name)


@pytest.mark.parametrize("name", ["FID", "family", "Fam~No", "kindred", "Familie", "ped_id"])
def test_the_rows_show_whether_ids_count_within_families(table, name):
    within = read_pedigree(table(f"{name},id,sire,dam {NUMBERED_AFRESH}"))
    assert trios(within)["B_4"] == ("B_1", "B_2") and "--family-ids global" in said(within)
    shared = read_pedigree(table(f"{name},id,sire,dam {ONE_RAM}"))
    assert trios(shared)["y"] == ("ram", "e2") and "--family-ids within" in said(shared)


def test_the_option_settles_it(table):
    path = table(f"flock,id,sire,dam {ONE_RAM}")
    apart = read_pedigree(path, family_ids="within", family_column="flock")
    assert trios(apart)["B_y"] == ("B_ram", "B_e2") and not said(apart)
    with pytest.raises(InputError, match="--family-column"):
        read_pedigree(path, family_ids="within")
    with pytest.raises(UsageError):
        read_pedigree(path, family_ids="local")
    fam = table(" ".join(f"{row},1,-9".replace(",", "~") for row in ONE_RAM.split()), "x.fam")
    assert "--family-ids global" in said(read_pedigree(fam)) and len(read_pedigree(fam)) == 6
    joined = read_pedigree(fam, family_ids="global")
    assert len(joined) == 5 and not doubted(joined)


def test_a_column_of_families_changes_nothing_where_no_id_recurs(table):
    pedigree = read_pedigree(table("id,sire,dam,family a,0,0, b,0,0, c,a,b,f1 d,a,0,f2"))
    assert trios(pedigree)["d"] == ("a", None) and not said(pedigree)


def test_other_files_are_matched_in_the_same_way(table):
    herd = read_pedigree(table(f"fid,id,sire,dam {NUMBERED_AFRESH}"))
    for rows, expected in [("A,3 B,4", [2, 6]), ("A,3 B,3", [2, 5])]:

        def with_cells(names, cells, rows=rows):
            return table(f"family,id,{names} " + " ".join(f"{x},{cells}" for x in rows.split()))

        assert genotype_rows(herd, read_genotypes(with_cells("M", "1/2"))).tolist() == expected
        long = read_genotypes(with_cells("marker,call", "M,1/2"))
        assert genotype_rows(herd, long).tolist() == expected
        assert (read_descent(with_cells("paternal,maternal", "1,1"), herd)[expected] == 1).all()
        records = read_records(with_cells("y", "5"), "y", (), ())
        assert animal_rows(records.table, records.ids, herd.encoded_ids, "it").tolist() == expected
    for listing in ("A~3 B~4", "FID,IID A,3 B,4"):
        path = table(f"fid,id,sire,dam {NUMBERED_AFRESH}")
        assert len(read_pedigree(path, keep=table(listing, "keep.txt"))) == 6


def test_two_families_animals_are_not_merged_into_one_of_the_pedigree(table):
    herd = read_pedigree({"id": [1, 2], "sire": [0, 0], "dam": [0, 0]})
    path = table("FID,IID,M A,1,1/2 B,1,1/2")
    with pytest.raises(InputError, match="--family-ids"):
        genotype_rows(herd, read_genotypes(path))
    assert genotype_rows(herd, read_genotypes(path, family_ids="global")).tolist() == [0]


@pytest.mark.parametrize("header", ["FID~IID~y", "#FID~IID~y", ""])
def test_plinks_phenotypes(table, header):
    path = table(f"{header} A~1~2.5 B~1~3.5 B~2~4.5", "x.pheno")
    records = read_records(path, "y" if header else "3", (), ())
    assert records.ids.tolist() == [b"A_1", b"B_1", b"B_2"]


def test_plinks_missing_phenotype(table):
    path = table("FID~IID~y A~1~2.5 A~2~-9 A~3~4.5")
    assert read_records(path, "y", (), ()).trait.tolist() == [2.5, 4.5]
    assert len(read_records(path, "y", (), (), RecordReading(missing=["NA"])).trait) == 3


def test_codes_and_totals_are_seen_within_families(table):
    pedigree = read_pedigree(table(f"fid,id,sire,dam {NUMBERED_AFRESH} B,5,#REF!,0 Total,,3,3"))
    assert "--unknown=#REF!" in doubted(pedigree) and "summary" in doubted(pedigree)


def test_a_repaired_pedigree_is_read_with_the_same_options(table, command):
    path = table(f"family,id,sire,dam {NUMBERED_AFRESH} B,5,9,2")
    command("check", "-p", path, "--family-ids", "within", "--repair", "mended.csv")
    before, after = (read_pedigree(x, family_ids="within") for x in (path, "mended.csv"))
    assert trios(after) == trios(before) and trios(after)["B_5"] == ("B_9", "B_2")


def test_a_list_of_animals_may_give_its_families_any_name(table):
    path, listed = table(f"flock,id,sire,dam {NUMBERED_AFRESH}"), table("flock,id B,4", "k.csv")
    kept = read_pedigree(path, family_ids="within", family_column="flock", keep=listed)
    assert sorted(kept.ids) == ["B_1", "B_2", "B_4"]
