from collections.abc import Callable
from typing import Any

from ._inverse import Claim, Request
from ._matrix import Matrix
from ._options import Settings
from ._owned import Owned
from ._scalars import Array

VERSION: str

class NotCanonical(ValueError): ...

class Inverse:
    def solve(self, block: Array, is_adjoint: bool) -> Array: ...

def split(a: Matrix, settings: Settings, structure: str | None) -> dict[str, Any]: ...
def nearest(
    a: Matrix, settings: Settings, structure: str, rank: int, with_matrix: bool
) -> dict[str, Any]: ...
def survey(a: Matrix, settings: Settings) -> dict[str, Any]: ...
def eigs(
    matrices: tuple[Owned, Owned | None, Owned | None],
    settings: Settings,
    count: int,
    wanted: tuple[str, float, float],
    deliver: Callable[[Any], None],
) -> Any: ...
def verify(claim: Claim, settings: Settings) -> tuple[bool, float, float, float, int]: ...
def shift_invert(claim: Claim, settings: Settings, request: Request) -> Inverse: ...
def eigenvalues(
    a: Matrix, settings: Settings, solver: str, with_vectors: bool
) -> dict[str, Any]: ...
def polyeig(
    matrices: list[Owned], is_pencil: bool, settings: Settings, solver: str, with_vectors: bool
) -> dict[str, Any]: ...
def roots(
    coefficients: Any, width: int | None, basis: str, settings: Settings | None
) -> tuple[Any, Any, int]: ...
