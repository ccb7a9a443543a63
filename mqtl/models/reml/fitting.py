"""A model's first fit: from no starting values, with a check that it can be fitted at all."""

import time

import numpy as np

from mqtl.errors import InputError
from mqtl.models.cholesky.factor import NotPositiveError
from mqtl.models.model import Model
from mqtl.models.reml.climbing import MOST_ROUNDS, Summit, climb, even_start, inseparable
from mqtl.models.solvers.likelihood import Likelihood, Point
from mqtl.models.summary import figure
from mqtl.support.messages import inform
from mqtl.support.text import counted

_SECONDS_BEFORE_ROUNDS_SHOW = 2.0
# What rounding leaves of a trait that the fixed effects explain.
_NOTHING_LEFT = 1e-22
# A starting value is kept within this factor of an even share.
_WIDEST_START = 1e3


def fit_variances(
    likelihood: Likelihood,
    trait: str,
    starts: dict[int, float] | None = None,
    most_rounds: int = MOST_ROUNDS,
    dispensable: int | None = None,
) -> Summit:
    """`starts` has the user's starting values, by the variance's place.

    The variance at the place `dispensable` is kept at 0 if it cannot be told from the others.
    """
    model, began = likelihood.model, time.monotonic()
    if model.freedom < len(model.names):
        raise InputError(
            f"{counted(len(model.trait), 'record')} of {trait} cannot give "
            f"{counted(len(model.estimable), 'fixed effect')} and "
            f"{counted(len(model.names), 'variance')}. Fit a smaller model."
        )
    try:
        point = likelihood.at(even_start(model))
        if point.squares <= _NOTHING_LEFT * (model.weights @ np.square(model.trait)):
            raise InputError(
                f"{trait} does not vary beyond its fixed effects, so it has no variance to "
                "estimate. Check the columns."
            )
        slope = likelihood.slope(point)
        held = np.zeros(len(model.names), bool)
        if dispensable is not None and inseparable(model, slope, held)[dispensable]:
            held[dispensable] = True
            slope = likelihood.slope(likelihood.at(point.variances * ~held))
        if (tied := inseparable(model, slope, held)).any():
            raise InputError(_inseparable_message(model, trait, tied))
        if starts:
            start = np.array([starts.get(place, x) for place, x in enumerate(point.variances)])
            start = start.clip(point.variances / _WIDEST_START, point.variances * _WIDEST_START)
            slope = likelihood.slope(likelihood.at(start))
    except NotPositiveError:
        raise InputError(
            f"The equations for {trait} are singular to working precision. Check for weights of "
            "very different sizes, and for covariates that are nearly the same."
        ) from None

    def show(rounds: int, point: Point) -> None:
        if time.monotonic() - began > _SECONDS_BEFORE_ROUNDS_SHOW:
            values = (f"{x} {figure(y)}" for x, y in zip(model.names, point.variances, strict=True))
            inform(
                f"Round {rounds}: log likelihood {point.log_likelihood:.4f}; {', '.join(values)}."
            )

    return climb(likelihood, slope, held, most_rounds=most_rounds, show=show)


def _inseparable_message(model: Model, trait: str, tied: np.ndarray) -> str:
    *others, last = names = [name for name, x in zip(model.names, tied, strict=True) if x]
    if not others:
        return (
            f"The records of {trait} say nothing about the variance of {last}: the fixed effects "
            "already account for it. Leave out that effect, or the fixed one that covers it."
        )
    remedy = "They give the records the same covariances, so leave one out."
    if {"permanent", "residual"} <= set(names):
        remedy = "A permanent effect needs animals with several records, so leave out --permanent."
    return (
        f"The records of {trait} cannot separate the variances of {', '.join(others)} and {last}. "
        + remedy
    )
