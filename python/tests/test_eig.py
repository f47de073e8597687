"""Eigenvectors, by their residuals."""

from typing import Any

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import plusrank


@pytest.mark.parametrize(
    "layout",
    [np.ascontiguousarray, np.asfortranarray, sp.csr_array, sp.csc_array, aslinearoperator],
)
def test_the_vectors_are_right_ones_in_every_layout(layout: Any) -> None:
    a = np.random.default_rng(0).normal(size=(30, 30))
    values, vectors = plusrank.eig(layout(a))
    np.testing.assert_allclose(a @ vectors, vectors * values, atol=1e-12)
    np.testing.assert_allclose(np.linalg.norm(vectors, axis=0), 1)


def test_a_full_operator_that_is_too_large_is_refused_at_once() -> None:
    calls = []

    def product(x: Any) -> Any:
        calls.append(1)
        return x + x.sum(axis=0)

    a = LinearOperator((10**5, 10**5), product, product, dtype=float)
    with pytest.raises(plusrank.Stopped, match="eigs"):
        plusrank.eigvals(a, max_memory=1 << 30)
    assert len(calls) < 50
