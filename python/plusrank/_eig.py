"""All eigenvalues with their vectors."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._call import call
from ._matrix import matrix
from ._options import Options, Solver, text


def eig(
    a: Any, *, solver: Solver = "auto", **options: Unpack[Options]
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """All eigenvalues of A, and a unit right eigenvector for each, as the columns of an array.

    The vectors of a normal matrix are orthonormal, also for repeated values. The arguments and
    the exceptions are those of `eigvals`.

    >>> values, vectors = eig([[2, 1], [0, 3]])
    >>> values.real, abs(vectors[:, 0]).round(12)
    (array([2., 3.]), array([1., 0.]))
    """
    # The library sees an array in C order as its transpose, which has other vectors.
    if matrix(a).is_transposed:
        a = np.asfortranarray(a)
    fields = call(_native.eigenvalues, a, options, text("solver", solver), True)
    _, shape, entries = fields["vectors"]
    return fields["values"], entries.reshape(shape, order="F")
