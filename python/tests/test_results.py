"""Each function against LAPACK, and what can be done with its result."""

import doctest
import pickle
import re
import subprocess
import sys
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from truth import (
    SCALARS,
    STRUCTURES,
    assert_splits,
    companion,
    defect,
    dense,
    deviations,
    gaussian,
    structured,
)

import plusrank

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("dtype", SCALARS)
@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize(
    "form", [np.ascontiguousarray, np.asfortranarray, sp.csc_array, aslinearoperator]
)
def test_every_structure_in_every_precision(dtype: Any, structure: Any, form: Any) -> None:
    a = structured(structure, 60, 3, dtype)
    for found in plusrank.split(form(a), structure, method="krylov"), plusrank.detect(form(a)):
        assert (found.structure, found.rank) == (structure, 3)
        assert found.G.dtype == found.B.dtype == found.structured_part(a).dtype == dtype
        assert_splits(a, found)


@pytest.mark.parametrize("seed", range(40))
def test_random_matrices_have_lapacks_counts(seed: int) -> None:
    rng = np.random.default_rng(seed)
    n = int(rng.integers(0, 13))
    a = gaussian(rng, n, n, [float, complex][seed % 2]) * (rng.random((n, n)) < rng.random())
    form = [np.ascontiguousarray, np.asfortranarray, sp.csr_array, sp.csc_array][rng.integers(4)]
    assert_splits(a, plusrank.split(form(a), STRUCTURES[seed % 3]))


@pytest.mark.parametrize("form", [sp.csr_array, sp.csc_array])
def test_a_sparse_pattern_gives_sparse_factors(form: Any) -> None:
    a = form(companion(300))
    found = plusrank.split(a, "unitary", method="sparse")
    assert isinstance(found.G, sp.sparray) and isinstance(found.B, sp.sparray)
    assert_splits(a, found)


@pytest.mark.parametrize(
    "form", [sp.csr_array, sp.csr_matrix, dense, aslinearoperator, lambda a: dense(a).tolist()]
)
def test_the_structured_part_is_an_operator(form: Any) -> None:
    a, identity = form(companion(40)), np.eye(40)
    for given, found in (a, plusrank.detect(a)), (identity, plusrank.detect(identity)):
        q = found.structured_part(given)
        assert isinstance(q, LinearOperator)
        np.testing.assert_allclose(q.H @ (q @ identity), identity, atol=1e-12)
        np.testing.assert_allclose(q.rmatvec(q.matvec(identity[0])), identity[0], atol=1e-12)
    with pytest.raises(ValueError, match="order 40"):
        found.structured_part(np.eye(3))


def test_the_tolerances_and_the_seed_reach_the_library() -> None:
    a = np.diag(100 + 1j * np.array([1, 1e-3, 1e-6, 0]))
    choices: list[Any] = [{"tol": None}, {"tol": 1e-4}, {"abs_tol": 1e-4}]
    assert [plusrank.split(a, "hermitian", **choice).rank for choice in choices] == [3, 1, 2]
    a = structured("unitary", 80, 4)
    first, again, other = (
        plusrank.split(a, "unitary", method="krylov", seed=seed).G for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("order", "CF")
def test_nearest_drops_the_inner_deviations(structure: Any, order: Any) -> None:
    a = np.array(gaussian(np.random.default_rng(2), 20, 20) / 6, order=order)
    values = np.sort(deviations(a, structure))
    distances = [max(-values[k], values[-1 - k], 0) for k in range(4)]
    found = plusrank.nearest(a, structure, 3, return_matrix=True)
    np.testing.assert_allclose(found.distances, distances, atol=1e-12)
    assert np.linalg.norm(a - found.X, 2) == pytest.approx(found.distance, abs=1e-12)
    assert found.rank == 3 and defect(found.X, found) < 1e-12
    assert plusrank.nearest(a, structure, 3).X is None


def test_a_survey_sees_through_noise_and_knows_no_structure() -> None:
    a = structured("unitary", 64, 2, np.complex64).astype(complex)
    surveyed = plusrank.survey(a)
    verdict = surveyed.verdict
    assert verdict and (verdict.structure, verdict.rank) == ("unitary", 2)
    assert plusrank.split(a, verdict.structure, abs_tol=verdict.tolerance).rank == 2
    assert surveyed.from_entries and "unitary" in str(surveyed)
    assert not plusrank.survey(aslinearoperator(a)).from_entries

    a = gaussian(np.random.default_rng(3), 60, 60)
    surveyed = plusrank.survey(a)
    assert surveyed.verdict is None and list(surveyed.structures) == STRUCTURES
    for structure, bounds in surveyed.structures.items():
        values = deviations(a, structure)
        rank = max((values > bounds.tolerance).sum(), (values < -bounds.tolerance).sum())
        assert bounds.rank_at_least <= rank <= bounds.rank_at_most


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(
    "form", [sp.csr_array, lambda a: a.toarray("C"), lambda a: a.toarray("F"), aslinearoperator]
)
def test_eigenvalues_are_lapacks(dtype: Any, form: Any) -> None:
    a = companion(200, dtype)
    values, errors = plusrank.eigvals(form(a), return_errors=True)
    gaps = abs(values[:, None] - np.linalg.eigvals(dense(a)))
    assert (values.dtype, values.shape, errors.shape) == (np.complex128, (200,), (200,))
    assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max(), errors.max()) < 1e-10
    assert np.array_equal(plusrank.eigvals(form(a)), values)


def test_the_solver_can_be_chosen() -> None:
    a = gaussian(np.random.default_rng(4), 300, 300)
    assert plusrank.eigvals(a, solver="dense").sum() == pytest.approx(np.trace(a), abs=1e-9)
    with pytest.raises(plusrank.Stopped, match="rank limit of 5"):
        plusrank.eigvals(a, solver="structured", max_rank=5)


def test_results_can_be_pickled_and_read() -> None:
    a = companion(30)
    results = [plusrank.detect(a), plusrank.detect(dense(a)), plusrank.nearest(a, "unitary", 1)]
    for found in results:
        copy = pickle.loads(pickle.dumps(found))
        assert repr(copy) == repr(found) and "order 30: unitary plus rank 1" in repr(found)
        assert defect(a, copy) < 1e-12
    surveyed = plusrank.survey(a)
    copy = pickle.loads(pickle.dumps(surveyed))
    assert copy == surveyed and str(copy) == str(surveyed) and "rank=1" in repr(copy)


def test_the_package_ships_its_types() -> None:
    assert {"py.typed", "_native.pyi"} <= {
        file.name for file in resources.files(plusrank).iterdir()
    }


def test_the_docstrings_hold() -> None:
    modules = [module for name, module in sys.modules.items() if name.split(".")[0] == "plusrank"]
    outcomes = [doctest.testmod(module, extraglobs={"np": np}) for module in modules]
    assert sum(outcome.attempted for outcome in outcomes) >= 20
    assert not any(outcome.failed for outcome in outcomes)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_documented_example_prints_what_it_says(page: str) -> None:
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.splitlines() == re.findall(r"print\(.*# (.*)", code)


@pytest.mark.parametrize("form", [np.ascontiguousarray, np.asfortranarray, sp.csr_array])
def test_a_survey_says_where_and_the_matrix_is_mended(form: Any) -> None:
    whole = 2 * np.eye(40) - np.eye(40, k=1) - np.eye(40, k=-1)
    whole[30, 3], whole[7, 8] = 2, -0.5
    a = form(whole)
    found = plusrank.survey(a)
    assert found.where.indices == (3, 30, 7, 8)
    assert found.where.entries[0] == plusrank.Mismatch(3, 30, 0, 2)
    assert found.dropped is None
    assert pickle.loads(pickle.dumps(found)) == found

    split = plusrank.split(a, "hermitian")
    part = split.structured_matrix(a)
    assert sp.issparse(part) == sp.issparse(a)
    assert abs(part - part.T).max() == 0
    assert abs(part + split.G @ split.B.T - whole).max() < 1e-14
    for structure in ("hermitian", "skew-hermitian", "unitary"):
        near = plusrank.nearest(a, structure, 1, return_matrix=True)
        x = near.matrix(a)
        assert sp.issparse(x) == (sp.issparse(a) and structure == "hermitian")
        assert abs(x - near.X).max() < 1e-12

    whole[30, 3], whole[7, 8] = 0, -1 + 1e-6
    dropped = plusrank.survey(form(whole)).dropped
    assert dropped is not None
    assert (dropped.entries, dropped.fraction) == (1, pytest.approx(1e-6 / 6**0.5, 1e-3))
