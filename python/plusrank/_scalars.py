"""The four scalar types that the library computes in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def working_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Single precision stays single. Integers, booleans and long doubles become doubles."""
    match dtype.kind:
        case "b" | "i" | "u":
            return np.dtype(np.float64)
        case "f":
            return np.dtype(np.float32 if dtype.itemsize <= 4 else np.float64)
        case "c":
            return np.dtype(np.complex64 if dtype.itemsize <= 8 else np.complex128)
    raise TypeError(f"the matrix must hold numbers, not {dtype}")


def flat(values: Array, dtype: np.dtype[Any]) -> Array:
    """A vector that Rust can borrow, which is `values` itself if that can be."""
    return np.require(values, dtype, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])
