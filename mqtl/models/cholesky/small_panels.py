"""The kernels: whole steps for the small panels, and the scattering for panels of any size.

A panel is [L₁₁; L₂₁]. `block` is a square over its rows below, column by column, of which only the
lower triangle counts.
"""

from math import sqrt

import numpy as np

from mqtl.kernels.compiler import kernel, step
from mqtl.models.cholesky.supernodes import (
    Panels,
    Part,
    column_start,
    place_in,
    shape_of,
    slot_of,
    span_below,
)


@kernel
def exchange(
    panels: Panels,
    panel: int,
    values: np.ndarray,
    block: np.ndarray,
    places: np.ndarray,
    fetch: bool,
) -> None:
    """Subtract the block from the later panels that hold its entries, or fetch it from them."""
    rows = panels.below[span_below(panels, panel)]
    depth, target = len(rows), -1
    for column in range(depth):
        if panels.of_column[rows[column]] != target:
            target, place = panels.of_column[rows[column]], -1
            for row in range(column, depth):
                places[row] = place = place_in(panels, target, rows[row], place + 1)
        theirs = values[column_start(panels, target, rows[column]) :]
        ours, at = block[column * depth + column : (column + 1) * depth], places[column:]
        if fetch:
            for row in range(len(ours)):
                ours[row] = theirs[at[row]]
        else:
            for row in range(len(ours)):
                theirs[at[row]] -= ours[row]


@step
def _column(panels: Panels, panel: int, column: int) -> slice:
    height = shape_of(panels, panel)[0]
    start = panels.value_start[panel] + column * height
    return slice(start, start + height)


@step
def _add(target: np.ndarray, scale: float, source: np.ndarray) -> None:
    for place in range(len(source)):
        target[place] += scale * source[place]


@kernel
def factorize(
    panels: Panels, start: int, stop: int, values: np.ndarray, block: np.ndarray, places: np.ndarray
) -> bool:
    """Cholesky's steps for a run of panels. False if a pivot is not positive."""
    for panel in range(start, stop):
        height, width = shape_of(panels, panel)
        depth = height - width
        for cell in range(depth * depth):
            block[cell] = 0.0
        for j in range(width):
            column = values[_column(panels, panel, j)]
            if not column[j] > 0:
                return False
            scale = 1 / sqrt(column[j])
            for row in range(j, height):
                column[row] *= scale
            for k in range(j + 1, width):
                _add(values[_column(panels, panel, k)][k:], -column[k], column[k:])
            for k in range(depth):
                _add(block[k * depth + k :], column[width + k], column[width + k :])
        exchange(panels, panel, values, block, places, False)
    return True


@step
def _subtract_product(result: np.ndarray, lower: np.ndarray, vector: np.ndarray) -> None:
    """One column's part in a symmetric product. All three begin at the diagonal."""
    total, scale = lower[0] * vector[0], vector[0]
    for row in range(1, len(vector)):
        result[row] -= lower[row] * scale
        total += lower[row] * vector[row]
    result[0] -= total


@kernel
def invert(
    panels: Panels,
    start: int,
    stop: int,
    values: np.ndarray,
    block: np.ndarray,
    places: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Takahashi's equations, last column first: z = −Z l, and on the diagonal 1 / d − l′ z."""
    for panel in range(stop - 1, start - 1, -1):
        height, width = shape_of(panels, panel)
        depth, shares = height - width, spare[:height]
        exchange(panels, panel, values, block, places, True)
        for j in range(width - 1, -1, -1):
            column = values[_column(panels, panel, j)]
            scale = 1 / column[j]
            for row in range(j + 1, height):
                shares[row], column[row] = column[row] * scale, 0.0
            for k in range(j + 1, width):
                _subtract_product(column[k:], values[_column(panels, panel, k)][k:], shares[k:])
            for k in range(depth):
                _subtract_product(column[width + k :], block[k * depth + k :], shares[width + k :])
            diagonal = scale * scale
            for row in range(j + 1, height):
                diagonal -= shares[row] * column[row]
            column[j] = diagonal


@kernel
def forward(panels: Panels, start: int, stop: int, values: np.ndarray, sides: np.ndarray) -> None:
    """L⁻¹ B, in place, for a run of panels."""
    for panel in range(start, stop):
        first, width = panels.first[panel], shape_of(panels, panel)[1]
        below = panels.below[span_below(panels, panel)]
        for j in range(width):
            column, known = values[_column(panels, panel, j)], sides[first + j]
            for side in range(len(known)):
                known[side] /= column[j]
            for row in range(j + 1, len(column)):
                other = first + row if row < width else below[row - width]
                _add(sides[other], -column[row], known)


@kernel
def backward(panels: Panels, start: int, stop: int, values: np.ndarray, sides: np.ndarray) -> None:
    """L′⁻¹ B"""
    for panel in range(stop - 1, start - 1, -1):
        first, width = panels.first[panel], shape_of(panels, panel)[1]
        below = panels.below[span_below(panels, panel)]
        for j in range(width - 1, -1, -1):
            column, sought = values[_column(panels, panel, j)], sides[first + j]
            for row in range(j + 1, len(column)):
                other = first + row if row < width else below[row - width]
                _add(sought, -column[row], sides[other])
            for side in range(len(sought)):
                sought[side] /= column[j]


@kernel
def add_part(part: Part, scale: float, values: np.ndarray) -> None:
    for entry in range(len(part.slots)):
        values[part.slots[entry]] += scale * part.values[entry]


@kernel
def quadratic_forms(
    panels: Panels,
    values: np.ndarray,
    start: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray,
    forms: np.ndarray,
) -> None:
    """a′ Z a for each sparse row a, whose columns the layout ties together."""
    for form in range(len(forms)):
        total = 0.0
        for one in range(start[form], start[form + 1]):
            for other in range(start[form], one + 1):
                slot = slot_of(panels, columns[one], columns[other])
                entry = values[slot] if slot >= 0 else np.nan
                total += (1 if other == one else 2) * weights[one] * weights[other] * entry
        forms[form] = total
