"""Which animals the user declares to be inbred."""

from typing import Any

import numpy as np

from mqtl.population.inheritance import Inheritance
from mqtl.population.pedigree import Pedigree


def declared_lines(
    pedigree: Pedigree, inbred_founders: bool, inbred: Any, encoding: str | None
) -> Inheritance:
    """Inheritance at an autosome."""
    lines = np.zeros(len(pedigree), np.bool_)
    if inbred_founders:
        lines = (pedigree.sire < 0) & (pedigree.dam < 0)
    if inbred is not None:
        from mqtl.readers.pedigree.keep import listed_rows

        lines[listed_rows(pedigree, inbred, "--inbred", encoding)] = True
    return Inheritance(pedigree.parents, lines)
