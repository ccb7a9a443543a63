"""The messages of peeling, and the steps that SNPs and richer markers share.

A parent sends down the chance of each allele that it passes on. Its offspring answers with the
likelihood of each, given its own call and descendants. Each meiosis also has, at each marker, the
odds on its origin from all the other markers.
"""

from typing import NamedTuple

import numpy as np

from mqtl.descent.lineage import Lineage
from mqtl.descent.linked.chain import Odds, new_odds
from mqtl.descent.linked.panel import Panel, alleles_by_row
from mqtl.kernels.compiler import step
from mqtl.kernels.lanes import LANES, SHORT, Lanes, at_least, at_most, get, new_lanes, scale_of
from mqtl.population.ancestry import Groups, meioses_by_parent

SUREST_ALLELE = 1e5
SUREST_ORIGIN = 1e6


class Relatives(NamedTuple):
    """Who sends messages to whom. Parents take their turns in the order of their rows."""

    parents: np.ndarray
    one_gamete: np.ndarray
    column: np.ndarray
    """(n,) each animal's place among the calls; the untyped have the last."""
    meioses: Groups
    slot: np.ndarray
    """(n,) where a parent keeps its likelihood, or -1."""


class Messages(NamedTuple):
    down: np.ndarray
    """(2n, ratios, LANES)"""
    origin: np.ndarray
    """(2n, rows, LANES) the odds that the allele was the parent's paternal one."""
    evidence: np.ndarray
    """Each marker's own odds on that, from the last pass."""
    kept: np.ndarray
    """(parents, states, LANES) the likelihood of a parent's call and descendants."""
    outside: np.ndarray
    """(2n, 2) the odds on the origin from markers before and beyond the panel."""
    pinned: np.ndarray
    """(n, 2) the place of a marker whose phase is fixed, or -1; and 1 if its alleles ascend."""


class Scratch(NamedTuple):
    """For the parent whose turn it is."""

    likelihood: np.ndarray
    """(states, LANES) of its call and its offspring, for each ordered genotype."""
    owed: np.ndarray
    """Its further halvings. Without them, the last few of a large family would decide alone."""
    answer: np.ndarray
    """(alleles, LANES) one offspring's likelihood of each allele."""
    offered: np.ndarray
    """(2 × alleles, LANES) the chance of each allele on its paternal and its maternal gamete."""
    odds: Odds


def relatives_of(lineage: Lineage, column: np.ndarray) -> Relatives:
    n = len(lineage.parents)
    meioses = meioses_by_parent(lineage.parents, n)
    is_parent = np.diff(meioses.start) > 0
    slot = np.where(is_parent, np.cumsum(is_parent) - 1, -1).astype(np.int32)
    return Relatives(lineage.parents, lineage.one_gamete, column, meioses, slot)


def message_bytes(relatives: Relatives, counts: np.ndarray) -> int:
    """The most memory that peeling markers with these counts of alleles takes."""
    alleles, parents = alleles_by_row(counts), int(relatives.slot.max()) + 1
    return int(2 * LANES * (relatives.parents.size * (alleles + 1) + parents * alleles**2).sum())


def new_messages(relatives: Relatives, panel: Panel, keep_origins: bool) -> Messages:
    """Unless the origins are kept, the last pass may write the evidence over them."""
    meioses, rows = relatives.parents.size, len(panel.crossover)
    origin = new_lanes(meioses, rows, dtype=SHORT)
    # A parent that is both sire and dam reads its origins again in its second turn.
    sires, dams = relatives.parents.T
    apart = keep_origins or np.isin(sires[sires >= 0], dams).any()
    return Messages(
        down=new_lanes(meioses, int(panel.first_ratio[-1]), dtype=SHORT),
        origin=origin,
        evidence=new_lanes(meioses, rows, dtype=SHORT) if apart else origin,
        kept=new_lanes(int(relatives.slot.max()) + 1, int(panel.first_state[-1]), dtype=SHORT),
        outside=np.ones((meioses, 2), np.float32),
        pinned=np.full((len(relatives.parents), 2), -1, np.int32),
    )


def new_scratch(panel: Panel) -> Scratch:
    rows = len(panel.crossover)
    alleles = int(panel.first_ratio[-1]) + rows
    states = int(panel.first_state[-1])
    owed = new_lanes(states, dtype=np.int32)
    return Scratch(
        new_lanes(states), owed, new_lanes(alleles), new_lanes(2 * alleles), new_odds(rows)
    )


@step
def within(odds: Lanes, surest: float) -> Lanes:
    return at_most(at_least(odds, 1 / surest), surest)


@step
def origin_weights(messages: Messages, meiosis: int, row: int) -> tuple[Lanes, Lanes]:
    """In proportion to the chances that the allele was the parent's paternal, or its maternal."""
    odds = get(messages.origin, meiosis * messages.origin.shape[1] + row)
    maternal = scale_of(odds + 1.0)
    return odds * maternal, maternal


@step
def call_of(relatives: Relatives, panel: Panel, animal: int, row: int) -> tuple[Lanes, Lanes]:
    place = 2 * (relatives.column[animal] * len(panel.crossover) + row)
    return get(panel.calls, place), get(panel.calls, place + 1)
