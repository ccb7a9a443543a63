"""Two tests that every build runs on itself, and `mqtl info --verify` on a stored matrix."""

from functools import partial

import numpy as np

from mqtl.kernels.compiler import kernel, step
from mqtl.kernels.tiles import Tile, Tiles, as_tiles, block, filled, load, load_block, store
from mqtl.matrix.factorization import Factorization
from mqtl.matrix.floor import determinant, eigenvalues
from mqtl.matrix.inverse import Csr
from mqtl.support.threads import spans, together

_SEED = 0x9E3779B1
_SAMPLES = 16
_TOLERANCE = 1e-9
"""Relative to the terms summed. A million offspring can round by a tenth of this."""
_ROUNDING = 1e-14


def check_inverse(factorization: Factorization, inverse: Csr, threads: int) -> str | None:
    """Compare the inverse times a seeded vector with L′⁻¹ D⁻¹ L⁻¹ times it; name any fault."""
    parents, descent = factorization.links
    size, k = len(inverse.indptr) - 1, descent.shape[1]
    rows = factorization.rows
    if factorization.groups:
        rows = np.arange(size, dtype=np.int32)[:, None]
    observed = np.empty(size)
    expected: np.ndarray = np.zeros(rows.shape)
    slack: np.ndarray = np.zeros(len(rows))
    mendelian = factorization.floored.mendelian
    if len(doubled := factorization.doubled):
        # Both gametes stand for the one row, each with half its weight.
        mendelian = mendelian.copy()
        mendelian[doubled] = 2 * mendelian[doubled, :1, :1] * np.eye(2)
    q, d = as_tiles(descent), as_tiles(mendelian)
    jobs = [partial(_multiply_factors, parents, rows, q, d, as_tiles(expected[:, :, None]), slack)]
    jobs += [partial(_multiply_rows, inverse, observed, *span) for span in spans(0, size, 2**16)]
    together(jobs, threads)
    if factorization.condensed:
        expected = np.bincount(rows.ravel(), expected.ravel())[:, None]
        slack = np.bincount(rows.ravel(), np.repeat(slack, k))
    observed -= expected.ravel()
    wrong = np.flatnonzero(
        ~(np.abs(observed, out=observed).reshape(expected.shape) <= slack[:, None])
    )
    if len(wrong) == 0:
        return None
    return f"the inverse disagrees with its factors in {len(wrong):,} rows, first in row {wrong[0]}"


def check_variances(factorization: Factorization, inbreeding: np.ndarray) -> str | None:
    """With the exact d_i, sampled diagonal blocks of L D L′ must be the animals' own variances."""
    n, k = factorization.rows.shape
    # The last animals have most ancestors, so their blocks test most of D.
    drawn = np.random.default_rng(2001).integers(n, size=_SAMPLES // 2)
    animals = np.unique(np.concatenate([drawn, np.arange(max(n - _SAMPLES // 2, 0), n)]))
    covariance = factorization.covariance(animals, exact=True)
    for place, animal in enumerate(animals):
        variance = factorization.variance[animal]
        own = np.where(np.eye(k), variance, inbreeding[animal])
        found = covariance[k * place : k * place + k, k * place : k * place + k]
        if not np.abs(found - own).max() <= _TOLERANCE * variance:
            name = factorization.pedigree.encoded_ids[animal].decode()
            return f"the factors do not give animal {name} its own variance"
    return None


@step
def _seeded(row: int) -> float:
    """The vector, from ½ to 1 so that every entry counts. Hashing is quicker than looking up."""
    return 0.5 + ((row + 1) * _SEED & 0xFFFFFFFF) / 2**33


@step
def _seeded_effects(rows: np.ndarray, animal: int, like: Tiles) -> Tile:
    first, last = _seeded(rows[animal, 0]), _seeded(rows[animal, -1])
    return block(filled(like, 0.0), first, 0.0, last, 0.0) @ filled(like, 1.0)


@kernel
def _multiply_rows(matrix: Csr, y: np.ndarray, first: int, last: int) -> None:
    for row in range(first, last):
        total = 0.0
        for entry in range(matrix.indptr[row], matrix.indptr[row + 1]):
            total += matrix.data[entry] * _seeded(matrix.indices[entry])
        y[row] = total


@kernel
def _multiply_factors(
    parents: np.ndarray,
    rows: np.ndarray,
    descent: Tiles,
    mendelian: Tiles,
    y: Tiles,
    slack: np.ndarray,
) -> None:
    """Equation (13), with d⁻¹ by its adjugate: nothing is shared with the assembly.

    `slack` gathers the backward error allowed: a share of the size of each row's terms.
    """
    for animal in range(len(parents)):
        sampling = _seeded_effects(rows, animal, y)
        for side in range(2):
            parent = parents[animal, side]
            if parent >= 0:
                sampling -= load_block(descent, animal, side) @ _seeded_effects(rows, parent, y)
        d = load(mendelian, animal)
        adjugate = block(d, d[1, 1], -d[0, 1], -d[1, 0], d[0, 0])
        if d.shape[0] == 1:
            adjugate = filled(d, 1.0)
        weighed = adjugate @ sampling / determinant(d)
        smaller, larger = eigenvalues(d)
        allowed = (_TOLERANCE + _ROUNDING * larger / smaller) / smaller
        store(y, animal, load(y, animal) + weighed)
        slack[animal] += allowed
        for side in range(2):
            parent = parents[animal, side]
            if parent >= 0:
                store(y, parent, load(y, parent) - load_block(descent, animal, side).T @ weighed)
                slack[parent] += allowed
