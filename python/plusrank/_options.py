"""The keywords that every function takes."""

import numbers
import operator
import sys
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

Structure = Literal["hermitian", "skew-hermitian", "unitary"]
Method = Literal["auto", "krylov", "dense", "sparse"]
Solver = Literal["auto", "structured", "dense"]

MAX_SEED = 2**64 - 1
# As for the program: more than any machine's cores, and few enough to start at once.
MAX_THREADS = 1024


class Options(TypedDict, total=False):
    """The keywords that every function takes. None leaves the default.

    Attributes:
        tol: Deviations up to this fraction of the 2-norm of A count as zero. The default is
            1e-12 in double precision and 1e-4 in single.
        abs_tol: The same as an absolute threshold, in place of `tol`.
        method: How the deviations are found. The default is "auto".
        seed: The seed of the random vectors. The default is 0.
        max_rank: Stop once the rank is known to be above this.
        max_products: Stop before more vectors than this go through A and A*.
        max_memory: Stop before using more bytes than this. The default is half the machine's.
        threads: The number of threads. The default is one for each core.
    """

    tol: float | None
    abs_tol: float | None
    method: Method | None
    seed: int | None
    max_rank: int | None
    max_products: int | None
    max_memory: int | None
    threads: int | None


@dataclass(frozen=True)
class Settings:
    """`Options` with every type checked, for the native module."""

    tol: float | None = None
    abs_tol: float | None = None
    method: str | None = None
    seed: int | None = None
    max_rank: int | None = None
    max_products: int | None = None
    max_memory: int | None = None
    threads: int | None = None


def settings(options: Options) -> Settings:
    checked: dict[str, Any] = {}
    for name, value in options.items():
        if name not in Options.__annotations__:
            known = ", ".join(Options.__annotations__)
            raise TypeError(f"there is no option {name!r}; the options are {known}")
        if value is not None:
            checked[name] = _checked(name, value)
    if "tol" in checked and "abs_tol" in checked:
        raise ValueError("give tol or abs_tol, and not both")
    return Settings(**checked)


def _checked(name: str, value: object) -> object:
    match name:
        case "tol" | "abs_tol":
            if not isinstance(value, numbers.Real):
                raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
            return float(value)
        case "method":
            return text(name, value)
        case "seed":
            return whole(name, value, most=MAX_SEED)
        case "threads":
            return whole(name, value, least=1, most=MAX_THREADS)
        case _:
            return whole(name, value)


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {type(value).__name__}")
    return value


def whole(name: str, value: Any, least: int = 0, most: int = sys.maxsize) -> int:
    """An integer in a range. It may be spelled as a float, such as 4e9."""
    try:
        is_whole_float = isinstance(value, float) and value.is_integer()
        number = int(value) if is_whole_float else operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if not least <= number <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {number}")
    return number
