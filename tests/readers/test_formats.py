"""One data set in every format, known by its signature whatever the file is called."""

import logging
import pickle
import shutil
import subprocess
from dataclasses import replace

import bed_reader
import numpy as np
import pandas as pd
import pytest

from mqtl import InputError, UsageError, build_ginv, read_genotypes, read_map, read_pedigree
from mqtl.population.alignment import genotype_rows
from mqtl.readers.genotypes.formats import plink_bed
from tests.readers.helpers import calls_by_name, doubted

IDS = [f"ewe{n}" for n in range(9)]
MARKERS = ["oar15", "s2_x", "du407", "oar9"]
COPIES = np.random.default_rng(3).choice([0, 1, 2, -1], (4, 9), p=[0.3, 0.3, 0.3, 0.1])
COPIES[:, :4] = [[0, 1, 2, -1], [1, 2, 0, 0], [2, 2, 1, 0], [0, 1, 1, 2]]


def spelled(*codes):
    """A row for each marker. The last code is for a missing call."""
    return np.array(codes)[COPIES].tolist()


def text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def by_animal(*codes, start=lambda name: [name]):
    rows = zip(IDS, *spelled(*codes), strict=True)
    return [[*start(name), *cells] for name, *cells in rows]


def by_marker(*codes, about=lambda m: [MARKERS[m]]):
    return [[*about(m), *cells] for m, cells in enumerate(spelled(*codes))]


def wide(*codes):
    return text([["id", *MARKERS], *by_animal(*codes)])


def long(*codes):
    rows = by_marker(*codes, about=lambda m: [])
    calls = [
        [x, m, row[n]] for m, row in zip(MARKERS, rows, strict=True) for n, x in enumerate(IDS)
    ]
    return text([["animal", "snp", "genotype"], *calls])


def in_family(name):
    return ["F", name, 0, 0, 2, -9]


def placed(m):
    return [7, MARKERS[m], m + 1, 1000000 * (m + 1)]


def cross(*codes):
    top = [["weight", "id", *MARKERS], ["", "", 7, 7, 7, "X"], ["", "", 0, 2.5, 9, 4]]
    return [*top, *by_animal(*codes, start=lambda name: [3.5, name])]


REPORT = (
    "[Header]\nGSGT Version\t2.0.4\nProcessing Date\t1/2/2024 9:00 AM\nContent\t\tx.bpm\n[Data]\n"
)
AB, PAIRS = ("AA", "AB", "BB", "--"), ("A A", "B A", "B B", "0 0")
FAM, MAP = text(map(in_family, IDS), " "), text(map(placed, range(4)), "\t")
TABLES = {
    "ahb": wide("A", "H", "B", "-"),
    "joinmap": wide("a", "h", "b", "u"),
    "123": wide(1, 2, 3, "NA"),
    "centred": wide(-1, 0, 1, "NA"),
    "centred floats": wide("-1.0", "0.0", "1.0", ""),
    "floats": wide("0.0", "1.0", "2.0", ""),
    "floats with commas": wide("0_0", "1_0", "2_0", "").replace(",", ";").replace("_0", ",0"),
    "nines": wide(0, 1, 2, -999),
    "long ahb": long("A", "H", "B", "-"),
    "long 123": long(1, 2, 3, ""),
    "long centred": long(-1, 0, 1, "NA"),
    "long floats": long("0.0", "1.0", "2.0", "nan"),
    "marker rows": text([["SNP", *IDS], *by_marker(0, 1, 2, "NA")]),
    "marker rows with a map": text(
        [["chr", "name", "cM", "pos", *IDS], *by_marker("A", "H", "B", "-", about=placed)], "\t"
    ),
    "marker rows with a title and remarks": "Run 4"
    + "," * 10
    + "\n"
    + text([["SNP", *IDS, "Remarks"], *([*row, "seen"] for row in by_marker(0, 1, 2, "NA"))]),
    "marker rows named last": text([[*IDS, "SNP"], *([*x[1:], x[0]] for x in by_marker(*AB))]),
    "matrix report": REPORT + text([["", *IDS], *by_marker(*AB)], "\t"),
    "matrix report with scores": REPORT.replace("\t", ",")
    + text([["", *IDS], *by_marker("AA|0.91", "AB|0.8", "BB|1", "--|NaN")]),
    "standard report": REPORT
    + long("A\tA", "A\tB", "B\tB", "-\t-")
    .replace("animal,snp,genotype", "Sample ID,SNP Name,Allele1 - AB,Allele2 - AB")
    .replace(",", "\t"),
    "cross": text(cross("A", "H", "B", "-")),
    "cross with two letters": text(cross(*AB)),
    "rotated cross": text(zip(*cross("A", "H", "B", "-"), strict=True)),
    "raw": text(
        [
            ["FID IID PAT MAT SEX PHENOTYPE", *(f"{m}_B" for m in MARKERS)],
            *by_animal(0, 1, 2, "NA", start=in_family),
        ],
        " ",
    ),
    "traw": text(
        [
            ["CHR", "SNP", "(C)M", "POS", "COUNTED", "ALT", *IDS],
            *by_marker(2, 1, 0, "NA", about=lambda m: [*placed(m), "A", "B"]),
        ],
        "\t",
    ),
}
EXPECTED = dict(zip(MARKERS, spelled("A/A", "A/B", "B/B", ""), strict=True))


def assert_as_expected(genotypes):
    assert (genotypes.ids.tolist(), calls_by_name(genotypes)) == (IDS, EXPECTED)
    assert not doubted(genotypes)


@pytest.mark.parametrize("form", TABLES)
def test_every_table_gives_the_same_calls(saved, form):
    path = saved(TABLES[form], "calls.txt")
    assert_as_expected(read_genotypes(path))
    some = read_genotypes(path, markers=MARKERS[::-2])
    assert calls_by_name(some) == {name: EXPECTED[name] for name in MARKERS[::-2]}


@pytest.mark.parametrize("form", ["ahb", "centred floats", "long 123", "marker rows", "cross"])
def test_data_frames_likewise(saved, form):
    assert_as_expected(read_genotypes(pd.read_csv(saved(TABLES[form]), dtype=str)))


def test_one_letter_for_two_bases(saved):
    header = ["rs#", "alleles", "chrom", "pos", "strand", "QCcode", *IDS]
    rows = by_marker("C", "Y", "T", "N", about=lambda m: [MARKERS[m], "C/T", 1, m, "+", "NA"])
    found = calls_by_name(read_genotypes(saved(text([header, *rows], "\t"))))
    assert list(found.values()) == spelled("C/C", "C/T", "T/T", "")


@pytest.mark.parametrize("packed", [True, False])
@pytest.mark.parametrize(
    "listing",
    [
        text([7, m, 10**6 * n + 9] for n, m in enumerate(MARKERS)).replace(",", " "),
        "SNP_ID CHR POS\n"
        + text([[m, 7 * bool(n), 10**6 * n] for n, m in enumerate(MARKERS)], " "),
        text([[n + 1, 7, 10**6 * n + 9, m] for n, m in enumerate(MARKERS)][::-1], " "),
    ],
)
def test_dosages_without_names_take_those_of_the_maps_rows(saved, packed, listing):
    rows = by_animal(0, 1, 2, 5 if packed else 9, start=lambda name: [f"{name:>8} "])
    path, listing = saved(text(rows, "" if packed else " "), "snp.txt"), saved(listing, "map.txt")
    for genetic_map in (listing, read_map(listing, cm_per_mb=1)):
        assert_as_expected(read_genotypes(path, genetic_map=genetic_map))
    assert read_genotypes(path).markers == ("M1", "M2", "M3", "M4")
    with pytest.raises(InputError, match="4 markers without names, but the map lists 2"):
        read_genotypes(path, genetic_map=saved("1 a 5000\n1 b 6000\n", "short.txt"))


def test_the_command_line_names_packed_markers_by_its_map(saved, cli):
    saved(text(by_animal(0, 1, 2, 5, start=lambda name: [name + " "]), ""), "snp.txt")
    saved("SNP_ID CHR POS\na 1 1000000\nb 1 2000000\nc 2 1000000\nd 2 5000000\n", "map.txt")
    saved(text([["id,sire,dam"], *([name, 0, 0] for name in IDS)]), "ped.csv")
    options = "-p ped.csv -g snp.txt --map map.txt --cm-per-mb 1 --at 2:3 -o g.h5"
    assert "Peeling 2 markers" in cli("build-ginv", *options.split()).stderr


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a 0120\nb 012\n", "line 2: b has 3 dosages"),
        ("a " + "0" * 20 + "\nb " + "0" * 19 + "7\n", "b at M20: '7' is not a dosage"),
        ("a " + "0.501.25" * 3 + "\nb " + "1.001.25" * 3 + "\n", "decimals"),
    ],
)
def test_faulty_packed_dosages(saved, rows, message):
    with pytest.raises(InputError, match=message):
        read_genotypes(saved(rows))


LINKAGE_DAT = (
    "5 0 0 5 << NO. OF LOCI\n0 0.0 0.0 0\n1 2 3 4 5\n1 2 << AFFECTION\n0.9 0.1\n2\n0 0 1\n0 1 1\n"
    + "".join(f"3 2 # {name}\n0.5 0.5\n" for name in MARKERS)
    + "0 0\n0.1 0.1 0.1 0.1\n"
)
SETS = {
    "tped": {"x.tped": text(by_marker(*PAIRS, about=placed), " "), "x.tfam": FAM},
    "ped by another name": {"x.txt": text(by_animal(*PAIRS, start=in_family), " "), "x.map": MAP},
    "merlin": {
        "x.ped": text(
            by_animal("A/A", "B/ A", "B B", "0/0", start=lambda x: [*in_family(x), "x 1 1"]), " "
        )
        + "end\n",
        "x.dat": "# by hand\nA very ill\nT weight\nS2 old\n"
        + "".join(f"M {name}\n" for name in MARKERS)
        + "E END\n",
        "x.map": "CHROMOSOME MARKER POSITION\n" + text(([1, m, 5] for m in sorted(MARKERS)), " "),
    },
    "a map with a header": {
        "x.ped": text(by_animal(*PAIRS, start=in_family), " "),
        "x.map": "CHROMOSOME MARKER POSITION\n" + text(([1, m, 5] for m in MARKERS), " "),
        "x.dat": "ewe1 3.5 2\newe2 4.5 1\n",
    },
    "linkage": {
        "x.ped": text(by_animal(*PAIRS, start=lambda x: [*in_family(x), 2]), " "),
        "x.dat": LINKAGE_DAT,
    },
}


@pytest.mark.parametrize("form", SETS)
def test_every_set_of_files_gives_the_same_calls(saved, form):
    first, *_ = [saved(contents, name) for name, contents in SETS[form].items()]
    assert_as_expected(read_genotypes(first))
    assert read_pedigree(first).ids.tolist() == IDS


def test_a_dat_file_must_fit(saved):
    path = saved("F a 0 0 1 1 1 2\n", "x.ped")
    saved("M one\nM two\n", "x.dat")
    with pytest.raises(InputError, match=r"x\.dat describes 9 columns"):
        read_genotypes(path)
    saved("M one\nQ two\n", "x.dat")
    with pytest.raises(InputError, match="line 2: 'Q'"):
        read_genotypes(path)


@pytest.mark.parametrize("missing", ["9 9", "N N", "- -", ". ."])
def test_alleles_0_and_1_in_a_ped_file(saved, missing):
    saved(MAP, "x.map")
    path = saved(text(by_animal("0 0", "0 1", "1 1", missing, start=in_family), " "), "x.ped")
    assert list(calls_by_name(read_genotypes(path)).values()) == spelled("0/0", "0/1", "1/1", "")


def test_the_format_is_said_once_and_can_be_named(saved, caplog):
    with caplog.at_level(logging.INFO, "mqtl"):
        read_genotypes(saved(TABLES["traw"]))
    assert [x for x in caplog.messages if "taken for" in x and ".traw" in x] == caplog.messages
    unmarked = saved(text([["id", *IDS], *by_marker(1, 2, 3, "")]))
    assert_as_expected(read_genotypes(unmarked, format="marker-rows,123"))
    herd = read_pedigree({"id": IDS, "sire": [0] * 9, "dam": [0] * 9})
    with pytest.raises(InputError, match="--genotype-format marker-rows"):
        genotype_rows(herd, read_genotypes(unmarked))
    for wrong in ("vcf,bed", "plonk", ["vcf"]):
        with pytest.raises(UsageError):
            read_genotypes(unmarked, format=wrong)


def test_two_formats_that_fit_are_refused(saved):
    saved(FAM, "x.tfam")
    with pytest.raises(InputError, match="--genotype-format tped or --genotype-format ped"):
        read_genotypes(saved("1 a 0 0 1 1\n1 b 0 0 1 2\n", "x.txt"))


VCF = (
    '##fileformat=VCFv4.2\n##contig=<ID=1>\n##FILTER=<ID=low,Description="x">\n'
    '##FORMAT=<ID=GT,Number=1,Type=String,Description="x">\n'
    '##FORMAT=<ID=DP,Number=1,Type=Integer,Description="x">\n'
    '##FORMAT=<ID=AD,Number=R,Type=Integer,Description="x">\n'
) + (
    "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b c\n"
    "1 100000 m1 A G . PASS . GT:DP 0/1:9 0/0:0 1/1:.\n"
    "1 200000 m2 A G . low . GT 0/1 0/0 0/0\n"
    "1 300000 m3 A G,N . . . GT:AD 0/0:0,0,0 0/1:0,4,0 2/2:0,0,3\n"
).replace(" ", "\t")


@pytest.mark.parametrize("form", ["text", "undeclared", "bcf"])
def test_failed_records_and_calls_without_reads(saved, form, caplog):
    caplog.set_level(logging.INFO, "mqtl")
    lines = VCF.splitlines(True)
    path = saved("".join(x for x in lines if form != "undeclared" or "##FORMAT" not in x), "v.txt")
    if form == "bcf":
        cyvcf2 = pytest.importorskip("cyvcf2")
        records, path = cyvcf2.VCF(str(path)), path.with_name("v.data")
        writer = cyvcf2.Writer(str(path), records, mode="wb")
        for record in records:
            writer.write_record(record)
        writer.close()
    genotypes = read_genotypes(path, missing_allele="N")
    assert calls_by_name(genotypes) == {"m1": ["A/G", "", "G/G"], "m3": ["", "A/G", ""]}
    assert "2 calls without reads" in caplog.text
    assert read_map(path, cm_per_mb=1).markers.tolist() == ["m1", "m3"]
    kept = calls_by_name(read_genotypes(path, keep_filtered=True))
    assert list(kept) == ["m1", "m2", "m3"] and kept["m1"][1] == "A/A"
    with pytest.raises(InputError, match=r"m2 \(low\)\. --keep-filtered"):
        read_genotypes(path, markers=["m2"])


@pytest.mark.parametrize("on_disk", [False, True])
@pytest.mark.parametrize("animals", [1, 4, 13])
def test_a_bed_file_stays_packed(tmp_path, monkeypatch, on_disk, animals):
    monkeypatch.setattr(plink_bed, "_HELD_IN_MEMORY", 0 if on_disk else 10**6)
    monkeypatch.setattr(plink_bed, "_BYTES_PER_BLOCK", 7)
    random = np.random.default_rng(animals)
    copies = random.choice(np.int8([0, 1, 2, -127]), (animals, 30))
    copies[:, :4] = [0, 1, 2, -127]
    first, second = np.array([random.permutation(list("ACGT"))[:2] for _ in range(30)]).T
    path = tmp_path / "x.bed"
    bed_reader.to_bed(path, copies, {"allele_1": first, "allele_2": second})
    expected = [
        ["" if n < 0 else "/".join(sorted([one] * n + [two] * (2 - n))) for n in column]
        for one, two, column in zip(first, second, copies.T.tolist(), strict=True)
    ]
    genotypes = pickle.loads(pickle.dumps(read_genotypes(path)))
    some = genotypes.calls_of([29, 3, 4, 5, 3])
    assert genotypes.is_packed and genotypes.calls_of([]).shape == (0, animals, 2)
    assert list(calls_by_name(genotypes).values()) == expected
    assert genotypes.alleles == tuple(tuple(sorted(set("".join(x)) - {"/"})) for x in expected)
    assert np.array_equal(some, replace(genotypes, source="x").calls[[29, 3, 4, 5, 3]])
    if on_disk:
        stale = read_genotypes(path)
        path.write_bytes(b"")
        with pytest.raises(InputError, match="has changed"):
            stale.calls_of([0])


def test_a_bed_file_with_a_repeated_animal_or_a_missing_allele(tmp_path):
    about = {"iid": ["a", "b", "a"], "allele_1": ["A", "N"], "allele_2": ["G", "T"]}
    bed_reader.to_bed(tmp_path / "x.bed", np.int8([[-127, 0], [2, 2], [1, 0]]), about)
    found = calls_by_name(read_genotypes(tmp_path / "x.bed", missing_allele="N"))
    assert list(found.values()) == [["A/G", "A/A"], ["T/T", ""]]


def test_pgen_with_three_alleles(saved, tmp_path):
    pgenlib = pytest.importorskip("pgenlib")
    path = tmp_path / "x.pgen"
    with pgenlib.PgenWriter(bytes(path), 3, variant_ct=2, allele_ct_limit=3) as writer:
        writer.append_alleles(np.int32([0, 1, -9, -9, 1, 1]), allele_ct=2)
        writer.append_alleles(np.int32([0, 2, 1, 2, 0, 0]), allele_ct=3)
    saved("##a\n#CHROM POS ID REF ALT CM\n1 5000 a T C 2\n1 9000 b A G,GT 30\n", "x.pvar")
    saved("#IID\tSEX\nx\t1\ny\t2\nz\tNA\n", "x.psam")
    assert calls_by_name(read_genotypes(path)) == {
        "a": ["C/T", "", "C/C"],
        "b": ["A/GT", "G/GT", "A/A"],
    }
    assert read_map(path).position_cm.tolist() == [2, 30]
    saved("#IID\nx\ny\n", "x.psam")
    with pytest.raises(InputError, match="belong to it"):
        read_genotypes(path)


EXPORTS = {
    "plink1.9": {
        "--make-bed": ".bed",
        "--recode": ".ped",
        "--recode tab": ".ped",
        "--recode compound-genotypes": ".ped",
        "--recode 12": ".ped",
        "--recode 01 --output-missing-genotype 9": ".ped",
        "--recode transpose": ".tped",
        "--recode A": ".raw",
        "--recode AD include-alt": ".raw",
        "--recode A-transpose": ".traw",
        "--recode vcf": ".vcf",
        "--recode vcf-iid bgz": ".vcf.gz",
    },
    "plink2": {
        "--make-pgen": ".pgen",
        "--make-pgen vzs": ".pgen",
        "--export A": ".raw",
        "--export Av": ".traw",
        "--export ped": ".ped",
        "--export tped": ".tped",
        "--export vcf": ".vcf",
        "--export bcf": ".bcf",
    },
}


@pytest.mark.skipif(not all(map(shutil.which, [*EXPORTS, "bcftools"])), reason="needs PLINK")
def test_what_plink_and_bcftools_write_gives_one_matrix(saved, tmp_path):
    random, rows, haplotypes = np.random.default_rng(1), [], []
    for animal in range(30):
        parents = [2 * random.integers(animal // 2) + x for x in (0, 1)] if animal > 5 else []
        own = [haplotypes[x][random.integers(2)] for x in parents] or random.choice(
            list("AG"), (2, 6)
        )
        haplotypes.append(own)
        calls = [" ".join(x) if random.random() > 0.1 else "0 0" for x in zip(*own, strict=True)]
        named = [f"pig_{x}" for x in parents] or [0, 0]
        rows.append(["herd_1", f"pig_{animal}", *named, 1 + animal % 2, -9, *calls])
    source = saved(text(rows, " "), "source.ped")
    saved(text(([1, f"m_{n}", 20 + n, 10**6 * (20 + n)] for n in range(6)), " "), "source.map")
    pedigree, genetic_map = read_pedigree(source), read_map(source)

    def run(command):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)

    def matrices(path):
        genotypes = read_genotypes(path)
        assert not doubted(genotypes), path
        assert path.suffix == ".raw" or genotypes.chromosomes.tolist() == ["1"] * 6
        near = build_ginv(pedigree, genotypes, 0.1, marker="m_2")
        linked = build_ginv(pedigree, genotypes, genetic_map=genetic_map, at="1:22.5")
        return [x.covariance(pedigree.ids, by_animal=True) for x in (near, linked)]

    run("plink1.9 --file source --make-bed --memory 700 --out set")
    paths, expected = [], matrices(source)
    for program, forms in EXPORTS.items():
        for options, suffix in forms.items():
            run(f"{program} --bfile set {options} --memory 700 --threads 1 --out x{len(paths)}")
            paths.append(tmp_path / f"x{len(paths)}{suffix}")
    for kind in "buz":
        run(f"bcftools view -O{kind} -o by_bcftools_{kind} x10.vcf")
        paths.append(tmp_path / f"by_bcftools_{kind}")
    for path in paths:
        np.testing.assert_allclose(matrices(path), expected, atol=1e-4, err_msg=path.name)
        if path.suffix != ".raw":
            found = read_map(path, cm_per_mb=1)
            assert found.position_cm == pytest.approx(genetic_map.position_cm), path
        if path.suffix in (".bed", ".ped", ".tped", ".pgen"):
            assert np.array_equal(read_pedigree(path).parents, pedigree.parents), path
