"""An operator as the one function that the native module calls.

SciPy builds a sum or a product of operators as a tree. Its block products hand columns of shape
(n, 1) to parts that were written for vectors, on which `d * x` is an n x n array. And a Python
scalar in it turns single precision into double. So the tree is walked here.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from ._scalars import Array, flat, working_type

Product = Callable[[Array], Any]

# SciPy does not export the classes of its tree.
_ONE = aslinearoperator(np.eye(1))
_SUM, _PRODUCT, _SCALED, _POWER = map(type, (_ONE + _ONE, _ONE @ _ONE, 2 * _ONE, _ONE**2))
_ADJOINT, _TRANSPOSE = type(LinearOperator._adjoint(_ONE)), type(LinearOperator._transpose(_ONE))
_FUNCTIONS = type(LinearOperator((1, 1), abs, dtype=float))


class Products:
    def __init__(self, operator: Any) -> None:
        self.order: int = operator.shape[0]
        self.dtype = working_type(_dtype(operator))
        self._products = _product(operator, False), _product(operator, True)

    def function(self, columns: Array, is_adjoint: bool) -> Array:
        """The product with a block. Both have their columns end to end."""
        y = self._products[is_adjoint](columns.reshape((self.order, -1), order="F"))
        if not np.can_cast(y.dtype, self.dtype, "same_kind"):
            raise TypeError(f"a product gave {y.dtype}, but the operator's dtype is {self.dtype}")
        return flat(y.ravel(order="F"), self.dtype)


def _dtype(operator: Any) -> Any:
    """NumPy's promotion of the parts, where scalars and integers do not raise the precision."""
    kind = type(operator)
    if kind in (_SUM, _PRODUCT):
        parts = [_dtype(part) for part in operator.args]
        return np.result_type(*([part for part in parts if part.kind in "fc"] or parts))
    if kind is _SCALED:
        part, scalar = operator.args
        return np.result_type(_dtype(part), 1j if np.iscomplexobj(scalar) else 1)
    if kind in (_POWER, _ADJOINT, _TRANSPOSE):
        return _dtype(operator.args[0])
    if getattr(operator, "dtype", None) is not None:
        return np.dtype(operator.dtype)
    probe = _product(operator, False)(np.zeros((operator.shape[1], 1)))
    return np.dtype(probe.dtype)


def _product(operator: Any, is_adjoint: bool) -> Product:
    """The block product with an operator or its adjoint. It may overwrite its argument."""
    kind = type(operator)
    if kind is _SUM:
        left, right = (_product(part, is_adjoint) for part in operator.args)
        # The second term may reuse the buffer that the first returns.
        return lambda x: np.array(left(x.copy("K"))) + right(x)
    if kind is _PRODUCT:
        parts = operator.args if is_adjoint else operator.args[::-1]
        return _chain([_product(part, is_adjoint) for part in parts])
    if kind is _POWER:
        return _chain([_product(operator.args[0], is_adjoint)] * int(operator.args[1]))
    if kind is _SCALED:
        part, scalar = _product(operator.args[0], is_adjoint), np.asarray(operator.args[1]).item()
        return lambda x: (scalar.conjugate() if is_adjoint else scalar) * part(x)
    if kind is _ADJOINT:
        return _product(operator.args[0], not is_adjoint)
    if kind is _TRANSPOSE:
        return _conjugated(_product(operator.args[0], not is_adjoint))
    return _checked(_own_product(operator, is_adjoint), operator.shape[is_adjoint])


def _chain(products: list[Product]) -> Product:
    def product(x: Array) -> Any:
        for number, factor in enumerate(products):
            x = factor(np.array(x) if number else x)
        return x

    return product


def _conjugated(product: Product) -> Product:
    return lambda x: product(x.conj()).conj()


def _checked(product: Product, rows: int) -> Product:
    def checked(x: Array) -> Array:
        y = np.asarray(product(x))
        if y.shape != (rows, x.shape[1]):
            raise ValueError(f"a product with a block of shape {x.shape} has the shape {y.shape}")
        return y

    return checked


def _own_product(operator: Any, is_adjoint: bool) -> Product:
    """The best way that the operator's author gave."""
    prefix = "r" if is_adjoint else ""
    if _has(operator, prefix + "matmat"):
        block: Product = getattr(operator, prefix + "matmat")
        return block
    if _has(operator, prefix + "matvec"):
        return _by_columns(getattr(operator, prefix + "matvec"))
    if is_adjoint and _has(operator, "adjoint"):
        return _product(operator.adjoint(), False)
    if is_adjoint and _has(operator, "transpose"):
        return _conjugated(_product(operator.transpose(), False))

    def missing(_: Array) -> None:
        raise TypeError("the operator needs rmatvec, the product with its adjoint")

    return missing


def _has(operator: Any, name: str) -> bool:
    """Whether a method is there, and is not SciPy's default."""
    if type(operator) is _FUNCTIONS:
        return getattr(operator, f"{_FUNCTIONS.__name__}__{name}_impl", None) is not None
    if not isinstance(operator, LinearOperator):
        return "mat" in name and callable(getattr(operator, name, None))
    methods = ((getattr(operator, it), getattr(LinearOperator, it)) for it in (name, "_" + name))
    return any(getattr(own, "__func__", own) is not default for own, default in methods)


def _by_columns(product: Product) -> Product:
    """Each result is copied at once, since a product may return the same buffer every time."""
    return lambda x: np.array([np.array(product(column)).reshape(-1) for column in x.T]).T
