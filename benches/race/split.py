"""Times `plusrank split` beside its SciPy peers, turn about, in one run."""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from typing import NamedTuple

import families as f
import numpy as np
import peers
import program
from families import Matrix
from peers import Peer

H, U = "hermitian", "unitary"
QUICK: list[Peer] = [peers.one_vector, peers.sketch]
SLOW: list[Peer] = [peers.arpack, peers.propack, peers.interpolative_svd]
ROUNDS = 5


class Workload(NamedTuple):
    name: str
    make: Callable[[np.random.Generator], Matrix]
    structure: str
    counts: tuple[int, int]
    methods: tuple[str, ...] = ("krylov", "auto")


WORKLOADS = [
    Workload("colleague m=d=100", lambda r: f.colleague(r, 100, 100), H, (200, 200)),
    Workload("colleague n=1e6 m=4", lambda r: f.colleague(r, 4, 250_000), H, (8, 8)),
    Workload("companion n=1e6 m=4", lambda r: f.companion(r, 4, 10**6), U, (4, 4)),
    Workload("Helmholtz n=22500", lambda _: f.absorbing_helmholtz(150), H, (0, 150)),
    Workload(
        "dense Hermitian n=2000",
        lambda r: f.hermitian_plus(r, 2000, 10, 1e-4),
        H,
        (10, 10),
        ("krylov",),
    ),
    Workload(
        "dense unitary n=2000",
        lambda r: f.unitary_plus(r, 2000, 10, 1e-4),
        U,
        (10, 10),
        ("krylov",),
    ),
    Workload(
        "Fiedler n=1024", lambda r: f.pentadiagonal_fiedler(r, 1024), U, (512, 512), ("auto",)
    ),
]


def peer_seconds(peer: Peer, a: Matrix, workload: Workload) -> float:
    """Infinite for a wrong answer."""
    start = time.perf_counter()
    values = peer(a, workload.structure, sum(workload.counts))[0]
    seconds = time.perf_counter() - start
    time.sleep(0.2)  # lets the BLAS threads stop spinning before the next runner starts
    counts = (values > 1e-9).sum(), (values < -1e-9).sum()
    return seconds if counts == workload.counts else np.inf


def race(workload: Workload, method: str, field: list[Peer]) -> float:
    """Prints a row of the table, and returns the speed-up over the best peer."""
    a = workload.make(np.random.default_rng(7))
    field = field + ([peers.lapack] if a.shape[0] <= 1024 else [])
    trials = {peer: peer_seconds(peer, a, workload) for peer in field}
    close = [peer for peer in field if trials[peer] <= 3 * min(trials.values())]
    ours: list[float] = []
    theirs: dict[Peer, list[float]] = {peer: [] for peer in close}
    with tempfile.TemporaryDirectory() as folder:
        path = program.write(folder, a)
        for _ in range(ROUNDS):
            said = program.answer(
                "split", path, "--structure", workload.structure, "--method", method
            )
            if (said["k_plus"], said["k_minus"]) != workload.counts:
                raise SystemExit(f"{workload.name}: wrong counts in {said}")
            ours.append(said["seconds"])
            for peer in close:
                theirs[peer].append(peer_seconds(peer, a, workload))
    best = min(close, key=lambda peer: statistics.median(theirs[peer]))
    ratio = statistics.median(t / o for t, o in zip(theirs[best], ours, strict=True))
    times = (
        f"{statistics.median(ours):.3f} | {best.__name__} | {statistics.median(theirs[best]):.3f}"
    )
    print(f"| {workload.name} | {times} | {ratio:.1f}x |", flush=True)
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=["krylov", "auto"])
    parser.add_argument(
        "--all-peers", action="store_true", help="add ARPACK, PROPACK and the interpolative SVD"
    )
    options = parser.parse_args()
    field = QUICK + SLOW if options.all_peers else QUICK
    print("| Workload | plusrank, s | Best peer | Its time, s | Speed-up |\n|---|---|---|---|---|")
    ratios = [race(w, options.method, field) for w in WORKLOADS if options.method in w.methods]
    print(f"\nGeometric mean: {statistics.geometric_mean(ratios):.1f}x")


if __name__ == "__main__":
    main()
