"""A genome scan: the chromosomes side by side, with thresholds and the markers' information."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mqtl.plots.canvas import COLOUR, new_figure, short_label
from mqtl.support.output import PathLike

_SCORE, _THRESHOLD, _INFORMATION, _SHADE = "#8c8c8c", "#b3402f", "#5b8a72", "#f1f1f1"
_GAP = 0.012
_MOST_LABELS, _MOST_WITH_POSITIONS = 40, 5


class Curve(NamedTuple):
    chromosome: str
    position_cm: np.ndarray
    information: np.ndarray
    lod: np.ndarray
    """NaN where REML was not run."""
    score: np.ndarray
    """On the same scale."""


class Panel(NamedTuple):
    trait: str
    curves: Sequence[Curve]
    thresholds: dict[float, float]
    """The LOD at each genome-wide level."""
    score_threshold: float
    """At the first of those levels."""


def genome_scan(panels: Sequence[Panel], path: PathLike) -> None:
    """One panel for each trait, and the information below them."""
    curves = panels[0].curves
    shifts, gap = _shifts(curves)
    width, height = 7.2 if len(curves) < 8 else 11, min(1.6 + 2.2 * len(panels), 60)
    with new_figure(path, "", width, height) as figure:
        *above, below = figure.subplots(
            len(panels) + 1, sharex=True, height_ratios=[3] * len(panels) + [1]
        )
        for axes, panel in zip(above, panels, strict=True):
            _draw_trait(axes, panel, shifts)
        for curve, shift in zip(curves, shifts, strict=True):
            x = curve.position_cm + shift
            below.fill_between(x, curve.information, color=_INFORMATION, alpha=0.3, linewidth=0)
            _line(below, x, curve.information, color=_INFORMATION, linewidth=1)
        below.set(ylim=(0, 1.03), yticks=[0, 0.5, 1], ylabel="Information")
        spans = np.array([x.position_cm[[0, -1]] for x in curves]) + shifts[:, None]
        for axes in (*above, below):
            axes.spines[["top", "right"]].set_visible(False)
            for start, end in spans[1::2]:
                axes.axvspan(start - gap / 2, end + gap / 2, color=_SHADE, linewidth=0, zorder=0)
        below.set_xlim(spans[0, 0] - gap / 2, spans[-1, 1] + gap / 2)
        _label_chromosomes(below, [x.chromosome for x in curves], spans.mean(axis=1))
        if 1 < len(curves) <= _MOST_WITH_POSITIONS:
            _label_positions(below, curves, shifts)


def _shifts(curves: Sequence[Curve]) -> tuple[np.ndarray, float]:
    """What to add to each chromosome's positions, and the gap between two."""
    lengths = np.array([np.ptp(curve.position_cm) for curve in curves])
    gap = _GAP * lengths.sum() or 1.0
    firsts = np.array([curve.position_cm[0] for curve in curves])
    return np.cumsum(lengths + gap) - (lengths + gap) - firsts + firsts[0], gap


def _draw_trait(axes: Any, panel: Panel, shifts: np.ndarray) -> None:
    with_scores = any(np.isnan(curve.lod).any() for curve in panel.curves)
    for place, (curve, shift) in enumerate(zip(panel.curves, shifts, strict=True)):
        x, hidden = curve.position_cm + shift, "_" if place else ""
        if with_scores:
            _line(axes, x, curve.score, color=_SCORE, linewidth=1, label=hidden + "Score test")
        label = hidden + "REML" if with_scores else "_"
        _line(axes, x, curve.lod, color=COLOUR, linewidth=1.6, label=label)
    for (level, lod), style in zip(panel.thresholds.items(), ("--", ":"), strict=True):
        if not np.isnan(lod):
            label = f"{level:.0%} genome-wide"
            axes.axhline(lod, color=_THRESHOLD, linestyle=style, linewidth=1, label=label)
    if with_scores and not np.isnan(panel.score_threshold):
        axes.axhline(panel.score_threshold, color=_SCORE, linestyle="--", linewidth=0.7)
    axes.set_ylim(0, 1.05 * max(axes.get_ylim()[1], 1))
    axes.set_ylabel("LOD")
    axes.set_title(short_label(panel.trait, 30), loc="left", fontsize=11, parse_math=False)
    if axes.get_legend_handles_labels()[0]:
        corner = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        axes.legend(ncols=4, frameon=False, fontsize=8, columnspacing=1.2, **corner)


def _line(axes: Any, x: np.ndarray, y: np.ndarray, **style: Any) -> None:
    """A point without neighbours gets a dot, or it would not show."""
    known = np.pad(~np.isnan(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    axes.plot(x, y, **style)
    dot = {"color": style["color"], "markersize": 3, "clip_on": False, "in_layout": False}
    axes.plot(x[alone], y[alone], "o", **dot)


def _label_chromosomes(axes: Any, names: list[str], middles: np.ndarray) -> None:
    if len(names) == 1:
        axes.set_xlabel(f"Chromosome {short_label(names[0], 30)} (cM)", parse_math=False)
        return
    step = -(-len(names) // _MOST_LABELS)
    labels = [short_label(name, 14) for name in names[::step]]
    crowded = len(labels) * max(map(len, labels)) > 70
    axes.set_xticks(middles[::step], labels, parse_math=False, fontsize=9, rotation=90 * crowded)
    for panel in axes.figure.axes:
        panel.tick_params(axis="x", length=0)
    axes.set_xlabel("Chromosome")


def _label_positions(axes: Any, curves: Sequence[Curve], shifts: np.ndarray) -> None:
    """A few chromosomes have room for their centimorgans, above their names."""
    length = sum(np.ptp(curve.position_cm) for curve in curves)
    step = next((x for x in (5, 10, 20, 50, 100) if length / x <= 16), 200)
    places, labels = [], []
    for curve, shift in zip(curves, shifts, strict=True):
        first, last = curve.position_cm[[0, -1]]
        cm = np.arange(np.ceil(first / step) * step, last - step / 4, step)
        places += list(cm + shift)
        labels += [f"{x:g}" for x in cm]
    axes.xaxis.remove_overlapping_locs = False
    axes.set_xticks(places, labels, minor=True, fontsize=7)
    axes.tick_params(axis="x", which="major", pad=16)
    axes.set_xlabel("Position (cM) and chromosome")
