"""What a SciPy user would run instead. Each returns the deviations and their vectors.

`size` is the true number of deviations. The library is never told it, so the peers
that use it have an advantage. None of them checks its own answer.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from families import Matrix, adjoint, gaussian
from scipy.linalg import interpolative

Product: TypeAlias = Callable[[Matrix], Matrix]
Pairs: TypeAlias = tuple[Matrix, Matrix]
Peer: TypeAlias = Callable[[Matrix, str, int], Pairs]


def products(a: Matrix) -> tuple[Product, Product]:
    if sp.issparse(a):
        a_star = adjoint(a).tocsr()
        return a.dot, a_star.dot
    return a.dot, lambda x: adjoint(adjoint(x) @ a)


def skew_product(a: Matrix) -> Product:
    forward, backward = products(a)
    return lambda x: (forward(x) - backward(x)) / 2


def random_block(a: Matrix, cols: int) -> Matrix:
    return gaussian(np.random.default_rng(0), a.shape[0], cols, np.iscomplexobj(a))


def thin_qr(x: Matrix) -> tuple[Matrix, Matrix]:
    q, r = la.qr(x, mode="economic", overwrite_a=True, check_finite=False)
    return q, r


def hermitian_pairs(basis: Matrix, projected: Matrix) -> Pairs:
    values, vectors = la.eigh((projected - adjoint(projected)) / 2j)
    if np.iscomplexobj(basis):
        return values, basis @ vectors
    return values, basis @ (vectors.real + vectors.imag)  # the cost of real factors


def unitary_pairs(left: Matrix, projected: Matrix, right: Matrix) -> Pairs:
    u, sigma, vh = la.svd(projected)
    return sigma - 1, (left @ u, right @ adjoint(vh))


def extend(rows: Matrix, count: int, x: Matrix) -> float:
    """Orthogonalizes x twice against the first `count` rows, appends it, returns its norm."""
    for _ in range(2):
        x = x - (rows[:count] @ x.conj()).conj() @ rows[:count]
    norm = float(la.norm(x))
    if count < len(rows):
        rows[count] = x / norm
    return norm


def one_vector(a: Matrix, structure: str, size: int) -> Pairs:
    """The paper's two algorithms, fully reorthogonalized, in real arithmetic on real input."""
    n = a.shape[0]
    room = min(n, size + size // 4 + 8)
    v = np.zeros((room, n), a.dtype)
    extend(v, 0, random_block(a, 1)[:, 0])
    t = np.zeros((room + 1, room + 1), a.dtype)
    if structure == "hermitian":
        skew = skew_product(a)
        for m in range(1, room + 1):
            y = skew(v[m - 1])
            t[m - 1, m - 1] = np.vdot(v[m - 1], y)
            t[m, m - 1] = beta = extend(v, m, y)
            t[m - 1, m] = -beta
            if m >= size and beta < 1e-11:
                break
        return hermitian_pairs(v[:m].T, t[:m, :m])
    forward, backward = products(a)
    u = np.zeros_like(v)
    for m in range(1, room + 1):
        t[m - 1, m - 1] = extend(u, m - 1, forward(v[m - 1]))
        t[m - 1, m] = beta = extend(v, m, backward(u[m - 1]))
        if m >= size and beta < 1e-11:
            break
    return unitary_pairs(u[:m].T, t[:m, :m], v[:m].T)


def sketch(a: Matrix, structure: str, size: int) -> Pairs:
    """A randomized range finder on BLAS 3, told the rank."""
    omega = random_block(a, min(a.shape[0], size + 4))
    if structure == "hermitian":
        skew = skew_product(a)
        basis = thin_qr(skew(omega))[0]
        return hermitian_pairs(basis, adjoint(basis) @ skew(basis))
    forward, backward = products(a)
    right = thin_qr(backward(forward(omega)) - omega)[0]
    return unitary_pairs(*thin_qr(forward(right)), right)


def deviation_operator(a: Matrix, structure: str) -> Matrix:
    """(A - A*)/2, or A*A - I."""
    forward, backward = products(a)
    if structure == "hermitian":
        apply, sign = skew_product(a), -1
    else:
        apply, sign = (lambda x: backward(forward(x)) - x), 1
    return sla.LinearOperator(a.shape, apply, lambda x: sign * apply(x), dtype=a.dtype)


def signed(a: Matrix, structure: str, basis: Matrix) -> Pairs:
    if structure == "hermitian":
        return hermitian_pairs(basis, adjoint(basis) @ skew_product(a)(basis))
    return unitary_pairs(*thin_qr(a @ basis), basis)


def arpack(a: Matrix, structure: str, size: int) -> Pairs:
    operator, start = deviation_operator(a, structure), random_block(a, 1)[:, 0]
    return signed(a, structure, sla.svds(operator, size, v0=start, solver="arpack")[0])


def propack(a: Matrix, structure: str, size: int) -> Pairs:
    operator = deviation_operator(a, structure)
    return signed(a, structure, sla.svds(operator, size, solver="propack", rng=0)[0])


def interpolative_svd(a: Matrix, structure: str, _size: int) -> Pairs:
    return signed(a, structure, interpolative.svd(deviation_operator(a, structure), 1e-12)[0])


def lapack(a: Matrix, structure: str, _size: int) -> Pairs:
    a = a.toarray() if sp.issparse(a) else a
    if structure == "hermitian":
        values, vectors = la.eigh((a - adjoint(a)) / 2j)
        return values, vectors
    u, sigma, vh = la.svd(a)
    return sigma - 1, (u, vh)
