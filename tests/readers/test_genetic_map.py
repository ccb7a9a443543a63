import pytest

from mqtl import InputError, UsageError, read_map
from tests.readers.helpers import doubted, said


@pytest.mark.parametrize(
    ("name", "text", "rate"),
    [
        ("m.csv", "marker,chromosome,position_cm\na,1,2.5\nb,1,5\n", None),
        ("m.csv", "Chr;SNP Name;Position (cM);bp\n1;a;2,5;1\n1;b;5;2\n1;b;5;2\n", None),
        ("m.csv", "locus,LG,Morgans\na,1.0,0.025\nb,1.0,0.05\nc,,\n", None),
        ("m.csv", "marker,chr,cM,Mb\na,1,7,1.25\nb,1,8,2.5\n", 2),
        ("m.csv", "marker,chr,pos\na,1,1250000\nb,1,2500000\n", 2),
        ("m.csv", ",chr,pos\na,1,2.5\nb,1,5\n", None),
        ("m.map", "1 a 2.5 2000000\n1\tb 5 4000000\n0 c 0 0\n1 d 6 -5\n", None),
        ("m.map", "1 a 0.025 2000000\n1 b 0.05 4000000\n", None),
        ("m.map", "1 a 2500000\n1 b 5000000\n", 1),
        ("m.bim", "1 a 0 2500000 A G\n1 b 0 5000000 A G\n", 1),
        ("m.info", "a 2500000\nb 5000000\n", 1),
    ],
)
def test_every_form_gives_the_same_map(saved, name, text, rate):
    found = read_map(saved(text, name), cm_per_mb=rate)
    assert (found.markers.tolist(), found.chromosomes.tolist()) == (["a", "b"], ["1", "1"])
    assert found.position_cm == pytest.approx([2.5, 5])


def test_assumptions_are_said(saved):
    assert "Morgans" in said(read_map(saved("1 a 0.02 2000000\n1 b 0.04 4000000\n", "m.map")))
    assert "no unit" in said(read_map(saved("marker,chr,pos\na,X,1\n")))
    assert "two chromosomes" in doubted(read_map(saved("marker,chr,cm\na,1,1\nb,chr1,2\n")))
    assert "base pairs" in doubted(read_map(saved("marker,chr,cm\na,1,1000000\n")))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m.csv", "marker,chromosome,position_bp\na,1,100\n", "--cm-per-mb"),
        ("m.map", "1 a 0 100\n", "--cm-per-mb"),
        ("m.csv", "marker,chr,cm\na,1,1\na,1,2\n", "two places for a"),
        ("m.csv", "marker,chr,cm\na,1,far\n", "line 2"),
        ("m.csv", "marker,chr\na,1\n", "no column 'position_cm'"),
        ("m.csv", "a,2\nb,3\n", "needs a header"),
    ],
)
def test_faults_are_refused_by_cause(saved, name, text, message):
    with pytest.raises(InputError, match=message):
        read_map(saved(text, name))


def test_the_rate_is_positive(saved):
    with pytest.raises(UsageError):
        read_map(saved("marker,chr,bp\na,1,1\n"), cm_per_mb=0)


SNP_MAP = "Index\tName\tChromosome\tPosition\tGenTrain Score\tSNP\tILMN Strand\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            SNP_MAP + "1\ta\t1\t2500000\t1\t[A/G]\tTOP\n2\tb\t1\t5000000\t1\t[A/G]\tTOP\n"
            "3\tc\t0\t0\t1\t[T/C]\tBOT\n",
            {"cm_per_mb": 1},
        ),
        ("Name,Chr,Position,SNP\na,1,2500000,[A/G]\nb,1,5000000,[A/G]\n", {"cm_per_mb": 1}),
        ("1 a 2500000\n1 b 5000000\n", {"cm_per_mb": 1}),
        ("1 1 2500000 a\n2 1 5000000 b\n", {"cm_per_mb": 1}),
        ("SNP_ID CHR POS\na 1 2500000\nb 1 5000000\n", {"cm_per_mb": 1}),
        ("1 a 2.5\n1 b 5\n", {}),
        ("1 a 2.5 3 2\n1 b 5 7 3\n", {}),
        ("CHROMOSOME MARKER LOCATION\n1 a 2.5\n1 b 5\n", {}),
        ("CHROMOSOME MARKER POSITION FEMALE_POSITION MALE_POSITION\n1 a 2.5 3 2\n1 b 5 7 3\n", {}),
        ("1 a 2.5 2000000\n1 b 5 4000000\n", {}),
        ("#CHROM\tPOS\tID\tREF\tALT\tCM\n1\t9\ta\tA\tG\t2.5\n1\t99\tb\tA\tG\t5\n", {}),
        ("id,a,b\n,1,1\n,2.5,5\nx,A,H\n", {}),
        ("marker,chr,female_cM,male_cM,average_cM\na,1,9,1,2.5\nb,1,9,2,5\n", {}),
        ("marker,chr,cM (male),cM (female)\na,1,2,3\nb,1,3,7\n", {}),
        ("marker,chr,position,Sex-averaged cM\na,1,2000000,2.5\nb,1,4000000,5\n", {}),
        ("marker,chr,bp,USDA cM,cM/Mb\na,1,2000000,2.5,1\nb,1,4000000,5,1\n", {}),
        ("marker,chr,old_cM,new_cM\na,1,1,2.5\nb,1,2,5\n", {"position_column": "new_cM"}),
        ("1 a 1 2.5 1\n1 b 2 5 1\n", {"position_column": 4}),
        ("marker,chr,Lage\na,1,2500000\nb,1,5000000\n", {"position_column": 3, "cm_per_mb": 1}),
        ("# marker positions, 2019\nmarker,chr,cM\na,1,2.5\nb,1,5\n", {}),
    ],
)
@pytest.mark.parametrize("name", ["m.txt", "m.map"])
def test_formats_are_known_by_their_contents(saved, text, options, name):
    found = read_map(saved(text, name), **options)
    assert (found.markers.tolist(), found.chromosomes.tolist()) == (["a", "b"], ["1", "1"])
    assert found.position_cm == pytest.approx([2.5, 5]) and not doubted(found)


def test_two_columns_that_may_hold_the_positions(saved):
    with pytest.raises(InputError, match=r"'old_cM' or 'new_cM'\. Name one with --position-column"):
        read_map(saved("marker,chr,old_cM,new_cM\na,1,1,2\n"))
    both = saved("marker,chr,position,avg_cM\na,1,2000000,7\n")
    assert "'avg_cM' is not used" in said(read_map(both, cm_per_mb=1))


def test_small_whole_positions_are_cm_unless_a_rate_says_otherwise(saved):
    path = saved("1 a 10\n1 b 50\n", "m.map")
    assert read_map(path).position_cm.tolist() == [10, 50] and "as cM" in said(read_map(path))
    assert not said(read_map(path, format="merlin"))
    assert "5e-05 cM" in doubted(read_map(path, cm_per_mb=1))
    with pytest.raises(UsageError):
        read_map(path, format="joinmap")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("1,a,0,1 1,b,20,11 1,c,0,21 1,d,60,31", [0, 20, 40, 60]),
        ("1,a,12,1 1,b,32,11 1,c,0,16", [12, 32, 42]),
        ("1,a,40,1 1,b,0,11 1,c,20,21 1,d,0,41", [40, 30, 20, 0]),
        ("1,a,0,1 1,b,0,41 1,c,80,81", [0, 40, 80]),
        ("1,a,12,1 1,b,-9,11 1,c,52,21", [12, 32, 52]),
        ("1,a,12,1 1,b,32,11 2,c,0,5 2,d,0,10", [12, 32, 0, 10]),
    ],
)
def test_unknown_genetic_positions_are_interpolated(saved, rows, expected):
    found = read_map(
        saved("".join(f"{x}000000\n" for x in rows.replace(",", "\t").split(" ")), "m.map")
    )
    assert found.position_cm == pytest.approx(expected) and "interpolated" in said(found)


def test_unknown_base_pairs_are_left_out_but_a_start_at_0_is_kept(saved):
    rows = "1 a 0 0\n1 b 0 {}\n1 c 0 {}\n"
    far = read_map(saved(rows.format(40_000_000, 41_000_000), "m.map"), cm_per_mb=1)
    assert far.markers.tolist() == ["b", "c"]
    near = read_map(saved(rows.format(1_000_000, 2_000_000), "m.map"), cm_per_mb=1)
    assert near.markers.tolist() == ["a", "b", "c"] and not said(near)


@pytest.mark.parametrize(
    ("cm", "message"),
    [
        ([5, 80, 30, 90], "contradicts the base pairs"),
        ([0.1, 0.2, 0.3, 0.4], "Morgans"),
        ([5, 21, 20, 40], ""),
        ([90, 60, 30, 5], ""),
    ],
)
def test_centimorgans_are_checked_against_base_pairs(cm, message):
    found = read_map({"marker": list("abcd"), "chr": [1] * 4, "cM": cm, "Mb": [10, 20, 30, 40]})
    assert message in doubted(found) if message else not said(found)
