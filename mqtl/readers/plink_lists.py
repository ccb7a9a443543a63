"""What PLINK's and LINKAGE's files share: sets of files, and lists of animals and of markers."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mqtl.errors import InputError
from mqtl.population.ids import listed
from mqtl.readers.families import AnimalNames, Families
from mqtl.readers.formats import InputFile
from mqtl.readers.tables.cell_text import is_missing, is_number
from mqtl.readers.tables.column_names import ANIMAL, CHROMOSOME, FAMILY, MARKER, Heading
from mqtl.readers.tables.delimited_text import SPACES, DelimitedText
from mqtl.readers.tables.file_bytes import is_path, suffix_of
from mqtl.readers.tables.header_search import Expected
from mqtl.readers.tables.loaded_table import Table, load
from mqtl.readers.tables.opening import Outline, open_table, outline_of
from mqtl.support import columns
from mqtl.support.messages import inform
from mqtl.support.text import counted

FAMILY_ID, OWN_ID, FATHER, MOTHER, SEX = range(5)
PEDIGREE_COLUMNS = (OWN_ID, FAMILY_ID, FATHER, MOTHER, SEX)
_AFTER_PEDIGREE = re.compile(rb"^([ \t]*(?:\S+[ \t]+){5})([^\r\n]*)", re.MULTILINE)
_SETS = (
    (".bed", ".bim", ".fam"),
    (".ped", ".pre", ".map", ".info", ".dat"),
    (".pgen", ".pvar", ".psam", ".bim", ".fam"),
    (".tped", ".tfam"),
    (".raw", ".bim", ".pvar"),
)


def companion(path: Any, *suffixes: str) -> Path:
    """The file of the same set with one of these extensions."""
    found = find_companion(path, *suffixes)
    if found is None:
        name = path if is_path(path) else "The table"
        raise InputError(f"{name} needs its {' or '.join(suffixes)} file, in the same folder.")
    return found


def find_companion(path: Any, *suffixes: str) -> Path | None:
    if not is_path(path):
        return None
    if (own := suffix_of(path)) in suffixes:
        return Path(path)
    stem = str(path)[: str(path).lower().rindex(own)]
    endings = (end for x in suffixes for end in (x, x.upper(), x + ".gz", x + ".zst"))
    return next((file for end in endings if (file := Path(stem + end).expanduser()).exists()), None)


def with_companions(*sources: Any) -> list[Any]:
    """The sources and the other files of their sets, which no output may replace."""
    sets = [(source, x) for source in sources for x in _SETS if suffix_of(source) in x]
    return [*sources, *(find_companion(source, x) for source, suffixes in sets for x in suffixes)]


def lists_families(file: InputFile) -> bool:
    """Whether rows start with family, id, father, mother and sex.

    Breeders also call a table of id, sire, dam, year and sex .ped, so the cells must agree.
    """
    if file.header or len(file.fields.names) <= SEX or file.suffix == ".tped":
        return False
    rows = [row for row in file.fields.layout.sample if row[0].lower() != "end" or row[1]]
    first, second, third, fourth, sexes = ([row[x] for row in rows] for x in range(5))
    several_members = len(set(zip(first, second, strict=True))) > len(set(first))
    few_families = 4 * len(set(first)) <= 3 * len(first)
    if any(cell == "0" or is_missing(cell) for cell in second) and not few_families:
        return False  # Those are unknown sires.
    if file.suffix in (".fam", ".tfam", ".pre"):
        return True
    own_families = len(set(second)) == len(second)
    as_linkage = sum(map(set(second).__contains__, third + fourth))
    as_plain = sum(map(set(first).__contains__, second + third))
    founders = sum(pair == ("0", "0") for pair in zip(third, fourth, strict=True))
    if file.suffix == ".ped":
        has_calls = find_companion(file.source, ".map", ".info", ".dat") is not None
        fits = several_members or first == second or (own_families and as_linkage >= as_plain)
        fits |= (has_calls or founders == len(first)) and as_linkage + founders > 0
        return fits and all(re.fullmatch("-?[0-9]|[A-Za-z]+", sex) for sex in sexes)
    fits = several_members or first == second or (own_families and as_linkage > as_plain + 2)
    return fits and founders > 0 and all(re.fullmatch("[012MFmf]|-9", sex) for sex in sexes)


def family_rows(file: InputFile) -> Outline:
    """A .ped or .fam file, in which Merlin's calls 1/2 and 1/ 2 are two fields, as 1 2 is."""
    outline = file.fields
    grid = outline.grid
    if isinstance(grid, DelimitedText) and grid.separator == SPACES and b"/" in grid.data:
        is_ragged = len({len(row.cells) for row in outline.first_rows() if not row.commented}) > 1
        if is_ragged or find_companion(file.source, ".dat"):
            data = _AFTER_PEDIGREE.sub(lambda row: row[1] + row[2].replace(b"/", b" "), grid.data)
            outline = replace(outline, grid=replace(grid, data=data)).without_header(afresh=True)
    return with_columns(outline.announced(), len(PEDIGREE_COLUMNS))


def with_columns(outline: Outline, least_columns: int) -> Outline:
    if len(outline.names) < least_columns:
        raise InputError(
            f"{outline.source} has {counted(len(outline.names), 'column')}, where this format "
            f"has at least {least_columns}. Separate them by spaces or tabs."
        )
    return outline


def read_animal_list(path: Any, families: Families, encoding: str | None) -> AnimalNames:
    """The animals of a .fam, .tfam or .psam file."""
    if suffix_of(path) == ".psam":
        outline = open_table(path, ANIMAL | FAMILY, header=False, encoding=encoding)
        if outline.layout.has_header:
            own, family = outline.column("IID"), families.column(outline)
            return families.names(load(outline, [own, family or 0]), own, family)
        outline = outline.without_header()
    else:
        outline = open_table(path, ANIMAL, header=None, encoding=encoding)
    table = load(with_columns(outline, len(PEDIGREE_COLUMNS)), PEDIGREE_COLUMNS)
    return families.names(table, OWN_ID, FAMILY_ID)


@dataclass(frozen=True)
class MarkerList:
    """A .bim, .pvar, .map or .info file: each field is a column of `table`, or None."""

    table: Table
    names: list[str]
    chromosome: int | None
    genetic: int | None
    physical: int
    alleles: tuple[int, ...] = ()
    """ALT and REF, which PLINK 1 calls A1 and A2."""

    @property
    def chromosome_of(self) -> dict[str, str]:
        return chromosomes_in(self.table, self.chromosome, self.names)


def chromosomes_in(table: Table, column: int | None, names: list[str]) -> dict[str, str]:
    """The chromosome of each row's marker, if the table has a column of them."""
    if column is None:
        return {}
    return dict(zip(names, table.text(column).to_pylist(), strict=True))


def read_marker_list(path: Any, encoding: str | None) -> MarkerList:
    suffix = suffix_of(path)
    if suffix == ".bim":
        return marker_list(open_table(path, MARKER, header=None, encoding=encoding), suffix)
    outline = outline_of(path, Expected(MARKER | CHROMOSOME, False, 2), encoding)
    if listing := pvar_list(outline):
        return listing
    if outline.layout.has_header:
        marker = outline.announced().require(MARKER | Heading("name|id"), "marker")
        chromosome = outline.find(CHROMOSOME, "the chromosome")
        table = load(outline, [marker, chromosome or 0])
        return MarkerList(table, table.text(marker).to_pylist(), chromosome, None, marker)
    return marker_list(outline.without_header(), ".bim" if suffix == ".pvar" else suffix)


def marker_list(outline: Outline, suffix: str) -> MarkerList:
    """The markers of a file without a header. A .tped file starts like a .map."""
    least = {".info": 2, ".bim": 6}.get(suffix, 3)
    table = load(with_columns(outline, least), range(min(len(outline.names), 6)))
    if suffix == ".info":
        return MarkerList(table, table.text(0).to_pylist(), None, None, 1)
    has_genetic = len(table.names) > 3 and all(map(is_number, table.sample(3)))
    physical = 3 if has_genetic else 2
    names = names_in(table, 1, 0, physical)
    alleles = (4, 5) if suffix == ".bim" else ()
    return MarkerList(table, names, 0, 2 if has_genetic else None, physical, alleles)


def pvar_list(outline: Outline) -> MarkerList | None:
    """The markers of PLINK 2's list, if the file has its header."""
    grid = outline.grid
    if not isinstance(grid, DelimitedText) or not grid.data.startswith(b"#"):
        return None
    if not (header := re.search(rb"^#CHROM(\s)", grid.data, re.MULTILINE)):
        return None
    outline = outline.headed_by(grid.data.count(b"\n", 0, header.start()) + 1, header[1].decode())
    position, name, *alleles = map(outline.column, ("POS", "ID", "ALT", "REF"))
    genetic = outline.find(Heading("cm"), "the position")
    table = load(outline, [name, 0, position, *alleles, genetic or 0])
    return MarkerList(table, names_in(table, name, 0, position), 0, genetic, position, (*alleles,))


def names_in(table: Table, name: int, chromosome: int, position: int) -> list[str]:
    names, chromosomes, positions = (
        table.text(x).to_pylist() for x in (name, chromosome, position)
    )
    return unique_names(names, chromosomes, positions, table.source)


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
