import numpy as np
import pytest

from mqtl.errors import UsageError
from mqtl.population.pedigree import FEMALE, MALE, Pedigree
from mqtl.population.sexes import SexEvidence, infer_sexes, sex_linkage


def test_names_and_declarations_tell_the_sex_with_one_copy():
    linkage = sex_linkage(["30", "34=z", "31 = X", "Z"])
    for names, sex in [
        ("X chrX x BTAX X1 30 31", MALE),
        ("Z chrZ 34", FEMALE),
        ("1 3 XY PAR1 Y W MT ZW chrX_random Xylem", None),
    ]:
        assert {linkage.single_copy_sex(name) for name in names.split()} == {sex}


@pytest.mark.parametrize("values", [[""], ["=Z"], ["30=Y"], ["30="], ["30", "30=Z"]])
def test_a_bad_declaration_is_a_usage_error(values):
    with pytest.raises(UsageError, match="--sex-chromosome"):
        sex_linkage(values)


def pedigree_of(recorded, parents=None):
    parents = np.array(parents or [[-1, -1]] * len(recorded), np.int32)
    ids = np.arange(len(recorded)).astype("S")
    return Pedigree(ids, parents, recorded_sex=np.array(recorded, np.int8))


def test_records_and_roles_give_the_sex_and_their_contradictions_are_named():
    parents = [[-1, -1]] * 4 + [[0, 1], [2, 3], [3, 1]]
    sexes = infer_sexes(pedigree_of([0, 0, FEMALE, 0, FEMALE, MALE, 0], parents))
    assert sexes.sex.tolist() == [MALE, FEMALE, MALE, 0, FEMALE, MALE, 0]
    assert np.flatnonzero(sexes.against_role).tolist() == [2]
    assert np.flatnonzero(sexes.both_roles).tolist() == [3]
    assert np.flatnonzero(sexes.unknown).tolist() == [3, 6]


@pytest.mark.parametrize(("single", "double"), [(MALE, FEMALE), (FEMALE, MALE)])
def test_calls_settle_a_sex_only_where_they_are_plain(single, double):
    pedigree = pedigree_of([double] * 40 + [0, 0, 0, 0, 0, single, double])
    heterozygous = np.array([70] * 40 + [1, 60, 25, 0, 0, 65, 0])
    called = np.array([200] * 40 + [200, 200, 200, 3, 0, 200, 200])
    sexes = infer_sexes(pedigree, SexEvidence(single, heterozygous, called))
    assert sexes.sex[40:].tolist() == [single, double, double, 0, 0, single, double]
    assert np.flatnonzero(sexes.from_calls).tolist() == [40, 41, 42]
    assert np.flatnonzero(sexes.against_calls).tolist() == [45, 46]


@pytest.mark.parametrize("females", [[0] * 20, [0] * 8 + [100] * 12])
def test_where_females_are_often_homozygous_nobody_is_taken_for_a_male(females):
    evidence = SexEvidence(MALE, np.array([*females, 0]), np.full(21, 200))
    sexes = infer_sexes(pedigree_of([FEMALE] * 20 + [0]), evidence)
    assert sexes.unknown[-1] and not sexes.against_calls.any()
