"""Times the Python package's roots beside NumPy's, and alone at degrees that NumPy can't reach."""

import statistics
import time
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.fft
import scipy.signal
from numpy.polynomial import chebyshev, polynomial

import plusrank

RNG = np.random.default_rng(7)
OURS: dict[Any, Any] = {
    polynomial.polyroots: plusrank.polyroots,
    chebyshev.chebroots: plusrank.chebroots,
}


def gaussian(degree: int) -> Any:
    return RNG.standard_normal(degree + 1)


def low_pass(degree: int) -> Any:
    return scipy.signal.firwin(degree + 1, 0.2137, window=("kaiser", 8))


def logarithm(degree: int) -> Any:
    return 1 / np.arange(1.0, degree + 2)


def wave(degree: int) -> Any:
    """The Chebyshev interpolant of a sine that it just resolves."""
    x = np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))
    c = scipy.fft.dct(np.sin(round(degree - 14 * degree ** (1 / 3)) * x + 0.4), 2)
    return np.r_[c[0] / 2, c[1:]]


def seconds(function: Callable[[Any], Any], polynomials: Any) -> float:
    time.sleep(0.2)  # lets the last runner's threads stop spinning
    count, total = timeit.Timer(lambda: [function(c) for c in polynomials]).autorange()
    return total / count


def race(name: str, c: Any, peer: Any = polynomial.polyroots) -> None:
    turns = [(seconds(OURS[peer], [c]), seconds(peer, np.atleast_2d(c))) for _ in range(3)]
    ratio = statistics.median(theirs / ours for ours, theirs in turns)
    print(f"| {name} | {1e3 * min(turns)[0]:.3g} | {ratio:.0f} |", flush=True)


if __name__ == "__main__":
    print("| Polynomial | plusrank, ms | Speed-up |\n|---|---|---|")
    for degree in (3, 100, 1000):
        race(f"Gaussian, degree {degree}", gaussian(degree))
    race("5000 of degree 10", RNG.standard_normal((5000, 11)))
    race("A low-pass filter, degree 1000", low_pass(1000))
    for degree in (100, 1000):
        race(f"A Chebyshev interpolant, degree {degree}", wave(degree), chebyshev.chebroots)
    print(
        "\n| Degree | Gaussian, s | Filter, s | Logarithm, s | Chebyshev, s |\n|---|---|---|---|---|"
    )
    for degree in (10**4, 10**5):
        times = [seconds(plusrank.polyroots, [f(degree)]) for f in (gaussian, low_pass, logarithm)]
        times.append(seconds(plusrank.chebroots, [wave(degree)]))
        print(f"| {degree} | " + " | ".join(f"{t:.2g}" for t in times) + " |", flush=True)
