"""Read a pedigree, and refuse one that cannot be used."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mqtl.errors import InputError
from mqtl.population.ids import as_text
from mqtl.population.pedigree import Pedigree
from mqtl.readers.families import Families
from mqtl.readers.pedigree.linking import NAMELESS, Links, link
from mqtl.readers.pedigree.parent_columns import read_rows
from mqtl.readers.pedigree.sexes import recorded_sexes
from mqtl.support import columns
from mqtl.support.arguments import require_name
from mqtl.support.provenance import current, recording, stage
from mqtl.support.text import EXAMPLES, counted

_REMEDY = "Correct the file, or run mqtl check --repair."


def read_pedigree(
    source: Any,
    *,
    id_column: str | int | None = None,
    sire_column: str | int | None = None,
    dam_column: str | int | None = None,
    unknown: Iterable[str | int] = (),
    keep: Any = None,
    encoding: str | None = None,
    format: str | None = None,
    family_ids: str | None = None,
    family_column: str | int | None = None,
) -> Pedigree:
    """Read a pedigree, and sort it so that parents come first.

    Parameters
    ----------
    source : path or data frame
        A table of id, sire and dam, or a PLINK or LINKAGE file (.fam, .bed, .psam, .ped).
    id_column, sire_column, dam_column : str or int, optional
        A column's name, or its number from 1, where the usual names do not find it.
    unknown : iterable of str or int
        Codes for an unknown parent, besides 0, NA, an empty cell and their like.
    keep : path or iterable of ids, optional
        Keep only these animals and their ancestors.
    encoding : str, optional
        The code page of a file that is not Unicode.
    format : {"table", "linkage"}, optional
        The format, where its signature does not tell it.
    family_ids : {"global", "within"}, optional
        In a file with a column of families: whether an id names one animal throughout, or another
        in each family. In the second case the animals are named `family_id`.
    family_column : str or int, optional
        That column, where the usual names do not find it.

    Raises
    ------
    InputError
        For a loop, for rows of one animal that disagree, and for a file that cannot be read.

    Examples
    --------
    >>> import mqtl
    >>> mqtl.read_pedigree("data/tutorial/pedigree.csv")
    <Pedigree of 345 animals>
    """
    chosen = {"id_column": id_column, "sire_column": sire_column, "dam_column": dam_column}
    for argument, value in (chosen | {"format": format, "encoding": encoding}).items():
        require_name(argument, value)
    codes, families = tuple(as_text(unknown).to_pylist()), Families(family_ids, family_column)
    with recording(), stage("read pedigree"):
        rows = read_rows(
            source,
            tuple(chosen.values()),
            encoding,
            unknown=codes,
            format=format,
            families=families,
        )
        links = link(rows, codes)
        _refuse_faulty_rows(links)
        pedigree = _sorted(links, recorded_sexes(links, rows.sex_column))
        del rows, links
        columns.release_memory()
        if keep is None:
            return pedigree
        from mqtl.readers.pedigree.keep import pruned  # It needs numba.

        return pruned(pedigree, keep, encoding)


def _refuse_faulty_rows(links: Links) -> None:
    nameless, repeats = links.nameless_lines, links.disagreeing()
    faults = [(line, NAMELESS) for line in nameless[:EXAMPLES]]
    faults += [
        (links.table.lines[x[3]], links.describe_disagreement(x)) for x in repeats[:EXAMPLES]
    ]
    if faults:
        raise _refusal(links, faults, len(nameless) + len(repeats), "faulty row")


def _sorted(links: Links, sexes: np.ndarray | None) -> Pedigree:
    ids, parents, source = columns.to_fixed(links.ids), links.parents, links.table.source
    rows = np.arange(len(parents), dtype=np.int32)
    if (parents[:, 0] < rows).all() and (parents[:, 1] < rows).all():
        return Pedigree(ids, parents, source, current(), recorded_sex=sexes)
    # Only an unsorted file pays for importing numba, and only a faulty one for scipy.
    from mqtl.readers.pedigree.ordering import parents_first, reordered

    order, closing = parents_first(parents)
    if closing.any():
        from mqtl.readers.pedigree.loops import describe_loop, loops

        found = list(loops(parents))
        faults = [(links.line(loop[0]), describe_loop(links, loop)) for loop in found[:10]]
        raise _refusal(links, faults, len(found), "loop")
    sexes = None if sexes is None else sexes[order]
    return Pedigree(ids[order], reordered(parents, order), source, current(), recorded_sex=sexes)


def _refusal(links: Links, faults: list[tuple[Any, str]], total: int, noun: str) -> InputError:
    table = links.table
    listed = "; ".join(f"{table.line_word} {line}: {fault}" for line, fault in faults)
    rest = total - len(faults)
    more = f"; and {counted(rest, f'more {noun}')}" if rest else ""
    return InputError(f"{table.source}, {listed}{more}. {_REMEDY}")
