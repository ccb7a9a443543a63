"""Loci near single markers: check and report on the calls at once, then yield one at a time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mqtl.builders import sex_linked
from mqtl.builders.lines import check_lines
from mqtl.builders.typed import Typed
from mqtl.descent.locus import Locus
from mqtl.descent.mendelian.conflicts import Conflicts
from mqtl.descent.one_marker.locus import OneMarker
from mqtl.descent.positions import from_one_parent
from mqtl.errors import InputError
from mqtl.population.inheritance import Inheritance
from mqtl.population.sexes import SexLinkage
from mqtl.support.messages import doubt, inform, warn
from mqtl.support.progress import progress
from mqtl.support.text import counted, examples
from mqtl.support.threads import in_parallel

_MANY_ERRORS = 3
_LARGEST_CROSS = 100_000


def loci_near_markers(
    typed: Typed, autosomal: Inheritance, linkage: SexLinkage, rates: dict[str, float]
) -> Iterator[Locus]:
    """One locus for each marker, at its recombination rate."""
    markers = list(rates)
    _require_usable(typed, markers)
    single_copy = _single_copy_sexes(typed, markers, linkage)
    ways: dict[int | None, OneMarker] = {None: OneMarker(typed.pedigree, autosomal)}
    for sex in set(single_copy.values()) - {None}:
        linked = [marker for marker in markers if single_copy[marker] == sex]
        found = sex_linked.with_calls(typed, autosomal, sex, linked, 0.0)
        ways[sex] = OneMarker(typed.pedigree, found.inheritance)
    on_autosomes = [marker for marker in markers if single_copy[marker] is None]
    _check_autosomal(typed, autosomal, on_autosomes)
    way_of = {marker: ways[single_copy[marker]] for marker in markers}
    conflicts = conflicts_at(typed, way_of)
    typed.report_errors(
        sum(len(found.animal) for found in conflicts.values()),
        (
            x
            for marker in markers
            for x in described(typed, marker, way_of[marker], conflicts[marker])
        ),
        "set aside",
    )
    for marker in on_autosomes:
        if len(conflicts[marker].animal) >= _MANY_ERRORS:
            sex_linked.hint_if_sex_linked(typed, marker, [marker], len(markers))

    def locus(marker: str) -> Locus:
        calls, alleles = typed.calls(marker), typed.alleles(marker)
        found = way_of[marker].locus(
            marker, calls, alleles, conflicts[marker], rates[marker], typed.threads
        )
        return replace(found, sex_linked=sex_linked.LETTERS.get(single_copy[marker]))

    return map(locus, markers)


def conflicts_at(typed: Typed, way_of: dict[str, OneMarker]) -> dict[str, Conflicts]:
    """All Mendelian errors, also those that pass through untyped animals."""
    markers, found = list(way_of), {}

    def search(place: int, worker: int) -> None:
        marker = markers[place]
        found[marker] = way_of[marker].conflicts(typed.calls(marker))
        if worker == 0:
            progress("Checking inheritance", place, len(markers))

    in_parallel(search, range(len(markers)), typed.threads if len(typed.pedigree) > 5000 else 1)
    progress("Checking inheritance", 1, 1)
    return found


def described(typed: Typed, marker: str, way: OneMarker, conflicts: Conflicts) -> Iterator[str]:
    for animal, relative, direct in zip(*conflicts[:3], strict=True):
        yield typed.describe_error(marker, way.animal_of(animal), way.animal_of(relative), direct)


def _require_usable(typed: Typed, markers: list[str]) -> None:
    genotypes = typed.genotypes
    if absent := [marker for marker in markers if marker not in typed.column]:
        raise InputError(
            f"{genotypes.source} has no marker {examples(absent, len(absent))}. "
            f"It has {examples(genotypes.markers, len(genotypes.markers))}."
        )
    if blank := [marker for marker in markers if len(typed.alleles(marker)) < 2]:
        warn(
            f"{counted(len(blank), 'marker')} with one allele or no calls can tell nothing about "
            f"descent: {examples(blank, len(blank))}."
        )


def _single_copy_sexes(typed: Typed, markers: list[str], linkage: SexLinkage) -> dict[str, Any]:
    """--sex-chromosome names a marker, or its chromosome. In a plain table, it means them all."""
    genotypes, declared = typed.genotypes, linkage.declared
    known = genotypes.chromosomes
    homes = {x: "" if known is None else str(known[typed.column[x]]) for x in markers}
    sexes = {x: declared.get(x) or linkage.single_copy_sex(homes[x]) for x in markers}
    strangers = [name for name in declared if name not in typed.column]
    if strangers and known is None:
        if len(declared) > 1 or len(markers) > 1:
            raise InputError(
                f"{genotypes.source} does not say which markers lie on chromosome {strangers[0]}. "
                "Give --sex-chromosome the name of each such marker."
            )
        sexes = dict.fromkeys(markers, declared[strangers[0]])
    if linked := [marker for marker in markers if sexes[marker]]:
        inform(
            f"Took {counted(len(linked), 'marker')} as sex-linked: {examples(linked, len(linked))}."
        )
    if odd := [x for x in markers if not sexes[x] and from_one_parent(homes[x])]:
        doubt(
            f"{genotypes.source} puts {counted(len(odd), 'marker')} on Y, W or the mitochondria, "
            f"where descent is not modelled: {examples(odd, len(odd))}. Taken as autosomal."
        )
    return sexes


def _check_autosomal(typed: Typed, autosomal: Inheritance, markers: list[str]) -> None:
    lines = autosomal.one_gamete
    if not lines.any():
        typed.report_haploid_calls(markers)
    heterozygous, called = np.zeros((2, len(lines)), np.int32)
    # A large pedigree is no cross of lines, and is spared the count.
    for marker in markers if lines.any() or len(lines) <= _LARGEST_CROSS else ():
        calls = typed.calls(marker)
        heterozygous += calls[:, 0] != calls[:, 1]
        called += calls[:, 0] > 0
    if called.any():
        check_lines(typed, lines, heterozygous, called, 0.0)
