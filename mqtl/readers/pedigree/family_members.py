"""The animals and parents of a pedigree that has a column of families."""

import numpy as np

from mqtl.population.id_spelling import respelled
from mqtl.population.ids import ABSENT, exact_rows, first_rows, listed
from mqtl.readers.families import (
    GLOBAL,
    WITHIN,
    are_qualified,
    family_labels,
    joined_names,
    qualified_ids,
    recurring,
    within_families,
)
from mqtl.readers.pedigree.plausibility import like_a_code
from mqtl.readers.tables.cell_text import NO_VALUE, ZERO
from mqtl.readers.tables.column_names import FAMILY_ID
from mqtl.readers.tables.loaded_table import Table, without_id
from mqtl.support import columns
from mqtl.support.columns import Text
from mqtl.support.messages import doubt, inform, warn

_NO_PARENT = f"{NO_VALUE}|{ZERO}|-9|-1"


def family_members(
    table: Table, family: int, where: tuple[int, ...], scope: str | None, unknown: str
) -> tuple[Text, Text, Text]:
    """The ids, sires and dams of the columns `where`. `unknown` matches the user's codes."""
    ids, sires, dams = (table.id_cells(column) for column in where)
    families = family_labels(table, family)
    # In PLINK and LINKAGE, ids count within families by definition.
    by_definition = not table.layout.has_header or FAMILY_ID.fits(table.names[family])
    repeats = recurring(ids, families) & ~without_id(ids, zeros=True)
    if scope == GLOBAL or (scope is None and not by_definition and not repeats.any()):
        return ids, sires, dams
    if scope == WITHIN and are_qualified(families, ids):
        return ids, sires, dams
    ids, parents = table.id_text(where[0]), respelled(columns.joined([sires, dams]))
    known = ~columns.matching(parents, f"{_NO_PARENT}|{unknown}")
    (rows,) = exact_rows(ids, parents)
    of_parents = columns.joined([families] * 2)
    if scope is None and not repeats.any():
        _report_crossings(
            table.source, of_parents, columns.pick(parents, known), rows[known], known
        )
        return ids, sires, dams
    shared = scope is None and _only_parents_are_shared(ids, families, parents, known, repeats)
    if scope == WITHIN:
        qualified = qualified_ids(table, ids, family)
    elif not table.layout.has_header or ((by_definition or _restart(repeats)) and not shared):
        qualified = within_families(table, ids, family)
    else:
        (warn if shared else doubt)(
            f"{table.source}: ids recur in several families "
            f"({listed(columns.pick(ids, repeats).unique())}), and each is taken as one animal. "
            "--family-ids global confirms that; otherwise give --family-ids within."
        )
        return ids, sires, dams
    known &= (rows != ABSENT) | ~like_a_code(parents)  # As typed, a code can be reported.
    named = joined_names(of_parents, parents)
    elsewhere = known & (rows != ABSENT) & (exact_rows(qualified, named)[0] == ABSENT)
    if elsewhere.any():
        doubt(
            f"{table.source}: some parents have a row only in another family, and are taken as "
            f"founders of their own: {listed(columns.pick(named, elsewhere).unique())}. If they "
            "are that animal, give --family-ids global."
        )
    parents = columns.replaced(parents, known, columns.pick(named, known))
    return qualified, parents[: len(ids)], parents[len(ids) :]


def _restart(repeats: np.ndarray) -> bool:
    """Whether so many ids recur that each family must number its members afresh."""
    return 5 * int(repeats.sum()) > len(repeats)


def _only_parents_are_shared(
    ids: Text, families: Text, parents: Text, known: np.ndarray, repeats: np.ndarray
) -> bool:
    """Whether the ids that recur look like a sire that is listed with each of his families.

    Such an animal has offspring in each, and the same parents in every row, and no two families
    have the same pair of parents.
    """
    size = len(ids)
    matings = joined_names(parents[:size], parents[size:])
    first = first_rows(ids)
    own_parents = joined_names(columns.joined([families] * 2), parents)
    is_parent = exact_rows(own_parents, joined_names(families, ids))[0] != ABSENT
    agree = columns.equal(matings, columns.pick(matings, first))
    has_row_of_parents = known[:size] & known[size:]
    listed_again = np.isin(first, first[repeats])
    offspring = has_row_of_parents & ~listed_again
    same_pair = recurring(columns.pick(matings, offspring), columns.pick(families, offspring))
    return bool((is_parent & agree)[listed_again].all()) and not same_pair.any()


def _report_crossings(
    source: str, families: Text, parents: Text, rows: np.ndarray, known: np.ndarray
) -> None:
    """`families` has one for every sire and dam; `parents` and `rows` only for the known."""
    own_families = columns.pick(families, np.maximum(rows, 0))
    families = columns.pick(families, known)
    shared = recurring(parents, families)
    crossing = np.where(rows == ABSENT, shared, ~columns.equal(families, own_families))
    if crossing.any():
        (warn if (crossing & (rows == ABSENT)).any() else inform)(
            f"{source}: no id recurs, so parents are matched across families: "
            f"{listed(columns.pick(parents, crossing).unique())}. If each family has its own, "
            "give --family-ids within."
        )
