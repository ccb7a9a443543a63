"""The kernels of peeling and of the fit, each against its twin."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mqtl.descent.lineage import Lineage, by_family, lineage_of
from mqtl.descent.linked import chain, fitting, turns
from mqtl.descent.linked.disequilibrium import repeats_of_evidence
from mqtl.descent.linked.network import new_messages, new_scratch, relatives_of
from mqtl.descent.linked.panel import make_markers, make_panel
from mqtl.descent.linked.reading_off import Evidence, origins_and_crossovers
from mqtl.kernels.lanes import shortened, widened
from mqtl.population.inheritance import Inheritance
from tests import naive
from tests.descent.exact_chains import drop_calls, plain_peeling, posterior_at, rate
from tests.populations import FOUNDER, random_parents, rngs


def as_lineage(parents, one_gamete=None):
    parents, n = np.array(parents, np.int32), len(parents)
    parents.flags.writeable = False
    one_gamete = np.zeros(n, bool) if one_gamete is None else one_gamete
    return Lineage(parents, one_gamete, np.arange(n, dtype=np.uint64), np.arange(n))


@given(rngs, st.integers(1, 90))
def test_the_chain_in_lanes_is_a_hidden_markov_model(rng, markers):
    cm = np.cumsum(rng.uniform(0.1, 8, markers))
    odds = shortened(np.exp(rng.normal(0, 4, markers)))
    stored = np.tile(shortened(chain.in_lanes(widened(odds), 1)), (4, 1, 1))
    evidence = Evidence(cm, chain.crossover_odds(cm), stored, np.ones((4, 2), np.float32))
    who = relatives_of(as_lineage([FOUNDER, (0, -1)]), np.zeros(2, np.int32))
    at = np.append(rng.uniform(-10, cm[-1] + 10, 4), cm[[0, -1]])
    likelihoods = [np.array([x, 1.0]) for x in widened(odds)]
    exact = [posterior_at(likelihoods, cm, x)[0] for x in at]
    origins, crossovers = origins_and_crossovers(who, evidence, at)
    assert_allclose(origins[:, 2], exact, atol=2e-3)

    expected = 0
    for gap in range(markers - 1):
        left = posterior_at(likelihoods[: gap + 1], cm[: gap + 1], cm[gap])
        right = posterior_at(likelihoods[gap + 1 :], cm[gap + 1 :], cm[gap + 1])
        r = rate(cm[gap + 1] - cm[gap])
        expected += r * left @ right[::-1] / (r * left @ right[::-1] + (1 - r) * left @ right)
    assert crossovers.sum() == pytest.approx(expected, rel=0.01, abs=0.01)


@settings(max_examples=15)
@given(rngs, st.sampled_from([2, 4]), st.sampled_from([5, 20]), st.booleans())
def test_passes_of_peeling_match_plain_messages(rng, alleles, markers, keep_origins):
    parents, one_gamete = random_parents(rng, 12), rng.random(12) < 0.2
    parents = [(max(x), -1) if one else x for x, one in zip(parents, one_gamete, strict=True)]
    cm = np.cumsum(rng.uniform(1, 8, markers))
    calls = np.array(drop_calls(rng, parents, one_gamete, cm, alleles), np.uint8)
    calls[:, 1:][rng.random((markers, 11)) < 0.3] = 0
    start = widened(shortened(np.exp(rng.normal(0, 1, (24, markers)))))
    chances = (start / (1 + start)).reshape(12, 2, -1).astype(float)
    passes = {"up": turns.UP, "frozen": turns.FROZEN, "free": turns.LAST}
    expected = plain_peeling(parents, one_gamete, calls, cm, 0.05, chances, passes)

    who = relatives_of(as_lineage(parents, one_gamete), np.arange(12, dtype=np.int32))
    panel = make_panel(make_markers(cm, calls, one_gamete), np.arange(markers), 0.05)
    net, work = new_messages(who, panel, keep_origins), new_scratch(panel)
    net.down[:], net.origin[:] = panel.frequency, [shortened(chain.in_lanes(x, 1)) for x in start]
    hearing = turns.Hearing(chain.in_lanes(np.ones(markers)), np.ones(12), 1.0)
    for kind in passes.values():
        turns.take_turns(who, panel, net, work, hearing, kind)
    known = np.ravel(parents) >= 0
    found = widened(net.evidence[known]).reshape(known.sum(), -1)[:, chain.places_of(markers)]
    # Messages keep two or three digits, and a loop now and then amplifies their rounding.
    misses = np.abs(np.log(found) - expected.reshape(24, -1)[known])
    assert misses.max(initial=0) < 0.25 and misses.sum() <= 0.015 * misses.size


def plain_relationships(parents, p):
    """½ K L D L′ K′, with the d of a parent that is not inbred."""
    step, d = np.zeros((len(p), len(p))), np.ones(len(p))
    for gamete, parent in enumerate(np.ravel(parents)):
        if parent >= 0:
            step[gamete, 2 * parent : 2 * parent + 2] = p[gamete], 1 - p[gamete]
            d[gamete] = 2 * p[gamete] * (1 - p[gamete])
    lower = np.linalg.inv(np.eye(len(p)) - step)
    return naive.by_animal(lower * d @ lower.T) / 2


@pytest.mark.parametrize("n", [20, 300])
def test_the_fit_finds_chances_that_give_the_target(n):
    rng = np.random.default_rng(n)
    inheritance = Inheritance(as_lineage(random_parents(rng, n)).parents, np.zeros(n, bool))
    lineage = by_family(lineage_of(inheritance, np.arange(n).astype("S")), np.arange(n))
    gametes, probes = fitting.gametes_of(lineage), fitting.probes_for(lineage, rng.random(n) < 0.7)
    true = rng.beta(0.3, 0.3, 2 * n).astype(np.float32)
    wanted, target = (
        plain_relationships(lineage.parents, true),
        fitting.relationships(gametes, probes, true),
    )
    assert_allclose(target, wanted @ probes.vectors, atol=1e-4)

    chances = 0.5 + 0.2 * (true - 0.5)
    before = np.linalg.norm(plain_relationships(lineage.parents, chances) - wanted)
    fitting.fit(gametes, probes, target, chances, np.full(len(gametes.bounds) - 1, 120))
    assert np.linalg.norm(plain_relationships(lineage.parents, chances) - wanted) < 0.1 * before


@pytest.mark.parametrize("copies", [1, 6])
def test_markers_that_repeat_each_other_are_counted(copies):
    calls = np.sort(np.random.default_rng(1).integers(1, 3, (100, 400, 2), np.uint8))
    cm = np.repeat(np.arange(100.0), copies)
    markers = make_markers(cm, calls.repeat(copies, axis=0), np.zeros(400, bool))
    assert repeats_of_evidence(markers) == pytest.approx(copies, abs=0.15)
