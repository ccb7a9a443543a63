"""The direct solution, with the variances of its errors.

It factorizes V, the covariance of the records, instead of Henderson's equations. V is as large
as there are records, however many ancestors and matrices the model has, and a floored d_i does
not make it ill conditioned.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mqtl.errors import InputError
from mqtl.models import dense
from mqtl.models.model import Errors, Model, Solution
from mqtl.models.random_effect import RandomEffect
from mqtl.support.memory import available_memory, require_memory

MOST_RECORDS = 5_000
MOST_LEVELS = 50_000
_WORKING_BYTES = 300e6
_SMALLEST_PIVOT = 1e-11
_WORST_RESIDUAL = 1e-6
_SINGULAR = (
    "The equations are singular to working precision. Check that the residual variance is not "
    "far too small beside the others, or use --solver iterative."
)


@dataclass(frozen=True, eq=False)
class DenseCholesky:
    """What generalized least squares needs. A likelihood needs no more."""

    records: np.ndarray
    """The Cholesky factor of V."""
    weighted: np.ndarray
    """V⁻¹ X, for the kept columns of X."""
    fixed: np.ndarray
    """The Cholesky factor of X′ V⁻¹ X."""


def fits(model: Model) -> bool:
    """Whether the direct solution takes only seconds."""
    small = len(model.trait) <= MOST_RECORDS and model.levels <= MOST_LEVELS
    return small and _bytes_needed(model) < available_memory()


def solve_directly(model: Model) -> Solution:
    require_memory(
        _bytes_needed(model),
        f"A direct solution for {len(model.trait):,} records",
        "Use --solver iterative.",
    )
    factorized = factorize(model)
    # Taking out a first fit spares the digits that a large mean would cost.
    fixed = model.fixed.fit(model.trait)
    adjusted = model.trait - model.design.times(fixed)
    correction = dense.solve(factorized.fixed, factorized.weighted.T @ adjusted)
    fixed[model.fixed.kept] += correction
    weights = dense.solve(factorized.records, adjusted) - factorized.weighted @ correction
    white = model.to_white(weights)
    if not (reached := model.relative_residual(white)) <= _WORST_RESIDUAL:
        raise InputError(_SINGULAR)
    return Solution(white, fixed, reached, errors=_errors(model, factorized))


def factorize(model: Model) -> DenseCholesky:
    count, kept = len(model.trait), model.fixed.kept
    covariance = np.empty((count, count))
    for block in _blocks(model, count, "Relating records"):
        units = dense.unit_columns(count, block)
        covariance[:, block] = model.from_white(model.to_white(units)) + model.residual * units
    _factorize_whole(covariance, _SMALLEST_PIVOT * covariance.diagonal().max())

    weighted, information = np.empty((count, len(kept))), np.empty((len(kept), len(kept)))
    for block in _blocks(model, len(kept), "Weighing fixed effects"):
        columns = model.design.times(
            _among_all_columns(model, dense.unit_columns(len(kept), block))
        )
        weighted[:, block] = dense.solve(covariance, columns)
        information[:, block] = model.design.transposed_times(weighted[:, block])[kept]
    _factorize_whole(information, 0.0)
    return DenseCholesky(covariance, weighted, information)


def _errors(model: Model, factorized: DenseCholesky) -> Errors:
    """An error's variance is the prior one, less c′V⁻¹c, plus the price of estimating b.

    c is the covariance of the effect with the records. Both terms are sums of squares over the
    columns of an inverse Cholesky factor, each sent through the pedigree like a solution.
    """
    variances = [_prior_variances(model, effect) for effect in model.random]
    prior = np.array([*variances, sum(variances[: len(model.genetic)])])
    predicted, fixed = prior.copy(), np.zeros(len(model.design))
    count, kept = factorized.weighted.shape
    for block in _blocks(model, count, "Errors of prediction"):
        weights = dense.backward(factorized.records, dense.unit_columns(count, block))
        predicted -= _squares(model.by_animal(model.to_white(weights)))
    for block in _blocks(model, kept, "Errors of estimation"):
        errors = dense.backward(factorized.fixed, dense.unit_columns(kept, block))
        white = model.to_white(-factorized.weighted @ errors)
        errors = _among_all_columns(model, errors)
        predicted += _squares(model.by_animal(white, errors))
        fixed += _squares(model.design.in_own_units(errors))
    return Errors(predicted.clip(0), prior, fixed)


def _prior_variances(model: Model, effect: RandomEffect) -> np.ndarray:
    """From the factors, so that they hold with a floor, with breeds and without inbreeding."""
    variances = np.zeros(effect.animals.shape[0])
    for block in _blocks(model, len(effect), "Variances of the effects"):
        white = dense.unit_columns(len(effect), block)
        variances += _squares(effect.animals @ effect.from_white(white))
    return variances


def _factorize_whole(matrix: np.ndarray, smallest_pivot: float) -> None:
    if not dense.factorize(matrix, smallest_pivot).all():
        raise InputError(_SINGULAR)


def _among_all_columns(model: Model, kept: np.ndarray) -> np.ndarray:
    solutions = np.zeros((len(model.design), kept.shape[1]))
    solutions[model.fixed.kept] = kept
    return solutions


def _blocks(model: Model, count: int, work: str) -> Iterator[slice]:
    return dense.column_blocks(count, max(model.levels, len(model.trait)), work)


def _squares(columns: np.ndarray) -> np.ndarray:
    return np.einsum("...j,...j->...", columns, columns)


def _bytes_needed(model: Model) -> float:
    count, kept = len(model.trait), len(model.fixed.kept)
    return 8 * (count**2 + count * kept + kept**2) + _WORKING_BYTES
