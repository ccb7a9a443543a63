import numpy as np
import pandas as pd
import pytest

from mqtl import read_pedigree
from mqtl.simulation.population import simulate
from mqtl.simulation.settings import Discrete, Genome, Genotyping, Recording
from tests.checking.helpers import check_arrays, rows_with
from tests.descent.breeding import calls_for, herd

LAST = 319


@pytest.fixture
def mended(tmp_path):
    def run(parents, calls, reassign=True, **options):
        path = tmp_path / "mended.csv"
        run.report = check_arrays(parents, calls, repair_to=path, reassign=reassign, **options)
        read_pedigree(path)
        return pd.read_csv(path).sort_values("id")[["sire", "dam"]].to_numpy() - 1

    return run


@pytest.fixture
def family():
    """Four generations of 80, in which the last animal's sire is recorded as a founder."""
    rng = np.random.default_rng(1)
    true = herd(rng)
    recorded = true.copy()
    recorded[LAST, 0] = 0
    return true, recorded, calls_for(rng, true, 600, error_rate=0.002)


def test_a_sound_pedigree_is_left_alone(mended, family):
    true, _, calls = family
    assert (mended(true, calls) == true).all() and not mended.report.changes
    assert {problem.kind for problem in mended.report.problems} == {"mendelian"}


def test_a_repair_cuts_and_reassign_mends_with_its_evidence(mended, family):
    true, recorded, calls = family
    cut = mended(recorded, calls, reassign=False)
    assert np.argwhere(cut != true).tolist() == [[LAST, 0]] and cut[LAST, 0] == -1
    assert rows_with(mended.report, "wrong_parent") == [LAST]
    assert (mended(recorded, calls) == true).all()
    (change,) = mended.report.changes
    assert change.animal == "320" and f"sire 1 is now {true[LAST, 0] + 1}: " in change.message
    assert "of 600 markers" in change.message and "no other fits" in change.message


def test_both_parents_or_a_dam_are_found(mended, family):
    true, recorded, calls = family
    recorded[LAST, 1], recorded[200, 1] = 1, 3
    assert (mended(recorded, calls) == true).all()


@pytest.mark.parametrize("dam_typed", [True, False])
@pytest.mark.parametrize(("markers", "alleles"), [(12, 8), (60, 2), (600, 2)])
def test_no_sib_offspring_or_second_sample_stands_in_for_an_untyped_sire(
    mended, markers, alleles, dam_typed
):
    rng = np.random.default_rng(markers)
    true = herd(rng)
    calls = calls_for(rng, true, markers, alleles, 0.002)
    sire = true[true[LAST, 0], 0]
    victims = np.flatnonzero(true[:, 0] == sire)
    calls[:, 2] = calls[:, victims[0]]
    recorded = np.where(true == 2, -1, true)
    recorded[np.isin(true[:, 0], victims), 0] = -1  # Their offspring are not known as such.
    recorded[victims, 0] = 0
    untyped = [sire] if dam_typed else [sire, *true[victims, 1]]
    sires = mended(recorded, calls, untyped=untyped)[victims, 0]
    assert set(sires) <= {0, -1} and (markers < 600 or set(sires) == {-1})


def test_twin_sires_leave_the_parent_unknown(mended, family):
    true, recorded, calls = family
    calls[:, 300], recorded[300] = calls[:, true[LAST, 0]], true[true[LAST, 0]]
    assert mended(recorded, calls)[LAST, 0] == -1
    sexes = np.where(np.arange(320) == 300, "F", "")
    assert mended(recorded, calls, columns={"sex": sexes})[LAST, 0] == true[LAST, 0]


def test_a_parent_is_not_born_after_its_offspring(mended, family):
    true, recorded, calls = family
    born = 2000 + np.arange(320) // 80
    assert mended(recorded, calls, columns={"born": born})[LAST, 0] == true[LAST, 0]
    born[true[LAST, 0]] = 2010
    assert mended(recorded, calls, columns={"born": born})[LAST, 0] == -1


def test_a_sire_recorded_as_the_son_makes_no_loop(mended, family):
    true, recorded, calls = family
    son = true[LAST, 0]
    recorded[true[son, 0], 0], recorded[son, 0] = son, 0
    assert mended(recorded, calls, untyped=[true[true[son, 0], 1]])[son, 0] == -1


def test_a_swapped_sample_is_named_and_given_no_new_family(mended, family):
    true, _, calls = family
    two = np.unique(true[240:, 0])[[0, -1]]
    calls[:, two] = calls[:, two[::-1]]
    result = mended(true, calls)
    assert rows_with(mended.report, "wrong_sample") == two.tolist()
    assert set(result[result != true]) == {-1}


def test_a_half_sib_family_needs_no_dams(mended):
    rng = np.random.default_rng(2)
    true = np.full((105, 2), -1)
    true[5:, 0] = np.arange(100) % 5
    recorded = true.copy()
    recorded[5:10, 0] = [1, 2, 3, 4, 0]
    assert (mended(recorded, calls_for(rng, true, 500, error_rate=0.002)) == true).all()


@pytest.mark.parametrize(
    ("genome", "restored"),
    [(Genome(1, 1000, 2, 0.1, ld_cm=1), 0.8), (Genome(15, 1, 8), 0.7), (Genome(20, 40, 2, 2.5), 1)],
)
def test_wrong_sires_are_mended_and_none_is_invented(mended, genome, restored):
    typing, recording = Genotyping(0.02, 0.002), Recording(wrong_sires=0.05)
    made = simulate(Discrete(4, 8, 40, 160), genome, typing, recording=recording)
    true, recorded = made.animals["parents"], made.recorded_parents
    result = mended(recorded, made.calls)
    assert ((result == true) | (result == recorded) | (result == -1)).all()
    assert (result == true)[recorded != true].mean() >= restored


def test_reassign_needs_a_file_and_genotypes(command):
    assert "needs --repair" in command("check", "-p", "p", "-g", "g", "--reassign", status=2).stderr
    assert (
        "--genotypes" in command("check", "-p", "p", "--repair", "o", "--reassign", status=2).stderr
    )
