"""A build of four animals, which loads the kernels of a large one while its files are read."""

import numpy as np

from mqtl.builders.settings import MIN_VARIANCE, checked_settings
from mqtl.builders.steps import Builder
from mqtl.descent.locus import uninformed_descent
from mqtl.matrix.factorization import Factorization, additive_descent
from mqtl.matrix.relationship import Relationship
from mqtl.population.pedigree import Pedigree

_PARENTS = [[-1, -1], [-1, -1], [0, 1], [0, 2]]
"""The last mating is of relatives, so that there is something to sweep."""


def rehearse(k: int) -> Relationship:
    """`k` is 2 for G, and 1 for A."""
    pedigree = Pedigree(np.arange(len(_PARENTS)).astype("S1"), np.array(_PARENTS, np.int32))
    parents, nobody, ones = pedigree.parents, np.zeros(len(pedigree), bool), np.ones(len(pedigree))
    descent = additive_descent(parents) if k == 1 else uninformed_descent(parents, nobody)
    builder = Builder(pedigree, k, checked_settings("sweep", 1, MIN_VARIANCE), whole_blocks=True)
    own, mendelian = builder.inbreeding_and_mendelian(descent, ones, nobody)
    inbreeding = own.ravel() - 1 if k == 1 else own[:, 0, 1].copy()
    rows = np.arange(k * len(pedigree), dtype=np.int32).reshape(-1, k)
    parts = Factorization(pedigree, descent, mendelian, own[:, 0, 0].copy(), MIN_VARIANCE, rows)
    return builder.finish(parts, inbreeding, None, kind=("additive", "gametic")[k - 1], name="")
