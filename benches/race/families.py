"""Matrices whose structure is known by construction."""

from typing import Any, TypeAlias

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from numpy.random import Generator

# A NumPy array or a SciPy sparse array. SciPy ships no type for their union.
Matrix: TypeAlias = Any


def adjoint(x: Matrix) -> Matrix:
    return x.conj().T


def gaussian(rng: Generator, rows: int, cols: int, complex_: bool = False) -> Matrix:
    x = rng.standard_normal((rows, cols))
    return x + 1j * rng.standard_normal((rows, cols)) if complex_ else x


def orthonormal(rng: Generator, rows: int, cols: int, complex_: bool = False) -> Matrix:
    return la.qr(gaussian(rng, rows, cols, complex_), mode="economic")[0]


def graded_update(rng: Generator, n: int, k: int, smallest: float) -> Matrix:
    weights = np.logspace(0, np.log10(smallest), k)
    return orthonormal(rng, n, k, True) * weights @ adjoint(orthonormal(rng, n, k, True))


def hermitian_plus(rng: Generator, n: int, k: int, smallest: float) -> Matrix:
    h = gaussian(rng, n, n, True)
    return h + adjoint(h) + graded_update(rng, n, k, smallest)


def unitary_plus(rng: Generator, n: int, k: int, smallest: float) -> Matrix:
    return orthonormal(rng, n, n) + graded_update(rng, n, k, smallest)


def with_first_rows(rows: Matrix, rest: Matrix) -> Matrix:
    return sp.vstack([sp.csr_array(rows), sp.csr_array(rest)[len(rows) :]]).tocsr()


def colleague(rng: Generator, m: int, d: int) -> Matrix:
    below = np.r_[np.full(d - 2, 0.5), 1.0]
    recurrence = sp.diags_array([below, np.full(d - 1, 0.5)], offsets=[-1, 1])
    rest = sp.kron(recurrence, sp.eye_array(m), format="csr")
    return with_first_rows(gaussian(rng, m, m * d), rest)


def companion(rng: Generator, m: int, n: int) -> Matrix:
    return with_first_rows(gaussian(rng, m, n), sp.eye_array(n, k=-m))


def pentadiagonal_fiedler(rng: Generator, n: int) -> Matrix:
    """For an even n. The moduli of its coefficients are between 1.1 and 2."""
    p = rng.uniform(1.1, 2, n) * rng.choice([-1, 1], n)
    blocks = [np.array([[0, 1], [1, x]]) for x in p]
    odd = sp.block_diag(blocks[1::2])
    even = sp.block_diag([[[p[0]]], *blocks[2::2], [[1.0]]])
    a = sp.csr_array(odd @ even)
    a.eliminate_zeros()
    return a


def laplacian(n: int) -> Matrix:
    return sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)).tocsr()


def absorbing_helmholtz(side: int) -> Matrix:
    """A square grid that absorbs on one edge: `side` equal deviations."""
    absorbed = np.zeros((side, side))
    absorbed[:, 0] = 0.7
    grid = sp.kronsum(laplacian(side), laplacian(side))
    return (grid - sp.diags_array(0.49 + 1j * absorbed.ravel())).tocsr()


def cyclic_shift(n: int) -> Matrix:
    return (sp.eye_array(n, k=-1) + sp.eye_array(n, k=n - 1)).tocsr()
