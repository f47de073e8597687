"""A SciPy `LinearOperator` as the one function that the native module calls."""

import inspect
import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ._scalars import Array, flat


@dataclass(frozen=True)
class Products:
    operator: Any
    dtype: np.dtype[Any]

    def function(self, columns: Array, is_adjoint: bool) -> Array:
        """The product with a block. Both have their columns end to end."""
        x = columns.reshape((self.operator.shape[0], -1), order="F")
        y = np.asarray(self._adjoint(x) if is_adjoint else self._forward(x))
        if y.shape != x.shape:
            raise ValueError(f"a product with a block of shape {x.shape} has the shape {y.shape}")
        if not np.can_cast(y.dtype, self.dtype, "same_kind"):
            raise TypeError(
                f"a product gave {y.dtype}, but the operator's dtype is {self.operator.dtype}"
            )
        return flat(y.ravel(order="F"), self.dtype)

    def _forward(self, x: Array) -> Any:
        if _has_block_product(self.operator, "matmat"):
            return self.operator.matmat(x)
        return _by_columns(self.operator.matvec, x)

    def _adjoint(self, x: Array) -> Any:
        try:
            if _has_block_product(self.operator, "rmatmat"):
                return self.operator.rmatmat(x)
            return _by_columns(self.operator.rmatvec, x)
        except NotImplementedError as error:
            innermost = traceback.extract_tb(error.__traceback__)[-1]
            if innermost.filename != inspect.getfile(LinearOperator):
                raise
            raise TypeError("the operator needs rmatvec, the product with its adjoint") from error


def _by_columns(product: Any, x: Array) -> Array:
    """Each result is copied at once, since a product may return the same buffer every time."""
    return np.array([np.array(product(column)) for column in x.T]).T


def _has_block_product(operator: Any, name: str) -> bool:
    """Whether the operator and all of its parts were given a product with blocks.

    Otherwise SciPy passes `matvec` columns of shape (n, 1), on which `d * x` is an n x n array.
    """
    if getattr(operator, f"_CustomLinearOperator__{name}_impl", True) is None:
        return False
    ways = ["_matmat"] if name == "matmat" else ["_rmatmat", "_adjoint"]
    if all(getattr(type(operator), way) is getattr(LinearOperator, way) for way in ways):
        return False
    args = getattr(operator, "args", ())
    parts = (
        [part for part in args if isinstance(part, LinearOperator)] if type(args) is tuple else []
    )
    # A transpose or an adjoint among the parts swaps their two products.
    return all(_has_block_product(part, way) for part in parts for way in ("matmat", "rmatmat"))
