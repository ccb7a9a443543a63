"""The positions that were asked for, put in map order."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from mqtl.descent.positions import parse_position
from mqtl.errors import UsageError
from mqtl.population.genetic_map import GeneticMap

EVERY = 2.0


@dataclass(frozen=True, eq=False)
class Route:
    every: float | None
    at: list[str]
    chromosomes: list[str]
    map_order: dict[str, int]
    counts: dict[str, int]
    """About how many positions each chromosome has, for forecasts."""


def plan_route(
    genetic_map: GeneticMap, every: float | None, at: list[Any], chromosomes: list[Any]
) -> Route:
    """Names that the map lacks are passed on, for the builder to refuse."""
    if at and (every is not None or chromosomes):
        raise UsageError(f"--at does not go with {'--chromosome' if chromosomes else '--every'}.")
    order = {x: place for place, x in enumerate(dict.fromkeys(genetic_map.chromosomes.tolist()))}
    if at:
        positions = sorted(
            map(parse_position, at), key=lambda x: (order.get(x.chromosome, -1), x.cm)
        )
        names = [position.chromosome for position in positions]
        counts = {name: names.count(name) for name in dict.fromkeys(names)}
        return Route(None, [position.name for position in positions], [], order, counts)
    every = EVERY if every is None else every
    names = sorted(dict.fromkeys(map(str, chromosomes)), key=lambda name: order.get(name, -1))
    counts = {}
    for name in names or order:
        cm = genetic_map.position_cm[genetic_map.chromosomes == name]
        if len(cm) and isinstance(every, Real) and every > 1e-9:
            counts[name] = int(np.floor(cm.max() / every) - np.floor(cm.min() / every)) + 1
    return Route(every, [], names, order, counts)
