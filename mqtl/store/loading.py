"""Loading a stored matrix, with every index validated."""

from typing import Any

import h5py
import numpy as np

from mqtl.descent.locus import LOCUS_ATTRIBUTES, Locus
from mqtl.errors import InputError
from mqtl.matrix.factorization import Factorization, GeneticGroups, additive_descent
from mqtl.matrix.inverse import Csr
from mqtl.matrix.relationship import Contents, Facts, Relationship, find_fault
from mqtl.population.inheritance import Inheritance
from mqtl.population.pedigree import Pedigree
from mqtl.store.description import fields_from
from mqtl.store.matrices import choose_matrix, matrix_groups
from mqtl.store.nodes import (
    Damage,
    member,
    opened,
    provenance_of,
    read,
    read_indices,
    sealed_attributes,
)
from mqtl.support.arguments import require_name
from mqtl.support.output import PathLike
from mqtl.support.progress import progress
from mqtl.support.threads import thread_count


def load(path: PathLike, matrix: int | str | None = None) -> Relationship:
    """Load a stored matrix by index or by name; a file of one matrix needs neither.

    Parameters
    ----------
    path : path
    matrix : int or str, optional
        Its place in the file, from 0, or its name, such as "6:42.5".

    Examples
    --------
    >>> import mqtl
    >>> a = mqtl.build_ainv(mqtl.read_pedigree("data/paper/pedigree.csv"))
    >>> mqtl.save(a, "a.h5")
    >>> mqtl.load("a.h5")
    <additive Relationship 'additive' of 7 animals>
    """
    require_name("matrix", matrix)
    with opened(path) as file:
        group = choose_matrix(path, matrix_groups(file), matrix)
        return _load_matrix(group, _load_pedigree(file, path))


def verify(path: PathLike) -> None:
    """Read all of a file, and run the self-check on each matrix."""
    with opened(path) as file:
        pedigree, groups = _load_pedigree(file, path), matrix_groups(file)
        for done, group in enumerate(groups, 1):
            if fault := find_fault(_load_matrix(group, pedigree), thread_count(None)):
                raise InputError(
                    f"{path}: matrix {group.attrs['name']} fails its self-check: {fault}. "
                    "Build it again."
                )
            progress("Verifying", done, len(groups))


def _load_pedigree(file: h5py.File, path: PathLike) -> Pedigree:
    group = member(file, "animals")
    ids = read(group, "id", "S", (None,))
    n = len(ids)
    parents = np.stack([read_indices(group, side, (n,), -1, n) for side in ("sire", "dam")], axis=1)
    if n == 0 or (parents >= np.arange(n)[:, None]).any():
        raise Damage("parents do not come before their offspring")
    sealed_attributes(group)
    sealed_attributes(file)
    return Pedigree(ids, parents, str(path), provenance_of(file, path))


def _load_matrix(group: h5py.Group, pedigree: Pedigree) -> Relationship:
    attributes = sealed_attributes(group)
    facts = fields_from(Facts, attributes)
    n, k = len(pedigree), 2 if facts.kind == "gametic" else 1
    inbreeding = read(group, "inbreeding", "f", (n,))
    locus = _load_locus(group, attributes, pedigree) if k == 2 else None
    if facts.kind == "multibreed":
        variance = read(group, "variance", "f", (n,))
    else:
        variance = np.ones(n) if locus else 1 + inbreeding
    parts = Factorization(
        pedigree,
        descent=locus.descent if locus else _load_additive_descent(group, pedigree),
        mendelian=read(group, "mendelian", "f", (n, k, k)),
        variance=variance,
        min_variance=float(attributes["min_variance"]),
        rows=read_indices(group, "rows", (n, k), 0, n * k),
        groups=_load_groups(member(group, "groups"), n) if k == 1 and "groups" in group else None,
    )
    if np.count_nonzero(parts.owns_row) != parts.effects or (k == 1 and parts.condensed):
        raise Damage(f"{group.name}/rows is not numbered in order")
    inverse = _load_inverse(member(group, "inverse"), parts.size)
    return Relationship(Contents(facts, parts, inverse, locus, pedigree.provenance), inbreeding)


def _load_additive_descent(group: h5py.Group, pedigree: Pedigree) -> np.ndarray:
    if "descent" in group:
        return read(group, "descent", "f", (len(pedigree), 1, 2))
    return additive_descent(pedigree.parents)


def _load_inverse(group: h5py.Group, size: int) -> Csr:
    data = read(group, "data", "f", (None,))
    indices = read_indices(group, "indices", (len(data),), 0, size)
    indptr = read_indices(group, "indptr", (size + 1,), 0, len(data) + 1)
    if indptr[0] != 0 or indptr[-1] != len(data) or (np.diff(indptr) < 0).any():
        raise Damage(f"{group.name}/indptr does not run from 0 to the number of entries")
    if sealed_attributes(group)["shape"] != [size, size]:
        raise Damage(f"{group.name} has the wrong shape")
    return Csr(data, indices, indptr)


def _load_locus(group: h5py.Group, attributes: dict[str, Any], pedigree: Pedigree) -> Locus:
    n = len(pedigree)
    details = {name: attributes[name] for name in LOCUS_ATTRIBUTES if name in attributes}
    if "alleles" in group:
        details["alleles"] = read(group, "alleles", "u", (n, 2))
        details["allele_names"] = _names(group, "allele_names")
        details["set_aside"] = read_indices(group, "set_aside", (None,), 0, n)
    # The stored rows and Q already say all that inheritance has to say.
    inheritance = Inheritance(pedigree.parents, np.zeros(n, np.bool_))
    descent = read(group, "descent", "f", (n, 2, 4))
    locus = Locus(attributes["name"], descent, inheritance, **details)
    if not np.array_equal(read(group, "by_allele", "b", (n,)), locus.by_allele):
        raise Damage(f"{group.name}/by_allele disagrees with the alleles")
    return locus


def _load_groups(group: h5py.Group, n: int) -> GeneticGroups:
    names = _names(group, "name")
    sides = [read_indices(group, side, (n,), -1, len(names)) for side in ("sire", "dam")]
    sealed_attributes(group)
    return GeneticGroups(names, np.stack(sides, axis=1))


def _names(group: h5py.Group, name: str) -> tuple[str, ...]:
    return tuple(text.decode() for text in read(group, name, "S", (None,)))
