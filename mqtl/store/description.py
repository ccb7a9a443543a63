"""Describing a stored file from its attributes alone, which needs no kernels."""

import json
from dataclasses import asdict, dataclass, fields
from typing import Any

import h5py

from mqtl.store import nodes
from mqtl.store.matrices import matrix_groups
from mqtl.support.output import PathLike

_ALWAYS_LISTED = ("information", "chromosome", "position_cm", "method", "required_elements")
_COUNTS = ("size", "stored_entries", "groups", "set_aside")


@dataclass(frozen=True)
class MatrixDescription:
    """The attributes of docs/file-format.md, and `_COUNTS`. What does not apply is None."""

    kind: str
    name: str
    log_det: float
    min_variance: float
    floored: int
    singular: bool
    mean_inbreeding: float
    ignores_inbreeding: bool
    size: int
    stored_entries: int
    method: str | None = None
    required_elements: int | None = None
    information: float | None = None
    converged: bool | None = None
    recombination: float | None = None
    chromosome: str | None = None
    position_cm: float | None = None
    crossovers_per_morgan: float | None = None
    sex_linked: str | None = None
    condense_tolerance: float | None = None
    segregation: str | None = None
    groups: int | None = None
    set_aside: int | None = None

    def as_json(self) -> dict[str, Any]:
        given = {name: value for name, value in sorted(vars(self).items()) if value is not None}
        counts = {name: given.pop(name) for name in _COUNTS if name in given}
        return dict.fromkeys(_ALWAYS_LISTED) | given | counts


@dataclass(frozen=True)
class Source:
    name: str
    sha256: str


@dataclass(frozen=True)
class History:
    """How a file came to be."""

    versions: dict[str, str]
    created: str
    command: list[str]
    inputs: list[Source]
    warnings: list[str]
    seconds: dict[str, float]


@dataclass(frozen=True)
class Description:
    format: str
    format_version: int
    animals: int
    matrices: list[MatrixDescription]
    provenance: History

    def as_json(self) -> dict[str, Any]:
        """What `mqtl info --json` prints."""
        return asdict(self) | {"matrices": [matrix.as_json() for matrix in self.matrices]}


def describe(path: PathLike) -> Description:
    with nodes.opened(path) as file:
        animals = nodes.member(nodes.member(file, "animals"), "id", h5py.Dataset).shape[0]
        matrices = [_describe_matrix(group) for group in matrix_groups(file)]
        root = nodes.sealed_attributes(file)
        history = json.loads(root["provenance"])
        history["inputs"] = [fields_from(Source, entry) for entry in history["inputs"]]
        return Description(
            root["format"], root["format_version"], animals, matrices, fields_from(History, history)
        )


def fields_from(kind: Any, stored: dict[str, Any]) -> Any:
    """A dataclass from what a file holds. A later release may have stored more."""
    return kind(**{x.name: stored[x.name] for x in fields(kind) if x.name in stored})


def _describe_matrix(group: h5py.Group) -> MatrixDescription:
    inverse = nodes.member(group, "inverse")
    counts = {
        "size": nodes.sealed_attributes(inverse)["shape"][0],
        "stored_entries": _length(inverse, "data"),
    }
    if "groups" in group:
        counts["groups"] = _length(nodes.member(group, "groups"), "name")
    if "set_aside" in group:
        counts["set_aside"] = _length(group, "set_aside")
    return fields_from(MatrixDescription, nodes.sealed_attributes(group) | counts)


def _length(group: h5py.Group, name: str) -> int:
    return nodes.member(group, name, h5py.Dataset).shape[0]
