"""`mqtl.blup`: from records and matrices to breeding values."""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from mqtl.errors import UsageError
from mqtl.matrix.relationship import Relationship
from mqtl.models import direct, iterative
from mqtl.models.animals import Animals, match_animals
from mqtl.models.design import fixed_design
from mqtl.models.least_squares import least_squares
from mqtl.models.model import Model, Solution
from mqtl.models.random_effect import independent_effect, related_effect
from mqtl.models.results import PERMANENT, Evaluation, animal_table, column_names, fixed_table
from mqtl.readers.records import Records, read_records
from mqtl.support.memory import require_memory
from mqtl.support.messages import inform, warn
from mqtl.support.text import counted

_BYTES_PER_LEVEL = 300


def blup(
    phenotypes: Any,
    *,
    trait: str,
    random: Iterable[tuple[Relationship, float]],
    residual: float,
    fixed: str | Sequence[str] = (),
    covariates: str | Sequence[str] = (),
    permanent: float | None = None,
    solver: str = "auto",
    encoding: str | None = None,
) -> Evaluation:
    """Predict breeding values for one trait, with given variances.

    Parameters
    ----------
    phenotypes : path or data frame
        One row per record, with the animal under `id`.
    trait : str
        The column to evaluate. Rows without it are left out.
    random : pairs of a Relationship and a variance
        The variance multiplies the matrix: it is per gamete for a gametic matrix, and 1 for a
        multibreed one.
    residual : float
        The residual variance.
    fixed, covariates : names of columns
        Fixed classes and fixed regressions. Without a class, a mean is fitted.
    permanent : float, optional
        The variance of a permanent environmental effect, for repeated records.
    solver : {"auto", "direct", "iterative"}
        Only "direct" gives standard errors and reliabilities. "auto" takes it for small models.
    encoding : str, optional
        The code page of a file that is not Unicode.
    """
    random = _checked_effects(random)
    _check_variance("The residual variance", residual)
    if permanent is not None:
        _check_variance("The permanent environment's variance", permanent)
    if solver not in ("auto", "direct", "iterative"):
        raise UsageError(f"The solver must be auto, direct or iterative, not {solver!r}.")

    records = read_records(phenotypes, trait, _as_list(fixed), _as_list(covariates), encoding)
    model, animals = _build_model(records, random, permanent, residual)
    solution = _solve(model, solver)
    how = "directly" if solution.errors else f"in {counted(solution.iterations, 'iteration')}"
    inform(f"Solved {how}, to a relative residual of {solution.relative_residual:.1e}.")
    return Evaluation(
        animal_table(model, solution, animals),
        fixed_table(model, solution),
        solution.iterations,
        solution.relative_residual,
    )


def _build_model(
    records: Records,
    random: Sequence[tuple[Relationship, float]],
    permanent: float | None,
    residual: float,
) -> tuple[Model, Animals]:
    matrices = [matrix for matrix, _ in random]
    size = sum(matrix.rows.size for matrix in matrices) + len(records.trait)
    require_memory(_BYTES_PER_LEVEL * size, "This evaluation")
    names = column_names([matrix.name for matrix in matrices])
    animals = match_animals(matrices, names, records)
    _describe_records(np.bincount(animals.recorded), permanent is not None)
    genetic = tuple(
        related_effect(name, variance, matrix, places, len(animals), animals.recorded)
        for name, (matrix, variance), places in zip(names, random, animals.places, strict=True)
    )
    environmental = (
        (independent_effect(PERMANENT, permanent, len(animals), animals.recorded),)
        if permanent
        else ()
    )
    fixed = least_squares(fixed_design(records, genetic))
    return Model(records.trait, fixed, genetic, environmental, residual), animals


def _solve(model: Model, solver: str) -> Solution:
    if solver == "direct" or (solver == "auto" and direct.fits(model)):
        return direct.solve_directly(model)
    if solver == "auto":
        inform("The model is large, so it is solved by iteration, without standard errors.")
    return iterative.solve_iteratively(model)


def _describe_records(per_animal: np.ndarray, permanent: bool) -> None:
    inform(
        f"Using {counted(per_animal.sum(), 'record')} of "
        f"{counted((per_animal > 0).sum(), 'animal')}."
    )
    if per_animal.max() > 1 and not permanent:
        warn(
            f"{counted((per_animal > 1).sum(), 'animal has', 'animals have')} several records, "
            "whose residuals are taken to be independent. --permanent fits what they share."
        )


def _checked_effects(random: Iterable[Any]) -> list[tuple[Relationship, float]]:
    pairs = list(random) if isinstance(random, Iterable) else []
    if not pairs or not all(map(_is_effect, pairs)):
        raise UsageError("Give random as pairs of a matrix and its variance, as in [(a, 0.3)].")
    for matrix, variance in pairs:
        _check_variance(f"The variance of {matrix.name}", variance)
        if matrix.kind == "multibreed" and variance != 1:
            warn(
                f"The matrix {matrix.name} already holds the breeds' variances, and is now "
                f"multiplied by {variance:g}. It usually takes 1."
            )
    return pairs


def _is_effect(pair: object) -> bool:
    return isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[0], Relationship)


def _check_variance(subject: str, variance: object) -> None:
    if not (isinstance(variance, Real) and 0 < float(variance) < np.inf):
        raise UsageError(f"{subject} must be a number above 0, not {variance!r}.")


def _as_list(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
