"""Positions of 0 that stand for none, as PLINK and chips' maps write them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mqtl.readers.maps.positions import Positions
from mqtl.support.messages import warn
from mqtl.support.text import counted, examples

_NO_CM = (0, -1, -9)
_FAR_CM = 20


def by_chromosome(chromosomes: np.ndarray, places: np.ndarray) -> Iterator[np.ndarray]:
    """The rows of each chromosome that have a place, in the order of those places."""
    rows = np.flatnonzero((chromosomes != "") & ~np.isnan(places))
    rows = rows[np.lexsort((places[rows], chromosomes[rows]))]
    starts = np.flatnonzero(chromosomes[rows][1:] != chromosomes[rows][:-1]) + 1
    return filter(len, np.split(rows, starts))


def without_placeholders(found: Positions) -> Positions:
    """Give NaN for base pairs that are unknown, and interpolate cM that are."""
    if found.mb is None or not (found.mb > 0).any():
        return found
    mb = _known_base_pairs(found.chromosomes, found.mb)
    if found.cm is None or not np.nansum(np.abs(found.cm)):
        return replace(found, cm=None, mb=mb)
    cm = np.where((found.mb == 0) & np.isnan(mb) & (found.cm == 0), np.nan, found.cm)
    chromosomes = list(by_chromosome(found.chromosomes, np.where(np.isnan(cm), np.nan, mb)))
    spans = np.array(
        [
            [np.ptp(x[rows][cm[rows] > 0]) for x in (cm, mb)]
            for rows in chromosomes
            if (cm[rows] > 0).any()
        ]
    )
    genetic, physical = spans.reshape(-1, 2).sum(axis=0)
    rate = genetic / physical if genetic and physical else None
    guessed = np.zeros(len(cm), bool)
    for rows in chromosomes:
        unknown = _unknown_cm(cm[rows], mb[rows])
        if unknown.any() and np.ptp(mb[rows]) and (rate or not unknown.all()):
            cm[rows] = _interpolated(cm[rows], mb[rows], unknown, rate)
            guessed[rows[unknown]] = True
    if count := int(guessed.sum()):
        warn(
            f"{found.source}: {counted(count, 'marker has', 'markers have')} a placeholder for the "
            "genetic position, such as 0 cM far along a chromosome. Their cM are interpolated from "
            f"the base pairs: {examples(found.markers[guessed], count)}."
        )
    return replace(found, cm=cm, mb=mb)


def _known_base_pairs(chromosomes: np.ndarray, mb: np.ndarray) -> np.ndarray:
    """Base pair 0 is a place only if one marker has it, and the next lies near it."""
    known = mb.copy()
    for rows in by_chromosome(chromosomes, mb) if (mb == 0).any() else ():
        zero, others = rows[mb[rows] == 0], mb[rows][mb[rows] > 0]
        far = len(others) > 1 and others[0] > 2 * np.diff(others).max()
        if len(zero) > 1 or far or not len(others):
            known[zero] = np.nan
    return known


def _unknown_cm(cm: np.ndarray, mb: np.ndarray) -> np.ndarray:
    """A mask of the placeholders, among markers in the order of their base pairs."""
    coded = np.isin(cm, _NO_CM)
    real = cm[~coded]
    if not len(real):
        return coded
    # A true 0 lies near the end from which the map is measured.
    step = -1 if real[0] > real[-1] else 1
    passed = np.maximum.accumulate(cm[::step])[::step] > 0
    share = np.abs(mb - mb[::step][0]) / (np.ptp(mb) or 1)
    return coded & (passed | (cm == -9) | (share * real.max() > _FAR_CM))


def _interpolated(
    cm: np.ndarray, mb: np.ndarray, unknown: np.ndarray, rate: float | None
) -> np.ndarray:
    """Between known markers in a straight line, and beyond them at the mean rate."""
    if unknown.all():
        return (rate or 0) * (mb - mb[0])
    known_mb, known_cm = mb[~unknown], cm[~unknown]
    if np.ptp(known_mb):
        rate = (known_cm[-1] - known_cm[0]) / np.ptp(known_mb)
    elif rate is None:
        rate = known_cm[0] / known_mb[0] if known_mb[0] else 0.0
    beyond = mb - mb.clip(known_mb[0], known_mb[-1])
    return np.where(unknown, np.interp(mb, known_mb, known_cm) + rate * beyond, cm)
