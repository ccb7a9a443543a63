"""One matrix's Q and d in the order of the core, with each hub's folded dams absorbed into it.

Put equation (6) for a folded dam into that of her offspring. The offspring then regresses on her
sire and her dam instead, and takes over her Mendelian sampling. Nothing is approximated.
"""

from typing import NamedTuple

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
from mqtl.kinship.core import Core
from mqtl.kinship.mendelian import Animals, fill_variances

_LOOK_AHEAD = 16


class Packed(NamedTuple):
    descent: Tiles
    """Q, by node; empty where every known parent's share is ½, as is usual for A."""
    regression: Tiles
    """By link: the hub's regression on the link's source."""
    with_hub: Tiles
    """By link: the covariance of its folded dam's Mendelian sampling with the hub."""
    mendelian: Tiles
    """By hub: its own d and those of its folded dams."""
    c_sd: Tiles
    """By mating."""


def new_packed(core: Core, animals: Animals) -> Packed:
    descent = as_array(animals.descent)
    k = descent.shape[1]
    only_halves = k == 1 and descent.max() <= 0.5
    return Packed(
        descent=new_tiles(0 if only_halves else len(core.animal), k, 2 * k),
        regression=new_tiles(len(core.source), k, k),
        with_hub=new_tiles(len(core.source), k, k),
        mendelian=new_tiles(core.size, k, k),
        c_sd=new_tiles(int(animals.mating.max()) + 1, k, k),
    )


@kernel
def pack_descent(core: Core, descent: Tiles, packed: Tiles, first: int, last: int) -> None:
    for node in range(first, last):
        prefetch(descent, core.animal[min(node + _LOOK_AHEAD, last - 1)])
        for side in range(2):
            q = load_block(descent, core.animal[node], side ^ core.sire_side)
            store_block(packed, node, side, q)


@step
def q_of(packed: Packed, node: int, side: int) -> Tile:
    """A parent's half of Q."""
    half = filled(packed.c_sd, 0.5)
    if half.shape[0] == 1 and len(packed.descent) == 0:
        return half
    return load_block(packed.descent, node, side)


@step
def _fill_animal(animals: Animals, c_sd: Tiles, animal: int) -> None:
    mating = animals.mating[animal]
    fill_variances(animals, animal, load(c_sd, mating) if mating >= 0 else filled(c_sd, 0.0))


@kernel
def fold_descent(core: Core, packed: Packed) -> None:
    """Find the regressions. Until `fill_hubs`, `with_hub` has the hub's on each folded dam."""
    for hub in range(1, core.size):
        path = block(filled(packed.c_sd, 0.0), 1.0, 0.0, 0.0, 1.0)
        to_dam = core.first_link[hub + 1] - 1
        for link in range(core.first_link[hub], to_dam):
            store(packed.with_hub, link, path)
            store(packed.regression, link, path @ q_of(packed, core.through[link], 0))
            path = path @ q_of(packed, core.through[link], 1)
        store(packed.regression, to_dam, path)


@kernel
def fill_hubs(core: Core, animals: Animals, packed: Packed, first: int, last: int) -> None:
    """Their sires' columns must have been swept."""
    for hub in range(first, last):
        sampling = filled(packed.c_sd, 0.0)
        for link in range(core.first_link[hub + 1] - 2, core.first_link[hub] - 1, -1):
            animal, path = core.animal[core.through[link]], load(packed.with_hub, link)
            _fill_animal(animals, packed.c_sd, animal)
            with_hub = load(animals.mendelian, animal) @ path.T
            store(packed.with_hub, link, with_hub)
            sampling += path @ with_hub
        store(packed.mendelian, hub, sampling)


@kernel
def fill_rows(animals: Animals, c_sd: Tiles, first: int, last: int) -> None:
    for animal in range(first, last):
        soon = min(animal + _LOOK_AHEAD, last - 1)
        prefetch(c_sd, animals.mating[soon])
        prefetch(animals.own, animals.parents[soon, 1])
        _fill_animal(animals, c_sd, animal)
