import numpy as np
import pytest
from numpy.testing import assert_allclose

from mqtl import InputError, read_pedigree
from mqtl.readers.side_tables import read_breeds, read_descent, read_groups, read_variances
from mqtl.support.provenance import recording

NAN = [np.nan, np.nan]


@pytest.fixture
def read(saved):
    pedigree = read_pedigree({"id": [1, 2, 3], "sire": [0, 0, 1], "dam": [0, 0, 2]})

    def read(reader, rows):
        path = saved("\n".join(rows.split()))
        return reader(path) if reader is read_variances else reader(path, pedigree)

    return read


def test_descent(read):
    descent = read(read_descent, "maternal;id;sire;paternal 0,25;3;1;1 ;2.0;0;0 0,25;3;1;1")
    assert_allclose(descent, [NAN, [0, np.nan], [1, 0.25]])


def test_groups(read):
    groups = read(read_groups, "id,sire,sire_group,DamGroup 2,0,10,0 1,0,9.0,10 7,0,5,5")
    assert groups.names == ("9", "10")
    assert groups.of_animal.tolist() == [[0, 1], [1, -1], [-1, -1]]


def test_pure_breeds(read):
    breeds = read(read_breeds, "id,breed 2,B 1,A 3,")
    assert (breeds.names, breeds.lines.tolist()) == (("A", "B"), [3, 2, 4])
    assert_allclose(breeds.fractions, [[1, 0], [0, 1], NAN])


@pytest.mark.parametrize(
    "rows", ["1,1, 2,.375,.625", "1,100,0 2,37.5,62.5", "1,16,0 2,6,10", "1,100%,0 2,3/8,5/8"]
)
def test_fractions(read, rows):
    breeds = read(read_breeds, "id,MA,B " + rows)
    assert breeds.names == ("MA", "B")
    assert_allclose(breeds.fractions, [[1, 0], [0.375, 0.625], NAN])


def test_rounded_fractions_are_left_as_they_are(read):
    assert_allclose(read(read_breeds, "id,A,B,C,sex 1,33,33,33,F").fractions[0], [0.33] * 3)


def test_variances(read):
    values = read(read_variances, "breed1,breed2,variance A,A,36 B,A,4 A,B,4").values
    assert values == {frozenset("A"): 36, frozenset("AB"): 4}


@pytest.mark.parametrize(
    ("reader", "rows", "message"),
    [
        (read_descent, "id,paternal,maternal 3,0.5,1.5", "line 2: 3 has 1.5 under 'maternal'"),
        (read_descent, "id,paternal,maternal 3,0,1 3,1,1", "line 3: 3 has other values"),
        (read_descent, "id,paternal 3,0", "no column 'maternal'"),
        (read_groups, "id,sire_group,dam_group x,1,2", "no id in common"),
        (read_breeds, "id,A,B 1,1,0 2,0.5,0.2", "line 3: 2 has the breed fractions 0.5, 0.2"),
        (read_breeds, "id,A,B 1,1.5,-0.5", "line 2"),
        (read_variances, "breed1,breed2,variance A,B,1 B,A,2", "line 3: A × B already"),
        (read_variances, "breed1,breed2,variance A,A,-1", "line 2"),
    ],
)
def test_faults_are_refused_by_line(read, reader, rows, message):
    with pytest.raises(InputError, match=message):
        read(reader, rows)


def test_breeds_that_differ_only_in_case(read, saved):
    with recording() as provenance:
        path = saved("breed1,breed2,variance\nJersey,Jersey,2\nJersey,HF,1\n", "v.csv")
        assert read_variances(path, ["JERSEY", "HF"]).values[frozenset(["JERSEY"])] == 2
        read(read_breeds, "id,Jersey,JERSEY 1,1,0")
    assert "Jersey ~ JERSEY" in provenance.warnings[0] and "spell them" in provenance.doubts[0]
