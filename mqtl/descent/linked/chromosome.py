"""Q at any position of a chromosome: exactly for small families, and by peeling for the rest."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mqtl.descent.lineage import Lineage, by_family, descent_of, lineage_of
from mqtl.descent.linked.disequilibrium import repeats_of_evidence, weight_of_weak_evidence
from mqtl.descent.linked.ensemble import Ensemble, Peeling
from mqtl.descent.linked.panel import make_markers
from mqtl.descent.linked.small_families import SmallFamilies, small_enough
from mqtl.population.inheritance import Inheritance


@dataclass(frozen=True)
class Chromosome:
    """Its markers with two or more alleles, in map order."""

    name: str
    position_cm: np.ndarray
    calls: np.ndarray
    """(markers, genotyped animals, 2)"""
    rows: np.ndarray
    """The row of each genotyped animal in the pedigree, or -1."""


class Descent(NamedTuple):
    q: np.ndarray
    crossovers_per_morgan: float | None
    """Over the markers around the position. About 1 is right."""
    doubtful: np.ndarray
    """The rows of the parents whose meioses need far too many crossovers there."""


def descent_along(
    inheritance: Inheritance,
    ids: np.ndarray,
    chromosome: Chromosome,
    position_cm: np.ndarray,
    error_rate: float,
    threads: int,
) -> Iterator[Descent]:
    """`position_cm` ascends."""
    rows = chromosome.rows
    columns = np.flatnonzero((rows >= 0) & chromosome.calls.max(axis=0).any(axis=1))
    lineage = by_family(lineage_of(inheritance, ids), rows[columns])
    typed, first = np.unique(lineage.member[rows[columns]], return_index=True)
    calls = chromosome.calls.take(columns[first], axis=1)
    markers = make_markers(chromosome.position_cm, calls, lineage.one_gamete[typed])
    title = f"Peeling chromosome {chromosome.name}"
    del chromosome, calls

    repeats = repeats_of_evidence(markers) if len(typed) else 1.0
    is_cross = bool((inheritance.one_gamete | (inheritance.parents >= 0).all(axis=1)).all())
    parts = _parts(lineage, typed, Peeling(markers, error_rate, repeats, is_cross, threads, title))
    readers = [(members, part.read(position_cm)) for members, part in parts]
    # A line that is listed with two parents may have gone through many meioses.
    counted = np.isin(np.arange(len(lineage)), lineage.member)
    for _ in position_cm:
        origins, (found, expected) = np.full((len(lineage), 2), 0.5), np.zeros((2, len(lineage)))
        for members, reader in readers:
            reading = next(reader)
            origins[members] = reading.chances.reshape(-1, 2)
            found[members], expected[members] = reading.crossovers, reading.expected
        expected *= counted & ~lineage.one_gamete
        found *= expected > 0
        too_many = _too_many(found, expected)
        yield Descent(
            descent_of(inheritance, lineage, origins),
            float(found.sum() / expected.sum()) if expected.sum() > 0.01 else None,
            np.flatnonzero(np.append(too_many, False)[lineage.member]),
        )


def _too_many(found: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The parents with far more crossovers than sound data were ever seen to need.

    Where all the parents together have twice too many, less will do for each.
    """
    if found.sum() > 2 * expected.sum() + 4 * np.sqrt(expected.sum() + 1):
        return found > 2 * expected
    return found > 3 * expected + 6 * np.sqrt(expected + 20)


def _parts(
    lineage: Lineage, typed: np.ndarray, peeling: Peeling
) -> Iterator[tuple[np.ndarray, Ensemble | SmallFamilies]]:
    """The exact algorithm takes markers to be in equilibrium, so it serves only where they are."""
    if not (lineage.parents >= 0).any():
        return
    column = np.full(len(lineage), len(typed), np.int32)
    column[typed] = np.arange(len(typed))
    in_equilibrium = weight_of_weak_evidence(peeling.repeats, 1.0) == 1
    related = np.bincount(lineage.family)[lineage.family] > 1
    exact = small_enough(lineage, len(peeling.markers.calls)) & in_equilibrium
    for kind, concerned in ((SmallFamilies, exact), (Ensemble, ~exact)):
        if len(members := np.flatnonzero(concerned & related)):
            yield members, kind(lineage.select(members), column[members], peeling)
