"""The positions that were asked for, put in map order."""

from typing import Any

from mqtl.descent.positions import parse_position
from mqtl.population.genetic_map import GeneticMap

EVERY = 2.0


def map_order(genetic_map: GeneticMap) -> dict[str, int]:
    return {name: x for x, name in enumerate(dict.fromkeys(genetic_map.chromosomes.tolist()))}


def in_map_order(
    order: dict[str, int], every: float | None, at: list[Any], chromosomes: list[Any]
) -> dict[str, Any]:
    """The builder's arguments. Names that the map lacks are passed on, for it to refuse."""
    positions = sorted(map(parse_position, at), key=lambda x: (order.get(x.chromosome, -1), x.cm))
    return {
        "every": EVERY if every is None and not at else every,
        "at": [position.name for position in positions],
        "chromosomes": sorted(dict.fromkeys(map(str, chromosomes)), key=lambda x: order.get(x, -1)),
    }
