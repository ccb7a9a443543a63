"""Lists of animals, such as that of --keep, which prunes a pedigree."""

from dataclasses import replace
from typing import Any

import numpy as np

from mqtl.errors import InputError
from mqtl.population.ancestry import with_ancestors
from mqtl.population.ids import ABSENT, as_text, find_ids, require_ids
from mqtl.population.pedigree import Pedigree
from mqtl.readers.families import ids_as_known, joined_names
from mqtl.readers.tables.column_names import ANIMAL, MAYBE_ANIMAL
from mqtl.readers.tables.delimited_text import SPACES
from mqtl.readers.tables.file_bytes import is_path
from mqtl.readers.tables.header_search import Expected
from mqtl.readers.tables.loaded_table import load
from mqtl.readers.tables.opening import Outline, open_table
from mqtl.support import columns
from mqtl.support.columns import Text
from mqtl.support.messages import inform
from mqtl.support.text import counted

_LIST = Expected(ANIMAL | MAYBE_ANIMAL, header=False)


def pruned(pedigree: Pedigree, keep: Any, encoding: str | None) -> Pedigree:
    """`keep` is a file, a data frame or the ids themselves."""
    rows = listed_rows(pedigree, keep, "--keep", encoding)
    kept = with_ancestors(pedigree.parents, rows)
    inform(
        f"Kept {counted(int(kept.sum()), 'animal')} of {len(pedigree):,}: "
        f"the {len(rows):,} named and their ancestors."
    )
    return replace(pedigree.select(kept), pruned_ids=pedigree.encoded_ids[~kept])


def listed_rows(
    pedigree: Pedigree, source: Any, option: str, encoding: str | None = None
) -> np.ndarray:
    """The rows, sorted and each once, of the ids in a file, a data frame or an iterable.

    `option` is named in messages. Ids that the pedigree lacks are refused, unless pruned.
    """
    known = pedigree.encoded_ids
    if pedigree.pruned_ids is not None:
        known = np.concatenate([known, pedigree.pruned_ids])
    is_table = is_path(source) or hasattr(source, "columns")
    wanted = _listed(source, known, encoding) if is_table else as_text(source)
    if not len(wanted):
        raise InputError(f"{option} names no animal. List at least one id.")
    rows = np.unique(require_ids(known, wanted, f"{pedigree.source}, though named by {option}"))
    return rows[rows < len(pedigree)]


def _listed(source: Any, known: np.ndarray, encoding: str | None) -> Text:
    outline = open_table(source, _LIST.headings, header=False, encoding=encoding)
    # An animal may be called "cow" or "line", and must not be lost as the list's heading.
    above = [row for row in outline.layout.rows if row.line < outline.layout.first_line]
    headings = as_text([" ".join(row.cells) for row in above])
    named = columns.pick(headings, find_ids(known, headings) != ABSENT)
    if len(named) and not outline.layout.sample:
        return named
    return columns.joined([named, _below_header(outline, known)])


def _below_header(outline: Outline, known: np.ndarray) -> Text:
    if outline.separator == SPACES:  # The spaces may be inside names.
        names = load(outline.split_at("\t", _LIST), [0]).text(0)
        if (find_ids(known, names) != ABSENT).any():
            return names
    if len(outline.names) == 2 and not outline.layout.has_header:
        table = load(outline)
        qualified = joined_names(table.text(0), table.text(1))
        if (find_ids(known, qualified) != ABSENT).all():
            return qualified
        first, second = (find_ids(known, outline.sample(column)) != ABSENT for column in (0, 1))
        if first.all() and second.all() and outline.sample(0) != outline.sample(1):
            raise InputError(f"{outline.source} has two columns of ids. Head the right one 'id'.")
        column = int(second.sum() > first.sum())  # PLINK's lists start with the family.
        return table.id_text(column)
    column = outline.id_column() if len(outline.names) > 1 else 0
    return ids_as_known(load(outline), column, known)
