"""Ids in files with a column of families: one animal throughout, or another in each family.

Where ids count within families, each animal is named `family_id`, as PLINK names it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from mqtl.errors import InputError
from mqtl.population.id_spelling import respelled_if_numbers
from mqtl.population.ids import ABSENT, find_ids, first_rows, listed
from mqtl.readers.tables.cell_text import is_missing
from mqtl.readers.tables.column_names import FAMILY, FAMILY_ID, simplified
from mqtl.readers.tables.data_frames import Frame
from mqtl.readers.tables.loaded_table import Table
from mqtl.readers.tables.opening import Outline
from mqtl.support import columns
from mqtl.support.arguments import require_choice, require_name
from mqtl.support.columns import Text
from mqtl.support.messages import doubt, warn

GLOBAL, WITHIN = "global", "within"
_LEADING_COLUMNS = 30


@dataclass(frozen=True)
class AnimalNames:
    ids: Text
    other_ids: tuple[Text, ...] = ()
    """How else the pedigree may name the same animals."""


@dataclass(frozen=True)
class Families:
    """The options --family-ids and --family-column."""

    scope: str | None = None
    column_name: str | int | None = None

    def __post_init__(self) -> None:
        require_name("family_ids", self.scope)
        require_name("family_column", self.column_name)
        if self.scope is not None:
            require_choice("--family-ids", self.scope, (GLOBAL, WITHIN))

    def column(self, outline: Outline) -> int | None:
        """The table's column of families. Not every file of a command needs to have one."""
        names = outline.names if outline.layout.has_header else ()
        given = simplified(str(self.column_name or ""))
        found = [x for x, name in enumerate(names) if simplified(name) == given] if given else []
        leading = names[:_LEADING_COLUMNS]
        return next(iter(found or FAMILY_ID.among(leading) or FAMILY.among(leading)), None)

    def names(self, table: Table, own: int, family: int | None) -> AnimalNames:
        """The animals of a table. The pedigree has the last word on their names."""
        ids = table.id_text(own)
        if family is None or family == own or self.scope == GLOBAL:
            return AnimalNames(ids)
        if self.scope == WITHIN:
            return AnimalNames(qualified_ids(table, ids, family))
        if not recurring(ids, family_labels(table, family)).any():
            return AnimalNames(ids, (joined_names(family_labels(table, family), ids),))
        return AnimalNames(within_families(table, ids, family), (ids,))


def listed_animals(names: Sequence[str], source: str, *, joined: bool = False) -> AnimalNames:
    """The animals that head a file's columns. With `joined`, each may be named `family_id`."""
    for name in filter(is_missing, names):
        raise InputError(
            f"{source}: a column of calls is headed '{name}'. Give it its animal's id."
        )
    text = columns.from_strings(names)
    frame = Frame(("animals",), [text], source)
    ids = Table(frame, frame.layout(), {0: text}, np.ones(len(text), int)).id_text(0)
    if not joined or not columns.matching(ids, ".+_.+").all():
        return AnimalNames(ids)
    # A family may have underscores of its own.
    endings = (f"^([^_]*_){{{parts}}}(.+)" for parts in range(1, 5))
    return AnimalNames(ids, tuple(pc.replace_substring_regex(ids, x, r"\2") for x in endings))


def family_labels(table: Table, family: int) -> Text:
    return respelled_if_numbers(table.text(family))


def recurring(ids: Text, families: Text) -> np.ndarray:
    """A mask of the rows whose id has an earlier row in another family."""
    return ~columns.equal(families, columns.pick(families, first_rows(ids)))


def joined_names(families: Text, ids: Text) -> Text:
    return pc.binary_join_element_wise(families, ids, columns.scalar("_"))


def are_qualified(families: Text, ids: Text) -> bool:
    """Whether each id already begins with its family, as in a pedigree that check has repaired."""
    rows = (x for x in zip(families, ids, strict=True) if x[0].as_py())
    begins = (own.as_py().startswith(f"{family.as_py()}_") for family, own in rows)
    return next(begins, False) and all(begins)


def qualified_ids(table: Table, ids: Text, family: int) -> Text:
    """`family_id` for each row."""
    families = family_labels(table, family)
    if are_qualified(families, ids):
        return ids
    qualified = joined_names(families, ids)
    clash = ~columns.equal(ids, columns.pick(ids, first_rows(qualified)))
    if clash.any():
        raise InputError(
            f"{table.place(int(clash.argmax()))}: family and id join to the same name as another "
            f"animal's: {listed(columns.pick(qualified, clash))}. Rename a family."
        )
    return qualified


def within_families(table: Table, ids: Text, family: int) -> Text:
    """As `qualified_ids`, where no option asked for it."""
    qualified = qualified_ids(table, ids, family)
    repeated = columns.pick(ids, recurring(ids, family_labels(table, family))).unique()
    warn(
        f"{table.source}: ids recur in several families ({listed(repeated)}), so each animal is "
        f"named by its family and id, as in {qualified[0].as_py()}. If such an id is one animal, "
        "give --family-ids global; --family-ids within confirms that it is not."
    )
    return qualified


def ids_as_known(table: Table, own: int, known: np.ndarray) -> Text:
    """A table's ids, with their families if that is how the `known` ids name the animals."""
    ids, family = table.id_text(own), Families().column(table)
    if family is None or family == own:
        none_known = (find_ids(known, ids) == ABSENT).all()
        return _joined_with_any(table, own, ids, known) if none_known else ids
    qualified = joined_names(family_labels(table, family), ids)
    plain, joined = (np.count_nonzero(find_ids(known, x) != ABSENT) for x in (ids, qualified))
    if joined > plain:
        return qualified
    report_merged(table, ids, family)
    return ids


def _joined_with_any(table: Table, own: int, ids: Text, known: np.ndarray) -> Text:
    """A column of any name holds the families, if it alone turns all the ids into known ones."""
    others = [x for x in table.cells if x != own][:_LEADING_COLUMNS]
    joined = (joined_names(family_labels(table, x), ids) for x in others)
    fitting = [x for x in joined if (find_ids(known, x) != ABSENT).all()]
    return fitting[0] if len(fitting) == 1 else ids


def report_merged(table: Table, ids: Text, family: int) -> None:
    repeated = columns.pick(ids, recurring(ids, family_labels(table, family)))
    if len(repeated):
        doubt(
            f"{table.source}: ids recur in several families ({listed(repeated.unique())}), and "
            "each is taken as one animal, as in the pedigree. If not, read the pedigree with "
            "--family-ids within."
        )
