"""Threads, signals and forks. Each script has a process of its own, so a hang is only a failure."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

# Only a hang comes near this many seconds.
PATIENCE = 120

PRELUDE = """
import multiprocessing, os, signal, sys, threading, numpy as np, scipy.sparse as sp, plusrank
from scipy.sparse.linalg import LinearOperator
from truth import companion, gaussian
"""

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def printed(script: str) -> str:
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(script)]
    folder = Path(__file__).parent
    return subprocess.check_output(command, cwd=folder, timeout=PATIENCE, text=True).strip()


@posix
@pytest.mark.parametrize(
    "call",
    [
        # Many short steps, on a spectrum so crowded that they hardly converge.
        "plusrank.nearest(sp.diags(1j * np.linspace(0, 1, 10**6)), 'hermitian', 9, max_products=1e9)",
        # One step, which no observer sees into.
        "plusrank.split(gaussian(np.random.default_rng(0), 2500, 2500), 'unitary', method='dense')",
    ],
)
def test_another_thread_runs_and_interrupts_a_long_call(call: str) -> None:
    script = f"""
        def interrupt_once_inside():
            main = threading.main_thread().ident
            while sys._current_frames()[main].f_code.co_name != "call":
                threading.Event().wait(0.01)
            threading.Event().wait(0.3)
            os.kill(os.getpid(), signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=interrupt_once_inside).start()
        try:
            {call}
        except KeyboardInterrupt:
            print("interrupted, then rank", plusrank.detect(companion(50)).rank)
    """
    assert printed(script) == "interrupted, then rank 1"


@posix
def test_a_child_forked_after_a_call_can_call() -> None:
    script = """
        def rank(n):
            return plusrank.detect(companion(n), method="krylov", threads=2).rank

        rank(50_000)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(rank, [50_000] * 3), rank(50_000))
    """
    assert printed(script) == "[1, 1, 1] 1"


def test_calls_run_side_by_side_and_inside_a_product() -> None:
    script = """
        from concurrent.futures import ThreadPoolExecutor

        a = companion(200)
        def product(x):
            return a @ x * plusrank.detect(companion(5), threads=1).rank

        nested = LinearOperator(a.shape, product, lambda x: a.conj().T @ x, dtype=complex)
        with ThreadPoolExecutor(4) as pool:
            ranks = pool.map(lambda a: plusrank.split(a, "unitary", threads=1).rank, [a, nested] * 2)
            print(list(ranks))
    """
    assert printed(script) == "[1, 1, 1, 1]"


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_small_problems_start_no_threads() -> None:
    script = """
        a = companion(100)
        operator = LinearOperator(a.shape, lambda x: a @ x, lambda x: a.conj().T @ x)
        before = len(os.listdir("/proc/self/task"))
        ranks = [plusrank.detect(it).rank for it in (a, sp.csr_array(a), operator)]
        print(ranks, len(plusrank.eigvals(a)), len(os.listdir("/proc/self/task")) - before)
    """
    assert printed(script) == "[1, 1, 1] 100 0"
