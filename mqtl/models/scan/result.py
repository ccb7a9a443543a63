"""The result of `scan`, as users get it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from mqtl.models.scan import files, report
from mqtl.models.scan.chromosome import Stretch, Table
from mqtl.models.scan.peaks import find_peaks
from mqtl.models.scan.ratios import FAILED
from mqtl.models.scan.significance import RATIO_PER_LOD, genome_p, pointwise_p, threshold
from mqtl.plots.scan import Curve, Panel, genome_scan
from mqtl.support.arguments import require_within
from mqtl.support.output import PathLike, check_output

_AT_A_PEAK = ("trait", "chromosome", "position_cm")
_OF_A_PEAK = ("score", "lrt", "lod", "genome_p", "qtl_variance")


@dataclass(frozen=True, eq=False, repr=False)
class Scan:
    """What `scan` found. It prints as a summary.

    Its tables map a column's name to an array, as data frames take them.

    Attributes
    ----------
    table : dict of str to array
        A row for each trait and position: `trait`, `chromosome`, `position_cm`, `information`,
        `score`, `lrt`, `lod`, `p`, `genome_p`, `qtl_variance` (per gamete), `qtl_variance_se`,
        `polygenic_variance` and `residual_variance`. REML's columns are NaN where it was not run.
        Further random effects add NAME_variance and `qtl_share`, and a failed fit adds `note`.
    traits : list of str
    replicates : int
    """

    _stretches: Sequence[Stretch]
    """By trait, and then in map order."""
    _inputs: Sequence[object] = ()

    @property
    def traits(self) -> list[str]:
        return list(dict.fromkeys(stretch.trait for stretch in self._stretches))

    @property
    def replicates(self) -> int:
        return self._stretches[0].maxima.shape[1]

    @cached_property
    def table(self) -> Table:
        table = _joined([self._rows_of(stretch) for stretch in self._stretches])
        if not any(table["note"]):
            del table["note"]
        return table

    def thresholds(self, levels: float | Sequence[float] = (0.05, 0.01)) -> Table:
        """The `score`, `lrt` and `lod` above which a position is significant genome-wide.

        There is a row for each `trait` and `level`.

        Examples
        --------
        >>> import mqtl
        >>> names = "phenotypes", "pedigree", "genotypes", "map"
        >>> files = [f"data/tutorial/{name}.csv" for name in names]
        >>> found = mqtl.scan(*files, trait="weight", fixed=["sex"], every=20)
        >>> found.thresholds()["level"].tolist()
        [0.05, 0.01]
        """
        rows = []
        for trait in self.traits:
            for level in np.ravel(levels).tolist():
                require_within("A level", level, 0, 1)
                score, lrt = (threshold(maxima, level) for maxima in self._maxima[trait])
                found = {"score": score, "lrt": lrt, "lod": lrt / RATIO_PER_LOD}
                rows.append({"trait": trait, "level": level} | found)
        return {name: np.array([row[name] for row in rows]) for name in rows[0]} if rows else {}

    def peaks(self, level: float = 0.05) -> Table:
        """The peaks whose `genome_p` is at most `level`, in the table's order.

        The columns are `trait`, `chromosome`, `position_cm`, the 1.5-LOD support interval `from_cm`
        and `to_cm`, `score`, `lrt`, `lod`, `genome_p`, `qtl_variance` and `qtl_share`.

        Examples
        --------
        >>> import mqtl
        >>> names = "phenotypes", "pedigree", "genotypes", "map"
        >>> files = [f"data/tutorial/{name}.csv" for name in names]
        >>> found = mqtl.scan(*files, trait="weight", fixed=["sex"], every=20)
        >>> found.peaks()["position_cm"].tolist()
        [40.0]
        """
        require_within("The level", level, 0, 1)
        peaks = _joined([_peaks_of(self._rows_of(stretch)) for stretch in self._stretches])
        return {name: column[peaks["genome_p"] <= level] for name, column in peaks.items()}

    def plot(self, path: PathLike) -> None:
        """Draw the genome with its thresholds and the markers' information: .png, .svg or .pdf.

        Examples
        --------
        >>> import mqtl
        >>> names = "phenotypes", "pedigree", "genotypes", "map"
        >>> files = [f"data/tutorial/{name}.csv" for name in names]
        >>> found = mqtl.scan(*files, trait="weight", fixed=["sex"], every=20)
        >>> found.plot("scan.png")
        """
        check_output(path, self._inputs)
        genome_scan(list(self._panels()), path)

    def save(self, path: PathLike) -> None:
        """Write the table as CSV, and beside it the NAME.null.csv that `merge_scans` needs.

        Examples
        --------
        >>> import mqtl
        >>> names = "phenotypes", "pedigree", "genotypes", "map"
        >>> files = [f"data/tutorial/{name}.csv" for name in names]
        >>> found = mqtl.scan(*files, trait="weight", fixed=["sex"], every=20)
        >>> found.save("scan.csv")
        """
        for output in files.output_paths(Path(path)):
            check_output(output, self._inputs)
        files.write_scan(self.table, self._stretches, Path(path))

    def __repr__(self) -> str:
        return report.summary(self.table, self.peaks(1), self.thresholds(), self.replicates)

    @cached_property
    def _maxima(self) -> dict[str, np.ndarray]:
        return {
            trait: np.max([x.maxima for x in self._stretches if x.trait == trait], axis=0)
            for trait in self.traits
        }

    def _rows_of(self, stretch: Stretch) -> Table:
        own = stretch.columns
        score, lrt, maxima = own["score"], own["lrt"], self._maxima[stretch.trait]
        fitted = ~np.isnan(lrt)
        return (
            {name: np.full(len(lrt), getattr(stretch, name)) for name in ("trait", "chromosome")}
            | {name: own[name] for name in ("position_cm", "information", "score", "lrt")}
            | {
                "lod": lrt / RATIO_PER_LOD,
                "p": pointwise_p(np.where(fitted, lrt, score)),
                "genome_p": np.where(fitted, genome_p(lrt, maxima[1]), genome_p(score, maxima[0])),
            }
            | own
        )

    def _panels(self) -> Iterator[Panel]:
        for trait in self.traits:
            curves = [
                Curve(
                    x.chromosome,
                    x.columns["position_cm"],
                    x.columns["information"],
                    x.columns["lrt"] / RATIO_PER_LOD,
                    x.columns["score"] / RATIO_PER_LOD,
                )
                for x in self._stretches
                if x.trait == trait
            ]
            scores, ratios = self._maxima[trait] / RATIO_PER_LOD
            thresholds = {level: threshold(ratios, level) for level in (0.05, 0.01)}
            yield Panel(trait, curves, thresholds, threshold(scores, 0.05))


def _peaks_of(rows: Table) -> Table:
    """By the ratio. A failed fit takes its neighbours' values, and one not run counts as 0."""
    cm, lrt = rows["position_cm"], rows["lrt"]
    curve, known = np.nan_to_num(lrt), rows["note"] != FAILED
    curve = rows["score"] if np.isnan(lrt).all() else np.interp(cm, cm[known], curve[known])
    top, first, last = np.array(find_peaks(curve)).T
    qtl = 2 * rows["qtl_variance"]
    share = rows.get(
        "qtl_share", qtl / (qtl + rows["polygenic_variance"] + rows["residual_variance"])
    )
    return (
        {name: rows[name][top] for name in _AT_A_PEAK}
        | {"from_cm": cm[first], "to_cm": cm[last]}
        | {name: rows[name][top] for name in _OF_A_PEAK}
        | {"qtl_share": share[top]}
    )


def _joined(tables: list[Table]) -> Table:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
