"""Inbreeding over the generations."""

import numpy as np

from mqtl.matrix.relationship import Relationship
from mqtl.plots.canvas import COLOUR, new_figure, point_marker
from mqtl.population.ancestry import generations
from mqtl.support.output import PathLike


def inbreeding_by_generation(matrix: Relationship, path: PathLike) -> None:
    """Draw each generation's mean, its middle 90% and its largest value."""
    generation, inbreeding = generations(matrix.pedigree.parents), matrix.inbreeding
    title = f"Inbreeding at {matrix.name}" if matrix.kind == "gametic" else "Pedigree inbreeding"
    counts = np.bincount(generation)
    present = np.flatnonzero(counts)
    mean = np.bincount(generation, inbreeding)[present] / counts[present]
    ranked = inbreeding[np.lexsort((inbreeding, generation))]
    last, counts = np.cumsum(counts)[present] - 1, counts[present]
    tail = (counts - 1) // 20
    with new_figure(path, title, 7, 4.2) as figure:
        axes = figure.subplots()
        axes.plot(present, mean, color=COLOUR, marker=point_marker(present), label="Mean")
        low, high = ranked[last - counts + 1 + tail], ranked[last - tail]
        axes.fill_between(present, low, high, color=COLOUR, alpha=0.2, lw=0, label="Middle 90%")
        axes.plot(present, ranked[last], color="grey", linestyle=":", label="Largest")
        axes.set(xlabel="Generation (founders are 0)", ylabel="Inbreeding coefficient")
        axes.set_ylim(0, max(1.05 * ranked.max(), 0.01))
        axes.locator_params("x", integer=True, min_n_ticks=1)
        axes.legend(loc="best", frameon=False)
