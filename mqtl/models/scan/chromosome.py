"""One trait along one chromosome. Nothing here depends on any other chromosome."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mqtl.matrix.factorization import Factorization
from mqtl.models.scan.null_model import NullModel
from mqtl.models.scan.peaks import DROP, find_tops
from mqtl.models.scan.ratios import Ratio, RatioTest
from mqtl.models.scan.scores import scores_at
from mqtl.models.scan.significance import threshold
from mqtl.models.terms.random_effect import RandomEffect
from mqtl.readers.records import unused_name

Table = dict[str, np.ndarray]

# Around a peak that is not significant at this level even for its chromosome, REML is not run.
_WORTH_AN_INTERVAL = 0.1
# Where a round of REML takes more operations than this, it is not even run at such a peak.
_COSTLY = 1e10
_DECIMALS, _DIGITS = 5, 7


@dataclass(frozen=True, eq=False)
class Stretch:
    """A finished chromosome, for one trait."""

    trait: str
    chromosome: str
    map_order: int
    columns: Table
    """Those of the scan's table that are neither names nor worked out from the others."""
    maxima: np.ndarray
    """(2, replicates): each replicate's highest score, and its highest ratio."""
    seed: int
    model: str
    """A digest of the records and the model."""


class ChromosomeScan:
    def __init__(self, null: NullModel, test: RatioTest, threads: int) -> None:
        self._null, self._test, self._threads = null, test, threads
        self._scores: list[float] = []
        self._freedom: list[float] = []
        self._ratios: dict[int, Ratio] = {}
        self.maxima = np.zeros((2, null.replicates.count))

    def add(self, parts: Factorization, with_reml: bool) -> None:
        """Test the next position."""
        qtl, place = self._test.effect(parts), len(self._scores)
        scores = scores_at(qtl, self._null.replicates, self._threads)
        self._scores.append(scores.real)
        self._freedom.append(scores.freedom)
        np.maximum(self.maxima, scores.of_replicates.round(_DECIMALS), out=self.maxima)
        if with_reml:
            self._fit(qtl, place, place - 1)
            # With REML only at the score's peaks, the real trait's far maxima go unseen too.
            if (far := self._ratios[place].of_replicates) is not None:
                np.fmax(self.maxima[1], far.round(_DECIMALS), out=self.maxima[1])

    def fit_peaks(self, parts_at: Callable[[int], Factorization]) -> None:
        """Run REML at the score's peaks, and outwards from each to the ends of its interval."""

        def ratio_at(place: int, neighbour: int) -> float:
            if place not in self._ratios:
                self._fit(self._test.effect(parts_at(place)), place, neighbour)
            return self._ratios[place].lrt

        scores, notable = np.array(self._scores), threshold(self.maxima[1], _WORTH_AN_INTERVAL)
        costly = self._test.likelihood.equations.layout.work.sum() > _COSTLY
        for top in find_tops(scores):
            if costly and scores[top] < notable:
                continue
            highest = ratio_at(top, top)
            if max(scores[top], highest) < notable:
                continue
            for way in (1, -1):
                for place in range(top + way, len(scores) if way > 0 else -1, way):
                    highest = np.fmax(highest, ratio := ratio_at(place, place - way))
                    if ratio < highest - DROP:
                        break
        # Peeling the next chromosome needs the memory.
        self._test.likelihood.release()

    def _fit(self, qtl: RandomEffect, place: int, neighbour: int) -> None:
        self._ratios[place] = self._test.at(qtl, self._ratios.get(neighbour), self._freedom[place])

    def columns(self) -> Table:
        """Rounded, so that the last bits of another machine's arithmetic do not show."""
        model, count = self._test.model, len(self._scores)
        lrt, errors = np.full((2, count), np.nan)
        variances, notes = np.full((count, len(model.names)), np.nan), np.full(count, "", object)
        for place, x in self._ratios.items():
            lrt[place], variances[place], errors[place] = x.lrt, x.variances, x.qtl_se
            notes[place] = x.note
        polygenic, *others, qtl, residual = variances.T
        estimates = {"qtl_variance": qtl, "qtl_variance_se": errors}
        estimates |= {"polygenic_variance": polygenic, "residual_variance": residual}
        for name, column in zip(model.names[1:], others, strict=False):
            taken = [x.removesuffix("_variance") for x in estimates]
            estimates[f"{unused_name(name, taken)}_variance"] = column
        if others:
            estimates["qtl_share"] = 2 * qtl / (variances @ model.multiples)
        return (
            {"score": np.round(self._scores, _DECIMALS), "lrt": lrt.round(_DECIMALS)}
            | {name: _significant(column) for name, column in estimates.items()}
            | {"note": notes.astype(str)}
        )


def _significant(values: np.ndarray) -> np.ndarray:
    return np.array([float(f"{x:.{_DIGITS}g}") for x in values])
