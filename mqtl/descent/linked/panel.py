"""Some markers of a chromosome and their calls, laid out in lanes for peeling."""

from typing import NamedTuple

import numpy as np

from mqtl.descent.linked.chain import crossover_odds, in_lanes, places_of, rows_for
from mqtl.kernels.compiler import kernel
from mqtl.kernels.lanes import LANES, SHORT, new_lanes, shortened

_ANIMALS_AT_ONCE = 128
_MOST_ALLELES = 64
_RAREST = 1e-5


class Markers(NamedTuple):
    """Markers with two or more alleles, in map order."""

    position_cm: np.ndarray
    counts: np.ndarray
    """(markers, most alleles) how often each allele was called."""
    calls: np.ndarray
    """(markers, typed animals, 2) uint8: alleles from 1, the smaller first; 0 if missing."""
    share_called: np.ndarray
    """(typed animals,)"""


class Panel(NamedTuple):
    """A row of sixteen markers has room for as many alleles as the richest of them."""

    first_ratio: np.ndarray
    """(rows + 1,) where a row starts in a message, which holds each allele over the first."""
    first_state: np.ndarray
    """(rows + 1,) where it starts among the ordered genotypes."""
    calls: np.ndarray
    """(typed animals + 1, rows, 2, LANES); the last, all missing, serves the untyped."""
    frequency: np.ndarray
    """The message from an unknown parent."""
    miscall: np.ndarray
    """The chance of any one wrong call, over that of the right one."""
    crossover: np.ndarray


def make_markers(position_cm: np.ndarray, calls: np.ndarray, one_gamete: np.ndarray) -> Markers:
    """`calls` may be changed. Past 64 alleles, a marker's rarest count as one."""
    highest = calls.max(axis=(1, 2), initial=2)
    for marker in np.flatnonzero(highest > _MOST_ALLELES):
        counts = np.bincount(calls[marker].ravel())[1:]
        rank = np.argsort(np.argsort(-counts, kind="stable")) + 1
        calls[marker] = np.sort(np.append(0, np.minimum(rank, _MOST_ALLELES))[calls[marker]])
    calls = np.ascontiguousarray(calls, np.uint8)
    counts = np.zeros((len(calls), 1 + min(int(highest.max()), _MOST_ALLELES)), np.int64)
    called = np.zeros(calls.shape[1], np.int32)
    _count_alleles(calls, one_gamete, counts, called)
    return Markers(position_cm, counts[:, 1:].astype(np.float64), calls, called / len(calls))


def miscall_odds(counts: np.ndarray, error_rate: float) -> np.ndarray:
    """For each marker, the chance of any one wrong call over that of the right one."""
    alleles = np.maximum(np.count_nonzero(counts, axis=1), 2)
    return max(error_rate, 1e-9) / (1 - error_rate) / (alleles * (alleles + 1) / 2 - 1)


def alleles_by_row(counts: np.ndarray) -> np.ndarray:
    alleles = counts.shape[1] - (counts[:, ::-1] > 0).argmax(axis=1)
    return in_lanes(np.maximum(alleles, 2), 2).max(axis=1).astype(np.int64)


def make_panel(markers: Markers, chosen: np.ndarray, error_rate: float) -> Panel:
    counts, rows = markers.counts[chosen], rows_for(len(chosen))
    widest = alleles_by_row(counts)
    shares = np.maximum(counts / counts.sum(axis=1, keepdims=True).clip(1), _RAREST)
    ratios = shares / shares[:, :1]
    by_allele = np.stack([in_lanes(x, 1) for x in ratios.T[1:]], axis=1)
    used = by_allele[np.arange(1, counts.shape[1]) < widest[:, None]]
    frequency = new_lanes(len(used), dtype=SHORT)
    frequency[:] = shortened(used)
    calls = new_lanes(markers.calls.shape[1] + 1, rows, 2, dtype=np.uint8)
    _transpose(markers.calls, chosen, places_of(len(chosen)), calls)
    return Panel(
        first_ratio=np.append(0, np.cumsum(widest - 1)),
        first_state=np.append(0, np.cumsum(widest**2)),
        calls=calls,
        frequency=frequency,
        miscall=in_lanes(miscall_odds(counts, error_rate), 1),
        crossover=crossover_odds(markers.position_cm[chosen]),
    )


@kernel
def _transpose(calls: np.ndarray, chosen: np.ndarray, places: np.ndarray, out: np.ndarray) -> None:
    animals = calls.shape[1]
    for first in range(0, animals, _ANIMALS_AT_ONCE):
        for index, marker in enumerate(chosen):
            row, lane = places[index] // LANES, places[index] % LANES
            for animal in range(first, min(first + _ANIMALS_AT_ONCE, animals)):
                out[animal, row, 0, lane] = calls[marker, animal, 0]
                out[animal, row, 1, lane] = calls[marker, animal, 1]


@kernel
def _count_alleles(
    calls: np.ndarray, one_gamete: np.ndarray, counts: np.ndarray, called: np.ndarray
) -> None:
    """An animal with one gamete counts once, and loses a call of two different alleles."""
    for marker in range(len(calls)):
        for animal in range(calls.shape[1]):
            x, y = calls[marker, animal, 0], calls[marker, animal, 1]
            if one_gamete[animal] and x != y:
                calls[marker, animal, 0] = calls[marker, animal, 1] = 0
            else:
                counts[marker, x] += 1
                counts[marker, y] += not one_gamete[animal]
                called[animal] += x > 0
