"""Telling whether a file is one that some work was given, or has read."""

import hashlib
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

PathLike = str | os.PathLike[str]

_SETS = (
    (".bed", ".bim", ".fam", ".ped", ".map", ".info", ".pre", ".dat", ".lgen"),
    (".pgen", ".pvar", ".psam", ".bim", ".fam"),
    (".raw", ".bim", ".pvar"),
    (".tped", ".tfam"),
)
"""The endings of files that belong together, and are of little use without one another."""
_INDEXES = (".tbi", ".csi", ".pgi")
_PACKED = re.compile(r"\.(b?gz|bz2|xz|zst)$", re.IGNORECASE)


@dataclass(frozen=True)
class InputFile:
    """Where an input may lie and, if it could have been moved since, what it held."""

    places: tuple[Path, ...]
    sha256: str | None = None
    lost: bool = False
    """It is not known where the file is now, so it may have any name."""

    def is_at(self, target: Path) -> bool:
        """Whether replacing an existing file would destroy this input or one of its set."""
        if any(_same(target, place) or _in_set(target, place) for place in self.places):
            return True
        suspect = self.lost or target.name in {place.name for place in self.places}
        return bool(self.sha256) and suspect and _digest(target) == self.sha256


def input_at(path: PathLike) -> InputFile:
    return InputFile((absolute(path),))


def recorded_input(entry: dict[str, str], stored_in: str | None) -> InputFile:
    """An entry of a provenance. Its folder may have been moved or copied since it was made."""
    name = os.path.expanduser(entry["name"])  # noqa: PTH111 (Path raises for an unknown user)
    path = Path(entry.get("path", name))
    if path.is_absolute() and os.path.exists(path):  # noqa: PTH110 (Path raises if forbidden)
        return InputFile((path,), entry["sha256"])
    folders = [Path(), *([Path(stored_in).parent] if stored_in else [])]
    return InputFile(tuple(folder / name for folder in folders), entry["sha256"], lost=True)


def absolute(path: PathLike) -> Path:
    """A path that serves from any working directory. Its last part keeps the name it was given."""
    given = Path(os.path.expanduser(path))  # noqa: PTH111
    with suppress(OSError, ValueError):
        return Path(os.path.realpath(given.parent), given.name)
    return given


def _same(target: Path, place: Path) -> bool:
    with suppress(OSError, ValueError):
        return target.samefile(place)
    return False


def _in_set(target: Path, place: Path) -> bool:
    stem, ending = os.path.splitext(_PACKED.sub("", str(place)))  # noqa: PTH122
    endings = {x for endings in _SETS if ending.lower() in endings for x in endings}
    names = [stem + spelling for x in endings for spelling in (x, x.upper(), x + ".gz")]
    for name in (*names, *(f"{place}{index}" for index in _INDEXES)):
        if _same(target, Path(name)):
            # Merlin's list of markers ends in .dat, and so do the numbers that mqtl exports.
            return not name.lower().endswith(".dat") or _starts_with_a_letter(target)
    return False


def _starts_with_a_letter(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(64).lstrip()[:1].isalpha()


def _digest(path: Path) -> str | None:
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return None
