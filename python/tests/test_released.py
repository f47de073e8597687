"""Every name that has been released, and what its users have stored. Items are only ever added."""

import dataclasses
import inspect
import pickle
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pytest

import plusrank

STORED = pickle.loads((Path(__file__).parent / "released/results_6d9c43c.pickle").read_bytes())
A = STORED["a"]


@pytest.mark.parametrize(
    ("function", "positional", "keywords"),
    [
        ("split", ["a", "structure"], {}),
        ("detect", ["a"], {}),
        ("survey", ["a"], {}),
        ("nearest", ["a", "structure", "rank"], {"return_matrix": False}),
        ("eigvals", ["a"], {"solver": "auto", "return_errors": False}),
    ],
)
def test_functions_keep_their_arguments(
    function: str, positional: list[str], keywords: dict[str, Any]
) -> None:
    parameters = inspect.signature(getattr(plusrank, function)).parameters
    assert list(parameters)[: len(positional)] == positional
    assert {name: parameters[name].default for name in keywords} == keywords
    given = {"a": A, "structure": "hermitian", "rank": 1}
    limits = {"max_rank": 5, "max_products": 999, "max_memory": 2**30, "threads": 1}
    for options in ({"tol": 1e-9, "method": "auto", "seed": 1}, {"abs_tol": 1e-9, **limits}):
        getattr(plusrank, function)(**{name: given[name] for name in positional}, **options)


@pytest.mark.parametrize(
    ("result", "fields"),
    [
        ("Split", "structure rank k_plus k_minus G B error_bound tolerance method products"),
        ("Nearest", "structure rank distance distances G B X tolerance method products"),
        ("Reading", "structure rank tolerance"),
        ("RankBounds", "rank_at_least rank_at_most tolerance"),
        ("Survey", "verdict structures from_entries products"),
    ],
)
def test_results_keep_their_fields_in_order(result: str, fields: str) -> None:
    names = [field.name for field in dataclasses.fields(getattr(plusrank, result))]
    assert names[: len(fields.split())] == fields.split()


def test_types_keep_their_choices() -> None:
    assert {"hermitian", "skew-hermitian", "unitary"} <= set(get_args(plusrank.Structure))
    assert {"auto", "krylov", "dense", "sparse"} <= set(get_args(plusrank.Method))
    assert {"auto", "structured", "dense"} <= set(get_args(plusrank.Solver))
    assert plusrank.Options(tol=0.1) == {"tol": 0.1} and isinstance(plusrank.__version__, str)


def test_a_stop_keeps_its_arguments() -> None:
    stop = pickle.loads(pickle.dumps(plusrank.Stopped("text", "max_rank", 2, 3, (0.5, 1.0), 7)))
    assert isinstance(stop, RuntimeError) and (str(stop), stop.limit) == ("text", "max_rank")
    assert (stop.k_plus_at_least, stop.k_minus_at_least, stop.rank_at_least) == (2, 3, 3)
    assert (stop.distance_between, stop.products) == ((0.5, 1.0), 7)


@pytest.mark.parametrize("name", ["split", "nearest", "survey"])
def test_a_stored_result_has_every_field_of_today(name: str) -> None:
    result = STORED[name]
    assert all(hasattr(result, field.name) for field in dataclasses.fields(result))
    assert "hermitian" in repr(result) and "hermitian" in str(result)


def test_stored_results_still_describe_their_matrix() -> None:
    found, nearest, survey = STORED["split"], STORED["nearest"], STORED["survey"]
    h = found.structured_part(A) @ np.eye(6)
    assert np.allclose(h, h.T) and np.allclose(h + found.G @ found.B.T, A)
    assert np.isclose(np.linalg.norm(A - nearest.X, 2), nearest.distance)
    assert survey.structures["hermitian"].rank_at_most == survey.verdict.split(A).rank == 1
    with pytest.raises(ValueError, match="its own tolerance"):
        survey.verdict.split(A, tol=1e-3)
