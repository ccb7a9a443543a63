"""Make a pedigree usable with few changes. A parent in doubt becomes unknown; none is invented."""

from dataclasses import dataclass, replace

import numpy as np

from mqtl.checking.births import Births
from mqtl.checking.faults import ROLES
from mqtl.checking.findings import Change
from mqtl.population.pedigree import UNKNOWN, Pedigree
from mqtl.readers.pedigree.linking import Links
from mqtl.readers.pedigree.loops import own_parents, shortest_loop, tangles
from mqtl.readers.pedigree.ordering import parents_first, reordered
from mqtl.support import columns

_LINKS_TRIED = 12
_CAREFUL_WORK = 3_000_000
"""Past this many animals times loops, a tangle is cut wherever the search closes a loop."""


@dataclass(frozen=True)
class Repair:
    pedigree: Pedigree
    links: Links
    animals: np.ndarray
    """(n,) the number in the links of each of the pedigree's rows."""
    born: np.ndarray
    """(n, 2) for each of those rows, as in `Births.spans`."""
    loops: list[list[int]]
    """The loops that were cut, as animals of the links."""
    changes: list[Change]


def repair(links: Links, births: Births, sexes: np.ndarray | None) -> Repair:
    changes = [
        Change(line, None, "removed a row without an id") for line in links.nameless_lines.tolist()
    ]
    parents = links.parents.copy()
    changes += _merge_rows(links, parents)
    loops = []
    for animal, side, loop in _cuts(parents, births.impossible(parents)):
        loops.append(loop)
        cause = "it was the animal itself" if len(loop) == 1 else "it closed a loop"
        was = links.name(parents[animal, side])
        changes.append(_change(links, animal, f"{ROLES[side]} {was} is now unknown: {cause}"))
        parents[animal, side] = UNKNOWN
    added = np.flatnonzero(links.rows < 0).tolist()
    changes += [_change(links, animal, "added as a founder") for animal in added]
    order = parents_first(parents).order
    ids = columns.to_fixed(links.ids)[order]
    distinct_loops = list({tuple(loop[:100]): loop for loop in loops}.values())
    sexes = None if sexes is None else sexes[order]
    pedigree = Pedigree(ids, reordered(parents, order), links.table.source, recorded_sex=sexes)
    return Repair(pedigree, links, order, births.spans[order], distinct_loops, changes)


def _change(links: Links, animal: int, message: str) -> Change:
    return Change(links.line(animal), links.name(animal), message)


def _merge_rows(links: Links, parents: np.ndarray) -> list[Change]:
    """One row's parent fills another's gap. Two different parents leave it unknown."""
    changes = []
    named: dict[tuple[int, int], set[int]] = {}
    for animal, *others, row in links.repeats.tolist():
        change = _change(links, animal, f"merged into {links.table.line_word} {links.line(animal)}")
        changes.append(replace(change, line=int(links.table.lines[row])))
        for side, other in enumerate(others):
            named.setdefault((animal, side), {int(parents[animal, side])}).add(other)
    for (animal, side), claimed in named.items():
        known = sorted(claimed - {UNKNOWN})
        if len(known) > 1:
            rivals = " and ".join(map(links.name, known))
            message = f"{ROLES[side]} is now unknown: its rows gave {rivals}"
        elif known and parents[animal, side] == UNKNOWN:
            message = f"{ROLES[side]} is now {links.name(known[0])}, from another row"
        else:
            continue
        parents[animal, side] = known[0] if len(known) == 1 else UNKNOWN
        changes.append(_change(links, animal, message))
    return changes


def _cuts(parents: np.ndarray, impossible: np.ndarray) -> list[tuple[int, int, list[int]]]:
    """The animal and side of each link to cut, with a loop that calls for it."""
    own = own_parents(parents)
    cuts = [(animal, side, [animal]) for animal, side in np.argwhere(own).tolist()]
    parents = np.where(own, np.int32(UNKNOWN), parents)
    if not parents_first(parents).closing.any():
        return cuts
    offspring = np.bincount(parents.ravel() + 1, minlength=len(parents) + 1)[1:]
    for members in tangles(parents):
        # Within the tangle, animals are numbered by their place in `members`.
        places = np.searchsorted(members, parents[members]).clip(max=len(members) - 1)
        inner = np.where(members[places] == parents[members], places, UNKNOWN).astype(np.int32)
        # A wrong parent is often a young animal, with few offspring, given to an old one.
        suspicion = impossible[members] + 1 / (1 + offspring[parents[members]])
        found = _untangle(inner, suspicion, members)
        cuts += [(int(members[animal]), side, loop) for animal, side, loop in found]
    return cuts


def _untangle(
    parents: np.ndarray, suspicion: np.ndarray, members: np.ndarray
) -> list[tuple[int, int, list[int]]]:
    """Cut, again and again, the link of a loop that leaves the fewest animals in loops."""
    closing = np.argwhere(parents_first(parents).closing).tolist()
    if len(closing) * max(len(parents), 10_000) > _CAREFUL_WORK:
        example = members[shortest_loop(parents, 0, np.arange(len(parents)))].tolist()
        return [(animal, side, example) for animal, side in closing]
    whole, cuts = parents.copy(), []
    while left := tangles(parents):
        loop = shortest_loop(parents, int(left[0][0]), left[0])
        steps = zip(range(len(loop)), loop, loop[1:] + loop[:1], strict=True)
        links = [(at, x, side) for at, x, y in steps for side in (0, 1) if parents[x, side] == y]
        links.sort(key=lambda link: -suspicion[link[1:]])
        at, animal, side = min(
            links[:_LINKS_TRIED],
            key=lambda link: (suspicion[link[1:]] < 1, _still_tangled(parents, *link[1:])),
        )
        parents[animal, side] = UNKNOWN
        cuts.append((animal, side, members[loop[at:] + loop[:at]].tolist()))
    needed = []
    for animal, side, loop in cuts:  # A later cut may have made an earlier one needless.
        parents[animal, side] = whole[animal, side]
        if parents_first(parents).closing.any():
            parents[animal, side] = UNKNOWN
            needed.append((animal, side, loop))
    return needed


def _still_tangled(parents: np.ndarray, animal: int, side: int) -> int:
    trial = parents.copy()
    trial[animal, side] = UNKNOWN
    return sum(map(len, tangles(trial)))
