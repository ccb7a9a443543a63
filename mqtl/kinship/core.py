"""The sweep's plan: the core that is swept, and the maternal lines that hang on it.

The core is the sires and their ancestors. Most of its dams have one offspring in it, and are folded
into that offspring. The rest are the hubs, which a sweep visits in the order in which the sires
come to need them, so that it can stop early. Any other dam is reached by walking her maternal line,
each step of which hangs on a sire. Where dams are fewer than sires the roles swap, and "sire" here
means the parent on `sire_side`.
"""

from typing import NamedTuple

import numpy as np

from mqtl.kernels.compiler import kernel
from mqtl.population.ancestry import Groups, grouped
from mqtl.population.families import Families

SIRE, DAM, HUB, LINK = range(4)
"""The columns of `Core.relatives`."""
SPARE_LINKS = 24
"""After the last link, so that a sweep can look this far ahead."""

_LONGEST_LINE = 64
_FEW_MATES, _VERY_FEW_MATES = 16, 4
_SMALL_CORE = 4096
_NEVER = 2**31 - 1


class Core(NamedTuple):
    """Node 0 stands for an unknown parent. The hubs follow, and then the other dams."""

    sire_side: int
    size: int
    """The first node that is no hub."""
    sparse: bool
    """Sires have few mates, so a sweep picks just their ancestors. Hubs are by generation."""
    animal: np.ndarray
    """(nodes,)"""
    relatives: np.ndarray
    """(nodes, 4) the nodes of its sire and dam; for a folded dam also her hub and link, else 0."""
    first_link: np.ndarray
    """(size + 1,) A hub has links to its sire, to each folded dam's sire, and to the next dam."""
    source: np.ndarray
    """(links,) the hub that a link leads to."""
    through: np.ndarray
    """(links,) the node whose parent that is."""
    sires: np.ndarray
    """The nodes whose columns of G are needed, ascending."""
    reach: np.ndarray
    """(sires,) the last hub that a sire's column must cover."""
    matings: Groups
    """By the node of the sire."""
    mates: np.ndarray
    """The node of the dam, in the order of `matings.items`."""


class Round(NamedTuple):
    """The sires of one generation."""

    first_sire: int
    last_sire: int
    hubs_ready: int
    """Their columns need the d_i of the hubs before this one."""
    rows_ready: int
    """The pedigree's rows before this one need only the columns of earlier rounds."""
    generation: int


def plan_core(families: Families) -> tuple[Core, list[Round]]:
    parents, matings = families.parents, families.matings.parents
    roles = np.zeros((2, len(parents) + 1), np.bool_)
    _mark_roles(parents, roles)
    sire_side = int(np.count_nonzero(roles[1, :-1]) < np.count_nonzero(roles[0, :-1]))
    swept, is_parent = roles[sire_side, :-1], roles[0, :-1] | roles[1, :-1]
    _cut_long_lines(parents, 1 - sire_side, swept, np.empty(len(parents), np.uint8))

    needed_by = _first_needed(families, swept)
    mates_per_sire = len(matings) / max(int(np.count_nonzero(swept)), 1)
    core_size = np.count_nonzero(needed_by < _NEVER)
    sparse = bool(mates_per_sire < _FEW_MATES and core_size > _SMALL_CORE)
    if mates_per_sire < _VERY_FEW_MATES and 2 * core_size > np.count_nonzero(is_parent):
        sparse, swept, needed_by = True, is_parent, _first_needed(families, is_parent)
    in_core = needed_by < _NEVER
    offspring_in_core = np.bincount(parents[in_core, 1 - sire_side] + 1, minlength=len(swept) + 1)
    is_hub = swept | (offspring_in_core[1:] > 1)
    members = np.flatnonzero(is_hub)
    if sparse:
        members = _in_streams(parents, 1 - sire_side, members, roles[sire_side])
    turn = families.generation if sparse else needed_by
    by_generation = grouped(turn[members], int(families.generation.max()) + 1)
    size, nodes = 1 + len(members), 1 + np.count_nonzero(is_parent)
    node = np.zeros(len(parents) + 1, np.int32)  # Index -1, an unknown parent, gives node 0.
    node[members[by_generation.items]] = np.arange(1, size, dtype=np.int32)
    in_line = np.flatnonzero(is_parent & ~is_hub)
    _pack_lines(parents, 1 - sire_side, in_line, size, np.zeros(len(parents), np.int32), node)

    animal, relatives = np.zeros(nodes, np.int32), np.zeros((nodes, 4), np.int32)
    _link_nodes(parents, sire_side, node, animal, relatives)
    first_link = np.zeros(size + 1, np.uint32)
    source, through = np.zeros((2, in_core.sum() + len(members) + SPARE_LINKS), np.uint32)
    sire_node, mate_node = np.empty((2, len(matings)), np.int32)
    _find_sires(
        families.generation, families.meioses, matings, sire_side, node, sire_node, mate_node
    )
    by_sire = grouped(sire_node, size)
    mates = mate_node.take(by_sire.items)
    sires = np.flatnonzero(np.diff(by_sire.start))
    links = first_link, source, through
    core = Core(
        sire_side, size, sparse, animal, relatives, *links, sires, sires.copy(), by_sire, mates
    )
    _fold_dams(core)
    _find_reach(core, swept, np.zeros(nodes, np.int32))

    ends = by_generation.start + 1
    bounds = np.searchsorted(sires, ends).tolist()
    generations = range(len(ends) - 1)
    rows = np.searchsorted(np.maximum.accumulate(families.generation), generations, side="right")
    rounds = map(Round, bounds[:-1], bounds[1:], ends[1:].tolist(), rows.tolist(), generations)
    return core, [turn for turn in rounds if turn.first_sire < turn.last_sire]


def _in_streams(
    parents: np.ndarray, dam_side: int, members: np.ndarray, is_sire: np.ndarray
) -> np.ndarray:
    """Sires first, and otherwise by maternal line.

    A generation then reads its sires from one small stretch of memory, and its dams in order.
    """
    place = np.zeros(len(parents) + 1, np.int32)
    _pack_lines(parents, dam_side, members, 1, np.zeros(len(parents), np.int32), place)
    by_line = np.empty_like(members)
    by_line[place[members] - 1] = members
    return np.concatenate([by_line[is_sire[by_line]], by_line[~is_sire[by_line]]])


def _first_needed(families: Families, swept: np.ndarray) -> np.ndarray:
    """The generation of the earliest swept animal that each is, or is an ancestor of."""
    needed_by = np.where(swept, families.generation, np.int32(_NEVER))
    _hand_up(families.parents, needed_by)
    return needed_by


@kernel
def _mark_roles(parents: np.ndarray, roles: np.ndarray) -> None:
    for animal in range(len(parents)):
        roles[0, parents[animal, 0]] = roles[1, parents[animal, 1]] = True


@kernel
def _hand_up(parents: np.ndarray, needed_by: np.ndarray) -> None:
    for animal in range(len(parents) - 1, -1, -1):
        if needed_by[animal] < _NEVER:
            for parent in parents[animal]:
                if parent >= 0:
                    needed_by[parent] = min(needed_by[parent], needed_by[animal])


@kernel
def _cut_long_lines(
    parents: np.ndarray, dam_side: int, swept: np.ndarray, length: np.ndarray
) -> None:
    """Sweep a dam like a sire wherever a line grows too long to walk."""
    for animal in range(len(parents)):
        dam = parents[animal, dam_side]
        length[animal] = 0 if dam < 0 or swept[dam] else length[dam] + 1
        if length[animal] > _LONGEST_LINE:
            swept[dam], length[animal] = True, 0


@kernel
def _pack_lines(
    parents: np.ndarray,
    dam_side: int,
    in_line: np.ndarray,
    core_size: int,
    room: np.ndarray,
    node: np.ndarray,
) -> None:
    """Number these dams depth first from `core_size`, so that a line lies in few cache lines."""
    for animal in in_line[::-1]:
        room[animal] += 1
        if parents[animal, dam_side] >= 0:
            room[parents[animal, dam_side]] += room[animal]
    free = core_size
    for animal in in_line:
        dam = parents[animal, dam_side]
        if dam >= 0 and node[dam] >= core_size:
            # Once a dam is placed, `room` holds the next free node of her family.
            node[animal] = room[dam]
            room[dam] += room[animal]
        else:
            node[animal] = free
            free += room[animal]
        room[animal] = node[animal] + 1


@kernel
def _link_nodes(
    parents: np.ndarray, sire_side: int, node: np.ndarray, animal: np.ndarray, linked: np.ndarray
) -> None:
    for row in range(len(parents)):
        if node[row] > 0:
            animal[node[row]] = row
            linked[node[row], SIRE] = node[parents[row, sire_side]]
            linked[node[row], DAM] = node[parents[row, 1 - sire_side]]


@kernel
def _fold_dams(core: Core) -> None:
    link = 0
    for hub in range(1, core.size):
        node = hub
        while True:
            core.source[link], core.through[link] = core.relatives[node, SIRE], node
            link, dam = link + 1, core.relatives[node, DAM]
            if dam < core.size:
                break
            core.relatives[dam, HUB], core.relatives[dam, LINK], node = hub, link, dam
        core.source[link], core.through[link] = dam, node
        core.first_link[hub + 1] = link = link + 1


@kernel
def _find_sires(
    generation: np.ndarray,
    meioses: Groups,
    matings: np.ndarray,
    sire_side: int,
    node: np.ndarray,
    sire_node: np.ndarray,
    mate_node: np.ndarray,
) -> None:
    """Leave out, as unrelated, a founder and a mate that comes before all its offspring."""
    for mating in range(len(matings)):
        sire_node[mating] = node[matings[mating, sire_side]]
        mate_node[mating] = node[matings[mating, 1 - sire_side]]
        for side in range(2):
            one, other = matings[mating, side], matings[mating, 1 - side]
            if generation[one] == 0 and meioses.items[meioses.start[one]] >> 1 > other:
                sire_node[mating] = -1


@kernel
def _find_reach(core: Core, swept: np.ndarray, of_node: np.ndarray) -> None:
    for hub in range(1, core.size):
        of_node[hub] = hub
        if not swept[core.animal[hub]]:
            of_node[hub] = of_node[core.source[core.first_link[hub + 1] - 1]]
            for link in range(core.first_link[hub], core.first_link[hub + 1] - 1):
                of_node[hub] = max(of_node[hub], core.source[link])
    for node in range(core.size, len(of_node)):
        of_node[node] = max(core.relatives[node, SIRE], of_node[core.relatives[node, DAM]])
    for place, sire in enumerate(core.sires):
        for mate in core.mates[core.matings.start[sire] : core.matings.start[sire + 1]]:
            core.reach[place] = max(core.reach[place], of_node[mate])
