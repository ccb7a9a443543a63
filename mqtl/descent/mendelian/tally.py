"""Direct Mendelian errors, those between a typed animal and its typed parents, over all markers."""

from collections.abc import Generator, Iterable
from dataclasses import dataclass
from threading import Lock
from typing import NamedTuple

import numpy as np

from mqtl.descent.mendelian import counting
from mqtl.descent.mendelian.counting import MarkerCounts, Trios
from mqtl.population.genotypes import MISSING
from mqtl.population.pedigree import UNKNOWN
from mqtl.support.text import EXAMPLES
from mqtl.support.threads import in_parallel, spans

_CALLS_PER_PIECE = 2**21


@dataclass(frozen=True)
class Tally:
    """Animals are rows of the pedigree. Markers are numbered through the blocks, from 0."""

    called: np.ndarray
    """(n,) each animal's calls."""
    heterozygous: np.ndarray
    """(n,) those with two different alleles."""
    compared: np.ndarray
    """(n, 2) the markers at which both the animal and its sire, or its dam, have a call."""
    conflicts: np.ndarray
    """(n, 2) those at which the two share no allele."""
    trio_errors: np.ndarray
    """(n,) the markers at which either parent fits alone, but not both together."""
    errors: np.ndarray
    """(n,) the markers with an error of any of those kinds."""
    called_by_marker: np.ndarray
    errors_by_marker: np.ndarray
    chance_by_marker: np.ndarray
    """The chance that two unrelated animals share no allele."""
    first_errors: np.ndarray
    """(errors, 3) the marker, the animal and a parent that it does not fit, in order of marker."""


class _Piece(NamedTuple):
    """What some consecutive markers add to the tally."""

    called: np.ndarray
    errors: np.ndarray
    chance: np.ndarray
    first_errors: np.ndarray


def tally_errors(
    parents: np.ndarray,
    rows: np.ndarray,
    blocks: Iterable[np.ndarray],
    threads: int,
    single_copy: np.ndarray | None = None,
    listed: int = EXAMPLES,
) -> Tally:
    """Count the direct Mendelian errors by animal, by parent and by marker.

    Parameters
    ----------
    parents : (n, 2) int
        The rows of each animal's sire and dam, or -1.
    rows : (genotyped,) int
        The row of each genotyped animal, or -1 for one to leave out.
    blocks : iterable of (markers, genotyped, 2) arrays
        Calls, coded as in `Genotypes.calls`. A block may be in use while the next is made.
    threads : int
    single_copy : (n,) bool, optional
        For sex-linked markers, the animals with one copy, such as the males for X. They get
        nothing from a parent with one copy, and their heterozygous calls are compared with nobody.
    listed : int
        How many errors to give one by one.

    Examples
    --------
    >>> parents = np.array([[-1, -1], [-1, -1], [0, 1]])
    >>> calls = np.array([[[1, 1], [1, 2], [2, 2]], [[1, 1], [1, 1], [1, 2]]], np.uint8)
    >>> tally = tally_errors(parents, np.arange(3), [calls], threads=1)
    >>> tally.conflicts[2].tolist(), int(tally.trio_errors[2])
    ([1, 0], 1)
    """
    trios = trios_of(parents, rows, single_copy)
    waiting, lock = _cut(blocks, len(rows)), Lock()
    pieces: dict[int, _Piece] = {}
    totals = np.zeros((len(parents) + 1, counting.COUNTS), np.int64)

    def serve(task: int, worker: int) -> None:
        counts = np.zeros((len(rows), counting.COUNTS), np.int32)
        words, wanted = np.zeros((2, len(rows) + 1), np.int64), listed
        try:
            while True:
                with lock:
                    start, calls = next(waiting, (0, None))
                    if calls is None:
                        totals[rows] += counts
                        return
                markers = _count(calls, trios, words, counts)
                first = _first_errors(calls, trios, rows, markers.errors, wanted)
                first[:, 0] += start
                wanted -= len(first)
                copies = markers.copies[:, 1:]
                pieces[start] = _Piece(copies.sum(1) // 2, markers.errors, _chance(copies), first)
        finally:
            with lock:
                waiting.close()  # After a failure or Ctrl-C, the other threads stop too.

    in_parallel(serve, range(threads), threads)
    nothing = _Piece(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty((0, 3), int))
    in_order = (pieces[start] for start in sorted(pieces))
    markers = _Piece(*map(np.concatenate, zip(nothing, *in_order, strict=True)))
    return Tally(
        totals[:-1, counting.CALLED],
        totals[:-1, counting.HETEROZYGOUS],
        totals[:-1, counting.COMPARED : counting.COMPARED + 2],
        totals[:-1, counting.CONFLICTS : counting.CONFLICTS + 2],
        totals[:-1, counting.TRIO_ERRORS],
        totals[:-1, counting.ERRORS],
        markers.called,
        markers.errors,
        markers.chance,
        markers.first_errors[:listed],
    )


def trios_of(parents: np.ndarray, rows: np.ndarray, single_copy: np.ndarray | None = None) -> Trios:
    """The pedigree among the genotyped animals alone."""
    used = rows >= 0
    column = np.full(len(parents) + 1, UNKNOWN, np.int32)
    column[rows[used]] = np.flatnonzero(used)
    single = used & (False if single_copy is None else single_copy[rows])
    typed_parents = column[parents[rows]]
    typed_parents[~used[:, None] | (single[:, None] & single[typed_parents])] = UNKNOWN
    return Trios(typed_parents, used, single)


def direct_errors(parents: np.ndarray, calls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The animals whose typed parents cannot give their call, and which parent shares no allele."""
    of_parents = np.concatenate([calls, np.zeros_like(calls[:1])]).take(parents, axis=0)
    first, second = of_parents[:, :, 0], of_parents[:, :, 1]
    gives_x, gives_y = (
        (first == MISSING) | (first == allele) | (second == allele)
        for allele in (calls[:, :1], calls[:, 1:])
    )
    fits = (gives_x[:, 0] & gives_y[:, 1]) | (gives_y[:, 0] & gives_x[:, 1])
    animals = np.flatnonzero(~fits & (calls[:, 0] != MISSING))
    return animals, ~(gives_x[animals] | gives_y[animals])


def _cut(
    blocks: Iterable[np.ndarray], animals: int
) -> Generator[tuple[int, np.ndarray], None, None]:
    """Pieces of whole words, each with the number of its first marker."""
    word, done = counting.MARKERS_PER_WORD, 0
    length = word * max(_CALLS_PER_PIECE // (word * max(animals, 1)), 1)
    for block in blocks:
        if block.shape[1:] != (animals, 2) or block.dtype not in (np.uint8, np.uint16):
            raise ValueError(f"A block of {block.shape} {block.dtype} for {animals} animals.")
        for start, stop in spans(0, len(block), length):
            yield done + start, block[start:stop]
        done += len(block)


def _count(calls: np.ndarray, trios: Trios, words: np.ndarray, counts: np.ndarray) -> MarkerCounts:
    calls = np.ascontiguousarray(calls).view()
    calls.flags.writeable = False  # One compiled form then serves every caller.
    alleles = calls.max(axis=(1, 2), initial=2)
    copies = np.zeros((len(calls), int(alleles.max()) + 1), np.int64)
    markers = MarkerCounts(copies, np.zeros(len(calls), np.int64))
    if len(others := np.flatnonzero(alleles > 2)):
        counting.count_any(calls, others, trios, counts, markers)
    if len(snps := np.flatnonzero(alleles <= 2)):
        joined = calls.astype(np.uint8, copy=False).view("<u2").reshape(calls.shape[:2])
        for start, stop in spans(0, len(snps), counting.MARKERS_PER_WORD):
            counting.count_snps(joined, snps[start:stop], trios, words, counts, markers)
    return markers


def _first_errors(
    calls: np.ndarray, trios: Trios, rows: np.ndarray, errors: np.ndarray, wanted: int
) -> np.ndarray:
    found = [np.empty((0, 3), int)]
    for marker in np.flatnonzero((errors > 0) & (np.cumsum(errors) - errors < wanted)):
        here = calls[marker].copy()
        here[trios.single_copy & (here[:, 0] != here[:, 1])] = MISSING
        animals, conflicts = direct_errors(trios.parents, here)
        relatives = trios.parents[animals, conflicts.argmax(axis=1)]
        listing = np.column_stack([np.full(len(animals), marker), rows[animals], rows[relatives]])
        found.append(listing[np.argsort(rows[animals])])
    return np.concatenate(found)


def _chance(copies: np.ndarray) -> np.ndarray:
    """That two animals share no allele, under Hardy-Weinberg proportions."""
    frequencies = copies / np.maximum(copies.sum(axis=1, keepdims=True), 1)
    a1, a2, a3, a4 = ((frequencies**power).sum(axis=1) for power in (1, 2, 3, 4))
    return np.maximum(a1 - 4 * a2 + 2 * a2**2 + 4 * a3 - 3 * a4, 0)
