"""All eigenvalues of a matrix, a pencil or a matrix polynomial."""

from typing import Any, Literal, TypeAlias, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._call import call
from ._matrix import matrix
from ._options import Options, Solver, settings, text
from ._owned import square

Values: TypeAlias = NDArray[np.complex128]


@overload
def eigvals(
    a: Any,
    b: Any = None,
    *,
    solver: Solver = "auto",
    return_errors: Literal[False] = False,
    **options: Unpack[Options],
) -> Values: ...
@overload
def eigvals(
    a: Any,
    b: Any = None,
    *,
    solver: Solver = "auto",
    return_errors: Literal[True],
    **options: Unpack[Options],
) -> tuple[Values, NDArray[np.float64]]: ...
def eigvals(
    a: Any,
    b: Any = None,
    *,
    solver: Solver = "auto",
    return_errors: bool = False,
    **options: Unpack[Options],
) -> Any:
    """All eigenvalues of A, in about n² operations if it has a structure up to a low rank.

    Any other matrix goes to a dense solver, unless `solver` is "structured". With B, they solve
    A x = lambda B x, and those that a singular B makes infinite are left out. `return_errors` adds
    an estimate of each value's error. The other arguments and the exceptions are those of `split`.

    >>> np.sort(eigvals([[5, -6], [1, 0]]).real).round(12)
    array([2., 3.])
    """
    fields = _fields(a, b, solver, False, options)
    return (fields["values"], fields["errors"]) if return_errors else fields["values"]


def eig(
    a: Any, b: Any = None, *, solver: Solver = "auto", **options: Unpack[Options]
) -> tuple[Values, Values]:
    """All eigenvalues of A, and a unit right eigenvector for each, as the columns of an array.

    Without B, the vectors of a normal matrix are orthonormal, also for repeated values. The
    arguments and the exceptions are those of `eigvals`.

    >>> values, vectors = eig([[2, 1], [0, 3]])
    >>> values.real, abs(vectors[:, 0]).round(12)
    (array([2., 3.]), array([1., 0.]))
    """
    # The library sees an array in C order as its transpose, which has other vectors.
    if b is None and matrix(a).is_transposed:
        a = np.asfortranarray(a)
    fields = _fields(a, b, solver, True, options)
    return fields["values"], _vectors(fields)


def polyeig(
    *coefficients: Any,
    solver: Solver = "auto",
    return_eigenvectors: bool = True,
    return_errors: bool = False,
    **options: Unpack[Options],
) -> Any:
    """All finite solutions of (A0 + z A1 + ... + z^d Ad) x = 0, such as those of K, C and M.

    A singular leading coefficient leaves fewer values than the order times the degree. The others
    are infinite.

    Args:
        *coefficients: Arrays, SciPy sparse arrays or `LinearOperator`s, lowest degree first.
        solver: "dense" forces the dense solver, and "structured" rules it out.
        return_eigenvectors: Whether the vectors are returned, as columns of length 1.
        return_errors: Whether an estimate of each value's error is returned too, last.
        **options: The limits and `threads`, as `Options` lists them.

    Returns:
        The values and the vectors, as `complex128` arrays.

    Raises:
        ValueError: The orders differ, or the matrix is singular for every z.
        Stopped: A limit was met.

    >>> polyeig([[5]], [[2]], [[1]], return_eigenvectors=False).round(12)
    array([-1.-2.j, -1.+2.j])
    """
    if len(coefficients) < 2:
        raise TypeError("give at least two coefficients, each as an argument: polyeig(K, C, M)")
    matrices, with_vectors = [square(a) for a in coefficients], bool(return_eigenvectors)
    checked = settings(options)
    fields = _native.polyeig(matrices, False, checked, text("solver", solver), with_vectors)
    result = [fields["values"], _vectors(fields)] if with_vectors else [fields["values"]]
    result += [fields["errors"]] * bool(return_errors)
    return tuple(result) if len(result) > 1 else result[0]


def _fields(a: Any, b: Any, solver: Solver, with_vectors: bool, options: Options) -> dict[str, Any]:
    name = text("solver", solver)
    if b is None:
        return call(_native.eigenvalues, a, options, name, with_vectors)
    return _native.polyeig([square(a), square(b)], True, settings(options), name, with_vectors)


def _vectors(fields: dict[str, Any]) -> Values:
    _, shape, entries = fields["vectors"]
    vectors: Values = entries.reshape(shape, order="F")
    return vectors
