"""From a table of records and some matrices to the model that blup, reml and scan share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from mqtl.errors import UsageError
from mqtl.matrix.relationship import Relationship, contents_of
from mqtl.models.model import Model
from mqtl.models.terms.animals import Animals, match_animals
from mqtl.models.terms.confounding import estimable_columns
from mqtl.models.terms.design import fixed_design
from mqtl.models.terms.names import PERMANENT, effect_names
from mqtl.models.terms.random_effect import unrelated_effect
from mqtl.models.terms.related import Levels
from mqtl.readers.records import RecordReading, Records, read_records
from mqtl.support.arguments import require_name
from mqtl.support.memory import require_memory
from mqtl.support.messages import inform, warn
from mqtl.support.text import counted

_BYTES_PER_LEVEL = 300


@dataclass(frozen=True, eq=False)
class Terms:
    """What the user asked to fit. Variances follow this order, and the residual's comes last."""

    matrices: Sequence[Relationship]
    independent: Sequence[str]
    permanent: bool
    fixed: Sequence[str]
    covariates: Sequence[str]
    weight: str | None


@dataclass(frozen=True, eq=False)
class Analysis:
    """A model, with what its results are labelled by."""

    trait: str
    terms: Terms
    records: Records
    animals: Animals
    model: Model


def analyse(
    phenotypes: Any,
    trait: str,
    terms: Terms,
    reading: RecordReading,
    pruned: np.ndarray | None = None,
) -> Analysis:
    """The records of the `pruned` ids are left out."""
    require_name("trait", trait)
    records = read_records(
        phenotypes,
        trait,
        terms.fixed,
        terms.covariates,
        reading,
        independent=terms.independent,
        weight=terms.weight,
        pruned=pruned,
    )
    matrices, count = terms.matrices, len(records.trait)
    require_memory(_BYTES_PER_LEVEL * (sum(x.rows.size for x in matrices) + count), "This model")
    names = effect_names([*(matrix.name for matrix in matrices), *map(str, records.independent)])
    animals = match_animals([x.pedigree for x in matrices], names[: len(matrices)], records)
    _describe_records(animals, terms)
    random = []
    for place, matrix in enumerate(matrices):
        parts = contents_of(matrix).factorization
        levels = Levels(parts, animals, place, pruned=False)
        random.append(levels.effect(names[place], matrix.kind, parts))
    for name, classes in zip(names[len(matrices) :], records.independent.values(), strict=True):
        random.append(unrelated_effect(name, "independent", len(classes.levels), classes.codes))
    if terms.permanent:
        random.append(unrelated_effect(PERMANENT, "permanent", len(animals), animals.recorded))
    design = fixed_design(records, random)
    weights = np.ones(count) if records.weights is None else records.weights
    model = Model(records.trait, weights, design, estimable_columns(design), tuple(random))
    return Analysis(str(trait), terms, records, animals, model)


def as_list(names: Any) -> list[Any]:
    """One name or matrix, or several."""
    if isinstance(names, Iterable) and not isinstance(names, str):
        return list(names)
    return [] if names is None else [names]


def require_variance(subject: str, variance: object) -> None:
    if not (isinstance(variance, Real) and 0 < float(variance) < np.inf):
        raise UsageError(f"{subject} must be a number above 0, not {variance!r}.")


def require_switch(permanent: object) -> None:
    if not isinstance(permanent, bool | np.bool_ | None):
        raise UsageError(f"permanent is True or False here, not {permanent!r}: REML estimates it.")


def _describe_records(animals: Animals, terms: Terms) -> None:
    per_animal = np.bincount(animals.recorded, minlength=len(animals))
    inform(
        f"Using {counted(per_animal.sum(), 'record')} of "
        f"{counted((per_animal > 0).sum(), 'animal')}."
    )
    repeated = per_animal > 1
    for matrix, places in zip(terms.matrices, animals.places, strict=True):
        if matrix.kind == "additive":
            # A line's records are those of different plants or mice, which share only their genes.
            repeated[places] &= matrix.inbreeding < 1
    if repeated.any() and not terms.permanent:
        warn(
            f"{counted(repeated.sum(), 'animal has', 'animals have')} several records, "
            "whose residuals are taken to be independent. --permanent fits what they share."
        )
