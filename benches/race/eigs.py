"""Times `eigs` beside SciPy's, with the same arguments, and checks that the two agree.

It needs the package: run it with the Python of `target/python-package`, which `.ci/python` makes.
"""

import statistics
import time
from collections.abc import Callable
from typing import Any

import families as f
import numpy as np
import scipy.fft
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from eigenvalues import strip_with_leads
from families import Matrix
from numpy.random import Generator

import plusrank

COUNT, ROUNDS = 20, 3


def damped_rod(rng: Generator, n: int) -> tuple[Matrix, Matrix]:
    """K - iC and the consistent M of linear elements on an uneven mesh, with three dampers."""
    h, dampers = rng.uniform(0.5, 1.5, n + 1) / n, np.zeros(n)
    dampers[[n // 7, n // 3, n - 9]] = 20
    beside, on = -1 / h[1:-1], 1 / h[:-1] + 1 / h[1:] - 1j * dampers
    stiffness = sp.diags_array([beside + 0j, on, beside + 0j], offsets=[-1, 0, 1])
    mass = sp.diags_array([h[1:-1], 2 * (h[:-1] + h[1:]), h[1:-1]], offsets=[-1, 0, 1]) / 6
    return stiffness.tocsr(), mass.tocsr()


def absorbing_wave(rng: Generator, n: int) -> Matrix:
    """A Hamiltonian known by its FFTs, which absorbs on 20 sites."""
    kinetic, potential = 16 * scipy.fft.fftfreq(n) ** 2, rng.random(n) + 0j
    potential[:: n // 20] -= 1j * np.linspace(3, 6, 20)

    def product(x: Matrix) -> Matrix:
        return scipy.fft.ifft(kinetic * scipy.fft.fft(x.ravel())) + potential * x.ravel()

    return sla.LinearOperator((n, n), product, dtype=complex)


def timed(eigs: Callable[..., Any], a: Matrix, arguments: dict[str, Any]) -> tuple[float, Matrix]:
    time.sleep(0.2)  # lets the last runner's threads stop spinning
    start = time.perf_counter()
    values = eigs(a, COUNT, **arguments)[0]
    return time.perf_counter() - start, values


def race(name: str, a: Matrix, **arguments: Any) -> None:
    """Prints a row of the table."""
    turns = [[timed(it, a, arguments) for it in (plusrank.eigs, sla.eigs)] for _ in range(ROUNDS)]
    (_, ours), (_, theirs) = turns[0]
    if a.dtype == float:
        # The count may part a conjugate pair, and then either half is right.
        ours = np.r_[ours, ours.conj()]
    if abs(ours[:, None] - theirs).min(axis=0).max() > 1e-5 * abs(theirs).max():
        raise SystemExit(f"{name}: the values differ from SciPy's")
    us, peer = (statistics.median(turn[side][0] for turn in turns) for side in (0, 1))
    print(f"| {name} | {us:.2f} | {peer:.2f} | {peer / us:.1f} |", flush=True)


if __name__ == "__main__":
    rng = np.random.default_rng(7)
    print("| Workload | plusrank, s | SciPy, s | Speed-up |\n|---|---|---|---|")
    race("Leads, 2000 x 50", strip_with_leads(rng, 50, 2000, 0.1), sigma=0.1)
    race("Helmholtz, 400 x 400", f.absorbing_helmholtz(400), sigma=0.0)
    race("Colleague, n = 1e5", f.colleague(rng, 4, 25_000), sigma=0.3)
    rod, mass = damped_rod(rng, 10**5)
    race("A rod with a mass matrix, n = 1e5", rod, sigma=1e5, M=mass)
    race("Matrix-free, n = 1e5", absorbing_wave(rng, 10**5), which="SI")
