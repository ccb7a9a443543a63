"""The three sources of Q: single markers, a map, and a table of descent.

Each checks and reports on its input at once, and then yields one locus at a time.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np

from mqtl.descent.linked.chromosome import Markers, peel_chromosome
from mqtl.descent.locus import Locus, descent_from_origins, uninformed_descent
from mqtl.descent.mendelian.conflicts import Conflicts, find_conflicts, without_parents
from mqtl.descent.one_marker.near_marker import descent_near_marker
from mqtl.descent.one_marker.peeling import peel
from mqtl.descent.positions import Position
from mqtl.errors import InputError
from mqtl.population.alignment import genotype_rows
from mqtl.population.genetic_map import GeneticMap
from mqtl.population.genotypes import Genotypes
from mqtl.population.pedigree import Pedigree
from mqtl.support.messages import doubt, inform, warn
from mqtl.support.progress import progress
from mqtl.support.text import counted, examples
from mqtl.support.threads import in_parallel

_ERRORS_SHOWN = 20
_FAR_CM = 50


class _Typed:
    """Genotypes matched to a pedigree."""

    def __init__(self, pedigree: Pedigree, genotypes: Genotypes) -> None:
        self.pedigree, self.genotypes = pedigree, genotypes
        self.rows = genotype_rows(pedigree, genotypes)
        self.column = {name: column for column, name in enumerate(genotypes.markers)}

    def calls(self, marker: str) -> np.ndarray:
        """(n, 2) in the pedigree's order."""
        pairs = self.genotypes.calls[self.column[marker]].astype(np.uint16, order="C")
        calls = np.zeros(len(self.pedigree) + 1, np.uint32)  # Row -1 takes the animals left out.
        calls[self.rows] = pairs.view(np.uint32).ravel()
        return calls[:-1].view(np.uint16).reshape(-1, 2)

    def alleles(self, marker: str) -> tuple[str, ...]:
        return self.genotypes.alleles[self.column[marker]]

    def conflicts(self, markers: Sequence[str], outcome: str, threads: int) -> dict[str, Conflicts]:
        """Find the Mendelian errors, and report them once for all markers."""
        found = dict.fromkeys(markers, Conflicts(*np.empty((5, 0), np.int32)))

        def search(place: int, worker: int) -> None:
            found[markers[place]] = find_conflicts(self.pedigree, self.calls(markers[place]))
            if worker == 0:
                progress("Checking inheritance", place, len(markers))

        in_parallel(search, range(len(markers)), threads if len(self.pedigree) > 5000 else 1)
        progress("Checking inheritance", 1, 1)
        if count := sum(len(conflicts.animal) for conflicts in found.values()):
            errors = chain.from_iterable(self._describe(*item) for item in found.items())
            rest = "; mqtl check lists them all" if count > _ERRORS_SHOWN else ""
            doubt(
                f"{self.genotypes.source}: {counted(count, 'Mendelian error')} ({outcome} unless "
                f"--strict): {'; '.join(islice(errors, _ERRORS_SHOWN))}{rest}."
            )
        return found

    def _describe(self, marker: str, conflicts: Conflicts) -> Iterator[str]:
        ids, lines = self.pedigree.encoded_ids, self.genotypes.lines
        for animal, relative, direct in zip(*conflicts[:3], strict=True):
            line = "" if lines is None else f"line {lines[np.argmax(self.rows == animal)]}, "
            link = "conflicts with" if direct else "through untyped"
            name, other = ids[animal].decode(), ids[relative].decode()
            yield f"animal {name} at {marker} ({line}{link} {other})"


def loci_near_markers(
    pedigree: Pedigree, genotypes: Genotypes, rates: dict[str, float], threads: int
) -> Iterator[Locus]:
    """One locus for each marker, at its recombination rate."""
    typed = _Typed(pedigree, genotypes)
    if absent := [marker for marker in rates if marker not in typed.column]:
        raise InputError(
            f"{genotypes.source} has no marker {examples(absent, len(absent))}. "
            f"It has {examples(genotypes.markers, len(genotypes.markers))}."
        )
    if blank := [marker for marker in rates if len(typed.alleles(marker)) < 2]:
        warn(
            f"{counted(len(blank), 'marker')} with one allele or no calls can tell nothing about "
            f"descent: {examples(blank, len(blank))}."
        )
    conflicts = typed.conflicts(list(rates), "set aside", threads)

    def locus(marker: str) -> Locus:
        calls, alleles = typed.calls(marker), typed.alleles(marker)
        errors = conflicts[marker]
        calls[errors.animal[~errors.borne_out]] = 0
        messages, converged = peel(without_parents(pedigree, errors.detached), calls, len(alleles))
        descent = descent_near_marker(messages, rates[marker], threads)
        descent[errors.detached] = uninformed_descent(
            pedigree.parents[errors.detached], calls[errors.detached, 0] > 0
        )
        return Locus(
            name=marker,
            descent=descent,
            alleles=calls,
            allele_names=alleles,
            recombination=rates[marker],
            converged=converged,
            set_aside=errors.animal,
        )

    return map(locus, rates)


def loci_on_map(
    pedigree: Pedigree,
    genotypes: Genotypes,
    genetic_map: GeneticMap,
    positions: list[Position],
    error_rate: float,
    threads: int,
) -> Iterator[Locus]:
    """One locus for each position, in their order. Each chromosome is peeled once."""
    typed = _Typed(pedigree, genotypes)
    places: dict[str, list[int]] = {}
    for place, position in enumerate(positions):
        places.setdefault(position.chromosome, []).append(place)
    usable = _usable_markers(typed, genetic_map, list(places))
    _report_odd_places(genetic_map.source, usable, positions)
    inform(
        f"Peeling {counted(sum(map(len, usable.values())), 'marker')} with Haldane's map function "
        f"and a genotyping error rate of {error_rate:g}."
    )
    typed.conflicts(list(chain(*usable.values())), "left to the error rate", threads)

    def loci() -> Iterator[Locus]:
        # Only positions that were named out of their chromosomes' order ever wait here.
        waiting: dict[int, tuple[np.ndarray, bool]] = {}
        due = 0
        for name in places:
            cm = np.array([positions[place].cm for place in places[name]])
            found = _peel_at(typed, usable[name], name, cm, error_rate, threads)
            for place, origins in zip(places[name], found, strict=True):
                waiting[place] = origins
                while due in waiting:
                    yield _map_locus(pedigree, positions[due], *waiting.pop(due))
                    due += 1

    return loci()


def _peel_at(
    typed: _Typed, mapped: dict[str, float], name: str, cm: np.ndarray, error: float, threads: int
) -> Iterator[tuple[np.ndarray, bool]]:
    markers = Markers(
        position_cm=np.array(list(mapped.values())),
        alleles=np.array([len(typed.alleles(marker)) for marker in mapped]),
        calls=[typed.genotypes.calls[typed.column[marker]] for marker in mapped],
        rows=typed.rows,
    )
    peeled = peel_chromosome(typed.pedigree, markers, error, threads, name)
    for origins in peeled.origins(cm, threads):
        yield origins, peeled.converged


def _map_locus(pedigree: Pedigree, at: Position, origins: np.ndarray, converged: bool) -> Locus:
    descent = descent_from_origins(pedigree.parents, origins)
    return Locus(at.name, descent, chromosome=at.chromosome, position_cm=at.cm, converged=converged)


def _usable_markers(
    typed: _Typed, genetic_map: GeneticMap, chromosomes: list[str]
) -> dict[str, dict[str, float]]:
    """Each chromosome's typed markers with their positions, in map order; report the others."""
    calls_file, map_file = typed.genotypes.source, genetic_map.source
    mapped = set(genetic_map.markers.tolist())
    untyped, usable = [], {name: {} for name in chromosomes}  # type: ignore[var-annotated]
    for row in np.lexsort((genetic_map.markers, genetic_map.position_cm)):
        marker, chromosome = str(genetic_map.markers[row]), str(genetic_map.chromosomes[row])
        if chromosome in usable and marker not in typed.column:
            untyped.append(marker)
        elif chromosome in usable and len(typed.alleles(marker)) > 1:
            usable[chromosome][marker] = float(genetic_map.position_cm[row])
    unmapped = [marker for marker in typed.column if marker not in mapped]
    for left_out, holder, other in (
        (untyped, map_file, calls_file),
        (unmapped, calls_file, map_file),
    ):
        if left_out:
            warn(
                f"Left out {counted(len(left_out), 'marker')} of {holder} that {other} lacks: "
                f"{examples(left_out, len(left_out))}."
            )
    if bare := [name for name in chromosomes if not usable[name]]:
        raise InputError(
            f"{calls_file} has no marker with two or more alleles on chromosome "
            f"{examples(bare, len(bare))} of {map_file}. Check that the markers' names agree, "
            "or choose others with --chromosome."
        )
    return usable


def _report_odd_places(
    source: str, usable: dict[str, dict[str, float]], positions: list[Position]
) -> None:
    cm = {name: list(markers.values()) for name, markers in usable.items()}
    if blank := [name for name, places in cm.items() if len(places) > 1 and not any(places)]:
        doubt(
            f"{source} puts every marker at 0 cM on {counted(len(blank), 'chromosome')}, so they "
            f"are taken never to recombine: {examples(blank, len(blank))}."
        )
    far = [
        x.name
        for x in positions
        if not cm[x.chromosome][0] - _FAR_CM <= x.cm <= cm[x.chromosome][-1] + _FAR_CM
    ]
    if far:
        warn(
            f"The markers say little about {counted(len(far), 'position')} over {_FAR_CM} cM "
            f"beyond them: {examples(far, len(far))}. Check that positions are in cM."
        )


def loci_from_table(pedigree: Pedigree, origins: np.ndarray) -> Iterator[Locus]:
    """`origins` is (n, 2), with NaN where the table gives nothing."""
    missing = np.isnan(origins)
    if len(animals := np.flatnonzero((missing & (pedigree.parents >= 0)).any(axis=1))):
        warn(
            f"The descent table lacks a chance for {counted(len(animals), 'animal')} with a known "
            f"parent, and ½ was taken: {examples(pedigree.encoded_ids[animals], len(animals))}."
        )
    descent = descent_from_origins(pedigree.parents, np.where(missing, 0.5, origins))
    return iter([Locus("descent", descent)])
