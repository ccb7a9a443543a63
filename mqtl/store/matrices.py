"""Finding the matrices of a stored file."""

import h5py

from mqtl.errors import InputError
from mqtl.store import nodes
from mqtl.support.output import PathLike
from mqtl.support.text import counted, examples


def matrix_groups(file: h5py.File) -> list[h5py.Group]:
    matrices = nodes.member(file, "matrices")
    groups = [nodes.member(matrices, str(index)) for index in range(len(matrices))]
    nodes.sealed_attributes(matrices)
    return groups


def choose_matrix(path: PathLike, groups: list[h5py.Group], wanted: int | str | None) -> h5py.Group:
    """By name, or else by index; a file of one matrix needs neither."""
    names = [str(group.attrs["name"]) for group in groups]
    if wanted is None and len(names) == 1:
        return groups[0]
    if isinstance(wanted, str):
        for spelling in (wanted, _as_position(wanted)):
            if spelling in names:
                return groups[names.index(spelling)]
    if str(wanted).isdecimal() and int(str(wanted)) < len(names):
        return groups[int(str(wanted))]
    held = f"{counted(len(names), 'matrix', 'matrices')}: {examples(names, len(names))}"
    if wanted is None:
        raise InputError(f"{path} holds {held}. Name one (--matrix NAME, or FILE@NAME in blup).")
    raise InputError(f"{path} has no matrix {wanted}. It holds {held}.")


def _as_position(name: str) -> str:
    """6:10.0 names the matrix 6:10."""
    chromosome, _, number = name.rpartition(":")
    try:
        return f"{chromosome}:{float(number):.12g}"
    except ValueError:
        return name
