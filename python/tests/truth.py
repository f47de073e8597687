"""Matrices of known structure, and LAPACK's judgement of a result."""

from typing import Any

import numpy as np
import scipy.sparse as sp

import plusrank

STRUCTURES = ["hermitian", "skew-hermitian", "unitary"]
SCALARS = [np.float32, np.float64, np.complex64, np.complex128]


def dense(a: Any) -> Any:
    return np.array(a.toarray() if sp.issparse(a) else a, dtype=complex)


def gaussian(rng: np.random.Generator, rows: int, columns: int, dtype: Any = complex) -> Any:
    real, imaginary = rng.standard_normal((2, rows, columns))
    return real + 1j * imaginary if np.dtype(dtype).kind == "c" else real


def structured(structure: str, n: int, rank: int, dtype: Any = complex, seed: int = 0) -> Any:
    """A dense matrix that has the structure up to this rank, which is at most n / 2."""
    rng = np.random.default_rng(seed)
    x = gaussian(rng, n, n, dtype) / np.sqrt(n)
    parts = [x + x.conj().T, x - x.conj().T, np.linalg.qr(x)[0]]
    update = gaussian(rng, n, rank, dtype) @ gaussian(rng, rank, n, dtype) / n
    return (parts[STRUCTURES.index(structure)] + update).astype(dtype)


def companion(n: int, dtype: Any = complex) -> Any:
    """Sparse, and unitary plus rank 1."""
    row = gaussian(np.random.default_rng(1), 1, n, dtype)
    return sp.csr_array(sp.vstack([sp.csr_array(row), sp.eye(n - 1, n)]), dtype=dtype)


def deviations(a: Any, structure: str) -> Any:
    a = dense(a)
    if structure == "unitary":
        return np.linalg.svd(a, compute_uv=False) - 1
    return np.linalg.eigvalsh(
        (a - a.conj().T) / 2j if structure == "hermitian" else (a + a.conj().T) / 2
    )


def defect(a: Any, found: Any) -> float:
    """The 2-norm distance from A - G B* to the structure."""
    rest = dense(a) - dense(found.G) @ dense(found.B).conj().T
    return float(abs(deviations(rest, found.structure)).max(initial=0))


def assert_splits(a: Any, found: plusrank.Split) -> None:
    """The factors fit `a`, the counts are LAPACK's, and the rank is the least."""
    values = deviations(a, found.structure)
    counts = (values > found.tolerance).sum(), (values < -found.tolerance).sum()
    assert (found.k_plus, found.k_minus, found.rank) == (*counts, max(counts))
    assert found.G.shape == found.B.shape == (len(values), found.rank)
    lapack_rounding = 8 * np.finfo(float).eps * len(values) * max(1, abs(dense(a)).max(initial=0))
    assert defect(a, found) <= found.error_bound + lapack_rounding
    assert found.error_bound <= 3 * found.tolerance
