"""Describing a stored file from its attributes alone, which needs no kernels."""

import json
from typing import Any

import h5py

from mqtl.errors import InputError
from mqtl.store import nodes
from mqtl.support.output import PathLike
from mqtl.support.text import counted, examples

_ALWAYS_LISTED = ("information", "chromosome", "position_cm", "method", "required_elements")


def describe(path: PathLike) -> dict[str, Any]:
    """What `mqtl info --json` prints."""
    with nodes.opened(path) as file:
        animals = nodes.member(nodes.member(file, "animals"), "id", h5py.Dataset).shape[0]
        matrices = [_describe_matrix(group) for group in matrix_groups(file)]
        root = nodes.sealed_attributes(file)
        return {
            "format": root["format"],
            "format_version": root["format_version"],
            "animals": animals,
            "matrices": matrices,
            "provenance": json.loads(root["provenance"]),
        }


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


def _describe_matrix(group: h5py.Group) -> dict[str, Any]:
    inverse = nodes.member(group, "inverse")
    facts = {
        "size": nodes.sealed_attributes(inverse)["shape"][0],
        "stored_entries": nodes.member(inverse, "data", h5py.Dataset).shape[0],
    }
    if "groups" in group:
        facts["groups"] = nodes.member(nodes.member(group, "groups"), "name", h5py.Dataset).shape[0]
    if "set_aside" in group:
        facts["set_aside"] = nodes.member(group, "set_aside", h5py.Dataset).shape[0]
    return dict.fromkeys(_ALWAYS_LISTED) | nodes.sealed_attributes(group) | facts
