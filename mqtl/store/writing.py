"""Storing matrices."""

import json
import os
import platform
import sys
from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from mqtl.descent.locus import LOCUS_ATTRIBUTES, Locus
from mqtl.errors import InputError, UsageError
from mqtl.matrix.alteration import require_unchanged
from mqtl.matrix.relationship import (
    Relationship,
    contents_of,
    current_inverse,
)
from mqtl.population.pedigree import Pedigree
from mqtl.store import nodes
from mqtl.store.description import describe
from mqtl.store.raw import PatientFile
from mqtl.support.arguments import require_result
from mqtl.support.input_files import input_at
from mqtl.support.output import PathLike, check_output, replacing
from mqtl.support.provenance import Provenance, recording, stage
from mqtl.support.text import examples
from mqtl.version import __version__


def save(
    matrices: Relationship | Iterable[Relationship], path: PathLike, *, compress: bool = False
) -> None:
    """Store one matrix, or several of one pedigree, in an HDF5 file.

    Each matrix is written and released before the next is taken from the iterable. An existing
    file is replaced only once the new one is whole. `compress` uses gzip, which is slow.

    Parameters
    ----------
    matrices : Relationship, or an iterable of them
    path : path
    compress : bool

    Examples
    --------
    >>> import mqtl
    >>> a = mqtl.build_ainv(mqtl.read_pedigree("data/paper/pedigree.csv"))
    >>> mqtl.save(a, "a.h5")
    """
    if not isinstance(path, str | os.PathLike):
        raise UsageError("save takes the matrices first, and then the path.")
    with replacing(path) as (temporary,), PatientFile(temporary, "r+") as raw:
        try:
            with nodes.create(raw) as file:
                writer = _Writer(file, path, compress)
                for matrix in [matrices] if isinstance(matrices, Relationship) else matrices:
                    writer.add(matrix)
                    del matrix
                    raw.raise_failure()
                writer.finish()
        finally:
            raw.raise_failure()


class _Writer:
    def __init__(self, file: h5py.File, path: PathLike, compress: bool) -> None:
        self._file, self._matrices = file, file.create_group("matrices")
        self._path = path
        self._write = partial(nodes.write, compress=compress)
        self._pedigree: Pedigree | None = None
        self._names: set[str] = set()
        self._version = 1
        self._records = [Provenance()]
        self._pattern: tuple[np.ndarray, h5py.Group] | None = None

    def add(self, matrix: Relationship) -> None:
        require_result(matrix, Relationship, "build_ginv, build_ainv or load")
        if matrix.name in self._names:
            raise UsageError(f"Two matrices are named {matrix.name}. Save them in separate files.")
        require_unchanged(matrix)
        self._names.add(matrix.name)
        provenance = contents_of(matrix).provenance
        if not any(provenance is record for record in self._records):
            # The file that a matrix was loaded from may be written anew, if nothing is lost.
            check_output(self._path, [replace(provenance, stored_in=None)])
            self._records.append(provenance)
        with recording(self._records[0]), stage("write"):
            self._add_animals(matrix.pedigree)
            self._add_matrix(self._matrices.create_group(str(len(self._names) - 1)), matrix)

    def finish(self) -> None:
        if not self._names:
            raise UsageError("There is no matrix to save.")
        self._require_nothing_lost()
        nodes.seal(self._matrices)
        nodes.seal(
            self._file,
            format=nodes.FORMAT,
            format_version=self._version,
            provenance=_provenance_json(self._records[1:] + self._records[:1]),
        )

    def _require_nothing_lost(self) -> None:
        sources = {record.stored_in for record in self._records if record.stored_in}
        if any(input_at(source).is_at(Path(self._path)) for source in sources):
            lost = [x.name for x in describe(self._path).matrices if x.name not in self._names]
            if lost:
                raise InputError(
                    f"{self._path} is also an input, and would lose the matrix "
                    f"{examples(lost, len(lost))}. Give the output another name."
                )

    def _add_animals(self, pedigree: Pedigree) -> None:
        if self._pedigree is None:
            self._pedigree, group = pedigree, self._file.create_group("animals")
            self._write(group, "id", pedigree.encoded_ids)
            self._write(group, "sire", pedigree.sire)
            self._write(group, "dam", pedigree.dam)
            nodes.seal(group)
        elif pedigree is not self._pedigree and not (
            np.array_equal(pedigree.encoded_ids, self._pedigree.encoded_ids)
            and np.array_equal(pedigree.parents, self._pedigree.parents)
        ):
            raise UsageError("The matrices of one file must share one pedigree.")

    def _add_matrix(self, group: h5py.Group, matrix: Relationship) -> None:
        contents = contents_of(matrix)
        parts, attributes = contents.factorization, asdict(contents.facts)
        self._add_inverse(group.create_group("inverse"), matrix)
        self._write(group, "rows", parts.rows)
        self._write(group, "inbreeding", matrix.inbreeding)
        self._write(group, "mendelian", parts.mendelian)
        if matrix.kind == "multibreed":
            self._write(group, "variance", parts.variance)
        # Version 1 knows neither a doubled gamete, nor a line with all its genes from one parent.
        lone_parents = contents.locus is None and parts.descent.max() == 1
        if lone_parents or len(parts.doubled):
            self._version = 2
        if lone_parents or contents.locus:
            self._write(group, "descent", parts.descent)
        if contents.locus:
            attributes |= self._add_locus(group, contents.locus)
        if parts.groups:
            groups = group.create_group("groups")
            self._write(groups, "name", _encoded(parts.groups.names))
            self._write(groups, "sire", parts.groups.of_animal[:, 0])
            self._write(groups, "dam", parts.groups.of_animal[:, 1])
            nodes.seal(groups)
        nodes.seal(
            group, min_variance=parts.min_variance, singular=bool(parts.groups), **attributes
        )

    def _add_inverse(self, group: h5py.Group, matrix: Relationship) -> None:
        data, indices, indptr = current_inverse(matrix)
        self._write(group, "data", data)
        if self._pattern and self._pattern[0] is indices:
            # A hard link: the shared pattern is stored once, and any reader finds it here too.
            for name in ("indices", "indptr"):
                group[name] = self._pattern[1][name]
        else:
            self._write(group, "indices", indices)
            self._write(group, "indptr", indptr)
            self._pattern = indices, group
        encoding = {"encoding-type": "csr_matrix", "encoding-version": "0.1.0"}
        nodes.seal(group, shape=[len(indptr) - 1] * 2, **encoding)

    def _add_locus(self, group: h5py.Group, locus: Locus) -> dict[str, object]:
        self._write(group, "by_allele", locus.by_allele)
        if locus.alleles is not None:
            self._write(group, "alleles", locus.alleles)
            self._write(group, "allele_names", _encoded(locus.allele_names))
            self._write(group, "set_aside", locus.set_aside)
        return {name: getattr(locus, name) for name in LOCUS_ATTRIBUTES}


def _encoded(names: tuple[str, ...]) -> np.ndarray:
    return np.array([name.encode() for name in names], "S")


def _provenance_json(records: list[Provenance]) -> str:
    whole = Provenance()
    for record in records:
        whole.include(record)
    libraries = {
        name: sys.modules[name].__version__
        for name in ("numpy", "numba", "h5py", "pyarrow")
        if name in sys.modules
    }
    program = Path(sys.argv[0]).name if sys.argv else ""
    return json.dumps(
        {
            "versions": {"mqtl": __version__, "python": platform.python_version(), **libraries},
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "command": ["mqtl" if program == "__main__.py" else program, *sys.argv[1:]],
            "inputs": whole.inputs,
            "warnings": list(dict.fromkeys(whole.warnings)),
            "seconds": {name: round(seconds, 4) for name, seconds in whole.seconds.items()},
        }
    )
