"""What the functions return: plain data, which can be pickled."""

from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from . import _native
from ._call import call
from ._inverse import SolveOptions, cayley, shift_invert
from ._matrix import is_operator, numeric_array
from ._options import Method, Options, Structure
from ._scalars import Array


@dataclass(frozen=True, eq=False, repr=False)
class Split:
    """G and B such that A - G B* has a structure.

    Attributes:
        structure: The structure of A - G B*.
        rank: The columns of G and of B. The least possible is max(k_plus, k_minus).
        k_plus: The number of deviations above the tolerance.
        k_minus: The number of deviations below its negative.
        G: A NumPy array or a SciPy sparse array, of the precision of A and real if A is.
        B: Likewise.
        error_bound: A bound on the 2-norm distance from A - G B* to the structure. It fails with
            probability at most 1e-6.
        tolerance: The absolute threshold of the deviations.
        method: The method that ran.
        products: The vectors that went through A and A*.
    """

    structure: Structure
    rank: int
    k_plus: int
    k_minus: int
    G: Any
    B: Any
    error_bound: float
    tolerance: float
    method: Method
    products: int

    def structured_part(self, a: Any) -> LinearOperator:
        """A - G B* as a SciPy `LinearOperator`, never formed. `a` is the matrix that was split."""
        whole = aslinearoperator(a if sp.issparse(a) or is_operator(a) else numeric_array(a))
        n = self.G.shape[0]
        if whole.shape != (n, n):
            raise ValueError(f"the matrix has the shape {whole.shape}, but the split has order {n}")
        # SciPy's own minus would turn single precision into double.
        minus_one = self.G.dtype.type(-1)
        return whole + minus_one * (aslinearoperator(self.G) @ aslinearoperator(self.B).H)

    def inverse(self, a: Any, **options: Unpack[SolveOptions]) -> LinearOperator:
        """The inverse of A: `shift_invert` at 0."""
        return shift_invert(self, a, 0, options)

    def shift_invert(
        self, a: Any, sigma: complex, **options: Unpack[SolveOptions]
    ) -> LinearOperator:
        """The inverse of A - sigma I, with its adjoint. `a` is the matrix that was split.

        A stored matrix is copied and, where that is the faster, factored. Every solution is
        refined against A, and a singular matrix raises `numpy.linalg.LinAlgError`.
        """
        return shift_invert(self, a, sigma, options)

    def cayley(self, a: Any, **options: Unpack[SolveOptions]) -> LinearOperator:
        """(A - iI)(A + iI)^-1 for a Hermitian split, which is unitary plus the same rank."""
        return cayley(self, a, options)

    def structured_matrix(self, a: Any) -> Any:
        """A - G B*, made exactly Hermitian or skew-Hermitian if that is the structure.

        It is a CSR array if A, G and B are sparse, and otherwise a NumPy array.
        """
        whole = _entries(a, self.G)
        if not (sp.issparse(self.G) and sp.issparse(self.B)):
            whole = _dense(whole)
        rest = whole - self.G @ self.B.conj().T
        return rest if self.structure == "unitary" else _part(rest, _SIGNS[self.structure])

    def __repr__(self) -> str:
        return (
            f"<Split of order {self.G.shape[0]}: {self.structure} plus rank {self.rank}, "
            f"error at most {self.error_bound:.1e}, {_storage(self.G)} factors>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Nearest:
    """The nearest matrix X to A for which X - G B* has a structure.

    Attributes:
        structure: The structure of X - G B*.
        rank: The columns of G and of B, which are fewer than asked for if A needs no more.
        distance: The 2-norm of A - X, to within the tolerance.
        distances: That distance for each rank from 0 to the one asked for, or to n if less.
        G: A NumPy array, of the precision of A and real if A is.
        B: Likewise.
        X: The matrix as a NumPy array if `return_matrix` was set, and otherwise None.
        tolerance: The absolute threshold of the deviations.
        method: The method that ran.
        products: The vectors that went through A and A*.
    """

    structure: Structure
    rank: int
    distance: float
    distances: NDArray[np.float64]
    G: Array
    B: Array
    X: Array | None
    tolerance: float
    method: Method
    products: int

    def matrix(self, a: Any) -> Any:
        """X. `a` is the matrix that it is nearest to.

        It is a CSR array if A is sparse, the structure is not "unitary", and the rank is 0 or at
        most half of the indices break the structure. Otherwise it is a NumPy array.
        """
        whole, g, b = _entries(a, self.G), self.G, self.B
        if self.structure == "unitary":
            update = g @ b.conj().T
            return la.polar(_dense(whole) - update)[0] + update
        sign = _SIGNS[self.structure]
        if sp.issparse(whole):
            # G and B are zero at the other indices, but for errors under the tolerance.
            is_broken = np.zeros((len(g), 1), bool)
            is_broken[_part(whole, -sign).nonzero()[0]] = self.rank > 0
            if 2 * is_broken.sum() <= len(g):
                g, b = sp.csr_array(g * is_broken), sp.csr_array(b * is_broken)
            else:
                whole = _dense(whole)
        return _part(whole, sign) + _part(g @ b.conj().T, -sign)

    def __repr__(self) -> str:
        return (
            f"<Nearest of order {self.G.shape[0]}: {self.structure} plus rank {self.rank}, "
            f"at a distance of {self.distance:.6e}>"
        )


@dataclass(frozen=True)
class Reading:
    """A structure, and its rank at an absolute tolerance."""

    structure: Structure
    rank: int
    tolerance: float

    def split(self, a: Any, **options: Unpack[Options]) -> Split:
        """The split of `a` that this describes. The options must set no tolerance of their own."""
        if options.get("tol") is not None or options.get("abs_tol") is not None:
            raise ValueError("a reading has its own tolerance, so give neither tol nor abs_tol")
        options["abs_tol"] = self.tolerance
        return Split(**call(_native.split, a, options, self.structure))


@dataclass(frozen=True)
class RankBounds:
    """Where the least rank of one structure lies, at an absolute tolerance."""

    rank_at_least: int
    rank_at_most: int
    tolerance: float


@dataclass(frozen=True)
class Dropped:
    """What lies under a verdict's tolerance.

    Attributes:
        norm: A bound on its 2-norm.
        entries: How many entries it is, if they are few, and otherwise None.
        fraction: The most that one of those few is off by, relative to its row or column.
    """

    norm: float
    entries: int | None
    fraction: float | None


@dataclass(frozen=True)
class Mismatch:
    """`a[row, column]` and its mirror image, which do not fit the structure."""

    row: int
    column: int
    value: complex
    mirror: complex


@dataclass(frozen=True)
class Location:
    """Where a structure breaks, without the noise. Each tuple has at most 100 items.

    Attributes:
        indices: Rows or columns from 0, by the norm of their line in the defect, largest first.
        entries: Largest first. There are none for "unitary", or through products alone.
    """

    indices: tuple[int, ...] = ()
    entries: tuple[Mismatch, ...] = ()


@dataclass(frozen=True)
class Survey:
    """Whether a matrix has a structure up to a low rank. `print` gives it in words.

    Attributes:
        verdict: The credible reading of least rank, or None if no rank is low.
        structures: The bounds on the rank, by the name of each of the three structures.
        from_entries: Whether the entries were at hand. Through products alone, all that is small
            beside the norm of A passes for rounding.
        products: The vectors that went through A and A*.
        where: Where the verdict's structure breaks, or else that with the lowest bound from above.
        dropped: What the verdict drops, or None if that is only rounding errors.
    """

    verdict: Reading | None
    structures: dict[Structure, RankBounds]
    from_entries: bool
    products: int
    _text: str = field(repr=False, compare=False)
    where: Location = Location()
    dropped: Dropped | None = None

    def __str__(self) -> str:
        return self._text


_SIGNS = {"hermitian": 1, "skew-hermitian": -1}


def _entries(a: Any, factor: Any) -> Any:
    """A as a CSR or a NumPy array, in the precision of a `factor` of it."""
    if is_operator(a):
        raise TypeError("a matrix is formed from entries, and this operator has only products")
    whole, n = sp.csr_array(a) if sp.issparse(a) else numeric_array(a), factor.shape[0]
    if whole.shape != (n, n):
        raise ValueError(f"the matrix has the shape {whole.shape}, but the result has order {n}")
    return whole.astype(factor.dtype, copy=False)


def _dense(matrix: Any) -> Any:
    return matrix.toarray() if sp.issparse(matrix) else matrix


def _part(matrix: Any, sign: int) -> Any:
    half = matrix * matrix.dtype.type(0.5)
    return half + half.conj().T if sign > 0 else half - half.conj().T


def _storage(factor: Any) -> str:
    return f"{'sparse' if sp.issparse(factor) else 'dense'} {factor.dtype}"
