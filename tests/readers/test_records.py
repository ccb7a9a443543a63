import pytest

from mqtl import InputError, UsageError
from mqtl.readers.records import RecordReading, read_records
from mqtl.support.provenance import recording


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


def warnings_of(read, *arguments, **options):
    with recording() as provenance:
        read(*arguments, **options)
    return " ".join(provenance.warnings)


SOUND = "id,y,herd " + " ".join(f"c{n},{28 + n % 7}.5,{1 + n % 3}" for n in range(20))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("x,9999,1", "y is 9999"),
        ("x,-999,1 z,9999,1 w,-9,2", "--missing=-999 --missing=-9 --missing=9999"),
        ("x,30,-9", "herd is -9"),
        ("x,30,9999 z,31,XX", "--missing=9999 --missing=XX"),
        ("x,30500,1", "y is 30500, some"),
        ("x,30,None", "The word None"),
    ],
)
def test_likely_codes_and_absurd_values(read, rows, message):
    assert message in warnings_of(read, f"{SOUND} {rows}", ["herd"])


def test_sound_records_draw_no_warning(read):
    assert not warnings_of(read, SOUND, ["herd"])
    scores = "id,y,herd " + " ".join(f"c{n},{n % 10},{n * 11}" for n in range(10))
    assert not warnings_of(read, scores, ["herd"])


def test_a_code_in_a_trait_of_zeros_and_ones(read):
    assert "y is 99" in warnings_of(read, "id,y a,0 b,1 c,1 d,0 e,99")


def test_a_class_named_none_can_be_kept(read):
    records = read("id,y,diet a,1,None b,2,hay c,3,NA", ["diet"], missing=["NA"])
    assert records.classes["diet"].levels.tolist() == ["None", "hay"]


def test_the_column_of_animals(read):
    rows = "ID,ewe,y 1,15,3 2,12,4"
    assert "not 'ewe'. --record-id-column" in warnings_of(read, rows)
    assert not warnings_of(read, rows, ["ewe"])
    for column in ("ewe", 2):
        assert read(rows, record_id_column=column).ids.tolist() == [b"15", b"12"]


def test_a_sign_tells_two_columns_apart(saved, caplog):
    path = saved("id,Fat-Yield (kg),fat%,CD4+\na,1,2,3\nb,4,5,6\n")
    assert read_records(path, "fat_yield_kg", (), ()).trait.tolist() == [1, 4] and not caplog.text
    assert read_records(path, "fat", (), ()).trait.tolist() == [2, 5]
    assert "no column 'fat', so 'fat%' is taken" in caplog.text
    with pytest.raises(InputError, match=r"no column 'CD4-'. Did you mean CD4\+"):
        read_records(path, "CD4-", (), ())
