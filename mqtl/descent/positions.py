"""Which positions of a map are asked for, and which markers serve them."""

import re
from collections.abc import Sequence
from math import floor, isfinite
from numbers import Real
from typing import NamedTuple

import numpy as np

from mqtl.errors import InputError, UsageError
from mqtl.population.genetic_map import GeneticMap
from mqtl.population.sexes import SexLinkage, sex_linkage
from mqtl.support import limits
from mqtl.support.messages import doubt, warn
from mqtl.support.text import counted, examples

_PREFIX = r"(ch|chr|chrom|chromosome|bta|chi|ssc|oar|eca|cfa|gga|lg)?[ _.-]?"
_NOT_AUTOSOME = re.compile(
    _PREFIX + r"(([XYZW]|XY|ZW|PAR)([^a-z].*)?|MT?|mito|0+|-9|Un.*|.*_random)", re.IGNORECASE
)
_FROM_ONE_PARENT = re.compile(_PREFIX + "([YW]|MT?|mito)", re.IGNORECASE)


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


def from_one_parent(chromosome: str) -> bool:
    """Whether it is, by its name, a Y, a W or the mitochondria's."""
    return bool(_FROM_ONE_PARENT.fullmatch(chromosome))


def named_positions(
    genetic_map: GeneticMap, at: Sequence[str], linkage: SexLinkage
) -> list[Position]:
    positions = [parse_position(text) for text in at]
    _require_modelled(genetic_map, [position.chromosome for position in positions], linkage)
    _require_few(len(positions))
    return positions


def grid_positions(
    genetic_map: GeneticMap, every: float, chromosomes: Sequence[str], linkage: SexLinkage
) -> list[Position]:
    """The multiples of `every`, from the one at or before the first marker to the last marker."""
    if not (isinstance(every, Real) and 0 < every < float("inf")):
        raise UsageError(f"--every must be a positive number of cM, not {every!r}.")
    _require_modelled(genetic_map, chromosomes, linkage)
    positions: list[Position] = []
    for chromosome in chromosomes or _whole_genome(genetic_map, linkage):
        cm = genetic_map.position_cm[genetic_map.chromosomes == chromosome]
        _require_few(len(positions) + float(np.ptp(cm)) / every)
        steps = range(floor(cm.min() / every + 1e-9), floor(cm.max() / every + 1e-9) + 1)
        positions += [parse_position(f"{chromosome}:{step * every}") for step in steps]
    return positions


def markers_elsewhere(
    genetic_map: GeneticMap,
    at: Sequence[str],
    chromosomes: Sequence[str],
    sex_chromosomes: Sequence[str] = (),
) -> set[str]:
    """The markers on chromosomes that are not asked for: their calls need not be read."""
    wanted = [parse_position(text).chromosome for text in at] or list(chromosomes)
    linkage = sex_linkage(sex_chromosomes)
    _require_modelled(genetic_map, wanted, linkage)
    names = wanted or [x for x in _chromosomes(genetic_map) if _is_modelled(x, linkage)]
    return set(genetic_map.markers[~np.isin(genetic_map.chromosomes, names)].tolist())


def _chromosomes(genetic_map: GeneticMap) -> list[str]:
    return list(dict.fromkeys(genetic_map.chromosomes.tolist()))


def _is_modelled(chromosome: str, linkage: SexLinkage) -> bool:
    return bool(linkage.single_copy_sex(chromosome)) or not _NOT_AUTOSOME.fullmatch(chromosome)


def _whole_genome(genetic_map: GeneticMap, linkage: SexLinkage) -> list[str]:
    names = _chromosomes(genetic_map)
    skipped = [name for name in names if not _is_modelled(name, linkage)]
    if len(skipped) == len(names):
        raise InputError(
            f"{genetic_map.source} has no autosome, X or Z: {examples(names, len(names))}."
        )
    if skipped:
        warn(
            f"Skipped {counted(len(skipped), 'chromosome')} of {genetic_map.source} as Y, W, "
            f"pseudoautosomal, mitochondrial or unplaced: {examples(skipped, len(skipped))}."
        )
    if {"IX", "X"} <= set(names):
        doubt(
            f"{genetic_map.source} has Roman numerals, and X is taken for a sex chromosome. "
            "If it is the tenth autosome, rename it."
        )
    return [name for name in names if name not in skipped]


def _require_modelled(genetic_map: GeneticMap, wanted: Sequence[str], linkage: SexLinkage) -> None:
    names = _chromosomes(genetic_map)
    for name in dict.fromkeys([*wanted, *linkage.declared]):
        if not _is_modelled(name, linkage):
            raise InputError(
                f"Chromosome {name} is, by its name, a Y, a W, pseudoautosomal, mitochondrial or "
                "unplaced, and mqtl models autosomes, X and Z only. If it is one of those, rename "
                f"it in {genetic_map.source}."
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
