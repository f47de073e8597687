"""Splits a square matrix as Hermitian, skew-Hermitian or unitary plus least rank.

Every function takes a NumPy array, nested lists, a SciPy sparse array or matrix, or a
`LinearOperator` that has `rmatvec`, and the keywords of `Options`. The input is never changed.

>>> import numpy as np, plusrank
>>> companion = np.eye(50, k=-1)
>>> companion[0] = np.arange(1, 51)
>>> found = plusrank.detect(companion)
>>> found.structure, found.rank, found.G.shape
('unitary', 1, (50, 1))
"""

from ._eig import eig, eigvals, polyeig
from ._eigs import eigs
from ._errors import Incomplete, Stopped
from ._functions import detect, nearest, split, survey
from ._inverse import SolveOptions, Verification, verify
from ._native import VERSION
from ._options import Method, Options, Solver, Structure
from ._results import Dropped, Location, Mismatch, Nearest, RankBounds, Reading, Split, Survey
from ._roots import chebroots, hermroots, lagroots, legroots, polyroots

__version__ = VERSION

__all__ = [
    "Dropped",
    "Incomplete",
    "Location",
    "Method",
    "Mismatch",
    "Nearest",
    "Options",
    "RankBounds",
    "Reading",
    "SolveOptions",
    "Solver",
    "Split",
    "Stopped",
    "Structure",
    "Survey",
    "Verification",
    "chebroots",
    "detect",
    "eig",
    "eigs",
    "eigvals",
    "hermroots",
    "lagroots",
    "legroots",
    "nearest",
    "polyeig",
    "polyroots",
    "split",
    "survey",
    "verify",
]
