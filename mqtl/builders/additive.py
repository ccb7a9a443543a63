"""Building A⁻¹ and its multibreed form: the steps of G⁻¹, with 1 × 1 blocks and Q = [½ ½]."""

from dataclasses import replace
from typing import Any

import numpy as np

from mqtl.builders.arguments import require_one_model
from mqtl.builders.declared import declared_lines
from mqtl.builders.multibreed import SEGREGATION_WEIGHTS, multibreed_variance
from mqtl.builders.settings import MIN_VARIANCE, checked_settings
from mqtl.builders.steps import Builder, FloorReport
from mqtl.errors import InputError, UsageError
from mqtl.matrix.factorization import Factorization, GeneticGroups, additive_descent
from mqtl.matrix.relationship import Relationship
from mqtl.population.pedigree import Pedigree
from mqtl.population.validation import require_pedigree
from mqtl.readers.side_tables import GroupTable, read_breeds, read_groups, read_variances
from mqtl.support.arguments import require_choice
from mqtl.support.messages import warn
from mqtl.support.provenance import recording
from mqtl.support.text import counted, examples


def build_ainv(
    pedigree: Pedigree,
    *,
    groups: Any = None,
    breeds: Any = None,
    variances: Any = None,
    segregation: str = "elzo",
    inbreeding: bool = True,
    min_variance: float = MIN_VARIANCE,
    method: str = "auto",
    threads: int | None = None,
    strict: bool = False,
    encoding: str | None = None,
    inbred_founders: bool = False,
    inbred: Any = None,
) -> Relationship:
    """Build the inverse of the additive relationship matrix. Tables are paths or data frames.

    Parameters
    ----------
    groups
        `id,sire_group,dam_group`: genetic groups for unknown parents. They get the last rows of
        the inverse, which is then singular.
    breeds, variances
        `id,breed` (or a column of fractions for each breed) and `breed1,breed2,variance`. The
        matrix then holds covariances, not relationships.
    segregation
        "elzo", or "f2" where an interbreed variance is the one that an F2 shows in full.
    inbreeding
        False applies Henderson's simple rules, as older programs do.
    min_variance, method, threads, strict, encoding, inbred_founders, inbred
        As for `build_ginv`.

    Examples
    --------
    >>> import mqtl
    >>> a = mqtl.build_ainv(mqtl.read_pedigree("data/paper/pedigree.csv"))
    >>> a.covariance(["6", "7"]).round(3).tolist()
    [[1.25, 0.812], [0.812, 1.188]]
    """
    settings = checked_settings(method, threads, min_variance)
    require_choice("--segregation", segregation, list(SEGREGATION_WEIGHTS))
    require_one_model(groups, breeds, variances)
    if not inbreeding and (inbred_founders or inbred is not None):
        raise UsageError("--no-inbreeding does not go with --inbred-founders or --inbred.")
    require_pedigree(pedigree)
    with recording() as provenance:
        provenance.include(pedigree.provenance)
        lines = declared_lines(pedigree, inbred_founders, inbred, encoding).one_gamete
        selfed = _with_lines_selfed(pedigree, lines)
        used_groups = None
        if groups is not None:
            used_groups = _match(selfed, read_groups(groups, pedigree, encoding=encoding))
        variance = ones = np.ones(len(pedigree))
        if breeds is not None:
            fractions = read_breeds(breeds, pedigree, encoding=encoding)
            components = read_variances(variances, fractions.names, encoding=encoding)
            variance = multibreed_variance(selfed, fractions, components, segregation, lines)
            _require_positive(selfed, variance, components.source)
        if strict:
            provenance.refuse_doubts()

        builder = Builder(pedigree, 1, settings, whole_blocks=groups is None)
        descent = additive_descent(pedigree.parents, lines)
        if inbreeding:
            own, mendelian = builder.inbreeding_and_mendelian(descent, variance, lines)
            relationship = (
                own if breeds is None else builder.inbreeding_and_mendelian(descent, ones, lines)[0]
            )
            variance, coefficients = own.ravel(), relationship.ravel() - 1
        else:
            mendelian, coefficients = _simple_rules(pedigree, variance), np.zeros(len(pedigree))
        rows = np.arange(len(pedigree), dtype=np.int32)[:, None]
        parts = Factorization(
            pedigree, descent, mendelian, variance, settings.min_variance, rows, used_groups
        )
        kind = "additive" if breeds is None else "multibreed"
        result = builder.finish(
            parts,
            coefficients,
            None,
            kind=kind,
            name=kind,
            segregation=None if breeds is None else segregation,
            ignores_inbreeding=not inbreeding,
        )
        FloorReport().add(result).report()
    return result


def _with_lines_selfed(pedigree: Pedigree, lines: np.ndarray) -> Pedigree:
    """A line with one known parent has no other, so it needs no group or breed for one."""
    if not lines.any():
        return pedigree
    parents, lone = pedigree.parents.copy(), lines & (pedigree.parents < 0).any(axis=1)
    parents[lone] = parents[lone].max(axis=1, keepdims=True)
    return replace(pedigree, parents=parents)


def _simple_rules(pedigree: Pedigree, variance: np.ndarray) -> np.ndarray:
    """d_i (n, 1, 1) if nobody is inbred: ½, ¾ or 1 within one breed."""
    of_parents = np.append(variance, 0.0)[pedigree.parents]
    return (variance - (of_parents[:, 0] + of_parents[:, 1]) / 4).reshape(-1, 1, 1)


def _require_positive(pedigree: Pedigree, variance: np.ndarray, source: str) -> None:
    mendelian = _simple_rules(pedigree, variance).ravel()
    if len(wrong := np.flatnonzero(~(mendelian > 1e-12 * np.abs(variance)))):
        raise InputError(
            f"The variances in {source} leave {counted(len(wrong), 'animal')} with a Mendelian "
            f"variance that is not positive: {examples(pedigree.encoded_ids[wrong], len(wrong))} "
            f"(the first has {mendelian[wrong[0]]:.4g}). Check them and these animals' breeds."
        )


def _match(pedigree: Pedigree, table: GroupTable) -> GeneticGroups:
    """Keep the groups that stand in for an unknown parent."""
    unknown, grouped = pedigree.parents < 0, table.of_animal >= 0
    notes = {
        "Ignored the group given for a known parent of": grouped & ~unknown,
        "No group is given, so the base population is assumed, for an unknown parent of": (
            unknown & ~grouped
        ),
    }
    for note, concerned in notes.items():
        if len(animals := np.flatnonzero(concerned.any(axis=1))):
            listed = examples(pedigree.encoded_ids[animals], len(animals))
            warn(f"{note} {counted(len(animals), 'animal')}: {listed}.")
    used = np.unique(table.of_animal[unknown & grouped])
    if len(used) == 0:
        raise InputError("The table of groups gives no group for any unknown parent.")
    of_animal = np.where(unknown & grouped, np.searchsorted(used, table.of_animal), -1)
    return GeneticGroups(tuple(table.names[group] for group in used), of_animal.astype(np.int32))
