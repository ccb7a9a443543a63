"""Least squares on the fixed effects alone, by which the iteration absorbs them."""

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from mqtl.models.cholesky.factor import Factor
from mqtl.models.cholesky.supernodes import Layout, Part, lay_out
from mqtl.models.model import Model
from mqtl.models.terms.design import MANY_LEVELS

# A larger factor would take longer to apply than all the rest of an iteration.
_ENTRIES_PER_RECORD = 10


class LeastSquares:
    """X′X, factorized.

    Large factors that cross each other freely fill their factor in. They are then left to the
    iteration, which that same crossing makes quick.
    """

    def __init__(self, model: Model) -> None:
        self._design, self._weights = design, weights = model.design, model.weights
        products = design.products(weights)
        sizes = np.zeros(len(design))
        sizes[design.leading : design.covariates.start] = np.repeat(
            design.factors[1:], design.factors[1:]
        )
        many = sizes[model.estimable] > MANY_LEVELS
        self.absorbed, self.iterated = model.estimable, model.estimable[:0]
        layout, lower = _laid_out(products, self.absorbed)
        if many.any() and layout.entries > _ENTRIES_PER_RECORD * len(weights):
            self.absorbed, self.iterated = model.estimable[~many], model.estimable[many]
            layout, lower = _laid_out(products, self.absorbed)
        self.iterated_weights = products.diagonal()[self.iterated]
        self._factor = Factor(layout, threads=1)
        self._factor.factorize((Part(layout.slots(lower.row, lower.col), lower.data), 1))

    def fit(self, records: np.ndarray) -> np.ndarray:
        """The b, on the absorbed columns, that brings X b closest to a vector of records."""
        sums = self._design.transposed_times(self._weights * records)
        solutions = np.zeros(len(self._design))
        solutions[self.absorbed] = self._factor.solve(sums[self.absorbed])
        return solutions

    def absorb(self, records: np.ndarray) -> np.ndarray:
        """What those columns leave unexplained."""
        return records - self._design.times(self.fit(records))


def _laid_out(products: csr_array, columns: np.ndarray) -> tuple[Layout, sparse.coo_array]:
    lower = sparse.coo_array(sparse.tril(products[columns][:, columns]))
    ends = np.column_stack([lower.row, lower.col]).ravel()
    pairs = csr_array(
        (np.ones(len(ends)), ends, 2 * np.arange(lower.nnz + 1)), (lower.nnz, len(columns))
    )
    return lay_out([pairs], np.arange(len(columns))), lower
