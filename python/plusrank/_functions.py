"""The entry points."""

from collections.abc import Callable
from typing import Any, Literal, Unpack, overload

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from . import _native
from ._matrix import canonical, matrix
from ._options import Options, Solver, Structure, settings, text, whole
from ._results import Nearest, RankBounds, Reading, Split, Survey


def split(a: Any, structure: Structure, **options: Unpack[Options]) -> Split:
    """Finds G and B of least rank such that A - G B* has the structure.

    Args:
        a: A square array, a SciPy sparse array or matrix, or a `LinearOperator` with `rmatvec`.
        structure: "hermitian", "skew-hermitian" or "unitary".
        **options: The tolerance, the method and the limits, as `Options` lists them.

    Raises:
        Stopped: A limit was met. The exception has lower bounds on the rank.
        ValueError, TypeError: The matrix or an option is at fault.

    >>> split([[0, 1], [0, 0]], "unitary").rank
    1
    """
    return Split(**_call(_native.split, a, options, text("structure", structure)))


def detect(a: Any, **options: Unpack[Options]) -> Split:
    """As `split`, for whichever of the three structures gives the least rank.

    >>> detect([[0, 2], [-2, 0]]).structure
    'skew-hermitian'
    """
    return Split(**_call(_native.split, a, options, None))


def survey(a: Any, **options: Unpack[Options]) -> Survey:
    """Says whether A has a structure up to a low rank, even if it is noisy or badly scaled.

    It chooses the tolerances itself, makes no factors, and takes about linear time. The
    arguments and the exceptions are those of `split`.

    >>> survey(np.eye(30, k=1)).verdict.rank
    1
    """
    fields = _call(_native.survey, a, options)
    verdict = fields.pop("verdict")
    structures = {name: RankBounds(*bounds) for name, bounds in fields.pop("structures")}
    return Survey(verdict and Reading(*verdict), structures, **fields)


def nearest(
    a: Any,
    structure: Structure,
    rank: int,
    *,
    return_matrix: bool = False,
    **options: Unpack[Options],
) -> Nearest:
    """Finds the nearest matrix to A that has the structure up to this rank, and its distance.

    It is nearest in both the 2-norm and the Frobenius norm. `return_matrix` also forms it, as a
    dense array. The other arguments are those of `split`, and `Stopped` bounds the distance.

    >>> round(nearest(np.diag([2, 1.5, 1, 0.5]), "unitary", 1).distance, 12)
    0.5
    """
    arguments = text("structure", structure), whole("rank", rank), bool(return_matrix)
    return Nearest(**_call(_native.nearest, a, options, *arguments))


@overload
def eigvals(
    a: Any,
    *,
    solver: Solver = "auto",
    return_errors: Literal[False] = False,
    **options: Unpack[Options],
) -> NDArray[np.complex128]: ...
@overload
def eigvals(
    a: Any, *, solver: Solver = "auto", return_errors: Literal[True], **options: Unpack[Options]
) -> tuple[NDArray[np.complex128], NDArray[np.float64]]: ...
def eigvals(
    a: Any, *, solver: Solver = "auto", return_errors: bool = False, **options: Unpack[Options]
) -> Any:
    """All eigenvalues of A, in about n² operations if it has a structure up to a low rank.

    Any other matrix goes to a dense solver, unless `solver` is "structured". `return_errors` adds
    an estimate of each value's error. The other arguments and the exceptions are those of `split`.

    >>> np.sort(eigvals([[5, -6], [1, 0]]).real).round(12)
    array([2., 3.])
    """
    fields = _call(_native.eigenvalues, a, options, text("solver", solver))
    return (fields["values"], fields["errors"]) if return_errors else fields["values"]


def _call(
    function: Callable[..., dict[str, Any]], a: Any, options: Options, *arguments: object
) -> dict[str, Any]:
    """The fields of a native function's result, with its matrices made and meant for `a`."""
    checked, given = settings(options), matrix(a)
    try:
        fields = function(given, checked, *arguments)
    except _native.NotCanonical:
        fields = None
    # Outside the handler, so that no exception of this call seems to have come from it.
    if fields is None:
        fields = function(canonical(given), checked, *arguments)
    for name in ("G", "B", "X"):
        if fields.get(name) is not None:
            fields[name] = _assemble(*fields[name])
    if given.is_transposed and "G" in fields:
        # Transposing keeps each structure, and turns G B* into conj(B) conj(G)*.
        fields["G"], fields["B"] = _conjugated(fields["B"]), _conjugated(fields["G"])
        if fields.get("X") is not None:
            fields["X"] = fields["X"].T
    return fields


def _assemble(form: str, shape: tuple[int, int], values: Any, *pattern: Any) -> Any:
    if form == "dense":
        return values.reshape(shape, order="F")
    indices, starts = (array.view(np.intp) for array in pattern)
    return (sp.csr_array if form == "csr" else sp.csc_array)((values, indices, starts), shape)


def _conjugated(factor: Any) -> Any:
    """Conjugates in place."""
    values = factor.data if sp.issparse(factor) else factor
    if np.iscomplexobj(values):
        np.conjugate(values, out=values)
    return factor
