"""`mqtl.blup`: from records and matrices to breeding values."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mqtl.errors import UsageError
from mqtl.matrix.relationship import Relationship
from mqtl.models.analysis import Analysis, Terms, analyse, as_list, require_variance
from mqtl.models.blup.evaluation import Evaluation
from mqtl.models.blup.tables import labelled
from mqtl.models.model import Model, Solution
from mqtl.models.solvers.direct import equations_with_errors, solve_directly
from mqtl.models.solvers.equations import working_variances
from mqtl.models.solvers.iterative import solve_iteratively
from mqtl.readers.records import RecordReading
from mqtl.support.memory import available_memory, require_memory
from mqtl.support.messages import inform, warn
from mqtl.support.text import counted, in_bytes
from mqtl.support.threads import thread_count

# A dense core of about 17,000 equations, whose factor and inverse take a minute on two cores.
_MOST_WORK = 1.6e12
# Beyond this, even finding the factor's size takes a good part of the iteration's time.
_MOST_LEVELS = 4_000_000


def blup(
    phenotypes: Any,
    *,
    trait: str,
    random: Iterable[tuple[Relationship, float]],
    residual: float,
    fixed: str | Sequence[str] = (),
    covariates: str | Sequence[str] = (),
    permanent: float | None = None,
    independent: Mapping[str, float] | Iterable[tuple[str, float]] = (),
    weight: str | None = None,
    solver: str = "auto",
    threads: int | None = None,
    missing: Sequence[str] = (),
    record_id_column: str | int | None = None,
    family_ids: str | None = None,
    family_column: str | None = None,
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
    independent : dict of column to variance, optional
        Random effects of a column's classes, such as year or litter.
    weight : str, optional
        A column by which each record's residual variance is divided.
    solver : {"auto", "direct", "iterative"}
        Only "direct" gives standard errors and reliabilities. "auto" takes it where it is quick.
    threads : int, optional
        By default, the CPUs that this process was given.
    missing, record_id_column, family_ids, family_column, encoding
        How to read the records: further codes for a missing value, the column of animals, whether
        ids are "global" or "within" each family, and the code page of a file that is not Unicode.

    Examples
    --------
    >>> import mqtl
    >>> a = mqtl.build_ainv(mqtl.read_pedigree("data/tutorial/pedigree.csv"))
    >>> mqtl.blup("data/tutorial/phenotypes.csv", trait="weight", random=[(a, 4)], residual=6)
    <Evaluation of 345 animals>
    """
    matrices, classes = _checked_matrices(random), _checked_classes(independent)
    require_variance("The residual variance", residual)
    if permanent is not None:
        require_variance("The permanent environment's variance", permanent)
    if solver not in ("auto", "direct", "iterative"):
        raise UsageError(f"The solver must be auto, direct or iterative, not {solver!r}.")
    threads = thread_count(threads)

    terms = Terms(
        [matrix for matrix, _ in matrices],
        [column for column, _ in classes],
        permanent is not None,
        as_list(fixed),
        as_list(covariates),
        weight,
    )
    reading = RecordReading(missing, record_id_column, family_ids, family_column, encoding)
    variances = [
        *(variance for _, variance in [*matrices, *classes]),
        *as_list(permanent),
        residual,
    ]
    analysis = analyse(phenotypes, trait, terms, reading)
    return evaluate(analysis, np.array(variances, float), solver, threads)


def evaluate(analysis: Analysis, variances: np.ndarray, solver: str, threads: int) -> Evaluation:
    solution = _solve(analysis.model, variances, solver, threads)
    how = "directly" if solution.errors else f"in {counted(solution.iterations, 'iteration')}"
    inform(f"Solved {how}, to a relative residual of {solution.relative_residual:.1e}.")
    return labelled(analysis, variances, solution, threads)


def _solve(model: Model, variances: np.ndarray, solver: str, threads: int) -> Solution:
    hint = ""
    if solver == "direct" or (solver == "auto" and model.levels <= _MOST_LEVELS):
        equations = equations_with_errors(model, variances, threads)
        size = equations.bytes_needed
        quick = equations.layout.work.sum() <= _MOST_WORK and size < available_memory()
        if solver == "direct" or quick:
            work = f"A direct solution of {equations.size:,} equations"
            require_memory(size, work, "Use --solver iterative.")
            return solve_directly(equations, variances)
        hint = f" --solver direct would give them, in {in_bytes(size)} of memory."
        del equations
    if solver == "auto":
        inform(f"The model is large, so it is solved by iteration, without standard errors.{hint}")
    residual = working_variances(model, variances)[-1]
    return solve_iteratively(model, np.append(variances[:-1], residual))


def _checked_matrices(random: Iterable[Any]) -> list[tuple[Relationship, float]]:
    pairs = list(random) if isinstance(random, Iterable) else []
    if not pairs or not all(_is_pair(pair, Relationship) for pair in pairs):
        raise UsageError("Give random as pairs of a matrix and its variance, as in [(a, 0.3)].")
    for matrix, variance in pairs:
        require_variance(f"The variance of {matrix.name}", variance)
        if matrix.kind == "multibreed" and variance != 1:
            warn(
                f"The matrix {matrix.name} already holds the breeds' variances, and is now "
                f"multiplied by {variance:g}. It usually takes 1."
            )
    return pairs


def _checked_classes(independent: Any) -> list[tuple[str, float]]:
    pairs = as_list(independent.items() if isinstance(independent, Mapping) else independent)
    if not all(_is_pair(pair, str | int) for pair in pairs):
        raise UsageError("Give independent as columns with their variances, as in {'year': 0.3}.")
    for column, variance in pairs:
        require_variance(f"The variance of {column}", variance)
    return pairs


def _is_pair(pair: object, kind: Any) -> bool:
    return isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[0], kind)
