import gzip

import bed_reader
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mqtl import InputError, UsageError, read_genotypes, read_pedigree
from mqtl.population.alignment import genotype_rows
from mqtl.readers.genotypes.reading import marker_names
from mqtl.support import limits
from mqtl.support.provenance import recording
from tests.readers.helpers import calls_by_name, doubted, said

VCF_HEADER = "##fileformat=VCFv4.3\n#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT "


@pytest.fixture
def read(saved):
    def read(rows, **options):
        return read_genotypes(saved("\n".join(rows.split())), **options)

    return read


def every_form(folder, calls, alleles):
    """Write calls[animal][marker], each a pair of alleles or None, and give the paths."""
    ids = [f"cow{n}" for n in range(len(calls))]
    markers = [f"rs{n}x" for n in range(len(calls[0]))]

    def table(start, spell):
        rows = zip(ids, calls, strict=True)
        return [[*start(name), *(cell for x in row for cell in spell(x))] for name, row in rows]

    def wide(spell, header=markers):
        return [["id", *header], *table(lambda name: [name], spell)]

    def per_call(header, spell):
        rows = [
            [marker, name, *spell(call)]
            for name, row in zip(ids, calls, strict=True)
            for marker, call in zip(markers, row, strict=True)
        ]
        return [["SNP Name", "Sample ID", *header], *rows]

    def site(m):
        typed = ["|".join(str(alleles.index(x)) for x in r[m]) if r[m] else "./." for r in calls]
        return [
            "1",
            m + 1,
            markers[m],
            alleles[0],
            ",".join(alleles[1:]),
            ".",
            ".",
            ".",
            "GT",
            *typed,
        ]

    files = {
        "slash.csv": wide(lambda x: ["/".join(x) if x else ""]),
        "bar.csv": wide(lambda x: ["|".join(x[::-1]) if x else "./."]),
        "joined.csv": wide(lambda x: ["".join(x) if x else "--"]),
        "pairs.csv": wide(lambda x: x or "00", [f"{m}_{n}" for m in markers for n in (1, 2)]),
        "blanks.csv": wide(lambda x: x or ["NA"] * 2, [x for m in markers for x in (m, "")]),
        "long.csv": per_call(["Genotype"], lambda x: ["/".join(x) if x else "NA"]),
        "report.csv": [
            ["[Data]"],
            *per_call(["Allele1 - AB", "Allele2 - AB"], lambda x: x or "--"),
        ],
        "text.ped": table(lambda name: ["f", name, 0, 0, 1, -9], lambda x: x or "00"),
        "text.map": [[1, marker, 0, 1] for marker in markers],
        "linkage.ped": table(lambda name: ["f", name, 0, 0, 1, 2, 1], lambda x: x or "00"),
        "linkage.info": [[marker, 1] for marker in markers],
        "v.vcf": [
            VCF_HEADER.split()[:1],
            VCF_HEADER.split()[1:] + ids,
            *map(site, range(len(markers))),
        ],
    }
    if alleles == "AB":
        files["dosage.csv"] = wide(lambda x: [x.count("B") if x else "NA"])
        copies = [[x.count("B") if x else -127 for x in row] for row in calls]
        names = {"allele_1": ["B"] * len(markers), "allele_2": ["A"] * len(markers)}
        bed_reader.to_bed(folder / "b.bed", np.int8(copies), {"iid": ids, "sid": markers, **names})
    for name, rows in files.items():
        separator = "," if name.endswith(".csv") else "\t"
        (folder / name).write_text("".join(separator.join(map(str, row)) + "\n" for row in rows))
    (folder / "z.vcf.gz").write_bytes(gzip.compress((folder / "v.vcf").read_bytes()))
    return [
        path for path in folder.iterdir() if path.suffix in (".csv", ".ped", ".vcf", ".gz", ".bed")
    ]


@settings(max_examples=20)
@given(st.sampled_from(["AB", "TGCA"]), st.integers(1, 7), st.integers(1, 5), st.data())
def test_every_form_gives_the_same_calls(tmp_path_factory, alleles, animals, markers, data):
    call = st.none() | st.tuples(*[st.sampled_from(alleles)] * 2)
    calls = [[data.draw(call) for _ in range(markers)] for _ in range(animals)]
    calls[0][0] = tuple(alleles[:2])
    by_marker = [[sorted(row[m] or []) for row in calls] for m in range(markers)]
    seen = tuple(tuple(sorted({x for call in marker for x in call})) for marker in by_marker)
    expected = {f"rs{m}x": list(map("/".join, marker)) for m, marker in enumerate(by_marker)}
    for path in every_form(tmp_path_factory.mktemp("forms"), calls, alleles):
        genotypes = read_genotypes(path)
        assert (calls_by_name(genotypes), genotypes.alleles) == (expected, seen), path.name
        assert genotypes.ids.tolist() == [f"cow{n}" for n in range(animals)]
        assert marker_names(path) == list(expected)
        some = read_genotypes(path, markers=list(expected)[::-2])
        assert np.array_equal(some.calls, genotypes.calls[::-2]), path.name


def test_alleles_are_ordered_as_numbers_or_by_code_point(read):
    genotypes = read("id,M,N 1,120/97,b/A 2,097/9.3,10/9 3,120.0/120,")
    assert genotypes.alleles == (("9.3", "97", "120"), ("10", "9", "A", "b"))
    assert genotypes.calls[0].tolist() == [[2, 3], [1, 2], [3, 3]]
    assert genotypes.lines.tolist() == [2, 3, 4]


def test_many_alleles_one_and_none(read, monkeypatch):
    rows = "id,one,many,none " + " ".join(f"{n},7/7,{n}/{301 - n}," for n in range(1, 301))
    genotypes = read(rows)
    assert list(map(len, genotypes.alleles)) == [1, 300, 0]
    assert genotypes.calls[:, 0].tolist() == [[1, 1], [1, 300], [0, 0]]
    monkeypatch.setattr(limits, "ALLELES", 299)
    with pytest.raises(InputError, match="many has 300 alleles"):
        read(rows)


def test_zero_as_an_allele_and_as_none(read):
    assert calls_by_name(read("id,M 1,120/124 2,0/0 3,0"))["M"] == ["120/124", "", ""]
    assert calls_by_name(read("id,M 1,1/2 2,0/0"))["M"] == ["1/2", ""]
    half = read("id,M 1,120/124 2,120/0")
    assert calls_by_name(half)["M"] == ["120/124", ""] and "one allele missing" in said(half)
    indexed = "id,M,N 1,0/1,0/0 2,0/0,0/0 3,./.,0/0"
    assert calls_by_name(read(indexed))["M"] == ["0/1", "0/0", ""]
    assert calls_by_name(read(indexed, markers=["N"]))["N"] == ["0/0"] * 3
    either = "id,M 1,0/1 2,0/2 3,1/2 4,0/0"
    with pytest.raises(InputError, match="--missing-allele"):
        read(either)
    assert calls_by_name(read(either, missing_allele="0"))["M"] == ["", "", "1/2", ""]
    assert calls_by_name(read(either, missing_allele="."))["M"] == ["0/1", "0/2", "1/2", "0/0"]


@pytest.mark.parametrize(
    ("rows", "calls", "haploid"),
    [
        ("1,A/G 2,A 3,A/0 4,G/G", ["A/G", "A/A", "", "G/G"], 1),
        ("1,AA 2,G 3,A- 4,A", ["A/A", "G/G", "", "A/A"], 2),
        ("1,120/124 2,128 3,120/0 4,0", ["120/124", "128/128", "", ""], 1),
    ],
)
def test_one_allele_is_read_as_homozygous_but_half_a_call_is_not(read, rows, calls, haploid):
    genotypes = read("id,X " + rows)
    assert calls_by_name(genotypes)["X"] == calls
    assert genotypes.haploid_calls.tolist() == [haploid]


def test_n_as_an_allele_and_as_none(read):
    assert calls_by_name(read("id,M 1,AG 2,NN"))["M"] == ["A/G", ""]
    assert calls_by_name(read("id,HAL 1,N/n 2,N/N"))["HAL"] == ["N/n", "N/N"]


def test_alleles_or_dosages(read):
    rows = "id,M_1,M_2,N_1,N_2 1,1,2,0,1 2,2,2,1,1"
    with pytest.raises(InputError, match="--genotype-format"):
        read(rows)
    assert calls_by_name(read(rows, format="alleles", missing_allele="0")) == {
        "M": ["1/2", "2/2"],
        "N": ["", "1/1"],
    }
    assert calls_by_name(read(rows, format="dosages"))["N_1"] == ["A/A", "A/B"]
    assert read("id,snp3,snp2,snp1 1,0,1,2 2,1,9,0").markers == ("snp3", "snp2", "snp1")
    with pytest.raises(UsageError):
        read(rows, format="phased")


def test_other_columns_are_left_out(read):
    genotypes = read("sex,Sample,weight,M,tested F,1,350,1/2,01/02/2020 M,2,410,2/2,03/02/2020")
    assert calls_by_name(genotypes) == {"M": ["1/2", "2/2"]}
    assert "weight" in said(genotypes)
    raw = read("FID,IID,PAT,MAT,SEX,PHENOTYPE,rs1_A f,x,0,0,1,-9,1 f,y,0,0,2,-9,NA")
    assert (raw.ids.tolist(), calls_by_name(raw)) == (["x", "y"], {"rs1": ["A/B", ""]})


def test_ids_that_recur_in_several_families(read):
    assert read("FID,IID,M f,1,1/2 g,1,2/2").ids.tolist() == ["f_1", "g_1"]


def test_no_header(read):
    assert calls_by_name(read("7,1/2,A/A 8,2/2,A/B")) == {
        "M1": ["1/2", "2/2"],
        "M2": ["A/A", "A/B"],
    }


@pytest.mark.parametrize(
    "rows",
    [
        "id,M,N,O 1,1/2,,1/1 2,1/1,1/1,1/1 1.0,2/1,2/2,1/2",
        "id,marker,call 1,M,1/2 2,M,1/1 1,M,2/1 1,N, 1,N,2/2 2,N,1/1 1,O,1/1 1,O,1/2 2,O,1/1",
    ],
)
def test_an_animal_typed_twice(read, rows):
    genotypes = read(rows)
    assert calls_by_name(genotypes) == {"M": ["1/2", "1/1"], "N": ["2/2", "1/1"], "O": ["", "1/1"]}
    assert "disagree on 1 call" in doubted(genotypes)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("id,M 1,1/2 2,1/2/3", "line 3: 2 at M: '1/2/3'"),
        ("id,M 1,120/124 2,120124", "line 3: 2 at M: '120124' is not a call"),
        ("id,M 1,01-Feb 2,02-Feb", "made a date"),
        ("id,M,N 1,0,1 2,1,0.8", "Round imputed"),
        ("id,M,N 1,-1,1 2,1,0", "-1 may be a genotype"),
        ("id,M,M 1,1/2,1/2", "2 markers are named M"),
        ("id,M 1,1/2 ,1/1", "line 3: column 'id' holds no id"),
        ("id 1", "no markers"),
    ],
)
def test_faults_are_refused_by_cause(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(rows)


def test_an_unknown_marker(read):
    with pytest.raises(InputError, match=r"no marker 'AHT12'\. Did you mean AHT120"):
        read("id,AHT120,LEI001 1,1/2,1/1", markers=["AHT12"])


def test_plink_files_that_do_not_belong_together(saved):
    bed = saved(b"\x6c\x1b\x01\x00", "x.bed")
    with pytest.raises(InputError, match=r"needs its \.bim"):
        read_genotypes(bed)
    saved("1 a 0 1 A G\n1 b 0 2 A G\n", "x.bim")
    saved("f 1 0 0 1 -9\n", "x.fam")
    with pytest.raises(InputError, match=r"has 4 bytes, .* need 5"):
        read_genotypes(bed)
    saved("1 a 0 1\n", "y.map")
    with pytest.raises(InputError, match="belong together"):
        read_genotypes(saved("f 1 0 0 1 -9 A A C C G G\n", "y.ped"))


def test_vcf_with_nameless_markers_and_odd_calls(saved):
    rows = "a b c\n1 5 . A G,GT . . . GT:DP 1|2:3 0:1 ./1:2\n1 6 x A G . . . DP 1 2 3\n"
    genotypes = read_genotypes(saved((VCF_HEADER + rows).replace(" ", "\t"), "x.vcf"))
    assert calls_by_name(genotypes) == {"1:5": ["G/GT", "A/A", ""], "x": [""] * 3}
    assert genotypes.haploid_calls.tolist() == [1, 0]


def test_a_vcf_that_is_cut_short(saved):
    with pytest.raises(InputError, match="line 3: not a record"):
        read_genotypes(saved((VCF_HEADER + "a\n1 5 x").replace(" ", "\t"), "x.vcf"))


def test_typed_animals_that_the_pedigree_lacks(read):
    herd = {"id": [1, 2, 3], "sire": [0, 0, 1], "dam": [0, 0, 0]}
    with recording() as provenance:
        rows = genotype_rows(read_pedigree(herd, keep=[3]), read("id,M 3.0,1/2 2,1/1"))
        assert rows.tolist() == [1, -1] and not provenance.warnings
        assert genotype_rows(read_pedigree(herd), read("id,M 01,1/2 2,1/1")).tolist() == [-1, 1]
        assert "01 ~ 1" in provenance.doubts[0]
    with pytest.raises(InputError, match="no id in common"):
        genotype_rows(read_pedigree(herd), read("id,M x,1/2"))


@pytest.mark.parametrize(
    ("name", "shape"),
    {
        "dog/genotypes.csv": (139, 288),
        "pig/genotypes.csv": (1561, 251),
        "rhesus/genotypes.csv": (1, 31),
        "linkage/sample.ped": (20, 120),
        "plink_bed/data.bed": (10, 3),
        "plink_text/toy.ped": (2, 2),
        "vcf/simple.vcf": (4, 3),
        "vcf/passed_body_samples.vcf": (6, 2),
    }.items(),
)
def test_real_genotypes(real, name, shape):
    assert read_genotypes(real / name).calls.shape == (*shape, 2)
