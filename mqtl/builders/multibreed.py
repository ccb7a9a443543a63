"""Each animal's additive variance in a population of several breeds (Elzo)."""

from itertools import combinations_with_replacement

import numpy as np

from mqtl.errors import InputError
from mqtl.kernels.compiler import kernel
from mqtl.population.pedigree import Pedigree
from mqtl.readers.side_tables import BreedTable, VarianceTable
from mqtl.support.memory import require_memory
from mqtl.support.messages import warn
from mqtl.support.text import counted, examples

SEGREGATION_WEIGHTS = {"elzo": 1.0, "f2": 2.0}

_ROUNDING = 1 / 16 + 1e-9
"""Half a sixteenth for the animal's fractions, and as much again for its parents'."""
_EXACT = 1e-6


def multibreed_variance(
    pedigree: Pedigree,
    breeds: BreedTable,
    variances: VarianceTable,
    segregation: str,
    lines: np.ndarray,
) -> np.ndarray:
    """σ²_i = Σ p_b σ²_b + Σ (p_b^s p_b′^s + p_b^d p_b′^d) σ²_bb′, before inbreeding."""
    require_memory(48 * breeds.fractions.size, f"Tracing {len(breeds.names):,} breeds")
    of_parents = _parents_fractions(pedigree, breeds)
    # A line's gamete comes from an animal with the line's own fractions.
    of_parents[:, :, lines] = of_parents[:, :, lines].mean(axis=1, keepdims=True)
    variance = np.zeros(len(pedigree))
    for one, other in combinations_with_replacement(range(len(breeds.names)), 2):
        if one == other:
            weight = of_parents[one].sum(axis=0) / 2
        else:
            weight = (of_parents[one] * of_parents[other]).sum(axis=0)
            weight *= SEGREGATION_WEIGHTS[segregation]
        names = breeds.names[one], breeds.names[other]
        if frozenset(names) in variances.values:
            variance += weight * variances.values[frozenset(names)]
        elif weight.max() > 1e-12:
            which = f"of breed {names[0]}" if one == other else f"between {' and '.join(names)}"
            raise InputError(
                f"{variances.source} lacks the variance {which}, which animal "
                f"{pedigree.encoded_ids[np.argmax(weight > 1e-12)].decode()} needs. "
                f"Add the row {','.join(names)},VARIANCE."
            )
    return variance


def _parents_fractions(pedigree: Pedigree, breeds: BreedTable) -> np.ndarray:
    """(breeds, 2, n) the fractions of each animal's sire and dam, known or inferred."""
    sums = breeds.fractions.sum(axis=1)
    given, stated = ~np.isnan(sums), breeds.fractions / sums[:, None]
    known = (pedigree.parents >= 0).sum(axis=1)
    if len(bare := np.flatnonzero((known == 0) & ~given)):
        raise InputError(
            f"{breeds.source} gives no breed for {counted(len(bare), 'founder')}: "
            f"{examples(pedigree.encoded_ids[bare], len(bare))}. Every founder needs one."
        )
    of_parents, fractions = np.empty((len(pedigree), 2, len(breeds.names))), np.empty_like(stated)
    _trace_fractions(pedigree.parents, stated, of_parents, fractions)

    gap = np.abs(fractions - stated).max(axis=1)
    if len(wrong := np.flatnonzero(gap > _ROUNDING)):
        first = wrong[0]
        raise InputError(
            f"{breeds.source}, line {breeds.lines[first]}: animal "
            f"{pedigree.encoded_ids[first].decode()} is {_spelled(breeds, stated[first])}, but "
            f"the nearest that its parents can give is {_spelled(breeds, fractions[first])} "
            f"({counted(len(wrong), 'such animal')} in all). Correct the breeds or the parents."
        )
    notes = {
        "have rounded fractions, which were scaled to sum to 1 and to fit their parents'": (
            (gap > _EXACT) | (np.abs(sums - 1) > _EXACT)
        ),
        "have an unknown parent and no fractions; that parent was given the other's breeds": (
            (known == 1) & ~given
        ),
        "are crossbred founders; both their parents were taken to be of the same cross": (
            (known == 0) & (fractions.max(axis=1) < 1 - _EXACT)
        ),
    }
    for note, concerned in notes.items():
        if len(animals := np.flatnonzero(concerned)):
            warn(
                f"{breeds.source}: {len(animals):,} of the animals {note}: "
                f"{examples(pedigree.encoded_ids[animals], len(animals))}."
            )
    return of_parents.transpose(2, 1, 0).copy()


def _spelled(breeds: BreedTable, fractions: np.ndarray) -> str:
    shares = zip(breeds.names, fractions, strict=True)
    return " + ".join(f"{share:.3g} {name}" for name, share in shares if share > 0)


@kernel
def _trace_fractions(
    parents: np.ndarray, stated: np.ndarray, of_parents: np.ndarray, fractions: np.ndarray
) -> None:
    """An animal is the mean of its parents. An unknown one is whatever best makes it so."""
    breeds = stated.shape[1]
    for animal in range(len(parents)):
        for side in range(2):
            parent, other = parents[animal, side], parents[animal, 1 - side]
            total = 0.0
            for breed in range(breeds):
                own = stated[animal, breed]
                if parent >= 0:
                    share = fractions[parent, breed]
                elif other < 0:
                    share = own
                elif np.isnan(own):
                    share = fractions[other, breed]
                else:
                    share = 2 * own - fractions[other, breed]
                    share = share if share > 1e-12 else 0.0
                of_parents[animal, side, breed] = share
                total += share
            for breed in range(breeds):
                of_parents[animal, side, breed] /= total
        for breed in range(breeds):
            fractions[animal, breed] = (
                of_parents[animal, 0, breed] + of_parents[animal, 1, breed]
            ) / 2
