"""Times the shift-inverted operator beside SciPy's sparse LU and its GMRES, restarted at 2000 steps.

Run it as `benches/python benches/solves.py [MATRIX@SHIFT ...]`, on Linux. Both sides solve the same
systems to a relative residual of 1e-10, which is recomputed here. Each measurement has a process of
its own, and its memory is the growth of that process's peak resident set.
"""

import argparse
import json
import multiprocessing
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.linalg import gmres, splu

TOLERANCE = 1e-10
CASES = ["helmholtz:300@0", "colleague:4:5000@0.3+0.05i"]
ROOT = Path(__file__).resolve().parent.parent

Block = NDArray[np.complex128]


@dataclass(frozen=True)
class Outcome:
    """What one solver did with a block of right-hand sides."""

    seconds: float
    peak_bytes: int
    steps: int
    solved: int


class OutOfPatienceError(Exception):
    """GMRES has run for as long as it may."""


def build() -> str:
    """Builds the library's side, and returns the path of its executable."""
    command = ["cargo", "bench", "--bench", "solves", "--no-run", "--message-format", "json"]
    lines = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    built = (json.loads(line) for line in lines)
    return next(str(m["executable"]) for m in built if m.get("target", {}).get("name") == "solves")


def peak_bytes() -> int:
    """The most memory that has been resident since the last reset."""
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.split("VmHWM:")[1].split()[0])


def load(directory: Path, z: complex) -> tuple[scipy.sparse.csr_array, Block]:
    """A - zI, and the right-hand sides as rows."""
    a = scipy.sparse.csr_array(scipy.io.mmread(directory / "a.mtx"), dtype=complex)
    shifted = scipy.sparse.csr_array(a - z * scipy.sparse.eye_array(a.shape[0]))
    return shifted, np.ascontiguousarray(scipy.io.mmread(directory / "b.mtx").T)


def is_solved(a: scipy.sparse.csr_array, b: Block, x: Block) -> bool:
    """Whether the true residual meets the tolerance."""
    return bool(np.linalg.norm(b - a @ x) <= TOLERANCE * np.linalg.norm(b))


def run_lu(directory: Path, z: complex, _patience: float) -> Outcome:
    """Factors by SuperLU with its defaults, and solves for all right-hand sides together."""
    a, block = load(directory, z)
    by_columns = a.tocsc()
    Path("/proc/self/clear_refs").write_text("5")
    resident, start = peak_bytes(), time.perf_counter()
    solutions = splu(by_columns).solve(block.T).T
    seconds, grown = time.perf_counter() - start, peak_bytes() - resident
    solved = sum(is_solved(a, b, x) for b, x in zip(block, solutions, strict=True))
    return Outcome(seconds, grown, 0, solved)


def run_gmres(directory: Path, z: complex, patience: float) -> Outcome:
    """Solves one right-hand side after another, for at most `patience` seconds."""
    a, block = load(directory, z)
    restart = min(a.shape[0], 2000)
    gmres(a, block[0], restart=2, maxiter=1)
    Path("/proc/self/clear_refs").write_text("5")
    resident, start, steps = peak_bytes(), time.perf_counter(), 0

    def count(_: float) -> None:
        nonlocal steps
        steps += 1
        if time.perf_counter() - start > patience:
            raise OutOfPatienceError

    solutions = []
    try:
        for b in block:
            found = gmres(
                a, b, rtol=TOLERANCE, restart=restart, callback=count, callback_type="pr_norm"
            )
            solutions.append(found[0])
    except OutOfPatienceError:
        pass
    seconds, grown = time.perf_counter() - start, peak_bytes() - resident
    solved = sum(is_solved(a, b, x) for b, x in zip(block, solutions, strict=False))
    return Outcome(seconds, grown, steps, solved)


RIVALS = {"splu": run_lu, "gmres": run_gmres}


def show(name: str, outcome: Outcome, count: int, ours: float) -> None:
    """Prints one row. An unfinished run gives lower bounds."""
    more = "" if outcome.solved == count else "> "
    print(
        f"| {name} | {outcome.solved} of {count} | {more}{outcome.seconds:.3g} "
        f"| {more}{outcome.seconds / ours:.3g} | {outcome.peak_bytes / 2**20:.1f} "
        f"| {outcome.steps} |",
        flush=True,
    )


def compare(program: str, case: str, count: int, options: argparse.Namespace) -> None:
    """Prints the table for one matrix, shift and number of right-hand sides."""
    matrix, shift = case.split("@")
    z = complex(shift.replace("i", "j"))
    with tempfile.TemporaryDirectory() as name:
        directory = Path(name)
        command = [program, matrix, shift, str(count), options.method, name]
        run = json.loads(subprocess.check_output(command))
        a, block = load(directory, z)
        solutions = scipy.io.mmread(directory / "x.mtx").T
        solved = sum(is_solved(a, b, x) for b, x in zip(block, solutions, strict=True))
        ours, n = Outcome(run["seconds"], run["bytes"], run["steps"], solved), a.shape[0]
        print(
            f"\n{case}: order {n}, rank {run['rank']}, split {run['split']:.2g} s, "
            f"set-up {run['set_up']:.2g} s and {run['set_up_steps']} steps\n\n"
            "| Solver | Solved | Seconds | Ratio | MiB | Steps |\n|---|---|---|---|---|---|"
        )
        show("plusrank", ours, count, ours.seconds)
        for label in options.rivals:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                outcome = pool.submit(RIVALS[label], directory, z, options.patience).result()
            show(label, outcome, count, ours.seconds)


def main() -> None:
    """Runs the cases on the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, help="such as helmholtz:48@0")
    parser.add_argument("--counts", nargs="+", type=int, default=[1, 20], help="right-hand sides")
    parser.add_argument("--rivals", nargs="*", choices=RIVALS, default=list(RIVALS))
    parser.add_argument("--method", default="auto", help="of the split; krylov hides the entries")
    parser.add_argument("--patience", type=float, default=300, help="seconds for each GMRES")
    parser.add_argument("--program", help="the built benches/solves.rs; by default it is built")
    options = parser.parse_args()
    program = options.program or build()
    for case in options.cases:
        for count in options.counts:
            compare(program, case, count, options)


if __name__ == "__main__":
    main()
