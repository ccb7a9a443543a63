"""A solution as the two tables that users get."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mqtl.models.animals import Animals
from mqtl.models.model import Model, Solution
from mqtl.readers.records import unused_name
from mqtl.support.csv_output import write_csv
from mqtl.support.messages import inform
from mqtl.support.output import replacing

PERMANENT = "permanent"
_SUFFIXES = ("", "_se", "_reliability")


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """What `blup` found. Both tables map a column's name to an array, as data frames take them.

    Attributes
    ----------
    animals : dict of str to array
        `id`, a column named for each matrix, `permanent` if it was fitted, and `total`: the sum
        of the matrices' columns. A direct solution adds NAME_se and NAME_reliability for each.
    fixed : dict of str to array
        `effect`, `level` and `solution`, for classes, covariates and genetic groups. A direct
        solution adds `se`.
    iterations : int
        0 for a direct solution.
    relative_residual : float
        Of the mixed model equations, with the fixed effects absorbed.
    """

    animals: dict[str, np.ndarray]
    fixed: dict[str, np.ndarray]
    iterations: int
    relative_residual: float

    def __repr__(self) -> str:
        return f"<Evaluation of {len(self.animals['id']):,} animals>"


def column_names(matrices: Sequence[str]) -> list[str]:
    """A name for each matrix's column, such that no two columns of the table share one."""
    taken, names = ["id", "total", PERMANENT], []
    for place, matrix in enumerate(matrices, 1):
        clashes = {other + suffix for other in taken for suffix in _SUFFIXES}
        clashes |= {other.removesuffix(suffix) for other in taken for suffix in _SUFFIXES}
        names.append(unused_name(matrix, clashes))
        taken.append(names[-1])
        if names[-1] != matrix:
            inform(f"The name {matrix} is taken, so random effect {place} is called {names[-1]}.")
    return names


def animal_table(model: Model, solution: Solution, animals: Animals) -> dict[str, np.ndarray]:
    columns = [model.by_animal(solution.white, solution.fixed)]
    if errors := solution.errors:
        with np.errstate(invalid="ignore"):  # 0 / 0 for an animal that a matrix lacks.
            reliability = 1 - errors.predicted / errors.prior
        # The error of a poorly known group can exceed the variance within it.
        columns += [np.sqrt(errors.predicted), reliability.clip(0)]
    table = {"id": np.strings.decode(animals.encoded_ids, "utf-8")}
    names = [*(effect.name for effect in model.random), "total"]
    for suffix, values in zip(_SUFFIXES, columns, strict=False):
        for place in range(len(model.genetic)):
            lacking = animals.lacking(place)
            values[place, lacking] = values[-1, lacking] = np.nan
        table |= {name + suffix: column for name, column in zip(names, values, strict=True)}
    return table


def fixed_table(model: Model, solution: Solution) -> dict[str, np.ndarray]:
    design = model.design
    table = {
        "effect": design.effects.astype(str),
        "level": design.levels.astype(str),
        "solution": design.in_own_units(solution.fixed),
    }
    if solution.errors:
        table["se"] = np.sqrt(solution.errors.fixed)
    return {name: column[design.listing] for name, column in table.items()}


def output_paths(output: Path) -> tuple[Path, Path]:
    """OUT.csv and OUT.fixed.csv."""
    stem = output.stem if output.suffix.lower() == ".csv" else output.name
    return output, output.parent / f"{stem}.fixed.csv"


def write_evaluation(evaluation: Evaluation, output: Path) -> None:
    paths = output_paths(output)
    with replacing(*paths) as temporaries:
        for path, table in zip(temporaries, (evaluation.animals, evaluation.fixed), strict=True):
            with path.open("wb") as file:
                write_csv(file, table)
    inform(f"Wrote {paths[0]} and {paths[1]}.")
