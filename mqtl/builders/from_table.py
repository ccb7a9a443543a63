"""A locus whose chances of descent come from another program."""

from typing import Any

import numpy as np

from mqtl.builders import sex_linked
from mqtl.descent.lineage import one_gamete_descent
from mqtl.descent.locus import Locus, descent_from_origins
from mqtl.errors import UsageError
from mqtl.population.inheritance import Inheritance
from mqtl.population.pedigree import Pedigree
from mqtl.population.sexes import SexLinkage
from mqtl.readers.side_tables import read_descent
from mqtl.support.messages import inform, warn
from mqtl.support.text import counted, examples


def locus_from_table(
    pedigree: Pedigree,
    inheritance: Inheritance,
    linkage: SexLinkage,
    table: Any,
    encoding: str | None,
) -> Locus:
    """A declared sex chromosome is taken to be the table's."""
    if len(linkage.declared) > 1:
        raise UsageError("With --descent, give --sex-chromosome once: the table is for one locus.")
    single = next(iter(linkage.declared.values()), 0)
    if single:
        inheritance = sex_linked.without_calls(pedigree, inheritance, single)
    origins = read_descent(table, pedigree, encoding=encoding)
    missing, lines, parents = np.isnan(origins), inheritance.one_gamete, inheritance.parents
    # A line from selfing has one meiosis, which either column may give.
    selfed = lines & (parents[:, 0] == parents[:, 1])
    origins[selfed] = np.where(missing[selfed], origins[selfed, ::-1], origins[selfed])
    needed = (parents >= 0) & ~inheritance.fixed[parents]
    if len(animals := np.flatnonzero((np.isnan(origins) & needed).any(axis=1))):
        warn(
            f"The descent table lacks a chance for {counted(len(animals), 'animal')} with a known "
            f"parent, and ½ was taken: {examples(pedigree.encoded_ids[animals], len(animals))}."
        )
    if len(crossed := pedigree.encoded_ids[inheritance.from_cross]):
        inform(
            f"The table cannot say which of two parents gave a line its allele, so ½ was taken for "
            f"{examples(crossed, len(crossed))}. To say it, add their hybrid to the pedigree."
        )
    descent = descent_from_origins(parents, np.nan_to_num(origins, nan=0.5))
    descent[lines] = one_gamete_descent(descent[lines], np.full(np.count_nonzero(lines), 0.5))
    return Locus("descent", descent, inheritance, sex_linked=sex_linked.LETTERS.get(single))
