"""Whatever the user holds, as flat arrays that Rust can borrow. Nothing is written to them."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.lib.stride_tricks import as_strided

from ._products import Products
from ._scalars import Array, flat, working_type


@dataclass(frozen=True)
class Dense:
    column_stride: int


@dataclass(frozen=True)
class Compressed:
    starts: Array
    indices: Array
    by_rows: bool


@dataclass(frozen=True)
class Matrix:
    order: int
    values: Array
    layout: Dense | Compressed | Products
    # An array in C order is the transpose of one in Fortran order, which the library takes.
    is_transposed: bool = False


def matrix(a: Any) -> Matrix:
    if sp.issparse(a):
        return _sparse(a)
    if is_operator(a):
        return _operator(a)
    return _dense(numeric_array(a))


def is_operator(a: Any) -> bool:
    return hasattr(a, "matvec") and hasattr(a, "shape")


def numeric_array(a: Any) -> Array:
    if np.ma.is_masked(a):
        raise ValueError("the matrix has masked entries; fill them first")
    array = np.asarray(a)
    if array.dtype != object:
        return array
    # Fractions, and integers past 64 bits.
    if not all(isinstance(entry, numbers.Number) for entry in array.flat):
        found = "other objects" if array.ndim else type(a).__name__
        raise TypeError(f"expected numbers, a sparse array or a LinearOperator, not {found}")
    is_complex = any(isinstance(entry, complex | np.complexfloating) for entry in array.flat)
    try:
        return array.astype(complex if is_complex else float)
    except OverflowError:
        raise ValueError("an entry is past the range of double precision") from None


def _order(shape: tuple[int, ...]) -> int:
    if len(shape) != 2:
        raise ValueError(f"the matrix must have 2 dimensions, but its shape is {shape}")
    if shape[0] != shape[1]:
        raise ValueError(f"the matrix is {shape[0]} x {shape[1]}, but it must be square")
    return int(shape[0])


def _dense(array: Array) -> Matrix:
    dtype, n = working_type(array.dtype), _order(array.shape)
    is_transposed = abs(array.strides[1]) < abs(array.strides[0])
    columns = array.T if is_transposed else array
    down, across = columns.strides
    stride, misfit = divmod(across, dtype.itemsize)
    is_native = columns.dtype == dtype and columns.flags.aligned
    if is_native and down == dtype.itemsize and not misfit and stride >= n > 0:
        # A block of a larger array spans the gaps between its columns, which are never read.
        values = as_strided(columns, (stride * (n - 1) + n,), (down,), writeable=False)
        return Matrix(n, values, Dense(stride), is_transposed)
    return Matrix(n, np.array(columns, dtype, order="F").ravel("F"), Dense(n), is_transposed)


def _sparse(a: Any) -> Matrix:
    dtype, n = working_type(a.dtype), _order(a.shape)
    if a.format not in ("csr", "csc"):
        a = a.tocsr()
    is_narrow = a.indptr.dtype == a.indices.dtype == np.int32 and n <= np.iinfo(np.int32).max
    index_type = np.dtype(np.int32 if is_narrow else np.int64)
    if len(a.indptr) != n + 1 or a.indptr[0] != 0:
        raise ValueError(f"indptr must have {n + 1} entries, and start with 0")
    stored = slice(a.indptr[-1])
    starts, indices = flat(a.indptr, index_type), flat(a.indices[stored], index_type)
    return Matrix(n, flat(a.data[stored], dtype), Compressed(starts, indices, a.format == "csr"))


def canonical(a: Matrix) -> Matrix:
    """A copy of a compressed matrix with its indices sorted, and its repeated entries summed."""
    assert isinstance(a.layout, Compressed)
    form = sp.csr_array if a.layout.by_rows else sp.csc_array
    copy = form((a.values, a.layout.indices, a.layout.starts), (a.order, a.order), copy=True)
    # SciPy's sorting trusts the pointers, and its own check skips them if there is no entry.
    if (np.diff(copy.indptr) < 0).any():
        raise ValueError("indptr must not decrease")
    copy.check_format(full_check=True)
    copy.sum_duplicates()
    return _sparse(copy)


def _operator(operator: Any) -> Matrix:
    n, products = _order(tuple(operator.shape)), Products(operator)
    return Matrix(n, np.empty(0, products.dtype), products)
