"""`mqtl.reml`: from records and matrices to variances."""

from collections.abc import Iterable, Sequence
from functools import partial
from numbers import Integral
from typing import Any

from mqtl.errors import UsageError
from mqtl.matrix.relationship import Relationship
from mqtl.models.analysis import Terms, analyse, as_list, require_switch, require_variance
from mqtl.models.blup.prediction import evaluate
from mqtl.models.reml.climbing import MOST_ROUNDS
from mqtl.models.reml.estimates import ConvergenceError, Estimates, component_table
from mqtl.models.reml.fitting import fit_variances
from mqtl.models.solvers.likelihood import Likelihood
from mqtl.readers.records import RecordReading
from mqtl.support.text import counted
from mqtl.support.threads import thread_count


def reml(
    phenotypes: Any,
    *,
    trait: str,
    random: Relationship | Iterable[Relationship | tuple[Relationship, float | None]] = (),
    fixed: str | Sequence[str] = (),
    covariates: str | Sequence[str] = (),
    independent: str | Sequence[str] = (),
    permanent: bool = False,
    weight: str | None = None,
    max_iterations: int = MOST_ROUNDS,
    threads: int | None = None,
    missing: Sequence[str] = (),
    record_id_column: str | int | None = None,
    family_ids: str | None = None,
    family_column: str | None = None,
    encoding: str | None = None,
) -> Estimates:
    """Estimate the variances of one trait by restricted maximum likelihood.

    Parameters
    ----------
    random : Relationships
        Each has a variance to estimate. A pair of a matrix and a number gives a starting value,
        which is never needed.
    independent : names of columns
        Random effects of a column's classes, such as year or litter.
    permanent : bool
        Fit a permanent environment, for repeated records.
    max_iterations : int
        The most rounds to take.
    phenotypes, trait, fixed, covariates, weight, threads
        As for `blup`.
    missing, record_id_column, family_ids, family_column, encoding
        As for `blup`.

    Raises
    ------
    InputError
        If the data cannot separate some variances, or the rounds do not converge. In the second
        case the error's `estimates` holds the last round.

    Examples
    --------
    >>> import mqtl
    >>> a = mqtl.build_ainv(mqtl.read_pedigree("data/tutorial/pedigree.csv"))
    >>> found = mqtl.reml("data/tutorial/phenotypes.csv", trait="weight", random=[a], fixed="sex")
    >>> found.components["name"].tolist(), found.components["share"].round(2).tolist()
    (['additive', 'residual'], [0.73, 0.27])
    """
    matrices, starts = _checked_matrices(random)
    require_switch(permanent)
    if not isinstance(max_iterations, Integral) or max_iterations < 1:
        raise UsageError(f"--max-iterations must be at least 1, not {max_iterations!r}.")
    threads = thread_count(threads)
    terms = Terms(
        matrices, as_list(independent), bool(permanent), as_list(fixed), as_list(covariates), weight
    )
    reading = RecordReading(missing, record_id_column, family_ids, family_column, encoding)
    analysis = analyse(phenotypes, trait, terms, reading)
    model = analysis.model
    summit = fit_variances(Likelihood(model.pruned(), threads), trait, starts, max_iterations)
    estimates = Estimates(
        analysis.trait,
        component_table(model, summit),
        float(summit.log_likelihood),
        summit.covariance(),
        not summit.failure,
        summit.rounds,
        len(model.trait),
        tuple(effect.kind for effect in model.random),
        partial(evaluate, analysis, summit.variances.copy(), "auto", threads),
    )
    if summit.failure:
        error = ConvergenceError(
            f"REML for {trait} did not converge: after {counted(summit.rounds, 'round')}, "
            f"{summit.failure}. Allow more with --max-iterations, or fit fewer variances."
        )
        error.estimates = estimates
        raise error
    return estimates


def _checked_matrices(random: Any) -> tuple[list[Relationship], dict[int, float]]:
    matrices, starts = [], {}
    for place, given in enumerate(as_list(random)):
        is_pair = isinstance(given, tuple | list) and len(given) == 2
        matrix, start = given if is_pair else (given, None)
        if not isinstance(matrix, Relationship):
            raise UsageError(
                "Give random as matrices, each alone or with a starting value: [a, (g, 0.1)]."
            )
        matrices.append(matrix)
        if start is not None:
            require_variance(f"The starting value of {matrix.name}", start)
            starts[place] = float(start)
    return matrices, starts
