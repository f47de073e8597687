"""Times `plusrank.split` from Python beside the same call in the program, on a million rows.

Each time is that of the one call in a fresh process, from A in memory to G and B in memory. The
two take turns. Run it in an environment that has the package, after `cargo build --release`.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import program
import scipy.io
import scipy.sparse as sp

import plusrank

SPEC = "colleague:m=2,d=5e5"
RANK = 4
METHODS: list[plusrank.Method] = ["auto", "krylov"]
TURNS = 9
# The most that the binding may add.
ALLOWED = 0.10


def time_here(path: str, method: plusrank.Method) -> float:
    a = sp.load_npz(path)
    start = time.perf_counter()
    found = plusrank.split(a, "hermitian", method=method)
    seconds = time.perf_counter() - start
    assert found.rank == RANK
    return seconds


def python_seconds(path: Path, method: str) -> float:
    return float(subprocess.check_output([sys.executable, __file__, path, method]))


def rust_seconds(path: Path, method: str) -> float:
    said = program.answer("split", path, "--structure", "hermitian", "--method", method)
    assert said["rank"] == RANK
    return float(said["seconds"])


def race() -> bool:
    """Prints a table, and tells whether every overhead is within what is allowed."""
    overheads: list[float] = []
    with tempfile.TemporaryDirectory() as folder:
        text, path = Path(folder, "A.mtx"), Path(folder, "A.npz")
        subprocess.run([program.PROGRAM, "gallery", SPEC, "--out", text], check=True)
        sp.save_npz(path, sp.csr_array(scipy.io.mmread(text)), compressed=False)
        print("| Method | Rust, s | Python, s | Overhead |\n|---|---|---|---|")
        for method in METHODS:
            turns = [
                (rust_seconds(path, method), python_seconds(path, method)) for _ in range(TURNS)
            ]
            rust, python = map(statistics.median, zip(*turns, strict=True))
            overheads.append(python / rust - 1)
            print(f"| {method} | {rust:.3f} | {python:.3f} | {overheads[-1]:+.1%} |")
    return max(overheads) <= ALLOWED


if __name__ == "__main__":
    if len(sys.argv) == 1:
        sys.exit(not race())
    print(time_here(sys.argv[1], next(method for method in METHODS if method == sys.argv[2])))
