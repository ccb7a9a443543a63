"""Which fixed effects can be estimated.

The largest factor is taken out of the other columns, or the two largest where both have many
levels. Only the products of the remaining columns are dense.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, csr_array

from mqtl.models.cholesky import lapack
from mqtl.models.terms.design import MANY_LEVELS, Design
from mqtl.models.terms.passes import to_ancestors, to_descendants
from mqtl.support.memory import require_memory
from mqtl.support.messages import inform, warn
from mqtl.support.text import counted, examples

# No column's sum of squares exceeds the number of records, so rounding is relative to that.
_CONFOUNDED = 1e-10
_RIDGE = 1e-12


def estimable_columns(design: Design) -> np.ndarray:
    """The columns of X that do not depend on earlier ones. Say which others are set to 0."""
    crossed = len(design.factors) > 1 and design.factors[1] > MANY_LEVELS
    sparse_part = sum(design.factors[: 1 + crossed])
    rest = len(design) - sparse_part
    require_memory(
        2 * 8 * rest**2,
        f"Fitting {rest:,} fixed levels, covariates and groups beside the two largest factors",
        "Combine two of the largest factors into one, or fit one with --independent.",
    )
    estimable = np.ones(len(design), bool)
    if crossed:
        forest = _Forest(design.matrix[:, :sparse_part], design.leading)
        estimable[forest.roots] = False
        products = _products_beyond(forest, design, sparse_part)
    else:
        products = _products_within_leading(design)
    estimable[sparse_part:] = _independent(products, design.matrix.shape[0])
    _report_confounded(design, np.flatnonzero(~estimable))
    return np.flatnonzero(estimable)


class _Forest:
    """Two factors as a graph: each record links a level of one to a level of the other.

    In each connected set, one level depends on the others: the root, which is its last column.
    The records of a spanning tree then fix all the other levels, one after another.
    """

    def __init__(self, indicators: csr_array, leading: int) -> None:
        size = indicators.shape[1]
        one, other = indicators[:, :leading].indices, leading + indicators[:, leading:].indices
        keys, first_records = np.unique(one.astype(np.int64) * size + other, return_index=True)

        def graph(start: np.ndarray, end: np.ndarray) -> csr_array:
            where = start.astype(np.int32), end.astype(np.int32)
            return csr_array((np.ones(len(start)), where), (size + 1, size + 1))

        _, sets = csgraph.connected_components(graph(one, other), directed=False)
        self.roots = size - 1 - np.unique(sets[size - 1 :: -1], return_index=True)[1]
        rooted = graph(one, other) + graph(np.full(len(self.roots), size), self.roots)
        order, parents = csgraph.breadth_first_order(rooted, size, directed=False)
        levels = order[1 + len(self.roots) :].astype(np.int64)
        parents = parents[levels]
        links = np.minimum(levels, parents) * size + np.maximum(levels, parents)
        self._tree = first_records[np.searchsorted(keys, links)]
        self._indicators = indicators[:, levels]
        self._descent = csr_array(sparse.eye_array(len(levels)) - self._indicators[self._tree])

    def unexplained(self, columns: np.ndarray) -> np.ndarray:
        """E′ E x, where E x is what is left of x once the levels fit the tree's records."""
        left = columns - self._indicators @ to_descendants(self._descent, columns[self._tree])
        left[self._tree] -= to_ancestors(self._descent, self._indicators.T @ left)
        return left


def _products_beyond(forest: _Forest, design: Design, start: int) -> np.ndarray:
    products = np.empty((len(design) - start,) * 2, order="F")
    for block in design.blocks(np.arange(start, len(design)), "Checking fixed effects"):
        left = forest.unexplained(design.columns(block))
        products[:, block - start] = design.transposed_times(left)[start:]
    return products


def _products_within_leading(design: Design) -> np.ndarray:
    leading, products = design.leading, design.products(np.ones(design.matrix.shape[0]))
    sums = products[:leading, leading:]
    means = sums * (1 / products.diagonal()[:leading, None])
    return (products[leading:, leading:] - means.T @ sums).toarray(order="F")


def _independent(products: np.ndarray, records: int) -> np.ndarray:
    """A mask of the columns that add something to those before them.

    LAPACK's pivoting would reorder the columns, and so choose which to leave out. With a slight
    ridge it passes a dependent column instead, whose pivot is then of the ridge's size.
    """
    squares = products.diagonal().clip(0)
    added = _RIDGE * (squares + records / 100)
    while True:
        factor = products.copy(order="F")
        np.fill_diagonal(factor, squares + added)
        if not (failed := lapack.cholesky(factor)):
            pivots = factor.diagonal() ** 2
            return (pivots > _CONFOUNDED * np.maximum(squares, records)) & (added < 1e99)
        added[failed - 1] = 1e100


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
