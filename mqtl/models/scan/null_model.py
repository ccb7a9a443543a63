"""One trait's model without a QTL."""

from dataclasses import dataclass

import numpy as np

from mqtl.errors import InputError
from mqtl.models.analysis import Analysis
from mqtl.models.model import Model
from mqtl.models.reml.climbing import Summit
from mqtl.models.reml.fitting import fit_variances
from mqtl.models.scan.normality import warn_if_not_normal
from mqtl.models.scan.replicates import Replicates, simulate_replicates
from mqtl.models.solvers.likelihood import Likelihood
from mqtl.models.summary import figure
from mqtl.support.messages import inform
from mqtl.support.text import counted

POLYGENIC = 0
"""The place of the polygenic variance."""
_WITHOUT_PERMANENT = " To rank replicated lines by their polygenes too, leave out --permanent."


@dataclass(frozen=True, eq=False)
class NullModel:
    analysis: Analysis
    model: Model
    """Pruned."""
    summit: Summit
    replicates: Replicates


def fit_null(analysis: Analysis, replicates: int, seed: int, threads: int) -> NullModel:
    model, trait = analysis.model.pruned(), analysis.trait
    likelihood = Likelihood(model, threads)
    summit = fit_variances(likelihood, trait, dispensable=POLYGENIC)
    if summit.failure:
        raise InputError(
            f"REML for {trait} without a QTL did not converge: after "
            f"{counted(summit.rounds, 'round')}, {summit.failure}. Fit fewer variances."
        )
    if summit.held[POLYGENIC]:
        inform(
            f"The records of {trait} cannot tell polygenes from the other effects, as in a single "
            "family or a cross of two lines. The polygenic variance is left at 0, and the others "
            "include it. The test for a QTL is the same."
            + (_WITHOUT_PERMANENT if analysis.terms.permanent else "")
        )
    listed = (f"{name} {figure(x)}" for name, x in zip(model.names, summit.variances, strict=True))
    inform(f"Without a QTL, the variances of {trait} are: {', '.join(listed)}.")
    point = likelihood.at(summit.variances)
    drawn = simulate_replicates(likelihood, point, ~summit.held, analysis, replicates, seed)
    warn_if_not_normal(analysis, drawn.studentized(), np.unique(model.trait))
    return NullModel(analysis, model, summit, drawn)
