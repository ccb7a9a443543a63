"""One set of chances that stands for all the members of the ensemble.

Members label the founders' haplotypes differently, so their chances cannot be averaged. Their
relationships can. The mean is drawn towards the pedigree's as far as the members disagree, and
the chances are then fitted to it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mqtl.descent.linked.fitting import Gametes, Probes, fit, relationships

AGREEMENT = 0.01
"""Members agree if their variance is below this share of what the markers add to the pedigree."""
_STUCK = 1.7
_DISTRUST = 0.5, 2.0
"""What disagreement counts for among the typed, where the fit is cautious anyway, and where an
animal is untyped, about which members also share mistakes."""
_STEPS, _START = 120, 0.2


class Opinion(NamedTuple):
    """What one member says at one position."""

    chances: np.ndarray
    crossovers: np.ndarray
    """(families,) those that it needs near the position."""


def disagreements(gametes: Gametes, probes: Probes, chances: Sequence[np.ndarray]) -> np.ndarray:
    """For each two members, their variance as a share of what the markers add to the pedigree.

    Each member's chances are (positions, meioses). A member's share with itself is infinite.
    """
    by_pedigree = relationships(gametes, probes, np.full_like(chances[0][0], 0.5))
    products = np.zeros((len(chances), len(chances)))
    for at_position in zip(*chances, strict=True):
        added = np.array([relationships(gametes, probes, x) - by_pedigree for x in at_position])
        added = (added * np.sqrt(probes.weight)[:, :, None]).reshape(len(chances), -1)
        products += np.einsum("ax,bx->ab", added, added)
    squares = products.diagonal()[:, None] + products.diagonal()
    shares = 2 * (squares - 2 * products) / (squares + 2 * products + 1e-9)
    np.fill_diagonal(shares, np.inf)
    return shares


def consensus(gametes: Gametes, probes: Probes, opinions: Sequence[Opinion]) -> np.ndarray:
    starts, sizes = gametes.bounds[:-1], np.diff(gametes.bounds)
    trust = _trust(np.array([opinion.crossovers for opinion in opinions]))
    by_pedigree = relationships(gametes, probes, np.full_like(opinions[0].chances, 0.5))
    mean, mean_square, samples = np.zeros_like(by_pedigree), np.zeros_like(probes.weight), []
    for opinion, share in zip(opinions, np.repeat(trust, sizes, axis=1), strict=True):
        added = relationships(gametes, probes, opinion.chances) - by_pedigree
        mean_square += share * _squares(added)
        samples.append(added[:2].copy())
        mean += share[:, None] * added

    signal = _by_kind(_squares(mean))
    variance = np.maximum(_by_kind(mean_square) - signal, 0)
    concentration = np.repeat((trust**2).sum(axis=0), sizes)
    noise = variance * concentration / np.maximum(1 - concentration, 0.25)
    distrust = np.where([probes.typed, np.zeros_like(probes.typed)], *_DISTRUST)
    kept = np.maximum(1 - distrust * noise / (signal + 1e-12), 0)
    target = by_pedigree + np.tile(kept, (len(mean) // 2, 1))[:, :, None] * mean

    distances = [np.add.reduceat(_squares(x - mean[:2]).sum(axis=0), starts) for x in samples]
    central = np.repeat(np.argmin(distances, axis=0), 2 * sizes)
    chances = np.choose(central, [opinion.chances for opinion in opinions])
    variance, signal = (
        np.add.reduceat((probes.weight[:2] * x).sum(0), starts) for x in (variance, signal)
    )
    doubtful = variance > AGREEMENT * signal
    chances = np.where(np.repeat(doubtful, 2 * sizes), 0.5 + _START * (chances - 0.5), chances)
    fit(gametes, probes, target.astype(np.float32), chances, _STEPS * doubtful)
    return chances


def _trust(crossovers: np.ndarray) -> np.ndarray:
    """(members, families) A member that needs far more crossovers than the best is stuck."""
    fewest = crossovers.min(axis=0) + 1
    trust = np.exp(-np.maximum(crossovers + 1 - _STUCK * fewest, 0) / np.sqrt(fewest))
    return trust / trust.sum(axis=0)


def _squares(products: np.ndarray) -> np.ndarray:
    return np.einsum("bal,bal->ba", products, products)


def _by_kind(by_block: np.ndarray) -> np.ndarray:
    """(2, m) sums over the blocks that probe typed animals, and over the others."""
    return by_block.reshape(-1, 2, by_block.shape[1]).sum(axis=0)
