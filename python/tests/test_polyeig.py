"""Pencils and matrix polynomials, beside SciPy's QZ and by their residuals."""

from typing import Any

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import plusrank


@pytest.mark.parametrize("layout", [np.asarray, np.asfortranarray, sp.csc_array, aslinearoperator])
def test_the_vectors_are_right_ones_in_every_layout(layout: Any) -> None:
    k, c, m = np.random.default_rng(0).normal(size=(3, 20, 20))
    c, m = c * (1 + 2j), m.astype(np.float32)
    z, x, errors = plusrank.polyeig(layout(k), layout(c), sp.csr_array(m), return_errors=True)
    assert x.shape == (20, 40) and errors.max() < 1e-9
    np.testing.assert_allclose(
        (k @ x + c @ x * z + m @ x * z**2) / (1 + abs(z)) ** 2, 0, atol=1e-12
    )


def test_a_pencil_has_the_finite_values_of_qz() -> None:
    a, b = np.random.default_rng(1).normal(size=(2, 30, 30))
    b[:, :4] = 0
    values, errors = plusrank.eigvals(a, b, return_errors=True)
    expected = la.eigvals(a, b)
    expected = expected[abs(expected) < 1e10]
    assert len(values) == len(errors) == len(expected) == 26
    assert abs(values[:, None] - expected).min(axis=0).max() < 1e-10
    values, vectors = plusrank.eig(a, b)
    np.testing.assert_allclose(a @ vectors, b @ vectors * values, atol=1e-11)


def test_bad_coefficients_are_named() -> None:
    with pytest.raises(ValueError, match="order"):
        plusrank.polyeig(np.eye(3), np.eye(4))
    with pytest.raises(ValueError, match="singular for every z"):
        plusrank.eigvals(np.diag([1.0, 0]), np.diag([2.0, 0]))
    with pytest.raises(TypeError, match="two coefficients"):
        plusrank.polyeig([np.eye(2), np.eye(2)])
    with pytest.raises(plusrank.Stopped):
        plusrank.polyeig(*[sp.eye_array(100_000)] * 3)
