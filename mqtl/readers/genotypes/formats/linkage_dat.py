"""The .dat file that describes the columns of a .ped file, in Merlin's form or in LINKAGE's."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mqtl.errors import InputError
from mqtl.readers.tables.file_bytes import first_bytes, read_bytes, to_utf8

_MERLIN_START = re.compile(
    rb"(?:\s|#.*+)*+([ACMTZ]|S[0-9]*)[ \t]+[^\s0-9.-]|(?:\s|#.*+)*+M[ \t]", re.I
)
_LINKAGE_START = re.compile(rb"\s*[0-9]+([ \t]+[0-9]+){3}[ \t]*(<<|#|[\r\n]+\s*0\s+0\.?0*\s)")
_QUANTITATIVE, _AFFECTION, _NUMBERED_ALLELES = 0, 1, 3


@dataclass(frozen=True)
class Loci:
    markers: list[str]
    """Empty where LINKAGE's form gives no name."""
    starts: list[int]
    """Each marker's first column, counted from the one after the sex."""
    width: int
    source: str


def read_loci(path: Path, encoding: str | None) -> Loci | None:
    """None for a file of another kind: records, too, are often called .dat."""
    start = first_bytes(path).removeprefix(b"\xef\xbb\xbf")
    is_merlin = _MERLIN_START.match(start)
    if not is_merlin and not _LINKAGE_START.match(start):
        return None
    text = to_utf8(read_bytes(path), str(path), encoding).decode()
    lines = [
        (n, line) for n, line in enumerate(text.splitlines(), 1) if line.strip()[:1] not in "#"
    ]
    markers, starts, width = [], [], 0
    for name, columns in (_merlin_items if is_merlin else _linkage_items)(lines, str(path)):
        if name is not None:
            markers.append(name)
            starts.append(width)
        width += columns
    return Loci(markers, starts, width, str(path))


def _merlin_items(lines: list[tuple[int, str]], source: str) -> Iterator[tuple[str | None, int]]:
    """Each item's name if it is a marker, and its number of columns."""
    for number, line in lines:
        kind, *name = line.split()
        kind = kind.upper()
        if kind in ("E", "END"):
            return
        if kind == "M" and name:
            yield name[0], 2
        elif re.fullmatch("[ACTZ]|S[0-9]{0,6}", kind):
            yield None, int(kind[1:] or 1)
        else:
            raise InputError(
                f"{source}, line {number}: '{kind}' is not one of Merlin's types of column "
                "(M, A, T, C, Z, S) with a name. Correct the line."
            )


def _linkage_items(lines: list[tuple[int, str]], source: str) -> Iterator[tuple[str | None, int]]:
    place = 0

    def numbers(skipped: int = 0) -> list[int]:
        nonlocal place
        place += skipped + 1
        return list(map(int, re.findall("[0-9]{1,9}", re.split("[<#]", lines[place - 1][1])[0])))

    try:
        count, _, sex_linked, _ = numbers()
        place += 2  # Mutation rates, and the order of the loci on the chromosome.
        for _ in range(count):
            kind = numbers()[0]
            name = re.search(r"#\s*([^\s<]+)", lines[place - 1][1])
            if kind == _NUMBERED_ALLELES:
                place += 1
                yield name[1] if name else "", 2
            elif kind == _AFFECTION:
                classes = numbers(skipped=1)[0]
                place += classes * (1 + bool(sex_linked))
                yield None, 1 + (classes > 1)
            elif kind == _QUANTITATIVE and numbers(skipped=1)[0] == 1:
                place += 3  # The means, the variance and its multiplier.
                yield None, 1
            else:
                raise ValueError(kind)
    except (ValueError, IndexError) as error:
        raise InputError(
            f"{source}, line {lines[min(place, len(lines)) - 1][0]}: expected a locus of numbered "
            "alleles, an affection status or one trait. Describe the columns in Merlin's form."
        ) from error
