"""The marks that a wrong unit or a wrong column leaves on a map."""

import re

import numpy as np

from mqtl.readers.maps.positions import LONGEST_CM, Positions
from mqtl.readers.maps.unknown_positions import by_chromosome
from mqtl.support.messages import doubt
from mqtl.support.text import counted, examples

_SHORTEST_CM = 0.002
_OUT_OF_ORDER_CM = 10
"""Maps and assemblies often disagree on near neighbours, but not by this much."""
_MORGANS_PER_MB = 0.03


def check_map(found: Positions, cm: np.ndarray, from_base_pairs: bool) -> None:
    """`cm` are the positions that will be used."""
    placed = (found.chromosomes != "") & ~np.isnan(cm)
    last = int(np.flatnonzero(placed)[cm[placed].argmax()])
    place = f"{found.source}: the last marker, {found.markers[last]}, lies at {cm[last]:.3g} cM."
    if 0 < cm[last] < _SHORTEST_CM and not found.only_base_pairs:
        cause = "in cM or Mb, not base pairs" if from_base_pairs else "not in cM"
        doubt(
            f"{place} The positions are likely {cause}. Give the map a header that names their "
            "unit, such as position_cm or position_mb. Positions in cM need no --cm-per-mb."
        )
    elif cm[last] > LONGEST_CM and not from_base_pairs:
        doubt(f"{place} If these are base pairs, name the column position_bp and give --cm-per-mb.")
    if found.mb is not None and not from_base_pairs:
        _compare_with_base_pairs(found, cm, np.where(placed, found.mb, np.nan))
    _report_spellings(found.chromosomes[placed], found.source)


def _compare_with_base_pairs(found: Positions, cm: np.ndarray, mb: np.ndarray) -> None:
    misplaced, genetic, physical = [], 0.0, 0.0
    for rows in by_chromosome(found.chromosomes, np.where(mb > 0, mb, np.nan)):
        # A linkage group may run against the assembly.
        rows = rows[np.lexsort((cm[rows], mb[rows]))]
        steps_back = (
            x[np.diff(cm[x], prepend=-np.inf) < -_OUT_OF_ORDER_CM] for x in (rows, rows[::-1])
        )
        against = min(steps_back, key=len) if np.ptp(mb[rows]) else rows[:0]
        misplaced += found.markers[against].tolist()
        genetic, physical = genetic + np.ptp(cm[rows]), physical + np.ptp(mb[rows])
    if misplaced:
        doubt(
            f"{found.source}: the order in cM contradicts the base pairs, by over "
            f"{_OUT_OF_ORDER_CM} cM, at {counted(len(misplaced), 'marker')}: "
            f"{examples(misplaced, len(misplaced))}. Check the columns, or use the base pairs "
            "with --cm-per-mb."
        )
    if 0 < genetic < _MORGANS_PER_MB * physical and physical > 10 and np.nanmax(cm) < 10:
        doubt(
            f"{found.source}: {physical:,.0f} Mb span only {genetic:.3g} cM. If the positions are "
            "in Morgans, name their column position_morgans."
        )


def _report_spellings(chromosomes: np.ndarray, source: str) -> None:
    """Chromosomes 1 and chr1 would be taken as unlinked."""
    spelled: dict[str, str] = {}
    for name in np.unique(chromosomes).tolist():
        other = spelled.setdefault(re.sub("^chr0*", "", name, flags=re.IGNORECASE), name)
        if other != name:
            doubt(f"{source}: {other} and {name} count as two chromosomes. Spell them alike.")
            return
