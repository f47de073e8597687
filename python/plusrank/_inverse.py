"""Inverses and the Cayley transform of a split matrix, and the check of anyone's G and B."""

import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np
from scipy.sparse.linalg import LinearOperator

from . import _native
from ._options import Options, Structure, settings, text, whole
from ._owned import Owned, by_parts, scalar_type, square, stored, with_field_of
from ._scalars import Array, flat

if TYPE_CHECKING:
    from ._results import Split


class SolveOptions(TypedDict, total=False):
    """The keywords of an inverse. None leaves the default.

    Attributes:
        rtol: The residual of a solve, relative to its right-hand side. The default is 1e-12 in
            double precision and 1e-5 in single.
        maxiter: The most steps of one iterative solve.
        M: A preconditioner: any operator that roughly inverts the shifted matrix. Solves are then
            by GMRES.
        max_memory, threads: As in `Options`.
    """

    rtol: float | None
    maxiter: int | None
    M: Any
    max_memory: int | None
    threads: int | None


@dataclass(frozen=True)
class Verification:
    """How far A - G B* is from a structure, in the 2-norm.

    Attributes:
        passed: Whether the bound is within 3 tolerances.
        error_estimate: The distance is at least this, up to rounding.
        error_bound: It is at most this, except with probability 1e-6.
        tolerance: The absolute tolerance that the options gave.
        products: The vectors that went through A and A*.
    """

    passed: bool
    error_estimate: float
    error_bound: float
    tolerance: float
    products: int


@dataclass(frozen=True)
class Claim:
    a: Owned
    structure: str
    g: Owned
    b: Owned


@dataclass(frozen=True)
class Request:
    shift: Array
    preconditioner: Owned | None
    rtol: float | None
    maxiter: int | None
    max_memory: int | None


def _claim(a: Any, structure: str, g: Any, b: Any) -> Claim:
    dtype = with_field_of(*(scalar_type(matrix) for matrix in (a, g, b)))
    return Claim(square(a, dtype), text("structure", structure), stored(g, dtype), stored(b, dtype))


def verify(
    a: Any, structure: Structure, G: Any, B: Any, **options: Unpack[Options]
) -> Verification:
    """Measures the distance from A - G B* to the structure, for anyone's G and B.

    It does not show that the rank is the least. The arguments and exceptions are those of `split`.

    >>> verify([[0, 1], [0, 0]], "hermitian", [1, 0], [0, 1]).passed
    True
    """
    return Verification(*_native.verify(_claim(a, structure, G, B), settings(options)))


def shift_invert(found: "Split", a: Any, sigma: complex, options: SolveOptions) -> LinearOperator:
    if unknown := options.keys() - SolveOptions.__annotations__.keys():
        known = ", ".join(SolveOptions.__annotations__)
        raise TypeError(f"there is no option {unknown.pop()!r}; the options are {known}")
    if not isinstance(sigma, numbers.Complex):
        raise TypeError(f"sigma must be a number, not {type(sigma).__name__}")
    claim, given, z = _claim(a, found.structure, found.G, found.B), options.get("M"), complex(sigma)
    fields = [np.dtype(complex if z.imag else float)] + (
        [] if given is None else [scalar_type(given)]
    )
    dtype, n = with_field_of(claim.a.values.dtype, *fields), claim.a.shape[0]
    checked = settings(
        {
            "abs_tol": max(found.error_bound, found.tolerance, float(np.finfo(float).tiny)),
            "max_memory": options.get("max_memory"),
            "threads": options.get("threads"),
        }
    )
    rtol, maxiter = options.get("rtol"), options.get("maxiter")
    request = Request(
        np.array([z if dtype.kind == "c" else z.real], dtype),
        None if given is None else square(given, dtype),
        None if rtol is None else float(rtol),
        None if maxiter is None else whole("maxiter", maxiter),
        checked.max_memory,
    )
    native = _native.shift_invert(claim, checked, request)

    def solve(b: Array, is_adjoint: bool) -> Array:
        def on_part(part: Array) -> Array:
            x = native.solve(flat(part.ravel("F"), dtype), is_adjoint)
            return x.reshape(part.shape, order="F")

        return by_parts(on_part, np.asarray(b), dtype)

    return _operator(n, dtype, solve)


def cayley(found: "Split", a: Any, options: SolveOptions) -> LinearOperator:
    if found.structure != "hermitian":
        raise ValueError(f"the Cayley transform needs a hermitian split, not {found.structure}")
    inverse = shift_invert(found, a, -1j, options)

    def product(x: Array, is_adjoint: bool) -> Any:
        # (A - iI)(A + iI)^-1 = I - 2i (A + iI)^-1
        return x + 2j * (inverse.H @ x) if is_adjoint else x - 2j * (inverse @ x)

    return _operator(inverse.shape[0], inverse.dtype, product)


def _operator(n: int, dtype: np.dtype[Any], product: Any) -> LinearOperator:
    forward, adjoint = (lambda x: product(x, False)), (lambda x: product(x, True))
    return LinearOperator((n, n), forward, adjoint, forward, dtype, adjoint)
