"""Times the program's Matrix Market reader against scipy.io.mmread.

Each reader gets a fresh process for each run, and times only its reading. plusrank's
time includes CSR assembly; SciPy's ends at unsorted triplets. The exit status is 1
if plusrank is the slower on any file.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import program
import scipy.io
import scipy.sparse as sp

PEER = """
import sys, time, scipy.io
start = time.perf_counter()
matrix = scipy.io.mmread(sys.argv[1], spmatrix=False)
print(time.perf_counter() - start)
"""


def symmetric(rng: np.random.Generator, entries: int) -> Any:
    """A random symmetric CSR matrix with about ten entries in a row."""
    n, half = entries // 10, entries // 2
    rows, columns = rng.integers(n, size=(2, half), dtype=np.int32)
    a = sp.csr_array((rng.standard_normal(half), (rows, columns)), shape=(n, n))
    return a + a.T


def shuffled(rng: np.random.Generator, a: Any) -> Any:
    """The same matrix with its entries in a random order."""
    a, order = a.tocoo(), rng.permutation(a.nnz)
    return sp.coo_array((a.data[order], (a.row[order], a.col[order])), shape=a.shape)


def workloads(size: int) -> Iterator[tuple[str, Any, str]]:
    """Names, matrices and symmetries for files of about `size` bytes.

    Every matrix is Hermitian, so that the split after the reading is short.
    """
    rng = np.random.default_rng(0)
    a = symmetric(rng, size // 34)
    yield "coordinate real, by rows", a, "general"
    yield "coordinate real, by columns", a.tocsc(), "general"
    yield "coordinate real, shuffled", shuffled(rng, a), "general"
    yield "coordinate real, symmetric", symmetric(rng, size // 17).tocsc(), "symmetric"
    a = symmetric(rng, size // 16).sign()
    yield "coordinate real, one digit, by rows", a, "general"
    yield "coordinate real, one digit, by columns", a.tocsc(), "general"
    yield "coordinate real, one digit, shuffled", shuffled(rng, a), "general"
    upper = sp.triu(symmetric(rng, size // 55), 1, format="csr")
    upper.data = upper.data + 1j * rng.standard_normal(upper.nnz)
    a = upper + upper.conj().T
    yield "coordinate complex, by rows", a, "general"
    yield "coordinate complex, shuffled", shuffled(rng, a), "general"
    x = rng.standard_normal((int((size / 20.5) ** 0.5),) * 2)
    yield "array real", x + x.T, "general"
    re, im = rng.standard_normal((2, *(int((size / 41) ** 0.5),) * 2))
    yield "array complex", re + re.T + 1j * (im - im.T), "general"


def output(*command: str | Path) -> str:
    """What `command` prints. It must succeed."""
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def race(path: Path, runs: int) -> tuple[float, float]:
    """The median seconds of plusrank and of SciPy, which take turns."""
    ours, theirs = [], []
    for _ in range(runs):
        answer = program.answer("split", path, "--structure", "hermitian")
        ours.append(float(answer["read_seconds"]))
        theirs.append(float(output(sys.executable, "-c", PEER, path)))
    return statistics.median(ours), statistics.median(theirs)


def main() -> int:
    """Prints a Markdown table, and returns the exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=100)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--only", default="", help="a part of the files' names")
    options = parser.parse_args()
    if min(options.megabytes, options.runs) < 1:
        parser.error("--megabytes and --runs must be at least 1")

    print(f"| File | MB | plusrank, s | SciPy {scipy.__version__}, s | Speed-up |")
    print("|---|---|---|---|---|")
    speedups = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.mtx")
        for name, matrix, symmetry in workloads(options.megabytes * 10**6):
            if options.only not in name:
                continue
            scipy.io.mmwrite(path, matrix, symmetry=symmetry)
            ours, theirs = race(path, options.runs)
            speedups.append(theirs / ours)
            figures = f"{ours:.3f} | {theirs:.3f} | {speedups[-1]:.2f}"
            print(f"| {name} | {path.stat().st_size / 1e6:.0f} | {figures} |", flush=True)
    if not speedups:
        parser.error(f"no file has `{options.only}` in its name")
    return int(min(speedups) < 1)


if __name__ == "__main__":
    sys.exit(main())
