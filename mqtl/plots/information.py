"""How well the markers show descent along each chromosome."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from mqtl.errors import InputError
from mqtl.plots.canvas import COLOUR, new_figure, point_marker, short_label
from mqtl.support.output import PathLike


class Position(Protocol):
    """A matrix, or its description in a stored file."""

    @property
    def chromosome(self) -> str | None: ...
    @property
    def position_cm(self) -> float | None: ...
    @property
    def information(self) -> float | None: ...


def information_along_chromosomes(
    matrices: Sequence[Position], source: str, path: PathLike
) -> None:
    """Draw a panel for each chromosome."""
    chromosomes: dict[str, list[tuple[float, float]]] = {}
    for matrix in matrices:
        if matrix.position_cm is not None and matrix.information is not None:
            point = matrix.position_cm, matrix.information
            chromosomes.setdefault(str(matrix.chromosome), []).append(point)
    if not chromosomes:
        raise InputError(
            f"{source} holds no position on a map. Build it with build-ginv --map and --every."
        )
    columns = int(np.ceil(np.sqrt(len(chromosomes) / 2)))
    rows = -(-len(chromosomes) // columns)
    width, height = min(4 + 3 * columns, 40), min(2 + 1.8 * rows, 40)
    with new_figure(path, source, width, height) as figure:
        for place, (name, points) in enumerate(chromosomes.items(), 1):
            position, information = np.array(sorted(points)).T
            axes = figure.add_subplot(rows, columns, place, ylim=(0, 1.03))
            axes.plot(
                position, information, color=COLOUR, marker=point_marker(position), markersize=4
            )
            axes.set_title(f"Chromosome {short_label(name, 30)}", fontsize=10, parse_math=False)
            axes.grid(alpha=0.3)
        figure.supxlabel("Position (cM)", fontsize=10)
        figure.supylabel("Marker information", fontsize=10)
