"""Which positions of a map are asked for, and which markers serve them."""

import re
from collections.abc import Sequence
from math import floor, isfinite
from numbers import Real
from typing import NamedTuple

import numpy as np

from mqtl.errors import InputError, UsageError
from mqtl.population.genetic_map import GeneticMap
from mqtl.support import limits
from mqtl.support.messages import warn
from mqtl.support.text import counted, examples

_NOT_AUTOSOME = re.compile(
    r"(ch|chr|chrom|chromosome|bta|chi|ssc|oar|eca|cfa|gga|lg)?[ _.-]?"
    r"(([XYZW]|XY|ZW|PAR)([^a-z].*)?|MT?|mito|0+|-9|Un.*|.*_random)",
    re.IGNORECASE,
)


class Position(NamedTuple):
    chromosome: str
    cm: float

    @property
    def name(self) -> str:
        return f"{self.chromosome}:{self.cm:.12g}"


def parse_position(text: str) -> Position:
    chromosome, _, number = str(text).rpartition(":")
    try:
        cm = float(number)
    except ValueError:
        cm = float("nan")
    if not chromosome or not isfinite(cm):
        raise UsageError(f"'{text}' is no position. Give CHR:CM, such as 6:42.5.")
    return Position(chromosome, float(f"{cm + 0.0:.12g}"))


def named_positions(genetic_map: GeneticMap, at: Sequence[str]) -> list[Position]:
    positions = [parse_position(text) for text in at]
    _require_autosomes(genetic_map, [position.chromosome for position in positions])
    _require_few(len(positions))
    return positions


def grid_positions(
    genetic_map: GeneticMap, every: float, chromosomes: Sequence[str]
) -> list[Position]:
    """The multiples of `every`, from the one at or before the first marker to the last marker."""
    if not (isinstance(every, Real) and 0 < every < float("inf")):
        raise UsageError(f"--every must be a positive number of cM, not {every!r}.")
    _require_autosomes(genetic_map, chromosomes)
    positions: list[Position] = []
    for chromosome in chromosomes or _autosomes(genetic_map):
        cm = genetic_map.position_cm[genetic_map.chromosomes == chromosome]
        _require_few(len(positions) + float(np.ptp(cm)) / every)
        steps = range(floor(cm.min() / every + 1e-9), floor(cm.max() / every + 1e-9) + 1)
        positions += [parse_position(f"{chromosome}:{step * every}") for step in steps]
    return positions


def markers_elsewhere(
    genetic_map: GeneticMap, at: Sequence[str], chromosomes: Sequence[str]
) -> set[str]:
    """The markers on chromosomes that are not asked for: their calls need not be read."""
    wanted = [parse_position(text).chromosome for text in at] or list(chromosomes)
    _require_autosomes(genetic_map, wanted)
    names = wanted or [x for x in _chromosomes(genetic_map) if not _NOT_AUTOSOME.fullmatch(x)]
    return set(genetic_map.markers[~np.isin(genetic_map.chromosomes, names)].tolist())


def _chromosomes(genetic_map: GeneticMap) -> list[str]:
    return list(dict.fromkeys(genetic_map.chromosomes.tolist()))


def _autosomes(genetic_map: GeneticMap) -> list[str]:
    names = _chromosomes(genetic_map)
    skipped = [name for name in names if _NOT_AUTOSOME.fullmatch(name)]
    if len(skipped) == len(names):
        raise InputError(f"{genetic_map.source} has no autosome: {examples(names, len(names))}.")
    if skipped:
        warn(
            f"Skipped {counted(len(skipped), 'chromosome')} of {genetic_map.source} as sex, "
            f"mitochondrial or unplaced: {examples(skipped, len(skipped))}."
        )
    return [name for name in names if name not in skipped]


def _require_autosomes(genetic_map: GeneticMap, wanted: Sequence[str]) -> None:
    names = _chromosomes(genetic_map)
    for name in dict.fromkeys(wanted):
        if _NOT_AUTOSOME.fullmatch(name):
            raise InputError(
                f"Chromosome {name} is, by its name, a sex chromosome, mitochondrial or unplaced, "
                f"and mqtl models autosomes only. If it is one, rename it in {genetic_map.source}."
            )
        if name not in names:
            raise InputError(
                f"{genetic_map.source} has no chromosome {name}. "
                f"It has {examples(names, len(names))}."
            )


def _require_few(count: float) -> None:
    if count > limits.POSITIONS:
        raise UsageError(
            f"That makes {count:,.0f} or more positions, and the limit is {limits.POSITIONS:,}. "
            "Take wider steps, or one chromosome at a time."
        )
