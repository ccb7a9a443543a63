"""Which markers of a map can serve which chromosomes."""

from typing import NamedTuple

import numpy as np

from mqtl.builders.typed import Typed
from mqtl.descent.positions import Position
from mqtl.errors import InputError
from mqtl.population.genetic_map import GeneticMap
from mqtl.support.messages import doubt, warn
from mqtl.support.text import counted, examples

_FAR_CM = 50


class Mapped(NamedTuple):
    """A chromosome's typed markers that have two or more alleles, in map order."""

    names: list[str]
    position_cm: np.ndarray


def usable_markers(
    typed: Typed,
    genetic_map: GeneticMap,
    chromosomes: list[str],
    whole_genome: bool,
    optional: set[str],
) -> dict[str, Mapped]:
    """Report the other markers. A chromosome without any is refused, unless it is `optional`.

    In a run over the whole genome, one whose markers were typed but do not vary is optional too.
    """
    calls_file, map_file = typed.genotypes.source, genetic_map.source
    names, homes = genetic_map.markers.tolist(), genetic_map.chromosomes.tolist()
    untyped: list[str] = []
    rows: dict[str, list[int]] = {name: [] for name in chromosomes}
    for row in np.lexsort((genetic_map.markers, genetic_map.position_cm)).tolist():
        if homes[row] in rows and names[row] not in typed.column:
            untyped.append(names[row])
        elif homes[row] in rows and len(typed.alleles(names[row])) > 1:
            rows[homes[row]].append(row)
    mapped = set(names)
    unmapped = [marker for marker in typed.column if marker not in mapped]
    for left_out, holder, other in (
        (untyped, map_file, calls_file),
        (unmapped, calls_file, map_file),
    ):
        if left_out:
            warn(
                f"Left out {counted(len(left_out), 'marker')} of {holder} that {other} lacks: "
                f"{examples(left_out, len(left_out))}."
            )
    if bare := [name for name in chromosomes if not rows[name]]:
        lack = (
            f"{calls_file} has no marker with two or more alleles on chromosome "
            f"{examples(bare, len(bare))} of {map_file}"
        )
        if whole_genome:
            optional = optional | {
                x for x, name in zip(homes, names, strict=True) if name in typed.column
            }
        if len(bare) == len(rows) or not optional.issuperset(bare):
            raise InputError(
                f"{lack}. Check that the markers' names agree, or choose others with --chromosome."
            )
        warn(f"{lack}, which was skipped.")
    return {
        name: Mapped([names[row] for row in own], genetic_map.position_cm[own].astype(np.float64))
        for name, own in rows.items()
        if own
    }


def report_odd_places(source: str, usable: dict[str, Mapped], positions: list[Position]) -> None:
    cm = {name: markers.position_cm for name, markers in usable.items()}
    if blank := [name for name, places in cm.items() if len(places) > 1 and np.ptp(places) == 0]:
        doubt(
            f"{source} puts every marker at {cm[blank[0]][0]:g} cM on "
            f"{counted(len(blank), 'chromosome')}, so they are taken never to recombine: "
            f"{examples(blank, len(blank))}."
        )
    far = [
        x.name
        for x in positions
        if not cm[x.chromosome][0] - _FAR_CM <= x.cm <= cm[x.chromosome][-1] + _FAR_CM
    ]
    if far:
        warn(
            f"The markers say little about {counted(len(far), 'position')} over {_FAR_CM} cM "
            f"beyond them: {examples(far, len(far))}. Check that positions are in cM."
        )
