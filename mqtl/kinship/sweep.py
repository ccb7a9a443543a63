"""C_sd from the sires' columns of G = L D L′, in memory linear in the number of animals.

One pass up the core gives L′ e, and one pass down multiplies that by L D. A batch of sires shares
the passes, each in its own vector lanes; batches run on separate threads. No lane touches another,
so the result is the same, bit for bit, however the sires are shared out.
"""

from dataclasses import dataclass
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np

from mqtl.kernels.bitsets import add, has, lowest, previous, words_for
from mqtl.kernels.compiler import kernel, step
from mqtl.kernels.tiles import (
    Tile,
    Tiles,
    as_array,
    block,
    filled,
    load,
    load_block,
    new_tiles,
    prefetch,
    store,
    store_block,
)
from mqtl.kinship.core import Core, Round
from mqtl.kinship.mendelian import Animals, fill_variances
from mqtl.support.cpu_caches import cache_per_cpu
from mqtl.support.memory import require_memory
from mqtl.support.progress import progress
from mqtl.support.threads import in_parallel, spans

_WIDE, _NARROW = 128, 64
"""The bytes that a batch holds at a node: two cache lines, or one."""
_CROWDED_WINDOW = 4096
_NANOSECONDS_PER_TASK = 2_000_000
_ROWS_PER_TASK = 2**18
_WALKS_AT_ONCE = 256
_LOOK_AHEAD = 16


class Packed(NamedTuple):
    """One matrix's blocks, in the order of the nodes."""

    descent: Tiles
    mendelian: Tiles
    c_sd: Tiles
    """By mating."""


class Workspace(NamedTuple):
    """One thread's own."""

    columns: Tiles
    """A batch's blocks, side by side, for each core node."""
    ancestors: np.ndarray
    """The set of nodes at which L′ e is not zero."""
    needed: np.ndarray
    """The set of the mates' ancestors, in a sparse sweep."""
    walks: np.ndarray
    """(_WALKS_AT_ONCE, 3) the node, lane and mating of each walk under way."""
    path: Tiles
    """The product of the Q along each walk so far."""
    c_ds: Tiles


@dataclass(frozen=True)
class Sweep:
    core: Core
    rounds: list[Round]

    def batch(self, k: int) -> int:
        """The sires swept at once. More share the work of a visit, but take more of the cache."""
        if self.core.sparse:
            # Each further sire brings its own ancestors. A visit costs A little, and G much.
            narrow = k == 1
        else:
            narrow = self.core.size * _NARROW <= cache_per_cpu() < self.core.size * _WIDE
        return (_NARROW if narrow else _WIDE) // (8 * k * k)

    def nanoseconds(self, k: int) -> float:
        """A rough forecast, to weigh against the subset. It is the same on every machine."""
        batch = _WIDE // (8 * k * k)
        return sum(
            ceil((turn.last_sire - turn.first_sire) / batch) * self._batch_time(turn, batch)
            for turn in self.rounds
        )

    def _batch_time(self, turn: Round, batch: int) -> float:
        visits = int(self.core.reach[turn.last_sire - 1])
        if self.core.sparse:
            return 10_000 + min(10 * visits, 20 * batch << min(turn.generation + 2, 30))
        return 10_000 + 6 * visits

    def compute(self, animals: Animals, threads: int) -> None:
        """Settle every animal."""
        core, k = self.core, as_array(animals.own).shape[1]
        batch, nodes = self.batch(k), len(core.animal) if k == 2 else 0
        threads = min(threads, 1 + len(core.sires) // batch)
        require_memory(
            threads * core.size * batch * k * k * 8, f"The sweep on {threads} threads", "Use fewer."
        )
        packed = Packed(
            descent=new_tiles(nodes, k, 2 * k),
            mendelian=new_tiles(core.size, k, k),
            c_sd=new_tiles(int(animals.mating.max()) + 1, k, k),
        )
        in_parallel(
            lambda span, _: _pack_descent(core, animals.descent, packed.descent, *span),
            spans(1, nodes, _ROWS_PER_TASK // 4),
            threads,
        )
        workspaces = [_workspace(core.size, k, batch) for _ in range(threads)]

        filled_to = 1
        for turn in self.rounds:
            _fill_core(core, animals, packed, filled_to, turn.filled_to)
            filled_to = turn.filled_to
            # Tasks hold whole batches, so that the batches are the same on any number of threads.
            length = batch * ceil(_NANOSECONDS_PER_TASK / self._batch_time(turn, batch))
            tasks = spans(turn.first_sire, turn.last_sire, length)
            in_parallel(partial(self._run, packed, workspaces), tasks, threads)
        for first, last in spans(0, len(animals.parents), _ROWS_PER_TASK):
            _fill_all(animals, packed.c_sd, first, last)
        progress("Sweeping", 1, 1)

    def _run(
        self, packed: Packed, workspaces: list[Workspace], sires: tuple[int, int], worker: int
    ) -> None:
        _sweep_sires(self.core, packed, workspaces[worker], *sires)
        if worker == 0:
            # A sweep's length grows with its sire's place in the core.
            progress("Sweeping", sires[0] ** 2, len(self.core.sires) ** 2)


def _workspace(size: int, k: int, batch: int) -> Workspace:
    empty = np.zeros(words_for(size + 1), np.int64)
    walks = np.zeros((_WALKS_AT_ONCE, 3), np.int32)
    path, c_ds = (new_tiles(_WALKS_AT_ONCE, k, k) for _ in range(2))
    return Workspace(new_tiles(size, k, k * batch), empty, empty.copy(), walks, path, c_ds)


@kernel
def _pack_descent(core: Core, descent: Tiles, packed: Tiles, first: int, last: int) -> None:
    for node in range(first, last):
        for side in range(2):
            q = load_block(descent, core.animal[node], side ^ core.sire_side)
            store_block(packed, node, side, q)


@step
def _fill_animal(animals: Animals, c_sd: Tiles, animal: int) -> None:
    mating = animals.mating[animal]
    fill_variances(animals, animal, load(c_sd, mating) if mating >= 0 else filled(c_sd, 0.0))


@kernel
def _fill_core(core: Core, animals: Animals, packed: Packed, first: int, last: int) -> None:
    for node in range(first, last):
        _fill_animal(animals, packed.c_sd, core.animal[node])
        store(packed.mendelian, node, load(animals.mendelian, core.animal[node]))


@kernel
def _fill_all(animals: Animals, c_sd: Tiles, first: int, last: int) -> None:
    for animal in range(first, last):
        soon = min(animal + _LOOK_AHEAD, last - 1)
        prefetch(c_sd, animals.mating[soon])
        prefetch(animals.own, animals.parents[soon, 1])
        _fill_animal(animals, c_sd, animal)


@kernel
def _sweep_sires(core: Core, packed: Packed, work: Workspace, first: int, last: int) -> None:
    k, lanes = filled(work.columns, 0.0).shape
    batch = lanes // k
    for start in range(first, last, batch):
        sires = core.sires[start : min(start + batch, last)]
        reach = 0
        for lane in range(len(sires)):
            reach = max(reach, core.reach[start + lane])
        _sweep_up(core, packed, work, sires)
        crowded = _mark_needed(core, work.needed, sires, reach) if core.sparse else reach
        for node in range(1, crowded + 1):
            _inherit(core, packed, work, node)
        if core.sparse:
            _inherit_where_needed(core, packed, work, crowded, reach)
        _read_mates(core, packed, work, sires, reach)
        for word in range((reach >> 6) + 1):
            work.ancestors[word] = 0


@step
def _q(packed: Packed, node: int, side: int) -> Tile:
    """A parent's half of Q. For A it is always ½, which is not worth a trip to memory."""
    half = filled(packed.c_sd, 0.5)
    return half if half.shape[0] == 1 else load_block(packed.descent, node, side)


@step
def _held(work: Workspace, node: int) -> Tile:
    """What the upward pass left at a node. Others hold stale values, so they read node 0."""
    return load(work.columns, node * has(work.ancestors, node))


@step
def _sweep_up(core: Core, packed: Packed, work: Workspace, sires: np.ndarray) -> None:
    """L′ e, at the sires' ancestors only."""
    identity = block(filled(packed.c_sd, 0.0), 1.0, 0.0, 0.0, 1.0)
    for lane, sire in enumerate(sires):
        store(work.columns, sire, filled(work.columns, 0.0))
        store_block(work.columns, sire, lane, identity)
        add(work.ancestors, sire)
    node = sires[-1]
    while node > 0:
        x = load(work.columns, node)
        for side in range(2):
            parent = core.parents[node, side]
            if parent > 0:
                store(work.columns, parent, _held(work, parent) + _q(packed, node, side).T @ x)
                add(work.ancestors, parent)
        node = previous(work.ancestors, node)


@step
def _inherit(core: Core, packed: Packed, work: Workspace, node: int) -> None:
    """One step of the downward pass, equation (9)."""
    from_sire = _q(packed, node, 0) @ load(work.columns, core.parents[node, 0])
    from_dam = _q(packed, node, 1) @ load(work.columns, core.parents[node, 1])
    own = load(packed.mendelian, node) @ _held(work, node)
    store(work.columns, node, own + from_sire + from_dam)


@step
def _mark_needed(core: Core, needed: np.ndarray, sires: np.ndarray, reach: int) -> int:
    """Mark the mates' ancestors. Return the node from which so many are that all may be swept."""
    for place in range(core.matings.start[sires[0]], core.matings.start[sires[-1] + 1]):
        node = core.mates[place]
        while node > reach:
            add(needed, core.parents[node, 0])
            node = core.parents[node, 1]
        add(needed, node)
    node, window_start, marked = previous(needed, reach + 1), reach, 0
    while node > 0 and 3 * marked < _CROWDED_WINDOW:
        if window_start - node > _CROWDED_WINDOW:
            window_start, marked = node, 0
        add(needed, core.parents[node, 0])
        add(needed, core.parents[node, 1])
        node, marked = previous(needed, node), marked + 1
    return max(node, 0)


@step
def _inherit_where_needed(
    core: Core, packed: Packed, work: Workspace, crowded: int, reach: int
) -> None:
    for place in range((reach >> 6) + 1):
        word, work.needed[place] = work.needed[place], 0
        while word and 64 * place + 63 > crowded:
            node = 64 * place + lowest(word)
            if node > crowded:
                _inherit(core, packed, work, node)
            word &= word - 1


@step
def _read_mates(core: Core, packed: Packed, work: Workspace, sires: np.ndarray, reach: int) -> None:
    """Start a walk from each mate. Many are under way at once, so none waits for memory."""
    identity, walks = block(filled(packed.c_sd, 0.0), 1.0, 0.0, 0.0, 1.0), 0
    for lane, sire in enumerate(sires):
        for place in range(core.matings.start[sire], core.matings.start[sire + 1]):
            _queue(core, packed, work, walks, core.mates[place], lane, core.matings.items[place])
            store(work.path, walks, identity)
            store(work.c_ds, walks, filled(identity, 0.0))
            walks += 1
            while walks == _WALKS_AT_ONCE:
                walks = _step_up_lines(core, packed, work, walks, reach)
    while walks:
        walks = _step_up_lines(core, packed, work, walks, reach)


@step
def _queue(
    core: Core, packed: Packed, work: Workspace, walk: int, node: int, lane: int, mating: int
) -> None:
    work.walks[walk, 0], work.walks[walk, 1], work.walks[walk, 2] = node, lane, mating
    prefetch(core.parents, node)
    if len(packed.descent):
        prefetch(packed.descent, node)


@step
def _step_up_lines(core: Core, packed: Packed, work: Workspace, walks: int, reach: int) -> int:
    """Take each walk one dam up by equation (5), or end it at a swept one; count those left."""
    left = 0
    for walk in range(walks):
        node, lane, mating = work.walks[walk, 0], work.walks[walk, 1], work.walks[walk, 2]
        path, goes_on = load(work.path, walk), node > reach
        # Choosing values, and not branches, spares the CPU a wrong guess at the end of each line.
        weight = path @ _q(packed, node, 0) if goes_on else path
        known = core.parents[node, 0] if goes_on else node
        c_ds = load(work.c_ds, walk) + weight @ load_block(work.columns, known, lane)
        store(packed.c_sd, mating, c_ds if core.sire_side else c_ds.T)
        store(work.c_ds, left, c_ds)
        store(work.path, left, path @ _q(packed, node, 1))
        _queue(core, packed, work, left, core.parents[node, 1], lane, mating)
        left += goes_on
    return left
