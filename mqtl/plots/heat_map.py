"""The relationships among chosen animals."""

from collections.abc import Sequence

import numpy as np

from mqtl.plots.canvas import new_figure, short_label
from mqtl.support.output import PathLike

_MOST_LABELS = 60
_MOST_VALUES_SHOWN = 14
_MOST_CELLS = 1000


def heat_map(matrix: np.ndarray, labels: Sequence[str], title: str, path: PathLike) -> None:
    """Draw a square matrix of relationships, with one label for each row."""
    size = len(matrix)
    side = min(4 + size / 6, 11)
    with new_figure(path, title, side + 1, side) as figure:
        axes = figure.subplots()
        image = axes.imshow(
            _shrunk(matrix),
            cmap="Blues",
            vmin=min(0, matrix.min()),
            extent=(-0.5, size - 0.5, size - 0.5, -0.5),
        )
        figure.colorbar(image, shrink=0.8, label="Relationship")
        shown = range(0, size, -(-size // _MOST_LABELS))
        names = [short_label(labels[row], 24) for row in shown]
        axes.set_xticks(shown, names, rotation=90, fontsize=8, parse_math=False)
        axes.set_yticks(shown, names, fontsize=8, parse_math=False)
        if size <= _MOST_VALUES_SHOWN:
            for (row, column), value in np.ndenumerate(matrix):
                colour = "white" if image.norm(value) > 0.6 else "black"
                axes.text(
                    column, row, f"{value:.2f}", color=colour, ha="center", va="center", size=7
                )


def _shrunk(matrix: np.ndarray) -> np.ndarray:
    """Average over blocks where there are more cells than pixels."""
    starts = np.arange(0, len(matrix), -(-len(matrix) // _MOST_CELLS))
    sizes = np.diff(starts, append=len(matrix))
    sums = np.add.reduceat(np.add.reduceat(matrix, starts, axis=0), starts, axis=1)
    return sums / np.outer(sizes, sizes)
