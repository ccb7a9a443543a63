"""Giving a gamete that is a copy of its parent's the parent's row.

Rounding a probability of descent up to 1 changes the gamete's ancestry with some small chance, and
descendants inherit that chance. It is tracked, and kept below half the tolerance for every gamete.
A covariance is the chance that two gametes' ancestries meet, so none moves by more than the whole.
"""

import numpy as np

from mqtl.kernels.compiler import kernel, step
from mqtl.population.inheritance import Inheritance


def condense(
    inheritance: Inheritance, descent: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Q with its near-certain rows made certain, and the row (n, 2) of each gamete."""
    descent, rows = descent.copy(), np.empty((len(descent), 2), np.int32)
    parents, drift = inheritance.parents, np.zeros(rows.shape)
    _share_rows(parents, inheritance.one_gamete, descent, tolerance / 2, rows, drift)
    return descent, rows


@kernel
def _share_rows(
    parents: np.ndarray,
    one_gamete: np.ndarray,
    descent: np.ndarray,
    budget: float,
    rows: np.ndarray,
    drift: np.ndarray,
) -> None:
    count = 0
    for animal in range(len(parents)):
        q, pair = descent[animal], parents[animal]
        for gamete in range(2):
            for column in range(4):
                drift[animal, gamete] += _drift_through(q, pair, drift, gamete, column)
        if one_gamete[animal]:
            count += _share_one_row(q, pair, budget, rows, drift, animal, count)
            continue
        for gamete in range(2):
            side = 0 if q[gamete, 0] + q[gamete, 1] > 0.5 else 1
            column = 2 * side + (q[gamete, 2 * side + 1] > q[gamete, 2 * side])
            parent, moved = pair[side], 1.0 - q[gamete, column]
            twins = parent >= 0 and rows[parent, 0] == rows[parent, 1]
            if twins:
                moved -= q[gamete, column ^ 1]
            # Where the gametes are ordered by allele, both must first be given to a parent.
            swapped = 1.0 - (q[gamete, 2 * side] + q[gamete, 2 * side + 1])
            spare = budget - max(drift[animal, 0], drift[animal, 1])
            if parent < 0 or moved > max(spare / 2, 0.0) + 1e-15:
                rows[animal, gamete], count = count, count + 1
                continue
            _make_certain(q, gamete, column)
            drift[animal, gamete] += max(moved, 0.0)
            drift[animal, 1 - gamete] += max(swapped, 0.0)
            rows[animal, gamete] = rows[parent, column & 1]


@step
def _share_one_row(
    q: np.ndarray,
    pair: np.ndarray,
    budget: float,
    rows: np.ndarray,
    drift: np.ndarray,
    animal: int,
    new_row: int,
) -> int:
    """For an animal with one gamete; return how many new rows it takes."""
    likeliest = 0
    for column in range(4):
        likeliest = column if q[0, column] > q[0, likeliest] else likeliest
    row, moved = rows[pair[likeliest >> 1], likeliest & 1], 1.0
    for column in range(4):
        if q[0, column] > 0 and rows[pair[column >> 1], column & 1] == row:
            moved -= q[0, column]
    shared = moved <= max((budget - drift[animal, 0]) / 2, 0.0) + 1e-15
    for gamete in range(2):
        rows[animal, gamete] = row if shared else new_row
        if shared:
            drift[animal, gamete] += max(moved, 0.0)
            for column in range(4):
                q[gamete, column] = column == likeliest
    return not shared


@step
def _drift_through(
    q: np.ndarray, pair: np.ndarray, drift: np.ndarray, gamete: int, column: int
) -> float:
    parent = pair[column >> 1]
    return q[gamete, column] * drift[parent, column & 1] if parent >= 0 else 0.0


@step
def _make_certain(q: np.ndarray, gamete: int, column: int) -> None:
    """This gamete copies that column, and so the other gamete comes from the other parent."""
    other, first = 1 - gamete, 2 - (column & 2)
    weight = q[other, first] + q[other, first + 1]
    for place in range(4):
        q[gamete, place] = place == column
        from_other_parent = place >> 1 == first >> 1 and weight > 0.0
        q[other, place] = q[other, place] / weight if from_other_parent else 0.0
