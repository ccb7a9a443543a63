"""Checks of the public types as they enter the library. Users may make them by hand, or change
their arrays, and kernels check no bounds.
"""

from collections import Counter
from collections.abc import Iterable
from typing import NoReturn

import numpy as np

from mqtl.errors import UsageError
from mqtl.population.genetic_map import GeneticMap
from mqtl.population.genotypes import MISSING, Genotypes
from mqtl.population.pedigree import FEMALE, UNKNOWN, Pedigree
from mqtl.support import limits
from mqtl.support.arguments import require_result
from mqtl.support.provenance import Provenance
from mqtl.support.threads import spans

_CALLS_AT_ONCE = 2**20


def require_pedigree(pedigree: Pedigree) -> None:
    require_result(pedigree, Pedigree, "read_pedigree")
    ids, parents = pedigree.encoded_ids, pedigree.parents
    _require_ids("Pedigree", ids, pedigree.provenance)
    if not _is_array(parents, "i", (len(ids), 2)) or parents.dtype != np.int32:
        _refuse("Pedigree", f"parents must be whole numbers of shape ({len(ids)}, 2)")
    rows = np.arange(len(ids), dtype=np.int32)
    if parents.min() < UNKNOWN or any((side >= rows).any() for side in parents.T):
        first = ((parents < UNKNOWN) | (parents >= rows[:, None])).any(axis=1).argmax()
        _refuse(
            "Pedigree",
            f"animal {ids[first].decode()}, in row {first}, has parents in the rows "
            f"{parents[first].tolist()}, but each must be an earlier row or -1",
        )
    sex = pedigree.recorded_sex
    if sex is not None and not (
        _is_array(sex, "iu", ids.shape) and 0 <= sex.min() <= sex.max() <= FEMALE
    ):
        _refuse("Pedigree", "recorded_sex must be 0, 1 or 2 for each animal")


def require_genotypes(genotypes: Genotypes) -> None:
    require_result(genotypes, Genotypes, "read_genotypes")
    ids, markers = genotypes.encoded_ids, genotypes.markers
    _require_ids("Genotypes", ids, genotypes.provenance)
    _require_distinct("Genotypes", "marker", markers)
    for name in ("alleles", "haploid_calls", "chromosomes"):
        if (given := getattr(genotypes, name)) is not None and len(given) != len(markers):
            _refuse("Genotypes", f"{name} must have one entry for each marker")
    if genotypes.lines is not None and len(genotypes.lines) != len(ids):
        _refuse("Genotypes", "lines must have one entry for each animal")
    if genotypes.is_packed:
        return
    if not _is_array(genotypes.calls, "iu", (len(markers), len(ids), 2)):
        _refuse(
            "Genotypes", f"calls must be whole numbers of shape ({len(markers)}, {len(ids)}, 2)"
        )
    alleles = np.array([len(names) for names in genotypes.alleles])
    if alleles.max(initial=0) > limits.ALLELES:
        _refuse("Genotypes", f"a marker has more than {limits.ALLELES:,} alleles")
    for first, last in spans(0, len(markers), 1 + _CALLS_AT_ONCE // len(ids)):
        x, y = (np.ascontiguousarray(genotypes.calls[first:last, :, side]) for side in range(2))
        wrong = (x > y) | ((x <= MISSING) & ((y != MISSING) | (x != y)))
        if wrong.any() or (y.max(axis=1) > alleles[first:last]).any():
            marker, animal = np.argwhere(wrong | (y > alleles[first:last, None]))[0]
            _refuse(
                "Genotypes",
                f"animal {ids[animal].decode()} has the call {x[marker, animal]}, "
                f"{y[marker, animal]} at {markers[first + marker]}, but a call is 0, 0 or two "
                f"places among the marker's {alleles[first + marker]} alleles, from 1 and the "
                "smaller first",
            )


def require_map(genetic_map: GeneticMap) -> None:
    require_result(genetic_map, GeneticMap, "read_map")
    markers, cm = genetic_map.markers, genetic_map.position_cm
    shape = (np.size(markers),)
    if not all(_is_array(x, "UOT", shape) for x in (markers, genetic_map.chromosomes)):
        _refuse("GeneticMap", "markers and chromosomes must be arrays of text, of one length")
    if not (_is_array(cm, "iuf", shape) and len(cm) and np.isfinite(cm).all()):
        _refuse("GeneticMap", "position_cm must be an array with a finite number for each marker")
    _require_distinct("GeneticMap", "marker", markers.tolist())


def _require_ids(kind: str, ids: np.ndarray, provenance: Provenance) -> None:
    if not (_is_array(ids, "S", (np.size(ids),)) and len(ids)):
        _refuse(kind, "encoded_ids must be an array of one or more byte strings")
    # A reader, which leaves its time here, has seen to the rest. Ten million ids take a while.
    if not provenance.seconds:
        try:
            _require_distinct(kind, "id", [name.decode() for name in ids.tolist()])
        except UnicodeDecodeError:
            _refuse(kind, "encoded_ids must be UTF-8")


def _require_distinct(kind: str, noun: str, names: Iterable[str]) -> None:
    name, count = next(iter(Counter(names).most_common(1)), ("", 0))
    if count > 1:
        _refuse(kind, f"the {noun} {name} is given {count} times")


def _is_array(value: object, kinds: str, shape: tuple[int, ...]) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in kinds and value.shape == shape


def _refuse(kind: str, fault: str) -> NoReturn:
    reader = {"Pedigree": "read_pedigree", "Genotypes": "read_genotypes"}.get(kind, "read_map")
    raise UsageError(f"This {kind} cannot be used: {fault}. mqtl.{reader} also takes data frames.")
