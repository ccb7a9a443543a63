"""Kernels with the same text but other values must not share an entry of the cache."""

import pytest

from mqtl.kernels.fingerprint import fingerprint


def enclosing(factor):
    return lambda x: factor * x


def by_default(factor):
    return lambda x, factor=factor: factor * x


@pytest.mark.parametrize("make", [enclosing, by_default])
def test_values_that_a_function_carries_count(make):
    assert fingerprint(make(2)) == fingerprint(make(2)) != fingerprint(make(3))
