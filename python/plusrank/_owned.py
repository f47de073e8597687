"""A matrix of which the native module makes its own copy, or whose products it keeps."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ._matrix import Compressed, canonical, is_operator, matrix, numeric_array
from ._products import Products
from ._scalars import Array, flat, working_type


@dataclass(frozen=True)
class Owned:
    shape: tuple[int, int]
    # Dense ones by columns, and sparse ones by rows. An operator has none, but still has their type.
    values: Array
    pattern: tuple[Array, Array] | None = None
    function: Callable[[Array, bool], Array] | None = None


def square(a: Any, dtype: np.dtype[Any] | None = None) -> Owned:
    """Anything that the functions take for A, in its own working type or in `dtype`."""
    given = matrix(a)
    n, own = given.order, given.values.dtype
    if isinstance(given.layout, Compressed):
        # This checks the indices, which SciPy's conversions trust.
        canonical(given)
    if not isinstance(given.layout, Products):
        return stored(a, own if dtype is None else dtype)
    product = given.layout.function
    if dtype is None or dtype == own:
        return Owned((n, n), given.values, function=product)

    def converted(x: Array, is_adjoint: bool) -> Array:
        return flat(by_parts(lambda part: product(flat(part, own), is_adjoint), x, own), dtype)

    return Owned((n, n), np.empty(0, dtype), function=converted)


def stored(a: Any, dtype: np.dtype[Any]) -> Owned:
    """An array or a sparse array of any shape. A vector is a column."""
    if sp.issparse(a):
        a = sp.csr_array(a, copy=True)
        a.sum_duplicates()
        starts, columns = (flat(part, np.dtype(np.uintp)) for part in (a.indptr, a.indices))
        return Owned(a.shape, flat(a.data, dtype), (starts, columns))
    array = numeric_array(a)
    if array.ndim not in (1, 2):
        raise ValueError(f"a matrix has 2 dimensions, but the shape is {array.shape}")
    shape = (len(array), array.shape[1] if array.ndim == 2 else 1)
    return Owned(shape, flat(array.ravel("F"), dtype))


def scalar_type(a: Any) -> np.dtype[Any]:
    """The working type of a matrix of any shape."""
    if is_operator(a):
        return matrix(a).values.dtype
    return working_type((a if sp.issparse(a) else numeric_array(a)).dtype)


def with_field_of(dtype: np.dtype[Any], *others: np.dtype[Any]) -> np.dtype[Any]:
    """The type of this precision that is complex if any of them is."""
    is_complex = any(other.kind == "c" for other in others)
    return np.promote_types(dtype, np.complex64) if is_complex else dtype


def by_parts(linear: Callable[[Array], Array], x: Array, dtype: np.dtype[Any]) -> Array:
    """A linear map on vectors of `dtype`, which if it is real sees the parts of a complex x."""
    if np.iscomplexobj(x) and dtype.kind != "c":
        return linear(x.real) + 1j * linear(x.imag)
    return linear(x)
