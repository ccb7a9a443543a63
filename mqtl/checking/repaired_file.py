"""Write the mended pedigree, with the other columns of the file that it came from."""

from typing import Any

import numpy as np

from mqtl.readers import plink_lists
from mqtl.readers.pedigree.linking import Links
from mqtl.readers.pedigree.ordering import parents_first, reordered
from mqtl.readers.pedigree.parent_columns import PedigreeRows
from mqtl.readers.tables.column_names import ANIMAL, DAM, SIRE
from mqtl.readers.tables.loaded_table import load
from mqtl.support import columns
from mqtl.support.csv_output import write_csv
from mqtl.support.messages import inform
from mqtl.support.output import PathLike, replacing


def write_pedigree(
    path: PathLike, rows: PedigreeRows, links: Links, animals: np.ndarray, parents: np.ndarray
) -> None:
    """`animals` gives each row of `parents` its number in the links."""
    order = parents_first(parents).order
    animals, parents = animals[order], reordered(parents, order)
    ids = columns.to_fixed(links.ids)[animals]
    zero_is_an_id = (np.strings.strip(ids, b"0") == b"").any()
    names = np.append(ids, b"" if zero_is_an_id else b"0")
    table: dict[str, Any] = {"id": ids, "sire": names[parents[:, 0]], "dam": names[parents[:, 1]]}
    others = _other_columns(rows)
    if others:
        whole = load(rows.table, [*rows.table.cells, *others])
        places = np.append(whole.lines.searchsorted(links.table.lines), len(whole))
        for column, name in others.items():
            cells = columns.joined([whole.text(column), columns.from_strings([""])])
            while name in table:
                name += "_"
            table[name] = columns.pick(cells, places[links.rows[animals]])
    with replacing(path) as (temporary,), temporary.open("wb") as file:
        write_csv(file, table)


def _other_columns(rows: PedigreeRows) -> dict[int, str]:
    """Their names in the new file, where none may be taken for the id, the sire or the dam."""
    table, names, taken = rows.table, {}, _own_columns(rows)
    for column, name in enumerate(table.names):
        if not table.layout.has_header or not name:
            name = f"column_{column + 1}"
        elif (ANIMAL | SIRE | DAM).fits(name) and column not in taken:
            inform(f"The column '{name}' is written as 'recorded_{name}'.")
            name = f"recorded_{name}"
        names[column] = name
    if not table.layout.has_header and rows.sex_column is not None:
        # A .ped file's further columns are calls.
        names = {plink_lists.FAMILY_ID: "family", rows.sex_column: "sex"}
        taken = []
        names |= (
            {rows.sex_column + 1: "phenotype"} if len(table.names) > rows.sex_column + 1 else {}
        )
    return {column: name for column, name in names.items() if column not in taken}


def _own_columns(rows: PedigreeRows) -> list[int]:
    """Those of the id, the sire and the dam: by their cells or, if respelled, by their names."""
    table, taken = rows.table, list[int]()
    for cells, heading in ((rows.ids, ANIMAL), (rows.sires, SIRE), (rows.dams, DAM)):
        left = [column for column in table.cells if column not in taken]
        same = [column for column in left if table.text(column).equals(cells)]
        taken += (same or [column for column in left if heading.fits(table.names[column])])[:1]
    return taken
