"""Times all eigenvalues beside LAPACK's dense solver, and checks that the two agree."""

import statistics
import tempfile
import time
from collections.abc import Callable

import families as f
import numpy as np
import program
import scipy.io
import scipy.linalg as la
import scipy.sparse as sp
from families import Matrix
from numpy.random import Generator
from scipy.spatial import KDTree

ROUNDS = 5


def strip_with_leads(rng: Generator, width: int, length: int, energy: float) -> Matrix:
    """A disordered strip, with the self-energy of a clean lead on each end."""
    across, along = (f.laplacian(m) - 2 * sp.eye_array(m) for m in (width, length))
    levels, modes = la.eigh(across.toarray())
    x = (energy - levels) / 2
    root = np.sqrt(abs(1 - x * x))
    lead = modes * np.where(abs(x) < 1, x - 1j * root, x - np.sign(x) * root) @ modes.T
    ends = sp.diags_array(np.r_[1.0, np.zeros(length - 2), 1.0])
    sites = sp.diags_array(rng.uniform(-0.5, 0.5, width * length))
    return (sp.kronsum(across, along) + sites + sp.kron(ends, lead, format="csr")).tocsr()


def fiedler(rng: Generator, n: int) -> Matrix:
    """The five-diagonal one, of even order: its odd factors times its even ones."""
    blocks = [[[0, 1], [1, c]] for c in rng.standard_normal(n)]
    odd, even = sp.block_diag(blocks[1::2]), sp.block_diag([[[0.7]], *blocks[2::2], [[1]]])
    return sp.csr_array(odd @ even)


def arrowhead(rng: Generator, n: int) -> Matrix:
    diagonal, column, row = rng.standard_normal((3, n - 1))
    blocks = [[sp.diags_array(diagonal), column[:, None]], [row[None], None]]
    return sp.block_array(blocks, format="csr")


def damped_masses(m: int) -> Matrix:
    dampers = sp.diags_array(np.isin(np.arange(m), [m // 7, m // 3, m - 2]) * 1.0)
    return sp.block_array([[None, sp.eye_array(m)], [-f.laplacian(m), -dampers]], format="csr")


def lossy_walk(n: int) -> Matrix:
    """Two layers of Hadamard coins, and a loss at one site."""
    coins = [la.hadamard(2) / np.sqrt(2)] * (n // 2)
    even, odd = sp.block_diag(coins), sp.block_diag([[[1]], *coins[1:], [[1]]])
    return sp.csr_array(sp.diags_array(np.where(np.arange(n) == n // 3, 0.5, 1)) @ even @ odd)


WORKLOADS: dict[str, Callable[[Generator], Matrix]] = {
    "Companion, n = 4000": lambda rng: f.companion(rng, 1, 4000),
    "Colleague, n = 4000": lambda rng: f.colleague(rng, 1, 4000),
    "Block companion, n = 4000, m = 4": lambda rng: f.companion(rng, 4, 4000),
    "Block colleague, n = 4000, m = 4": lambda rng: f.colleague(rng, 4, 1000),
    "Strip with leads, n = 3000, k = 20": lambda rng: strip_with_leads(rng, 10, 300, 0.01),
    "Fiedler, n = 3000": lambda rng: fiedler(rng, 3000),
    "Arrowhead, n = 3000": lambda rng: arrowhead(rng, 3000),
    "Masses with three dampers, n = 3000": lambda _: damped_masses(1500),
    "Dense Hermitian plus rank 10, n = 2000": lambda rng: f.hermitian_plus(rng, 2000, 10, 1e-4),
    "A quantum walk, n = 3000": lambda _: lossy_walk(3000),
    "Strip with leads, n = 1008, k = 32": lambda rng: strip_with_leads(rng, 16, 63, 0.01),
    "No structure, n = 1000": lambda rng: rng.standard_normal((1000, 1000)),
}


def farthest(these: Matrix, those: Matrix) -> float:
    """The largest distance from one of `those` to the nearest of `these`."""
    tree = KDTree(np.c_[these.real, these.imag])
    return float(tree.query(np.c_[those.real, those.imag])[0].max())


def race(name: str, a: Matrix) -> None:
    """Prints a row of the table. Our time includes the split and the error estimates."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["eigenvalues", program.write(folder, a), "--out", folder]
        ours = statistics.median(program.answer(*command)["seconds"] for _ in range(ROUNDS))
        values = scipy.io.mmread(f"{folder}/values.mtx").ravel()
    dense = a.toarray() if sp.issparse(a) else a
    start = time.perf_counter()
    reference = la.eigvals(dense)
    theirs = time.perf_counter() - start
    apart = max(farthest(values, reference), farthest(reference, values)) / abs(reference).max()
    if apart > 1e-9:
        raise SystemExit(f"{name}: the spectra are {apart:.0e} apart")
    print(
        f"| {name} | {ours:.3f} | {theirs:.1f} | {theirs / ours:.1f}x | {apart:.0e} |", flush=True
    )


if __name__ == "__main__":
    print("| Matrix | plusrank, s | LAPACK, s | Speed-up | Relative difference |")
    print("|---|---|---|---|---|")
    for name, make in WORKLOADS.items():
        race(name, make(np.random.default_rng(7)))
