"""A phase that has settled wrongly is mended, and a sound one is left alone."""

import numpy as np
import pytest

from mqtl.descent.linked import members
from mqtl.descent.linked.chain import in_lanes
from mqtl.descent.linked.mending_phase import mend_phases
from mqtl.kernels.lanes import shortened, widened
from mqtl.simulation.population import simulate
from mqtl.simulation.settings import F2, Discrete, Genome, Genotyping
from tests import naive
from tests.descent.test_linked import built

MARKERS, LAST_SOUND_ROUND = 96, 7


def exchange_by_hand(who, net, parent, first_marker, alleles):
    beyond = in_lanes(np.arange(MARKERS) >= first_marker) > 0
    for meiosis in np.flatnonzero(who.parents.ravel() == parent):
        odds = widened(net.origin[meiosis])
        net.origin[meiosis] = shortened(np.where(beyond, 1 / odds, odds))
    kept = net.kept[who.slot[parent]].reshape(len(beyond), alleles, alleles, -1)
    kept[:] = np.where(beyond[:, None, None], kept.transpose(0, 2, 1, 3), kept)


def errors_in_origins(monkeypatch, population, mending, first_marker=None):
    """Among the last generation's paternal alleles, with their sires' phases spoilt midway."""
    rounds = []

    def spoil_and_mend(who, panel, net, *others):
        rounds.append(net)
        if first_marker is not None and sum(x is net for x in rounds) == LAST_SOUND_ROUND:
            sires = np.unique(who.parents[:, 0])[1:]
            for sire in sires[who.parents[sires, 0] >= 0]:
                exchange_by_hand(who, net, sire, first_marker, population.genome.alleles)
        if mending:
            mend_phases(who, panel, net, *others)

    monkeypatch.setattr(members, "mend_phases", spoil_and_mend)
    last = population.animals["born"] == population.animals["born"].max()
    from_grandsire = built(population).descent[last, 0, 0]
    return np.abs(from_grandsire - (population.animals["origin"][last, 0] == 0)).mean()


@pytest.fixture(params=[2, 4], ids=["snps", "microsatellites"])
def population(request, monkeypatch):
    monkeypatch.setattr("mqtl.descent.linked.ensemble._SMALL_WORK", 0)
    genome = Genome(markers=MARKERS, alleles=request.param, spacing=0.85, qtl_cm=70)
    return simulate(Discrete(generations=2, sires=3, dams=20, offspring=180), genome, seed=2)


@pytest.mark.parametrize("first_marker", [0, 48], ids=["mix-up", "switch"])
def test_a_spoilt_phase_stays_wrong_unless_it_is_mended(monkeypatch, population, first_marker):
    assert errors_in_origins(monkeypatch, population, False, first_marker) > 0.3
    assert errors_in_origins(monkeypatch, population, True, first_marker) < 0.03


def test_a_sound_phase_is_left_alone(monkeypatch, population):
    without = errors_in_origins(monkeypatch, population, False)
    assert errors_in_origins(monkeypatch, population, True) == pytest.approx(without, abs=1e-3)


def test_a_deep_herd_with_few_sires_draws_no_warning(caplog):
    """In this draw, one sire's phase would stay wrong without the mending."""
    herd = Discrete(generations=14, sires=12, dams=300, offspring=1200)
    genome = Genome(markers=1725, alleles=2, spacing=0.06, ld_cm=2, qtl_cm=65)
    population = simulate(herd, genome, Genotyping(errors=0.002, missing=0.01), seed=3)
    built(population)
    assert not caplog.text


@pytest.mark.parametrize("markers", [2, 11])
@pytest.mark.parametrize("seed", range(3))
def test_two_untyped_f1s_come_to_agree_about_their_untyped_lines(markers, seed):
    genome = Genome(markers=markers, alleles=2, spacing=10, qtl_cm=10)
    cross = simulate(
        F2(sires=1, dams=1, offspring=150), genome, Genotyping(typed_from=2), seed=seed
    )
    g, typed = built(cross, inbred_founders=True), np.ix_(cross.typed, cross.typed)
    alleles = cross.animals["founder_alleles"].ravel()
    true = naive.by_animal(alleles[:, None] == alleles) / 2
    assert np.abs(g.covariance(g.ids, by_animal=True) - true)[typed].mean() < 0.01
