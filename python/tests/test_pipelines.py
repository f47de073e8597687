"""A few eigenvalues, inverses and verification, against LAPACK."""

import pickle
import signal
from typing import Any

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator, splu
from truth import SCALARS, STRUCTURES, companion, dense, gaussian, structured

import plusrank

KEYS = {
    "LM": lambda z: -abs(z),
    "SM": abs,
    "LR": lambda z: -z.real,
    "SR": lambda z: z.real,
    "LI": lambda z: -z.imag,
    "SI": lambda z: z.imag,
}


def chain(n: int) -> Any:
    return sp.csr_array(sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(n, n)))


def chain_values(n: int, sigma: float, k: int) -> Any:
    values = 4 * np.sin(np.pi * np.arange(1, n + 1) / (2 * n + 2)) ** 2
    return values[np.argsort(abs(values - sigma))[:k]]


@pytest.mark.parametrize("which", KEYS)
@pytest.mark.parametrize("form", [np.array, np.asfortranarray, sp.coo_matrix, aslinearoperator])
def test_each_end_in_each_form(which: Any, form: Any) -> None:
    a, key = gaussian(np.random.default_rng(0), 90, 90), KEYS[which]
    values, vectors, residuals = plusrank.eigs(form(a), 4, which=which, return_residuals=True)
    assert np.allclose(key(values), np.sort(key(la.eigvals(a)))[:4])
    assert np.allclose(la.norm(a @ vectors - vectors * values, axis=0), residuals, atol=1e-13)


@pytest.mark.parametrize("dtype", SCALARS)
def test_a_mass_matrix_of_any_type(dtype: Any) -> None:
    mass = (2 * sp.identity(500)).astype(dtype)
    values = plusrank.eigs(chain(500), 5, mass, 0.3, tol=0, return_eigenvectors=False)
    assert np.allclose(2 * values, chain_values(500, 0.6, 5))


@pytest.mark.parametrize("solver_shift", [0.6, 0.601])
def test_an_operator_without_adjoint_takes_a_solver(solver_shift: float) -> None:
    a = chain(3000)
    lu = splu(sp.csc_matrix(a - solver_shift * sp.identity(3000)))
    operator, solver = (LinearOperator(a.shape, it, dtype=float) for it in (a.dot, lu.solve))
    assert np.allclose(
        plusrank.eigs(operator, 3, sigma=0.6, OPinv=solver)[0], chain_values(3000, 0.6, 3)
    )


def test_a_limit_keeps_what_has_converged() -> None:
    a = chain(5000)
    with pytest.raises(plusrank.Stopped, match="of the 20 eigenvalues are missing") as raised:
        plusrank.eigs(a, 20, sigma=1.0001, max_products=70)
    stop = pickle.loads(pickle.dumps(raised.value))
    assert stop.limit == "max_products" and 0 < len(stop.eigenvalues) == 20 - stop.missing
    assert np.allclose(a @ stop.eigenvectors, stop.eigenvectors * stop.eigenvalues)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_an_interrupt_says_what_is_missing() -> None:
    # One value stands out, and the next lies in a continuum that takes thousands of steps.
    a = chain(20_000) + sp.csr_array(([9.0], ([0], [0])), shape=(20_000, 20_000))
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 1.0)
        with pytest.raises(KeyboardInterrupt) as raised:
            plusrank.eigs(a, 2, max_products=10**9)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    found = vars(raised.value)
    assert found["missing"] == 2 - len(found["eigenvalues"]) > 0
    assert np.allclose(found["eigenvalues"], 11 + 1 / 9)


@pytest.mark.parametrize(
    ("arguments", "error", "naming"),
    [
        ({"k": 11}, ValueError, "count"),
        ({"k": 1.5}, TypeError, "integer"),
        ({"M": np.eye(9)}, ValueError, "order of the mass"),
        ({"which": "XX"}, ValueError, "which"),
        ({"sigma": 1, "which": "LR"}, ValueError, "nearest"),
        ({"sigma": "1"}, TypeError, "sigma"),
        ({"OPinv": np.eye(10)}, ValueError, "OPinv"),
        ({"ncv": 20}, TypeError, "no option"),
    ],
)
def test_bad_arguments_are_named(arguments: Any, error: Any, naming: str) -> None:
    with pytest.raises(error, match=naming):
        plusrank.eigs(chain(10), **arguments)


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("dtype", SCALARS)
@pytest.mark.parametrize("form", [np.array, aslinearoperator])
def test_inverses_and_their_adjoints(structure: Any, dtype: Any, form: Any) -> None:
    a, b = structured(structure, 40, 2, dtype), gaussian(np.random.default_rng(1), 40, 3)
    found, atol = plusrank.split(a, structure), 3e3 * np.finfo(dtype).eps
    for z in (3.5, 0.2 + 0.5j):
        inverse, shifted = found.shift_invert(form(a), z), a - z * np.eye(40)
        assert inverse.dtype == (np.result_type(dtype, np.complex64) if z.imag else dtype)
        assert np.allclose(shifted @ (inverse @ b), b, atol=atol)
        assert np.allclose(shifted.conj().T @ inverse.rmatvec(b[:, 0]), b[:, 0], atol=atol)


def test_a_sparse_inverse_keeps_its_own_copy_and_takes_a_preconditioner() -> None:
    a, b = companion(300, float), np.ones(300)
    found, truth = plusrank.detect(a), la.solve(dense(a), b)
    inverse = found.inverse(a)
    aided = found.inverse(aslinearoperator(a.copy()), M=found.shift_invert(a, 0.1), rtol=1e-13)
    a.data[:] = 0
    assert np.allclose(inverse @ b, truth) and np.allclose(aided @ b, truth)
    with pytest.raises(ValueError, match="is not unitary"):
        found.inverse(a)
    with pytest.raises(np.linalg.LinAlgError, match="singular"):
        plusrank.detect(chain(9)).shift_invert(chain(9), 2) @ np.ones(9)


def test_the_cayley_transform() -> None:
    a, eye = structured("hermitian", 30, 2, float), np.eye(30)
    transform, truth = plusrank.detect(a).cayley(a), la.solve(a + 1j * eye, a - 1j * eye)
    assert np.allclose(transform @ eye, truth) and np.allclose(transform.H @ eye, truth.conj().T)
    assert plusrank.split(transform, "unitary", tol=1e-9).rank == 2
    with pytest.raises(ValueError, match="needs a hermitian split"):
        plusrank.split(a, "unitary").cayley(a)


@pytest.mark.parametrize("form", [sp.csr_array, dense, aslinearoperator])
def test_verify_bounds_the_distance(form: Any) -> None:
    a = companion(60, float)
    found = plusrank.detect(a)
    assert plusrank.verify(form(a), "unitary", 1j * found.G, 1j * found.B).passed
    wrong = plusrank.verify(form(a), "unitary", 1.5 * found.G, found.B)
    distance = abs(la.svdvals(dense(a) - 1.5 * dense(found.G) @ dense(found.B).T) - 1).max()
    assert (
        not wrong.passed and wrong.error_estimate <= distance * (1 + 1e-9) <= 2 * wrong.error_bound
    )
    with pytest.raises(ValueError, match="60"):
        plusrank.verify(form(a), "unitary", np.ones(59), np.ones(59))
