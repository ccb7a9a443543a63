"""What `mqtl info` says of a stored matrix."""

import json

import numpy as np
import pytest

import mqtl
from tests.populations import KINDS, any_kind


@pytest.mark.parametrize("kind", KINDS)
def test_the_counts_are_those_of_the_matrix(command, kind):
    matrix = any_kind(kind, np.random.default_rng(2))
    mqtl.save(matrix, "m.h5")
    described = json.loads(command("info", "m.h5", "--json").stdout)
    (counts,) = described["matrices"]
    assert (described["animals"], counts["size"]) == (len(matrix.ids), matrix.inverse.shape[0])
    assert counts["stored_entries"] == matrix.inverse.nnz
    assert counts.get("groups", 0) == len(matrix.group_names)
