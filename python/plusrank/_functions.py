"""The entry points."""

from typing import Any, Unpack

from . import _native
from ._call import call
from ._options import Options, Structure, text, whole
from ._results import Dropped, Location, Mismatch, Nearest, RankBounds, Reading, Split, Survey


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
    return Split(**call(_native.split, a, options, text("structure", structure)))


def detect(a: Any, **options: Unpack[Options]) -> Split:
    """As `split`, for whichever of the three structures gives the least rank.

    >>> detect([[0, 2], [-2, 0]]).structure
    'skew-hermitian'
    """
    return Split(**call(_native.split, a, options, None))


def survey(a: Any, **options: Unpack[Options]) -> Survey:
    """Says whether A has a structure up to a low rank, even if it is noisy or badly scaled.

    It chooses the tolerances itself, makes no factors, and takes about linear time. The
    arguments and the exceptions are those of `split`.

    >>> survey(np.eye(30, k=1)).verdict.rank
    1
    """
    fields = call(_native.survey, a, options)
    verdict = fields.pop("verdict")
    structures = {name: RankBounds(*bounds) for name, bounds in fields.pop("structures")}
    (indices, pairs), dropped = fields.pop("where"), fields.pop("dropped")
    entries = (Mismatch(i, j, complex(*x), complex(*y)) for i, j, (x, y) in pairs)
    return Survey(
        verdict and Reading(*verdict),
        structures,
        **fields,
        where=Location(tuple(indices), tuple(entries)),
        dropped=dropped and Dropped(dropped[0], *dropped[1]),
    )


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
    dense array, and the result's `matrix` as a sparse one where that can be. The other arguments
    are those of `split`, and `Stopped` bounds the distance.

    >>> round(nearest(np.diag([2, 1.5, 1, 0.5]), "unitary", 1).distance, 12)
    0.5
    """
    arguments = text("structure", structure), whole("rank", rank), bool(return_matrix)
    return Nearest(**call(_native.nearest, a, options, *arguments))
