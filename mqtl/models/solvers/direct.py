"""The direct solution of Henderson's equations, with the variances of its errors."""

import numpy as np

from mqtl.errors import InputError
from mqtl.models.cholesky.factor import Factor, NotPositiveError
from mqtl.models.cholesky.supernodes import lay_out
from mqtl.models.model import Errors, Model, Solution
from mqtl.models.solvers.equations import Equations, needs_group_columns, working_variances
from mqtl.models.solvers.iterative import Transformed
from mqtl.models.terms.random_effect import RandomEffect

_WORST_RESIDUAL = 1e-6
_SMALLEST_RESIDUAL = 1e-11
_SINGULAR = (
    "The equations are singular to working precision. Check that the residual variance is not "
    "far too small beside the others, or use --solver iterative."
)


def equations_with_errors(model: Model, variances: np.ndarray, threads: int) -> Equations:
    return Equations(model, threads, needs_group_columns(model, variances), for_errors=True)


def solve_directly(equations: Equations, given: np.ndarray) -> Solution:
    model = equations.model
    variances = working_variances(model, given)
    ratios = variances[:-1] / variances[-1]
    if variances[-1] * model.typical[-1] < _SMALLEST_RESIDUAL * (variances @ model.typical):
        raise InputError(_SINGULAR)
    try:
        equations.factorize(ratios)
    except NotPositiveError:
        raise InputError(_SINGULAR) from None
    mean = model.trait.mean()
    unknowns = equations.refined(equations.fit(model.trait - mean), ratios).unknowns
    fixed = np.zeros(len(model.design))
    fixed[model.estimable] = unknowns[: len(model.estimable)]
    fixed[: model.design.leading] += mean
    parts = zip(equations.whitened(unknowns), np.sqrt(variances), strict=False)
    white = np.concatenate([np.empty(0), *(part / scale for part, scale in parts)])
    checked = np.append(given[:-1], variances[-1])
    reached = Transformed(model, checked).relative_residual(white, fixed)
    if not reached <= _WORST_RESIDUAL:
        raise InputError(_SINGULAR)

    equations.factor.invert()
    *random, total, of_fixed = (
        variances[-1] * equations.factor.quadratic_forms(rows).clip(0)
        for rows in equations.reported
    )
    for effect, variance, errors in zip(model.random, given, random, strict=False):
        errors *= variance > 0 or bool(effect.group_names)
    total *= any(x.any() for x, effect in zip(random, model.random, strict=True) if effect.genetic)
    return Solution(white, fixed, reached, errors=Errors(random, total, of_fixed))


def member_variances(effect: RandomEffect, threads: int) -> np.ndarray:
    """The variance of each member's effect, from the inverse of K⁻¹ itself."""
    layout = lay_out([effect.whitening, effect.members], effect.owners)
    factor = Factor(layout, threads)
    factor.factorize((layout.products(effect.whitening), 1))
    factor.invert()
    return factor.quadratic_forms(effect.members)
