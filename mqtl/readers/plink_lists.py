"""PLINK's and LINKAGE's lists of animals (.fam, .ped) and of markers (.bim, .map, .info)."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc

from mqtl.errors import InputError
from mqtl.population.ids import ABSENT, exact_rows, first_rows, listed
from mqtl.readers.tables.cell_text import NO_VALUE, ZERO, is_number
from mqtl.readers.tables.column_names import FAMILY, MARKER
from mqtl.readers.tables.delimited_text import SPACES
from mqtl.readers.tables.file_bytes import suffix_of
from mqtl.readers.tables.header_search import Expected
from mqtl.readers.tables.loaded_table import Table, load
from mqtl.readers.tables.opening import Outline, open_table
from mqtl.support import columns
from mqtl.support.columns import Text
from mqtl.support.messages import doubt, inform, warn
from mqtl.support.text import counted

FAMILY_ID, OWN_ID, FATHER, MOTHER, SEX = range(5)
PEDIGREE_COLUMNS = (OWN_ID, FAMILY_ID, FATHER, MOTHER, SEX)
_NO_PARENT = f"{NO_VALUE}|{ZERO}|-9"


def companion(path: Any, *suffixes: str) -> Path:
    """The file of the same set with one of these extensions."""
    found = find_companion(path, *suffixes)
    if found is None:
        raise InputError(f"{path} needs its {' or '.join(suffixes)} file, in the same folder.")
    return found


def find_companion(path: Any, *suffixes: str) -> Path | None:
    if suffix_of(path) in suffixes:
        return Path(path)
    stem = str(path)[: str(path).lower().rindex(suffix_of(path))]
    endings = (end for x in suffixes for end in (x, x.upper(), x + ".gz"))
    return next((file for end in endings if (file := Path(stem + end).expanduser()).exists()), None)


def with_companions(*sources: Any) -> list[Any]:
    """The sources and the other files of their PLINK sets, which no output may replace."""
    suffixes = (".bed", ".bim", ".fam", ".ped", ".map", ".info")
    sets = [source for source in sources if suffix_of(source) in suffixes]
    return [*sources, *(find_companion(source, x) for source in sets for x in suffixes)]


def lists_families(outline: Outline, suffix: str) -> bool:
    """Breeders also call a plain table of id, sire and dam .ped, so the contents must agree."""
    if suffix not in (".fam", ".tfam", ".ped", ".pre") or outline.layout.has_header:
        return False
    spaced = by_spaces(outline)
    if len(spaced.names) <= SEX:
        return False
    return suffix != ".ped" or all(re.fullmatch("-?[0-9]|[A-Za-z]+", x) for x in spaced.sample(SEX))


def by_spaces(outline: Outline) -> Outline:
    """These formats mix tabs and spaces freely."""
    is_tabbed = outline.separator == "\t"
    return outline.split_at(SPACES, Expected(FAMILY, None)) if is_tabbed else outline


def open_list(path: Any, encoding: str | None) -> Outline:
    return open_table(path, MARKER, header=None, encoding=encoding)


def with_columns(outline: Outline, least_columns: int) -> Outline:
    if len(outline.names) < least_columns:
        raise InputError(
            f"{outline.source} has {counted(len(outline.names), 'column')}, where this format "
            f"has at least {least_columns}. Separate them by spaces or tabs."
        )
    return outline


def family_column(outline: Outline) -> int | None:
    """The family id of a table with a header, such as PLINK's FID."""
    return next(iter(FAMILY.among(outline.names[:10])), None)


def animal_ids(table: Table, family: int = FAMILY_ID, own: int = OWN_ID) -> Text:
    """Each animal's own id or, if some recur in several families, `family_id` for all."""
    ids = table.id_text(own)
    first = first_rows(ids)
    families = table.text(family)
    if columns.equal(families, columns.pick(families, first)).all():
        return ids
    qualified = _qualified(families, ids)
    first = first_rows(qualified)
    clash = ~columns.equal(ids, columns.pick(ids, first))
    if clash.any():
        raise InputError(
            f"{table.place(int(clash.argmax()))}: family and id join to the same name as another "
            f"animal's: {listed(columns.pick(qualified, clash))}. Rename a family."
        )
    warn(
        f"{table.source}: ids recur in several families, so each animal is named by its family "
        f"and id, as in {qualified[0].as_py()}. Other files must use these names."
    )
    return qualified


def family_members(
    table: Table, where: tuple[int, ...] = (FAMILY_ID, OWN_ID, FATHER, MOTHER)
) -> tuple[Text, Text, Text]:
    """The ids, sires and dams. Parents are of their offspring's family, unless ids are unique."""
    family, own, *sides = where
    ids, plain_ids = animal_ids(table, family, own), table.id_text(own)
    families = columns.joined([table.text(family)] * 2)
    parents = columns.joined(table.id_cells(side) for side in sides)
    known = ~columns.matching(parents, _NO_PARENT)
    (rows,) = exact_rows(plain_ids, parents)
    if ids.equals(plain_ids):
        _report_crossings(table.source, families, columns.pick(parents, known), rows[known], known)
    else:
        qualified = _qualified(families, parents)
        elsewhere = known & (rows != ABSENT) & (exact_rows(ids, qualified)[0] == ABSENT)
        if elsewhere.any():
            doubt(
                f"{table.source}: some parents have a row only in another family, and are taken "
                f"as founders of their own: {listed(columns.pick(qualified, elsewhere).unique())}."
            )
        parents = columns.replaced(parents, known, columns.pick(qualified, known))
    return ids, parents[: len(ids)], parents[len(ids) :]


def _qualified(families: Text, ids: Text) -> Text:
    return pc.binary_join_element_wise(families, ids, columns.scalar("_"))


def _report_crossings(
    source: str, families: Text, parents: Text, rows: np.ndarray, known: np.ndarray
) -> None:
    """`families` has one for every sire and dam; `parents` and `rows` only for the known."""
    own_families = columns.pick(families, np.maximum(rows, 0))
    families = columns.pick(families, known)
    shared = ~columns.equal(families, columns.pick(families, first_rows(parents)))
    crossing = np.where(rows == ABSENT, shared, ~columns.equal(families, own_families))
    if crossing.any():
        (warn if (crossing & (rows == ABSENT)).any() else inform)(
            f"{source}: no id recurs, so parents are matched across families: "
            f"{listed(columns.pick(parents, crossing).unique())}."
        )


@dataclass(frozen=True)
class MarkerList:
    """A .bim, .map or .info file: each field is a column of `table`, or None."""

    table: Table
    names: list[str]
    chromosome: int | None
    genetic: int | None
    physical: int


def read_marker_list(path: Any, encoding: str | None) -> MarkerList:
    suffix = suffix_of(path)
    return marker_list(open_list(path, encoding), suffix)


def marker_list(outline: Outline, suffix: str) -> MarkerList:
    table = load(with_columns(outline, {".info": 2, ".bim": 6}.get(suffix, 3)))
    if suffix == ".info":
        return MarkerList(table, table.text(0).to_pylist(), None, None, 1)
    has_genetic = len(table.names) > 3 and all(map(is_number, table.sample(3)))
    physical = 3 if has_genetic else 2
    chromosomes, names, positions = (table.text(x).to_pylist() for x in (0, 1, physical))
    names = unique_names(names, chromosomes, positions, table.source)
    return MarkerList(table, names, 0, 2 if has_genetic else None, physical)


def unique_names(
    names: list[str], chromosomes: list[str], positions: list[str], source: str
) -> list[str]:
    """Name a marker `chromosome:position` where it has no name, or shares one."""
    uses, renamed, unique = Counter(names), list[str](), []
    taken = Counter(uses.keys())
    for name, chromosome, position in zip(names, chromosomes, positions, strict=True):
        if name == "." or uses[name] > 1:
            name = f"{chromosome}:{position}"
            taken[name] += 1
            name += f":{taken[name]}" if taken[name] > 1 else ""
            renamed.append(name)
        unique.append(name)
    if renamed:
        inform(
            f"{source}: {counted(len(renamed), 'marker')} without a name of its own, named by "
            f"chromosome and position: {listed(columns.from_strings(renamed))}."
        )
    return unique
