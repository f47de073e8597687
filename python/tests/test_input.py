"""Every way to hold a matrix, and every way to get it wrong."""

import pickle
import tracemalloc
from fractions import Fraction
from typing import Any

import numpy as np
import pytest
import scipy.sparse as sp
from truth import assert_splits, companion, structured

import plusrank


def read_only(a: Any) -> Any:
    a = a.copy()
    a.flags.writeable = False
    return a


def block(a: Any, order: Any = "C") -> Any:
    whole = np.full((len(a) + 3, len(a) + 5), np.nan, a.dtype, order)
    whole[2:-1, 1:-4] = a
    return whole[2:-1, 1:-4]


def unaligned(a: Any) -> Any:
    return np.frombuffer(b"\0" + a.tobytes(), a.dtype, offset=1).reshape(a.shape)


def wide_indices(a: Any) -> Any:
    a = sp.csr_array(a)
    a.indices, a.indptr = a.indices.astype(np.int64), a.indptr.astype(np.int64)
    return a


def unsorted_and_repeated(a: Any, form: Any) -> Any:
    a = form(a)
    rows = zip(a.indptr, a.indptr[1:], strict=False)
    places = np.concatenate([np.r_[start:end, start:end][::-1] for start, end in rows])
    return form((a.data[places] / 2, a.indices[places], 2 * a.indptr), a.shape)


BORROWED = {
    "C order": np.ascontiguousarray,
    "Fortran order": np.asfortranarray,
    "read-only": read_only,
    "a block in C order": block,
    "a block in Fortran order": lambda a: block(a, "F"),
    "csr_array": sp.csr_array,
    "csc_matrix": sp.csc_matrix,
    "64-bit indices": wide_indices,
}
COPIED = {
    "reversed": lambda a: a[::-1, ::-1].copy()[::-1, ::-1],
    "reversed rows": lambda a: a[::-1].copy()[::-1],
    "every second": lambda a: np.repeat(np.repeat(a, 2, 0), 2, 1)[::2, ::2],
    "swapped bytes": lambda a: a.astype(a.dtype.newbyteorder()),
    "unaligned": unaligned,
    "long double": lambda a: a.astype(np.clongdouble),
    "objects": lambda a: a.astype(object),
    "masked": np.ma.array,
    "lists": lambda a: a.tolist(),
    "unsorted csr": lambda a: unsorted_and_repeated(a, sp.csr_array),
    "unsorted csc": lambda a: unsorted_and_repeated(a, sp.csc_array),
    "repeated coo": lambda a: unsorted_and_repeated(a, sp.csr_array).tocoo(),
    **{name: getattr(sp, f"{name}_array") for name in ["bsr", "dia", "dok", "lil"]},
}


@pytest.mark.parametrize("name", BORROWED | COPIED)
def test_any_layout_is_split_and_left_as_it_was(name: str) -> None:
    a = structured("hermitian", 12, 2)
    given = (BORROWED | COPIED)[name](a)
    before = pickle.dumps(given)
    assert_splits(a, plusrank.detect(given))
    assert pickle.dumps(given) == before


@pytest.mark.parametrize("name", BORROWED)
def test_a_fitting_layout_is_not_copied(name: str) -> None:
    a = structured("hermitian", 300, 2, float)
    given = BORROWED[name](a)
    tracemalloc.start()
    try:
        rank = plusrank.split(given, "hermitian", method="krylov").rank
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert rank == 2 and peak < a.nbytes / 8


@pytest.mark.parametrize(
    ("a", "dtype"),
    [
        ([[0, 1], [2, 3]], np.float64),
        ([[Fraction(1, 3), 2**70], [-(2**70), 1]], np.float64),
        (np.tri(3, dtype=bool), np.float64),
        (np.tri(3, dtype=np.float16), np.float32),
        (sp.coo_array(np.tri(3, dtype=np.uint8)), np.float64),
        (np.broadcast_to(np.arange(4.0), (4, 4)), np.float64),
        (np.lib.stride_tricks.sliding_window_view(np.arange(7.0) ** 2, 4)[::-1], np.float64),
        (sp.csr_array((3, 3)), np.float64),
        ([[2j]], np.complex128),
    ],
)
def test_other_numbers_are_converted(a: Any, dtype: Any) -> None:
    found = plusrank.split(a, "hermitian")
    assert found.G.dtype == dtype
    assert_splits(a, found)


def spoilt(part: str, at: int, value: int) -> Any:
    a = companion(5)
    getattr(a, part)[at] = value
    return a


@pytest.mark.parametrize(
    ("a", "error", "cause"),
    [
        (np.ones((2, 3)), ValueError, "2 x 3"),
        (sp.csc_array((4, 1)), ValueError, "4 x 1"),
        (np.ones(4), ValueError, "2 dimensions"),
        (np.ones((2, 2, 2)), ValueError, "2 dimensions"),
        (1.5, ValueError, "2 dimensions"),
        ([[1, 2], [3]], ValueError, "inhomogeneous"),
        (np.array([[1, np.nan], [0, 1]], order="C"), ValueError, r"\[0, 1\] is not finite"),
        (np.array([[1, np.nan], [0, 1]], order="F"), ValueError, r"\[0, 1\] is not finite"),
        (sp.csc_array([[1, np.inf], [0, 1]]), ValueError, r"\[0, 1\] is not finite"),
        (np.ma.array(np.eye(2), mask=np.eye(2)), ValueError, "masked"),
        (spoilt("indices", -1, 5), ValueError, "ind"),
        (spoilt("indices", -1, -1), ValueError, "ind"),
        (spoilt("indptr", 2, 1), ValueError, "indptr"),
        (spoilt("indptr", 2, -1), ValueError, "indptr"),
        (spoilt("indptr", 0, 1), ValueError, "indptr"),
        (spoilt("indptr", -1, 99), ValueError, "index"),
        ([[10**400]], ValueError, "range"),
        (None, TypeError, "NoneType"),
        ("a.mtx", TypeError, "numbers"),
        ([[1, None], [2, 3]], TypeError, "other objects"),
    ],
)
def test_a_bad_matrix_is_named(a: Any, error: Any, cause: str) -> None:
    with pytest.raises(error, match=cause):
        plusrank.detect(a)


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"structure": "symmetric"}, ValueError, "skew-hermitian"),
        ({"structure": None}, TypeError, "structure"),
        ({"rank": -1}, ValueError, "rank"),
        ({"rank": 1.5}, TypeError, "rank"),
        ({"method": "fast"}, ValueError, "krylov"),
        ({"tol": 2}, ValueError, "tolerance"),
        ({"tol": float("nan")}, ValueError, "tolerance"),
        ({"tol": "1e-8"}, TypeError, "tol"),
        ({"abs_tol": -1}, ValueError, "tolerance"),
        ({"tol": 1e-8, "abs_tol": 1e-8}, ValueError, "not both"),
        ({"seed": 2**64}, ValueError, "seed"),
        ({"threads": 0}, ValueError, "threads"),
        ({"tolerance": 1e-8}, TypeError, "'tolerance'; the options are tol"),
    ],
)
def test_a_bad_argument_is_named(arguments: Any, error: Any, cause: str) -> None:
    with pytest.raises(error, match=cause):
        plusrank.nearest(np.eye(3), **{"structure": "unitary", "rank": 1} | arguments)


@pytest.mark.parametrize(
    ("limit", "value"), [("max_rank", 5), ("max_products", 30), ("max_memory", 1e4)]
)
def test_a_stop_carries_true_bounds(limit: str, value: float) -> None:
    a = structured("hermitian", 200, 40)
    with pytest.raises(plusrank.Stopped, match="limit") as raised:
        plusrank.split(a, "hermitian", method="krylov", **{limit: value})
    stopped = pickle.loads(pickle.dumps(raised.value))
    assert (stopped.limit, str(stopped)) == (limit, str(raised.value))
    assert (5 if limit == "max_rank" else -1) < stopped.rank_at_least <= 40


def test_a_stop_of_nearest_bounds_the_distance() -> None:
    values = np.linspace(-1, 1, 3000)
    with pytest.raises(plusrank.Stopped) as raised:
        plusrank.nearest(sp.diags(1j * values), "hermitian", 2, method="krylov", max_products=200)
    low, high = raised.value.distance_between
    assert 0 < low <= values[-3] <= high
