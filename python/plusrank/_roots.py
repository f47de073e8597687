"""The roots of polynomials, under the names of `numpy.polynomial`."""

import warnings
from typing import Any, Literal, TypedDict, Unpack, overload

import numpy as np
from numpy import polynomial
from numpy.typing import NDArray

from . import _native
from ._options import Options, settings

Values = NDArray[np.complex128]
WithErrors = tuple[Values, NDArray[np.float64]]

_BASES = {
    polynomial.Polynomial: "monomial",
    polynomial.Chebyshev: "chebyshev",
    polynomial.Legendre: "legendre",
    polynomial.Hermite: "hermite",
    polynomial.Laguerre: "laguerre",
}
_EPS = float(np.finfo(float).eps)


class Limits(TypedDict, total=False):
    """The keywords of `Options` that apply to roots."""

    max_memory: int | None
    threads: int | None


@overload
def polyroots(
    c: Any, *, return_errors: Literal[False] = False, **limits: Unpack[Limits]
) -> Values: ...
@overload
def polyroots(c: Any, *, return_errors: Literal[True], **limits: Unpack[Limits]) -> WithErrors: ...
def polyroots(c: Any, *, return_errors: bool = False, **limits: Unpack[Limits]) -> Any:
    """All roots of c[0] + c[1] x + c[2] x² + ..., by real and then imaginary part.

    The result is always complex. For real coefficients its values are exactly real or come in exact
    conjugate pairs. Zeros at the high end lower the degree.

    Args:
        c: The coefficients, lowest degree first. In an array of more dimensions each row is a
            polynomial, and one of lower degree ends in NaNs. A series of `numpy.polynomial` brings
            its own basis and domain.
        return_errors: Adds how far each value may lie from its root. That is infinite, with a
            `RuntimeWarning`, if it did not converge or is too large for a double.
        **limits: `max_memory` and `threads`, as `Options` has them.

    Raises:
        ValueError: A coefficient is not finite, or all are zero.
        Stopped: The memory limit was met.

    >>> polyroots([6, -5, 1]).real
    array([2., 3.])
    """
    found = _of_series(c, limits) if hasattr(c, "mapparms") else _roots(c, "monomial", limits)
    return found if return_errors else found[0]


@overload
def chebroots(
    c: Any, *, return_errors: Literal[False] = False, **limits: Unpack[Limits]
) -> Values: ...
@overload
def chebroots(c: Any, *, return_errors: Literal[True], **limits: Unpack[Limits]) -> WithErrors: ...
def chebroots(c: Any, *, return_errors: bool = False, **limits: Unpack[Limits]) -> Any:
    """As `polyroots`, for a Chebyshev series.

    >>> chebroots([-1, 2]).real
    array([0.5])
    """
    found = _roots(c, "chebyshev", limits)
    return found if return_errors else found[0]


@overload
def legroots(
    c: Any, *, return_errors: Literal[False] = False, **limits: Unpack[Limits]
) -> Values: ...
@overload
def legroots(c: Any, *, return_errors: Literal[True], **limits: Unpack[Limits]) -> WithErrors: ...
def legroots(c: Any, *, return_errors: bool = False, **limits: Unpack[Limits]) -> Any:
    """As `polyroots`, for a Legendre series.

    >>> legroots([-1, 4]).real
    array([0.25])
    """
    found = _roots(c, "legendre", limits)
    return found if return_errors else found[0]


@overload
def hermroots(
    c: Any, *, return_errors: Literal[False] = False, **limits: Unpack[Limits]
) -> Values: ...
@overload
def hermroots(c: Any, *, return_errors: Literal[True], **limits: Unpack[Limits]) -> WithErrors: ...
def hermroots(c: Any, *, return_errors: bool = False, **limits: Unpack[Limits]) -> Any:
    """As `polyroots`, for a series in the physicists' Hermite polynomials.

    >>> hermroots([-6, 1]).real
    array([3.])
    """
    found = _roots(c, "hermite", limits)
    return found if return_errors else found[0]


@overload
def lagroots(
    c: Any, *, return_errors: Literal[False] = False, **limits: Unpack[Limits]
) -> Values: ...
@overload
def lagroots(c: Any, *, return_errors: Literal[True], **limits: Unpack[Limits]) -> WithErrors: ...
def lagroots(c: Any, *, return_errors: bool = False, **limits: Unpack[Limits]) -> Any:
    """As `polyroots`, for a Laguerre series.

    >>> lagroots([1, 1]).real
    array([2.])
    """
    found = _roots(c, "laguerre", limits)
    return found if return_errors else found[0]


def _roots(c: Any, basis: str, limits: Limits, depth: int = 3) -> WithErrors:
    """`depth` is the number of frames up to the user's call."""
    for name in limits:
        if name not in Limits.__annotations__:
            raise TypeError(f"there is no option {name!r}; the options are max_memory and threads")
    if hasattr(c, "mapparms"):
        raise TypeError("a series brings its own basis, so pass it to polyroots")
    if isinstance(c, np.poly1d):
        c = c.coeffs[::-1]
    array = np.asarray(c)
    if array.dtype != np.float64:
        array = _doubles(array)
    options = Options(max_memory=limits.get("max_memory"), threads=limits.get("threads"))
    checked = settings(options) if limits else None
    if array.ndim <= 1:
        values, errors, unconverged = _native.roots(array.ravel(), None, basis, checked)
    else:
        *rows, width = array.shape
        if width == 0:
            raise ValueError("invalid coefficients: there are none")
        values, errors, unconverged = _native.roots(array.ravel(), width, basis, checked)
        values, errors = values.reshape(*rows, width - 1), errors.reshape(*rows, width - 1)
    if unconverged:
        message = f"{unconverged} roots did not converge or overflowed, and have infinite errors"
        warnings.warn(message, RuntimeWarning, stacklevel=depth)
    return values, errors


def _doubles(array: NDArray[Any]) -> NDArray[Any]:
    """Python's long integers and fractions come as objects."""
    if array.dtype.kind not in "biufcO":
        raise TypeError(f"the coefficients must be numbers, not {array.dtype}")
    return array.astype(np.complex128 if array.dtype.kind in "cO" else np.float64)


def _of_series(series: Any, limits: Limits) -> WithErrors:
    basis = next((name for kind, name in _BASES.items() if isinstance(series, kind)), None)
    if basis is None:
        name = type(series).__name__
        raise TypeError(f"a {name} series is not supported; convert it to a Hermite series")
    values, errors = _roots(series.coef, basis, limits, depth=4)
    offset, scale = polynomial.polyutils.mapparms(series.window, series.domain)
    if (offset, scale) == (0, 1):
        return values, errors
    ends = np.abs(series.domain).sum() + abs(scale) * np.abs(series.window).sum()
    errors = abs(scale) * (errors + 4 * _EPS * abs(values)) + 2 * _EPS * ends
    values = offset + scale * values
    order = np.argsort(values)
    return values[order], errors[order]
