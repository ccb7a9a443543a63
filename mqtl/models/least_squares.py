"""Least squares on the fixed effects alone: which can be estimated, and how to absorb them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from mqtl.models import dense
from mqtl.models.design import Design
from mqtl.support.memory import require_memory
from mqtl.support.messages import inform, warn
from mqtl.support.text import counted, examples

# No column's sum of squares exceeds the number of records, so rounding is relative to that.
_CONFOUNDED = 1e-10


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """X′X, factorized. The leading factor's block is diagonal, and only the rest is dense."""

    design: Design
    counts: np.ndarray
    """The records in each level of the leading factor."""
    means: csr_array
    """(leading, rest): the mean of each other kept column within those levels."""
    factor: np.ndarray
    """The Cholesky factor of the other kept columns' products, within those levels."""
    kept: np.ndarray
    """The columns of X that are not set to 0."""

    def fit(self, records: np.ndarray) -> np.ndarray:
        """The b that brings X b closest to a vector of records."""
        leading = self.design.leading
        sums = self.design.transposed_times(records)[self.kept]
        rest = dense.solve(self.factor, sums[leading:] - self.means.T @ sums[:leading])
        solutions = np.zeros(len(self.design))
        solutions[self.kept] = np.append(sums[:leading] / self.counts - self.means @ rest, rest)
        return solutions

    def absorb(self, records: np.ndarray) -> np.ndarray:
        """What the fixed effects leave unexplained."""
        return records - self.design.times(self.fit(records))


def least_squares(design: Design) -> LeastSquares:
    """Factorize X′X, and say which columns are set to 0."""
    leading, rest = design.leading, len(design) - design.leading
    require_memory(
        3 * 8 * rest**2,
        f"Fitting {rest:,} fixed levels, covariates and groups beside the largest factor",
        "Combine the two largest factors into one, or leave one out.",
    )
    counts = design.matrix[:, :leading].sum(axis=0)
    products = _products_with_the_rest(design)
    means = csr_array(sparse.diags_array(1 / counts) @ products[:leading])
    factor = (products[leading:] - means.T @ products[:leading]).toarray()
    estimable = dense.factorize(factor, _CONFOUNDED * counts.sum())
    _report_confounded(design, leading + np.flatnonzero(~estimable))
    kept = np.flatnonzero(estimable)
    return LeastSquares(
        design,
        counts,
        means[:, kept],
        factor[np.ix_(kept, kept)],
        np.append(np.arange(leading), leading + kept),
    )


def _products_with_the_rest(design: Design) -> csr_array:
    """The columns of X′X that follow the leading factor's."""
    matrix, formed = design.matrix, design.matrix.shape[1]
    among_formed = csr_array(matrix.T @ matrix[:, design.leading :])
    if not design.groups:
        return among_formed
    groups, tallest = len(design) - formed, max(matrix.shape[0], *map(len, design.groups))
    blocks = []
    for block in dense.column_blocks(groups, tallest, "Tracing groups"):
        units = dense.unit_columns(len(design), slice(formed + block.start, formed + block.stop))
        blocks.append(csr_array(design.transposed_times(design.times(units))))
    with_groups = csr_array(sparse.hstack(blocks))
    mirrored = with_groups[design.leading : formed].T
    return csr_array(sparse.hstack([sparse.vstack([among_formed, mirrored]), with_groups]))


def _report_confounded(design: Design, columns: np.ndarray) -> None:
    def named(chosen: np.ndarray) -> str:
        labels = (f"{design.effects[c]} {design.levels[c]}".rstrip() for c in chosen)
        return examples(labels, len(chosen))

    columns = design.listing[np.isin(design.listing, columns)]
    classes, groups = columns < design.covariates.start, columns >= design.covariates.stop
    if classes.any():
        inform(
            f"Set {counted(classes.sum(), 'fixed level')} to 0, as the reference for the others: "
            f"{named(columns[classes])}."
        )
    if (covariates := ~classes & ~groups).any():
        warn(
            f"Set {counted(covariates.sum(), 'covariate')} to 0, for being constant or confounded "
            f"with other fixed effects: {named(columns[covariates])}."
        )
    if groups.any():
        warn(
            f"Set {counted(groups.sum(), 'group')} to 0, for being confounded with the fixed "
            f"effects and later groups, or without records: {named(columns[groups])}. "
            "Breeding values are relative to that."
        )
