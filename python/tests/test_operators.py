"""Products that are the user's code."""

import threading
from types import SimpleNamespace
from typing import Any

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from truth import assert_splits, structured

import plusrank

N = 40
DIAGONAL = np.r_[2j, -3j, 0.5j, np.arange(N - 3.0)]


def diagonal(**changes: Any) -> LinearOperator:
    """Its products are right for vectors, and wrong for columns of shape (n, 1)."""
    parts = {
        "matvec": lambda x: DIAGONAL * x,
        "rmatvec": lambda x: DIAGONAL.conj() * x,
        "dtype": complex,
    }
    return LinearOperator((N, N), **parts | changes)


class Subclass(LinearOperator):
    def __init__(self) -> None:
        super().__init__(None, (N, N))
        self.buffer = np.empty(N, complex)

    def _matvec(self, x: Any) -> Any:
        return np.multiply(DIAGONAL, x, out=self.buffer)

    def _rmatvec(self, x: Any) -> Any:
        return np.multiply(DIAGONAL.conj(), x, out=self.buffer)


class WithAdjoint(LinearOperator):
    def __init__(self, entries: Any) -> None:
        super().__init__(complex, (N, N))
        self.entries = entries

    def _matvec(self, x: Any) -> Any:
        return self.entries * x

    def _adjoint(self) -> LinearOperator:
        return WithAdjoint(self.entries.conj())


class WithTranspose(Subclass):
    _rmatvec = LinearOperator._rmatvec

    def _transpose(self) -> LinearOperator:
        return self


def by_rows(x: Any) -> Any:
    return DIAGONAL.conj()[:, None] * x


@pytest.mark.parametrize(
    "a",
    [
        diagonal(),
        diagonal(matvec=lambda x: np.multiply(x, DIAGONAL, out=x)),
        Subclass(),
        WithAdjoint(DIAGONAL),
        WithTranspose(),
        diagonal(rmatvec=None, rmatmat=by_rows) + aslinearoperator(np.zeros((N, N))),
        diagonal(rmatvec=None, rmatmat=by_rows).H.T.H.T,
        2 * diagonal() - aslinearoperator(np.diag(DIAGONAL)),
        SimpleNamespace(
            shape=(N, N), dtype=complex, matvec=diagonal().matvec, rmatvec=diagonal().rmatvec
        ),
    ],
)
def test_products_with_vectors_alone_are_enough(a: Any) -> None:
    assert_splits(np.diag(DIAGONAL), plusrank.split(a, "hermitian", method="krylov"))


def test_random_expressions_are_their_matrices() -> None:
    rng, n = np.random.default_rng(0), 6

    def expression(depth: int) -> tuple[Any, Any]:
        if depth == 0:
            a, buffer = rng.normal(size=(n, n, 2)) @ [1, 1j], np.empty(n, complex)

            def product(x: Any, matrix: Any = a) -> Any:
                np.dot(matrix, x, out=buffer)
                x[:] = 0
                return buffer

            return a, LinearOperator((n, n), product, lambda x: product(x, a.conj().T))
        (a, first), (b, second) = expression(depth - 1), expression(depth - 1)
        return [
            (a - b, first - second),
            (a + a, first + first),
            (a @ b, first @ second),
            (a @ a, first**2),
            (a / 2j, first / 2j),
            (a.T, first.T),
            (a.conj().T, LinearOperator._adjoint(first)),
        ][rng.integers(7)]

    for _ in range(40):
        a, operator = expression(3)
        assert_splits(a, plusrank.split(operator, "hermitian", method="krylov"))


def test_scalars_leave_single_precision_single() -> None:
    a = structured("hermitian", N, 1).real.astype(np.float32)
    single, rank = aslinearoperator(a), plusrank.split(a, "hermitian").rank
    shift = aslinearoperator(np.eye(N, dtype=int))
    for operator in (
        -single,
        2 * single,
        single / np.float64(3),
        single.T - single,
        single + shift,
    ):
        found = plusrank.split(operator, "hermitian")
        assert (found.rank, found.G.dtype) == (rank, np.float32)
    assert plusrank.split(1j * single, "skew-hermitian").G.dtype == np.complex64


def test_the_block_products_of_any_object_are_used() -> None:
    a = structured("unitary", N, 3)
    blocks = SimpleNamespace(shape=(N, N), matvec=None, matmat=a.dot, rmatmat=a.conj().T.dot)
    assert_splits(a, plusrank.split(blocks, "unitary", method="krylov"))


def test_block_products_are_used_on_the_calling_thread() -> None:
    a, calls = structured("unitary", N, 3), []

    def product(matrix: Any, x: Any) -> Any:
        calls.append((threading.get_ident(), x.shape[1]))
        return matrix @ x

    blocks = {"matmat": lambda x: product(a, x), "rmatmat": lambda x: product(a.conj().T, x)}
    found = plusrank.split(diagonal(**blocks), "unitary", method="krylov")
    assert_splits(a, found)
    threads, widths = zip(*calls, strict=True)
    assert set(threads) == {threading.get_ident()} and max(widths) > 1
    assert sum(widths) == found.products


@pytest.mark.parametrize("raised", [KeyError("mine"), NotImplementedError(), KeyboardInterrupt()])
@pytest.mark.parametrize("product", ["matvec", "rmatvec"])
def test_an_exception_comes_back_as_itself(raised: BaseException, product: str) -> None:
    def fail(_: Any) -> None:
        raise raised

    with pytest.raises(type(raised)) as caught:
        plusrank.detect(diagonal(**{product: fail}), method="krylov")
    assert caught.value is raised and caught.traceback[-1].name == "fail"


@pytest.mark.parametrize(
    ("changes", "error", "cause"),
    [
        ({"rmatvec": None}, TypeError, "needs rmatvec"),
        ({"dtype": float}, TypeError, "gave complex128"),
        ({"rmatvec": lambda x: DIAGONAL * x}, ValueError, "adjoint"),
        ({"matvec": lambda x: x * np.nan}, ValueError, "not finite"),
        ({"matmat": lambda x: x[1:]}, ValueError, "shape"),
    ],
)
def test_a_bad_operator_is_named(changes: Any, error: Any, cause: str) -> None:
    with pytest.raises(error, match=cause):
        plusrank.split(diagonal(**changes), "hermitian", method="krylov")
