"""REML from the textbook, on the dense covariance of the records. It shares no code with mqtl."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize


def among_records(matrix, ids):
    """Z K Z′, and the records' fractions of each group, from the stored inverse alone."""
    inverse, size = matrix.inverse.toarray(), matrix.rows.max() + 1
    relationships = np.linalg.inv(inverse[:size, :size])
    row = {animal: place for place, animal in enumerate(matrix.ids)}
    z = np.eye(size)[matrix.rows].sum(axis=1)[[row[str(animal)] for animal in ids]]
    return z @ relationships @ z.T, -z @ relationships @ inverse[:size, size:]


def same_class(labels):
    return np.equal.outer(*[pd.factorize(labels)[0]] * 2).astype(float)


class DenseReml:
    """Takes the arguments of `mqtl.reml`."""

    def __init__(
        self,
        records,
        trait,
        random=(),
        fixed=(),
        covariates=(),
        independent=(),
        permanent=False,
        weight=None,
    ):
        self.y = records[trait].to_numpy(float)
        columns = [np.ones(len(records))]
        columns += [x for name in fixed for x in pd.get_dummies(records[name]).to_numpy(float).T]
        columns += [records[name].to_numpy(float) for name in covariates]
        self.parts = []
        for matrix in random:
            part, fractions = among_records(matrix, records.id)
            self.parts.append(part)
            columns += list(fractions.T[::-1])
        self.parts += [same_class(records[x]) for x in [*independent, *["id"] * permanent]]
        self.parts.append(np.diag(1 / records[weight]) if weight else np.eye(len(records)))
        self.x = np.empty((len(records), 0))
        for column in columns:
            wider = np.column_stack([self.x, column])
            if np.linalg.matrix_rank(wider, 1e-7) == wider.shape[1]:
                self.x = wider
        # Contrasts, so that the likelihood exists wherever their covariance has an inverse.
        self.contrasts = np.linalg.svd(self.x)[0][:, self.x.shape[1] :]
        self.y = self.contrasts.T @ self.y
        self.parts = [self.contrasts.T @ part @ self.contrasts for part in self.parts]

    def _inverse(self, variances):
        return np.linalg.inv(np.tensordot(variances, self.parts, 1))

    def log_likelihood(self, variances):
        p = self._inverse(variances)
        log_dets = np.linalg.slogdet(self.x.T @ self.x)[1] - np.linalg.slogdet(p)[1]
        return -(log_dets + self.y @ p @ self.y) / 2

    def gradient(self, variances):
        p = self._inverse(variances)
        py = p @ self.y
        return np.array([py @ part @ py - np.sum(p * part) for part in self.parts]) / 2

    def standard_errors(self, variances):
        p, free = self._inverse(variances), np.flatnonzero(variances)
        working = np.array([self.parts[place] @ p @ self.y for place in free])
        errors = np.full(len(variances), np.nan)
        errors[free] = np.sqrt(np.linalg.inv(working @ p @ working.T / 2).diagonal())
        return errors

    def maximum(self, *starts):
        """The best of L-BFGS-B's results, from an even start and from any that are given."""
        unit = self.y.var() / np.array([part.diagonal().mean() for part in self.parts])
        results = [
            minimize(
                lambda x: -self.log_likelihood(x * unit),
                start / unit,
                jac=lambda x: -self.gradient(x * unit) * unit,
                bounds=[(0, None)] * (len(unit) - 1) + [(1e-9, None)],
                method="L-BFGS-B",
                options={"ftol": 1e-14, "gtol": 1e-8},
            )
            for start in (unit / len(unit), *starts)
        ]
        best = min(results, key=lambda result: result.fun)
        return best.x * unit, -best.fun
