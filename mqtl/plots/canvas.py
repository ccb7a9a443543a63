"""The figure that every plot is drawn on, and its file.

Figures are made without pyplot, so they need no display and leave the
caller's matplotlib settings alone.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mqtl.errors import UsageError
from mqtl.support.extras import import_extra
from mqtl.support.messages import warn
from mqtl.support.output import PathLike, check_output, replacing
from mqtl.support.text import printable

_FORMATS = ("png", "svg", "pdf")
_MOST_MARKED_POINTS = 60
COLOUR = "#1f5f8b"


def check_plot_path(path: PathLike) -> None:
    """Refuse a plot that could not be drawn or written, before any work."""
    if _format(path) not in _FORMATS:
        raise UsageError(
            f"Cannot tell the format of the plot {path}. End it in .png, .svg or .pdf."
        )
    import_extra("matplotlib.figure", "plot", "A plot")
    check_output(path)


@contextmanager
def new_figure(path: PathLike, title: str, width: float, height: float) -> Iterator[Any]:
    check_plot_path(path)
    figures = import_extra("matplotlib.figure", "plot", "A plot")
    figure = figures.Figure((width, height), layout="constrained")
    figure.suptitle(short_label(title, 80), parse_math=False)
    yield figure
    with replacing(path) as (temporary,), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(temporary, format=_format(path), dpi=150)
    if any("missing from" in str(warning.message) for warning in caught):
        warn(f"The font lacks some characters of the labels in {path}. They show as boxes.")


def _format(path: PathLike) -> str:
    return Path(path).suffix[1:].lower()


def short_label(text: str, longest: int) -> str:
    """Keep the two ends of a long label, since ids tend to differ in their last characters."""
    text = printable(str(text))
    return text if len(text) <= longest else f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"


def point_marker(points: np.ndarray) -> str:
    return "o" if len(points) <= _MOST_MARKED_POINTS else ""
