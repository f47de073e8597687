"""Times matrix polynomials beside LAPACK's QZ on the companion pencil, and checks that they agree."""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import families as f
import numpy as np
import program
import scipy.io
import scipy.linalg as la
import scipy.sparse as sp
from eigenvalues import farthest
from families import Matrix
from numpy.random import Generator

ROUNDS = 3


def membrane(rng: Generator, side: int, dampers: int) -> Matrix:
    """K, C and M of a square membrane with uneven masses."""
    c, line = np.zeros(side * side), f.laplacian(side)
    c[rng.choice(len(c), dampers, replace=False)] = np.geomspace(0.3, 10, dampers)
    masses = rng.uniform(1, 2, len(c))
    return np.array([sp.kronsum(line, line).toarray(), np.diag(c), np.diag(masses)])


WORKLOADS: dict[str, Callable[[Generator], Matrix]] = {
    "900 masses with 4 dampers": lambda rng: membrane(rng, 30, 4),
    "4 x 4, degree 400": lambda rng: rng.standard_normal((401, 4, 4)),
    "A full quadratic, 400 x 400": lambda rng: rng.standard_normal((3, 400, 400)),
}


def race(name: str, blocks: Matrix) -> None:
    """Prints a row of the table. Our time includes the error estimates."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"A{i}.npy") for i in range(len(blocks))]
        for path, block in zip(paths, blocks, strict=True):
            np.save(path, block)
        command = ["polyeig", *paths, "--out", folder]
        ours = statistics.median(program.answer(*command)["seconds"] for _ in range(ROUNDS))
        values = scipy.io.mmread(f"{folder}/values.mtx").ravel()
    m = blocks.shape[1]
    a, b = np.eye(len(values), k=-m), np.eye(len(values))
    a[:m], b[:m, :m] = -np.hstack(blocks[-2::-1]), blocks[-1]
    start = time.perf_counter()
    reference = la.eigvals(a, b)
    theirs = time.perf_counter() - start
    apart = max(farthest(values, reference), farthest(reference, values)) / abs(reference).max()
    if apart > 1e-9:
        raise SystemExit(f"{name}: the spectra are {apart:.0e} apart")
    print(f"| {name} | {ours:.3f} | {theirs:.1f} | {theirs / ours:.1f}x |", flush=True)


if __name__ == "__main__":
    print("| Polynomial | plusrank, s | QZ, s | Speed-up |\n|---|---|---|---|")
    for name, make in WORKLOADS.items():
        race(name, make(np.random.default_rng(7)))
