import pytest

from mqtl import InputError, UsageError
from mqtl.readers.records import RecordReading, read_records


@pytest.fixture
def read(saved):
    def read(rows, fixed=(), covariates=(), independent=(), weight=None, **reading):
        path, reading = saved("\n".join(rows.split())), RecordReading(**reading)
        return read_records(
            path, "y", fixed, covariates, reading, independent=independent, weight=weight
        )

    return read


def test_independent_classes_and_weights(read):
    rows = "id,y,litter,w a,1,10,2 b,2,9,0.5 c,3,,1 d,4,9,"
    records = read(rows, independent=["litter"], weight="w")
    assert records.ids.tolist() == [b"a", b"b"] and records.weights.tolist() == [2, 0.5]
    assert records.independent["litter"].levels.tolist() == ["9", "10"]
    assert not records.classes and not records.covariates
    with pytest.raises(InputError, match="line 3: b has 0 under 'w'"):
        read("id,y,w a,1,1 b,2,0", weight="w")
    with pytest.raises(UsageError, match="one name"):
        read(rows, weight=["w"])


def test_declared_codes_are_missing_in_every_column_but_the_animals(read):
    rows = "id,y,herd 99,1,a 2,-999.0,a 3,2,99 4,3,b"
    assert read(rows, ["herd"], missing=[-999, "99"]).ids.tolist() == [b"99", b"4"]
