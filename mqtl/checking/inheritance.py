"""Sort the markers by how they are inherited, and count the errors of each sort by its rules."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from mqtl.checking.findings import Problem
from mqtl.checking.sex_calls import LETTERS, SEX_NAMES, SexCalls
from mqtl.checking.typed_pedigree import TypedPedigree
from mqtl.descent.mendelian.sex_linked import fitting_sex_linkage, sex_linked_parents
from mqtl.descent.mendelian.tally import Tally
from mqtl.errors import InputError
from mqtl.population.genetic_map import GeneticMap
from mqtl.population.pedigree import FEMALE, MALE, UNKNOWN
from mqtl.population.sexes import SexLinkage, has_one_parent, infer_sexes
from mqtl.support.messages import inform
from mqtl.support.text import counted, examples

_MOST_SUSPECTS = 3000


@dataclass(frozen=True)
class MarkerGroup:
    markers: np.ndarray
    parents: np.ndarray
    """(n, 2) the parents that pass these markers on."""
    single_copy: np.ndarray | None
    tally: Tally


@dataclass(frozen=True)
class Inheritance:
    groups: list[MarkerGroup]
    """Every marker is in one."""
    sex: np.ndarray
    problems: list[Problem]

    @property
    def autosomal(self) -> MarkerGroup:
        """The markers by which parents are judged: not those that may be sex-linked."""
        return self.groups[0]


def sort_markers(
    typed: TypedPedigree, genetic_map: GeneticMap | None, linkage: SexLinkage, parents: np.ndarray
) -> Inheritance:
    """`parents` are those whose calls an animal's must fit."""
    chromosomes = _chromosomes(typed, genetic_map)
    single_copy_sex = _single_copy_sexes(typed, chromosomes, linkage)
    sex, problems, groups = infer_sexes(typed.pedigree).sex, list[Problem](), []

    def group(markers: np.ndarray, passing: np.ndarray, single: np.ndarray | None) -> MarkerGroup:
        return MarkerGroup(markers, passing, single, typed.tally(markers, passing, single))

    names = np.unique(chromosomes).tolist()
    unchecked = np.isin(chromosomes, [x for x in names if has_one_parent(x)]) & (
        single_copy_sex == 0
    )
    if unchecked.any():
        inform(
            f"{counted(int(unchecked.sum()), 'marker')} on Y, W or the mitochondria: "
            "not checked for Mendelian errors."
        )
        groups.append(group(np.flatnonzero(unchecked), np.full_like(parents, UNKNOWN), None))
    for single in (MALE, FEMALE):
        if len(markers := np.flatnonzero(single_copy_sex == single)):
            calls = SexCalls(typed, markers, single)
            problems += calls.problems()
            single_copy_sex[calls.pseudoautosomal] = 0
            passing = sex_linked_parents(parents, calls.sex, single)
            groups.append(group(calls.markers, passing, calls.sex == single))
            sex = np.where(sex == 0, calls.sex, sex)

    autosomal = group(np.flatnonzero((single_copy_sex == 0) & ~unchecked), parents, None)
    hints = list(_hints(typed, autosomal, chromosomes, sex))
    if hints:
        doubtful = np.sort(np.concatenate([markers for markers, _ in hints]))
        groups.append(group(doubtful, parents, None))
        autosomal = group(np.setdiff1d(autosomal.markers, doubtful), parents, None)
    return Inheritance([autosomal, *groups], sex, problems + [x for _, x in hints])


def _chromosomes(typed: TypedPedigree, genetic_map: GeneticMap | None) -> np.ndarray:
    """Each marker's chromosome, or an empty name."""
    if genetic_map is None:
        own = typed.genotypes.chromosomes
        return np.full(len(typed.genotypes.markers), "") if own is None else own
    of_marker = dict(zip(genetic_map.markers, genetic_map.chromosomes.tolist(), strict=True))
    return np.array([of_marker.get(name, "") for name in typed.genotypes.markers])


def _single_copy_sexes(
    typed: TypedPedigree, chromosomes: np.ndarray, linkage: SexLinkage
) -> np.ndarray:
    """For each marker, the sex with one copy, or 0. A declared name may be a marker's."""
    names, places = np.unique(chromosomes, return_inverse=True)
    sexes = np.array([linkage.single_copy_sex(name) or 0 for name in names.tolist()])[places]
    for name, sex in linkage.declared.items():
        if name in names:
            continue
        if name not in typed.genotypes.markers:
            known = [x for x in dict.fromkeys(chromosomes.tolist()) if x]
            raise InputError(
                f"--sex-chromosome {name} names no chromosome and no marker of "
                f"{typed.genotypes.source}. "
                + (f"It has {examples(known, len(known))}." if known else "Give a map with --map.")
            )
        sexes[typed.genotypes.markers.index(name)] = sex
    return sexes


def _hints(
    typed: TypedPedigree, group: MarkerGroup, chromosomes: np.ndarray, sex: np.ndarray
) -> Iterator[tuple[np.ndarray, Problem]]:
    """The chromosomes, and then the other markers, whose errors fit X or Z."""
    tally, chromosomes = group.tally, chromosomes[group.markers]
    # Sons conflict with their sires at X more often than strangers do at an autosome.
    pairs = min((count for count in tally.compared.sum(axis=0).tolist() if count), default=0)
    compared = tally.called_by_marker * (pairs / max(tally.called_by_marker.sum(), 1))
    telling = np.maximum(tally.chance_by_marker / 3, 0.02) * compared
    errors = tally.errors_by_marker
    suspect = errors >= np.maximum(telling, 3)

    def fit(markers: np.ndarray, searched: int) -> int | None:
        blocks = partial(typed.blocks, markers)
        return fitting_sex_linkage(group.parents, typed.rows, sex, blocks, searched)

    def explained(single: int) -> str:
        return (
            f"fit {LETTERS[single]}-linked inheritance: the {SEX_NAMES[single]}s are homozygous, "
            f"and conflict with their {'sires' if single == MALE else 'dams'}"
        )

    names = [name for name in dict.fromkeys(chromosomes.tolist()) if name]
    for name in names:
        here = chromosomes == name
        markers = group.markers[here]
        if errors[here].sum() >= telling[here].sum() and (single := fit(markers, len(names))):
            suspect &= ~here
            message = (
                f"the {errors[here].sum():,} errors on chromosome {name} {explained(single)}. "
                f"If it is {LETTERS[single]}, give {_option(name, single)}."
            )
            yield markers, typed.warning("sex_linked", message)
    for place in np.flatnonzero(suspect)[:_MOST_SUSPECTS].tolist():
        markers = group.markers[place : place + 1]
        if single := fit(markers, len(errors)):
            name = typed.genotypes.markers[markers[0]]
            message = (
                f"the {errors[place]:,} errors at {name} {explained(single)}. "
                f"If it is on {LETTERS[single]}, give {_option(name, single)}, or say so in a map."
            )
            yield markers, typed.warning("sex_linked", message, marker=name)


def _option(name: str, single_copy_sex: int) -> str:
    return f"--sex-chromosome {name}" + ("=Z" if single_copy_sex == FEMALE else "")
