"""What scans must share if they are to be merged."""

import hashlib

import numpy as np

from mqtl.models.analysis import Analysis


def model_digest(analysis: Analysis) -> str:
    """Of the records and of every term. Markers are left out: each job may have its own."""
    model, digest = analysis.model.pruned(), hashlib.sha256()
    digest.update(b"\0".join(analysis.records.ids.tolist()))
    matrices = [model.design.matrix]
    for effect in model.random:
        matrices += [effect.records, effect.descent, effect.root, effect.groups]
    exact = [model.trait, model.weights, *analysis.records.covariates.values()]
    for matrix in (x.sorted_indices() for x in matrices):
        # Another machine may compute a matrix's last bits differently.
        exact += [matrix.indptr, matrix.indices, matrix.data.round(4) + 0.0]
    for array in exact:
        digest.update(np.ascontiguousarray(array, "<f8").data)
    return digest.hexdigest()[:16]
