"""From the calls of any format to the coded alleles of `Genotypes`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from mqtl.errors import InputError
from mqtl.population.genotypes import MISSING, Genotypes, PackedCalls
from mqtl.population.ids import first_rows
from mqtl.readers.families import AnimalNames
from mqtl.readers.tables.cell_text import in_order
from mqtl.support import columns, limits
from mqtl.support.memory import require_memory
from mqtl.support.messages import doubt, warn
from mqtl.support.progress import progress
from mqtl.support.provenance import current
from mqtl.support.text import counted, examples

Call: TypeAlias = tuple[str, ...]
"""Two alleles in any order, with "" for a missing one; or the only allele of a haploid call."""
NO_CALL: Call = ("", "")


class Marker(NamedTuple):
    """One marker: animal i has the call `kinds[codes[i]]`."""

    kinds: Sequence[Call]
    codes: np.ndarray


class _Coding(NamedTuple):
    alleles: tuple[str, ...]
    table: np.ndarray
    """(kinds, 2) the coded call of each kind."""
    half_missing: np.ndarray
    haploid: np.ndarray


def known_allele(allele: str, codes: Sequence[str]) -> str:
    """An allele of a list of markers, or "" for PLINK's placeholders and the user's codes."""
    return "" if allele in ("0", ".") or allele in codes else allele


def with_alleles(dosages: Marker, counted: str, other: str, codes: Sequence[str]) -> Marker:
    """Dosages, in which B is the counted allele, with the alleles' own names."""
    other = "other" if "," in other else other
    names = {"": "", "A": known_allele(other, codes), "B": known_allele(counted, codes)}
    return Marker([tuple(names[x] for x in call) for call in dosages.kinds], dosages.codes)


def from_indices(alleles: Sequence[str], pairs: np.ndarray, call: str) -> Marker:
    """`pairs` is (animals, 2): places in `alleles`, -1 for a missing one and -2 for none."""
    if pairs.max() >= len(alleles) or pairs.min() < -2:
        raise InputError(f"{call} names an allele that ALT lacks.")
    names: list[Call] = [(), ("",), *((allele,) for allele in alleles)]
    codes, few = (pairs[:, 0] + 2) * len(names) + pairs[:, 1] + 2, len(names) < 6
    seen = np.arange(len(names) ** 2) if few else np.unique(codes)
    kinds = [names[code // len(names)] + names[code % len(names)] for code in seen.tolist()]
    return Marker(kinds, codes if few else np.searchsorted(seen, codes))


def collect(
    animals: AnimalNames,
    names: Sequence[str],
    markers: Iterable[Marker],
    source: str,
    lines: np.ndarray | None,
    chromosome_of: Mapping[str, str] | None = None,
) -> Genotypes:
    """Code each marker's alleles, and merge the rows of animals that were typed twice."""
    ids = animals.ids
    require_memory(2 * len(ids) * len(names), f"Reading {source}", "Ask for fewer markers.")
    calls = np.zeros((len(names), len(ids), 2), np.uint8)
    alleles, halves, haploid = [], {}, np.zeros(len(names), np.int64)
    codings: dict[tuple[Call, ...], _Coding] = {}
    for place, (name, (kinds, codes)) in enumerate(zip(names, markers, strict=True)):
        counts = np.bincount(codes)
        seen = np.flatnonzero(counts)
        key = tuple(kinds[kind] for kind in seen.tolist())
        coding = codings.get(key) or _coding(key, f"{source}: marker {name}")
        if len(key) < 10:  # SNPs share a few codings.
            codings[key] = coding
        if len(coding.alleles) > np.iinfo(calls.dtype).max:
            calls = calls.astype(np.uint16)
        table = np.zeros((len(counts), 2), calls.dtype)
        table[seen] = coding.table
        table.take(codes, axis=0, out=calls[place], mode="clip")
        alleles.append(coding.alleles)
        if len(coding.half_missing):
            halves[name] = int(counts[seen[coding.half_missing]].sum())
        if len(coding.haploid):
            haploid[place] = counts[seen[coding.haploid]].sum()
        if place % 256 == 255:
            progress("Reading genotypes", place + 1, len(names))
    if len(names) > 255:
        progress("Reading genotypes", 1, 1)
    if halves:
        warn(
            f"{source}: {counted(sum(halves.values()), 'call')} with one allele missing, taken as "
            f"missing (at {examples(halves, len(halves))})."
        )
    typed = assembled(animals, names, alleles, calls, source, chromosome_of)
    typed = replace(typed, lines=lines, haploid_calls=haploid if haploid.any() else None)
    return _merged(typed, first_rows(ids))


def assembled(
    animals: AnimalNames,
    names: Sequence[str],
    alleles: Sequence[tuple[str, ...]],
    calls: np.ndarray | PackedCalls,
    source: str,
    chromosome_of: Mapping[str, str] | None,
) -> Genotypes:
    return Genotypes(
        columns.to_fixed(animals.ids),
        tuple(names),
        tuple(alleles),
        calls,
        source,
        provenance=current(),
        chromosomes=np.array([chromosome_of.get(x, "") for x in names]) if chromosome_of else None,
        other_ids=tuple(map(columns.to_fixed, animals.other_ids)),
    )


def numbered_alleles(kinds: Sequence[Call], marker: str) -> tuple[tuple[str, ...], np.ndarray]:
    """The alleles of some calls, and (kinds, 2) each call as their places from 1."""
    alleles = in_order({allele for call in kinds if all(call) for allele in call})
    if len(alleles) > limits.ALLELES:
        raise InputError(
            f"{marker} has {len(alleles):,} alleles, past the limit of {limits.ALLELES:,}. "
            "Check that it is a marker."
        )
    code = {allele: place for place, allele in enumerate(alleles, 1)}
    table = [sorted((code[x[0]], code[x[-1]])) if all(x) else [MISSING] * 2 for x in kinds]
    return alleles, np.array(table, np.uint16).reshape(-1, 2)


def _coding(kinds: tuple[Call, ...], marker: str) -> _Coding:
    half_missing = np.flatnonzero([any(call) and not all(call) for call in kinds])
    haploid = np.flatnonzero([len(call) == 1 and all(call) for call in kinds])
    return _Coding(*numbered_alleles(kinds, marker), half_missing, haploid)


def _merged(typed: Genotypes, first_row: np.ndarray) -> Genotypes:
    """An animal's rows fill each other's gaps. Where they disagree, the call is missing."""
    is_first = first_row == np.arange(len(first_row), dtype=np.int32)
    if is_first.all():
        return typed
    later = np.flatnonzero(~is_first)
    repeated, first = np.unique(first_row[later]), first_row[later]
    clashing, clashes = np.zeros(len(first_row), bool), 0
    for calls in typed.calls.view(f"u{2 * typed.calls.itemsize}")[:, :, 0]:
        own = calls[repeated]
        np.maximum.at(calls, first, calls[later])
        clash = np.union1d(
            first[(calls[later] != MISSING) & (calls[later] != calls[first])],
            repeated[(own != MISSING) & (own != calls[repeated])],
        )
        calls[clash], clashing[clash] = MISSING, True
        clashes += len(clash)
    ids = typed.encoded_ids
    warn(
        f"{typed.source}: {counted(len(repeated), 'animal has', 'animals have')} several rows, "
        f"which are merged: {examples(ids[repeated], len(repeated))}."
    )
    report_clashes(typed.source, clashes, ids[clashing])
    lines = None if typed.lines is None else typed.lines[is_first]
    calls = np.ascontiguousarray(typed.calls[:, is_first])
    others = tuple(other[is_first] for other in typed.other_ids)
    return replace(typed, encoded_ids=ids[is_first], calls=calls, lines=lines, other_ids=others)


def report_clashes(source: str, count: int, ids: np.ndarray) -> None:
    if count:
        doubt(
            f"{source}: rows of one animal disagree on {counted(count, 'call')}, taken as "
            f"missing: {examples(ids, len(ids))}. Remove the wrong rows."
        )
