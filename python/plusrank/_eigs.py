"""A few eigenvalues of a large matrix."""

import numbers
import queue
from typing import Any, Literal, Unpack

from . import _native
from ._errors import Incomplete
from ._options import Options, settings, text, whole
from ._owned import square

# After Ctrl-C, the step in hand may take this many seconds to end and hand over what has converged.
PATIENCE = 1.0


def eigs(
    a: Any,
    k: int = 6,
    M: Any = None,
    sigma: complex | None = None,
    which: Literal["LM", "SM", "LR", "SR", "LI", "SI"] = "LM",
    *,
    OPinv: Any = None,
    Minv: Any = None,
    return_eigenvectors: bool = True,
    return_residuals: bool = False,
    **options: Unpack[Options],
) -> Any:
    """Finds k solutions of A x = lambda M x, the most wanted first.

    A repeated value comes as often as it is repeated, and `sigma` may be an eigenvalue.

    Args:
        a: A square array, a SciPy sparse array or matrix, or a `LinearOperator`.
        k: How many, up to the order of A.
        M: The mass matrix, of the same kinds. It may be singular, and need not be Hermitian.
        sigma: The values nearest this number are wanted.
        which: Without `sigma`: those of largest or smallest modulus ("LM", "SM"), real part
            ("LR", "SR") or imaginary part ("LI", "SI"). An imaginary part counts with its sign.
        OPinv: An operator for the inverse of A - sigma M. A preconditioner will do.
        Minv: The same for the inverse of M, if there is no `sigma`.
        return_eigenvectors: Whether the vectors are returned, as columns of length 1.
        return_residuals: Whether the norms of A x - lambda M x are returned too, last.
        **options: `tol` bounds each residual, relative to the norms of A and lambda M. As in
            SciPy, 0 is the default. The limits, `seed` and `threads` are as `Options` lists them.

    Returns:
        The values and the vectors, as `complex128` arrays.

    Raises:
        Incomplete: A limit was met, or too few values are finite. It holds what has converged,
            and so does a `KeyboardInterrupt`, in the same attributes.

    >>> eigs([[2, 1], [0, 3]], 1, sigma=0)[0]
    array([2.+0.j])
    """
    if sigma is None and which == "SM":
        sigma, which = 0, "LM"
    if sigma is not None and not isinstance(sigma, numbers.Complex):
        raise TypeError(f"sigma must be a number, not {type(sigma).__name__}")
    if sigma is not None and which != "LM":
        raise ValueError("sigma gives the values nearest to it, so `which` must stay 'LM'")
    solver, unused = (Minv, OPinv) if sigma is None else (OPinv, Minv)
    if unused is not None:
        raise ValueError("OPinv goes with sigma, and Minv with an M and no sigma")
    options["tol"] = options.get("tol") or None
    target = complex(sigma or 0)
    wanted = text("which", which) if sigma is None else "near", target.real, target.imag
    own = square(a)
    matrices = own, None if M is None else square(M), None if solver is None else square(solver)
    count, checked = whole("k", k), settings(options)
    delivered: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def unpacked(fields: Any) -> tuple[Any, ...]:
        values, vectors, *rest = fields
        return values, vectors.reshape((own.shape[0], len(values)), order="F"), *rest

    try:
        fields = _native.eigs(matrices, checked, count, wanted, delivered.put)
    except KeyboardInterrupt as interrupt:
        try:
            fields = delivered.get(timeout=PATIENCE)
        except queue.Empty:
            fields = None
        found = unpacked(fields)[:3] if fields else ([], None, [])
        vars(interrupt).update(
            zip(("eigenvalues", "eigenvectors", "residuals"), found, strict=True)
        )
        vars(interrupt)["missing"] = count - len(found[0])
        raise
    values, vectors, residuals, products, shortfall = unpacked(fields)
    if shortfall is not None:
        message, limit = shortfall
        raise Incomplete(message, limit, products, values, vectors, residuals, count - len(values))
    result = [values] + [vectors] * bool(return_eigenvectors) + [residuals] * bool(return_residuals)
    return tuple(result) if len(result) > 1 else values
