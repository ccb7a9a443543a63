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

from mqtl.kernels.bitsets import add, clear, has, previous, words_for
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
    plus_product,
    prefetch,
    store,
    store_block,
)
from mqtl.kinship.core import DAM, HUB, LINK, SIRE, SPARE_LINKS, Core, Round
from mqtl.kinship.mendelian import Animals
from mqtl.kinship.packing import (
    Packed,
    fill_hubs,
    fill_rows,
    fold_descent,
    new_packed,
    pack_descent,
    q_of,
)
from mqtl.support.cpu_caches import cache_per_cpu
from mqtl.support.memory import require_memory
from mqtl.support.progress import progress
from mqtl.support.threads import in_parallel, spans

_WIDEST, _WIDE, _NARROW = 256, 128, 64
"""The bytes that a batch holds at a hub, in each direction."""
_WINDOW, _CROWDED_SHARE = 1024, 0.5
_NANOSECONDS_PER_TASK = 400_000
_ROWS_PER_TASK = 2**18
_WALKS_AT_ONCE = 256
_LOOK_AHEAD = 8


class Workspace(NamedTuple):
    """One thread's own."""

    upward: Tiles
    """L′ e: a batch's blocks, side by side, for each hub."""
    columns: Tiles
    """L D times that."""
    ancestors: np.ndarray
    """The set of nodes at which L′ e is not zero."""
    needed: np.ndarray
    """The set of the mates' ancestors, in a sparse sweep."""
    listed: np.ndarray
    """Room for a list of them."""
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
            width = _NARROW if k == 1 else _WIDE
        else:
            room = cache_per_cpu() / (2 * self.core.size)
            width = next((x for x in (_WIDEST, _WIDE, _NARROW) if x <= room), _WIDE)
        return width // (8 * k * k)

    def nanoseconds(self, k: int) -> float:
        """A rough forecast, to weigh against the subset. It is the same on every machine."""
        batch = _WIDE // (8 * k * k)
        return sum(
            ceil((turn.last_sire - turn.first_sire) / batch) * self._batch_time(turn, batch)
            for turn in self.rounds
        )

    def _batch_time(self, turn: Round, batch: int) -> float:
        visits = int(self.core.first_link[self.core.reach[turn.last_sire - 1] + 1]) // 2
        if self.core.sparse:
            return 10_000 + min(10 * visits, 20 * batch << min(turn.generation + 2, 30))
        return 10_000 + 6 * visits

    def compute(self, animals: Animals, threads: int) -> None:
        """Fill in every animal's C_ii and d_i."""
        core, k = self.core, as_array(animals.own).shape[1]
        batch = self.batch(k)
        threads = min(threads, 1 + len(core.sires) // batch)
        require_memory(
            threads * core.size * batch * k * k * 16,
            f"The sweep on {threads} threads",
            "Use fewer.",
        )
        packed = new_packed(core, animals)
        in_parallel(
            lambda span, _: pack_descent(core, animals.descent, packed.descent, *span),
            spans(1, len(packed.descent), _ROWS_PER_TASK // 4),
            threads,
        )
        fold_descent(core, packed)
        workspaces = [_workspace(core.size, k, batch) for _ in range(threads)]

        hubs_filled, rows_filled = 1, 0
        for turn in self.rounds:
            fill_hubs(core, animals, packed, hubs_filled, turn.hubs_ready)
            # Tasks hold whole batches, so that the batches are the same on any number of threads.
            length = batch * ceil(_NANOSECONDS_PER_TASK / self._batch_time(turn, batch))
            tasks = [
                partial(self._run, packed, workspaces, sires)
                for sires in spans(turn.first_sire, turn.last_sire, length)
            ]
            # Rows must be filled in order, so one thread does that while others begin to sweep.
            rows = partial(_fill, animals, packed, rows_filled, turn.rows_ready)
            in_parallel(lambda task, worker: task(worker), [rows, *tasks], threads)
            hubs_filled, rows_filled = turn.hubs_ready, turn.rows_ready
        _fill(animals, packed, rows_filled, len(animals.parents), 0)
        progress("Sweeping", 1, 1)

    def _run(
        self, packed: Packed, workspaces: list[Workspace], sires: tuple[int, int], worker: int
    ) -> None:
        _sweep_sires(self.core, packed, workspaces[worker], *sires)
        if worker == 0:
            # A sweep's length grows with its sire's place in the core.
            progress("Sweeping", sires[0] ** 2, len(self.core.sires) ** 2)


def _fill(animals: Animals, packed: Packed, start: int, stop: int, worker: int) -> None:
    for first, last in spans(start, stop, _ROWS_PER_TASK):
        fill_rows(animals, packed.c_sd, first, last)


def _workspace(size: int, k: int, batch: int) -> Workspace:
    empty = np.zeros(words_for(size + 1), np.int64)
    walks = np.zeros((_WALKS_AT_ONCE, 3), np.int32)
    path, c_ds = (new_tiles(_WALKS_AT_ONCE, k, k) for _ in range(2))
    upward, columns = (new_tiles(size, k, k * batch) for _ in range(2))
    return Workspace(
        upward, columns, empty, empty.copy(), np.empty(size, np.int32), walks, path, c_ds
    )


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
        crowded, listed = _mark_needed(core, work, sires, reach) if core.sparse else (reach, 0)
        for hub in range(1, crowded + 1):
            _inherit(core, packed, work, hub)
        _inherit_where_listed(core, packed, work, listed)
        _read_mates(core, packed, work, sires, reach)
        clear(work.ancestors, reach)


@step
def _held(work: Workspace, hub: int) -> Tile:
    """What the upward pass left at a hub. Others hold stale values, so they read node 0."""
    return load(work.upward, hub * has(work.ancestors, hub))


@step
def _sweep_up(core: Core, packed: Packed, work: Workspace, sires: np.ndarray) -> None:
    """L′ e, at the sires' ancestors only."""
    identity = block(filled(packed.c_sd, 0.0), 1.0, 0.0, 0.0, 1.0)
    for lane, sire in enumerate(sires):
        store(work.upward, sire, filled(work.upward, 0.0))
        store_block(work.upward, sire, lane, identity)
        add(work.ancestors, sire)
    hub = sires[-1]
    while hub > 0:
        x = load(work.upward, hub)
        for link in range(core.first_link[hub], core.first_link[hub + 1]):
            source = core.source[link]
            if source > 0:
                share = load(packed.regression, link).T
                store(work.upward, source, plus_product(_held(work, source), share, x))
                add(work.ancestors, source)
        hub = previous(work.ancestors, hub)


@step
def _inherit(core: Core, packed: Packed, work: Workspace, hub: int) -> None:
    """One step of the downward pass, equation (9)."""
    column = load(packed.mendelian, hub) @ _held(work, hub)
    for link in range(core.first_link[hub], core.first_link[hub + 1]):
        prefetch(work.columns, core.source[link + np.uint32(SPARE_LINKS)])
        of_source = load(work.columns, core.source[link])
        column = plus_product(column, load(packed.regression, link), of_source)
    store(work.columns, hub, column)


@step
def _mark_needed(core: Core, work: Workspace, sires: np.ndarray, reach: int) -> tuple[int, int]:
    """List the mates' ancestors, youngest first, until they are so many that all may be swept.

    Return the hub at which that begins, and the length of the list.
    """
    needed = work.needed
    clear(needed, reach)
    for place in range(core.matings.start[sires[0]], core.matings.start[sires[-1] + 1]):
        node = core.mates[place]
        while node > reach:
            add(needed, core.relatives[node, SIRE])
            node = core.relatives[node, DAM]
        add(needed, node)
    hub, listed, window_start, before_window = previous(needed, reach + 1), 0, reach, 0
    while hub > 0 and listed - before_window < _CROWDED_SHARE * _WINDOW:
        if window_start - hub > _WINDOW:
            window_start, before_window = hub, listed
        for link in range(core.first_link[hub], core.first_link[hub + 1]):
            add(needed, core.source[link])
        work.listed[listed] = hub
        hub, listed = previous(needed, hub), listed + 1
    return max(hub, 0), listed


@step
def _inherit_where_listed(core: Core, packed: Packed, work: Workspace, listed: int) -> None:
    for place in range(listed - 1, -1, -1):
        soon = work.listed[max(place - _LOOK_AHEAD, 0)]
        prefetch(packed.regression, core.first_link[soon])
        prefetch(packed.regression, core.first_link[soon + 1] - 1)
        prefetch(packed.mendelian, soon)
        prefetch(work.columns, soon)
        _inherit(core, packed, work, work.listed[place])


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
    prefetch(core.relatives, node)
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
        weight = path @ q_of(packed, node, 0) if goes_on else path
        known = core.relatives[node, SIRE] if goes_on else node
        c_ds = load(work.c_ds, walk) + weight @ load_block(work.columns, known, lane)
        hub = core.relatives[node, HUB]
        if has(work.ancestors, hub):
            with_hub = load(packed.with_hub, core.relatives[node, LINK])
            c_ds += path @ with_hub @ load_block(work.upward, hub, lane)
        store(packed.c_sd, mating, c_ds if core.sire_side else c_ds.T)
        store(work.c_ds, left, c_ds)
        store(work.path, left, path @ q_of(packed, node, 1))
        _queue(core, packed, work, left, core.relatives[node, DAM], lane, mating)
        left += goes_on
    return left
