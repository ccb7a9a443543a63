"""The result of `blup`, as users get it."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mqtl.models.files import beside, write_tables
from mqtl.models.summary import aligned, figure
from mqtl.support.text import counted

_ANIMALS_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """What `blup` found. Each table maps a column's name to an array, as data frames take them.

    `print` shows the best animals.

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
    independent : dict of str to array
        As `fixed`, for the classes of independent random effects. Empty if there are none.
    """

    animals: dict[str, np.ndarray]
    fixed: dict[str, np.ndarray]
    iterations: int
    relative_residual: float
    independent: dict[str, np.ndarray] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Evaluation of {len(self.animals['id']):,} animals>"

    def __str__(self) -> str:
        table = self.animals
        names = list(table)
        shown = names[1 : names.index("total") + 1]
        shown += [name for name in ("total_se", "total_reliability") if name in table]
        best = np.argsort(-table["total"], kind="stable")[:_ANIMALS_SHOWN]
        rows = ([str(table["id"][x]), *(figure(table[name][x]) for name in shown)] for x in best)
        return "\n".join(
            [
                f"Breeding values of {counted(len(table['id']), 'animal')}, with "
                f"{counted(len(self.fixed['level']), 'fixed solution')}. The highest totals:",
                "",
                *aligned([["id", *shown], *rows]),
            ]
        )


def output_paths(output: Path, independent: bool = False) -> list[Path]:
    """OUT.csv, OUT.fixed.csv and, for a model with such effects, OUT.independent.csv."""
    sides = ["fixed", "independent"] if independent else ["fixed"]
    return [output, *(beside(output, side) for side in sides)]


def write_evaluation(evaluation: Evaluation, output: Path) -> None:
    tables = [evaluation.animals, evaluation.fixed, evaluation.independent]
    write_tables(output_paths(output, bool(evaluation.independent)), tables)
