"""A solution, labelled."""

import numpy as np

from mqtl.matrix.relationship import Relationship, contents_of
from mqtl.models.analysis import Analysis
from mqtl.models.blup.evaluation import Evaluation
from mqtl.models.model import Solution
from mqtl.models.solvers.direct import member_variances
from mqtl.models.terms.names import SUFFIXES
from mqtl.models.terms.random_effect import RandomEffect
from mqtl.support.messages import warn
from mqtl.support.text import counted, examples

Table = dict[str, np.ndarray]

# The usual floor moves a reliability by about as much, which is not worth a second large factor.
_SLIGHT_FLOOR, _MANY_LEVELS = 1e-6, 20_000


def labelled(
    analysis: Analysis, variances: np.ndarray, solution: Solution, threads: int
) -> Evaluation:
    model, values = analysis.model, []
    for effect, levels in zip(
        model.random, model.to_levels(solution.white, variances), strict=True
    ):
        if effect.group_names:
            levels += effect.from_groups(solution.fixed[model.design.group_columns(effect)])
        values.append(effect.members @ levels)
    return Evaluation(
        _animal_table(analysis, variances, solution, values, threads),
        _fixed_table(analysis, solution),
        solution.iterations,
        solution.relative_residual,
        _independent_table(analysis, solution, values),
    )


def _animal_table(
    analysis: Analysis,
    variances: np.ndarray,
    solution: Solution,
    values: list[np.ndarray],
    threads: int,
) -> Table:
    random, animals, genetic = analysis.model.random, analysis.animals, len(analysis.terms.matrices)
    places = [place for place, effect in enumerate(random) if effect.of_animals]
    nothing = np.zeros(len(animals))
    columns = [[*(values[place] for place in places), sum(values[:genetic], nothing)]]
    if errors := solution.errors:
        priors = [variances[x] * _prior_variances(analysis, x, threads) for x in places]
        prior = np.array([*priors, sum(priors[:genetic], nothing)])
        predicted = np.array(
            [*(errors.random[x] for x in places), errors.total if genetic else nothing]
        )
        unexplained = np.divide(predicted, prior, out=np.ones_like(prior), where=prior > 0)
        # The error of a poorly known group can exceed the variance within it.
        columns += [list(np.sqrt(predicted)), list((1 - unexplained).clip(0))]
    table: Table = {"id": np.strings.decode(animals.encoded_ids, "utf-8")}
    names = [*(random[place].name for place in places), "total"]
    for suffix, of_effects in zip(SUFFIXES, columns, strict=False):
        table |= {name + suffix: x for name, x in zip(names, of_effects, strict=True)}
    for place, name in enumerate(names[:genetic]):
        if (lacking := animals.lacking(place)).any():
            absent = animals.encoded_ids[lacking]
            warn(
                f"The matrix {name} lacks {counted(len(absent), 'animal')} of the other matrices: "
                f"{examples(absent, len(absent))}. Their {name} and total are left empty."
            )
            for of_effects in columns:
                of_effects[place][lacking] = of_effects[-1][lacking] = np.nan
    return table


def _prior_variances(analysis: Analysis, place: int, threads: int) -> np.ndarray:
    """The variance of each animal's effect before any record is seen, for a variance of 1."""
    effect, priors = analysis.model.random[place], np.ones(len(analysis.animals))
    if not effect.genetic:
        return priors
    matrix = analysis.terms.matrices[place]
    if _departs_from_pedigree(matrix, effect):
        return member_variances(effect, threads)
    parts = contents_of(matrix).factorization
    if matrix.kind == "gametic":
        own = np.where(parts.rows[:, 0] == parts.rows[:, 1], 4, 2 + 2 * matrix.inbreeding)
    else:
        own = parts.variance
    priors[analysis.animals.places[place]] = own
    return priors


def _departs_from_pedigree(matrix: Relationship, effect: RandomEffect) -> bool:
    contents = contents_of(matrix)
    slight = contents.factorization.min_variance <= _SLIGHT_FLOOR and len(effect) > _MANY_LEVELS
    return contents.facts.ignores_inbreeding or (contents.facts.floored > 0 and not slight)


def _fixed_table(analysis: Analysis, solution: Solution) -> Table:
    design = analysis.model.design
    table = {
        "effect": design.effects.astype(str),
        "level": design.levels.astype(str),
        "solution": design.to_own_units() @ solution.fixed,
    }
    if solution.errors:
        table["se"] = np.sqrt(solution.errors.fixed)
    return {name: column[design.listing] for name, column in table.items()}


def _independent_table(analysis: Analysis, solution: Solution, values: list[np.ndarray]) -> Table:
    parts = []
    for place, classes in enumerate(
        analysis.records.independent.values(), len(analysis.terms.matrices)
    ):
        name = np.full(len(classes.levels), analysis.model.random[place].name)
        parts.append({"effect": name, "level": classes.levels, "solution": values[place]})
        if solution.errors:
            parts[-1]["se"] = np.sqrt(solution.errors.random[place])
    return {name: np.concatenate([x[name] for x in parts]) for name in (parts[0] if parts else ())}
