"""Times the matrix-free distance beside SciPy's ARPACK, on deviations of full rank."""

import statistics
import tempfile
import time

import families as f
import numpy as np
import peers
import program
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from families import Matrix

N, K, ROUNDS, TOLERANCE = 200_000, 2, 5, 1e-12


def arpack(a: Matrix, structure: str) -> float:
    """The distance to rank K, from K + 1 eigenpairs at each end of S, or of A*A."""
    forward, backward = peers.products(a)
    product = (
        (lambda x: (forward(x) - backward(x)) / 2j)
        if structure == "hermitian"
        else (lambda x: backward(forward(x)))
    )
    operator = sla.LinearOperator(a.shape, product, dtype=a.dtype)
    start = peers.random_block(a, 1)[:, 0]
    # One run finds both ends, but ARPACK offers that for real matrices only.
    runs = [(K + 1, "LA"), (K + 1, "SA")] if np.iscomplexobj(a) else [(2 * K + 2, "BE")]
    found = [sla.eigsh(operator, k, which=end, v0=start, tol=TOLERANCE)[0] for k, end in runs]
    values = np.sort(np.concatenate(found))
    deviations = values if structure == "hermitian" else np.sqrt(values) - 1
    return float(max(deviations[-K - 1], -deviations[K], 0))


def race(a: Matrix, structure: str, distance: float) -> None:
    """Prints a row of the table."""
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as folder:
        path = program.write(folder, a)
        for _ in range(ROUNDS):
            said = program.answer(
                "nearest", path, "--structure", structure, "--rank", K, "--method", "krylov"
            )
            start = time.perf_counter()
            peer_distance = arpack(a, structure)
            theirs.append(time.perf_counter() - start)
            ours.append(said["seconds"])
            if max(abs(said["distance_2"] - distance), abs(peer_distance - distance)) > 1e-10:
                raise SystemExit(
                    f"{structure}: {said['distance_2']} and {peer_distance}, not {distance}"
                )
            time.sleep(0.2)  # lets the BLAS threads stop spinning
    ratio = statistics.median(t / o for t, o in zip(theirs, ours, strict=True))
    print(
        f"| {structure} | {statistics.median(ours):.3f} | {statistics.median(theirs):.3f} | {ratio:.1f}x |"
    )


def main() -> None:
    rng = np.random.default_rng(0)
    values = rng.permutation(
        np.r_[2, 1, 0.5, 0.5, -0.8, -0.5, -0.3, rng.uniform(-0.01, 0.01, N - 7)]
    )
    print("| Structure | plusrank, s | ARPACK, s | Speed-up |\n|---|---|---|---|")
    race((f.laplacian(N) + sp.diags_array(1j * values)).tocsr(), "hermitian", 0.5)
    race((f.cyclic_shift(N) @ sp.diags_array(1 + values)).tocsr(), "unitary", 0.5)


if __name__ == "__main__":
    main()
