"""Roots, beside NumPy's and beside formulas."""

from fractions import Fraction
from typing import Any

import numpy as np
import pytest
from numpy import polynomial

import plusrank


@pytest.mark.parametrize(
    ("ours", "kind"),
    [
        (plusrank.polyroots, polynomial.Polynomial),
        (plusrank.chebroots, polynomial.Chebyshev),
        (plusrank.legroots, polynomial.Legendre),
        (plusrank.hermroots, polynomial.Hermite),
        (plusrank.lagroots, polynomial.Laguerre),
    ],
)
def test_each_basis_is_that_of_numpy(ours: Any, kind: Any) -> None:
    c = np.random.default_rng(0).normal(size=(9, 2)) @ [1, 1j]
    np.testing.assert_allclose(ours(c), kind(c).roots(), rtol=1e-10)
    series = kind(c, domain=[7, 2])
    np.testing.assert_allclose(plusrank.polyroots(series), np.sort(series.roots()), rtol=1e-10)


def test_any_sequence_of_numbers_will_do() -> None:
    single = np.array([6, 0, -5, 0, 1], np.float32)[::2]
    given: list[Any] = [[6, -5, 1], [6 << 70, -5 << 70, 1 << 70], [2, Fraction(-5, 3), 0], single]
    for c in given:
        expected = [1.2] if c[-1] == 0 else [2, 3]
        np.testing.assert_allclose(plusrank.polyroots(c), expected, rtol=1e-15)
    assert plusrank.polyroots(np.poly1d([1, -5, 6])).tolist() == [2, 3]
    assert plusrank.polyroots(4).shape == (0,)


def test_each_row_is_a_polynomial() -> None:
    rows = np.array([[6, -5, 1], [-4, 2, 0]] * 3, float, order="F").reshape(3, 2, 3)
    values, errors = plusrank.polyroots(rows, return_errors=True, threads=2)
    np.testing.assert_array_equal(values.real, [[[2, 3], [2, np.nan]]] * 3)
    assert errors.shape == values.shape
    assert np.nanmax(errors) < 1e-15


def test_a_long_polynomial_runs_in_the_pool_and_within_limits() -> None:
    c = np.r_[-1, np.zeros(2999), 1]
    values, errors = plusrank.polyroots(c, return_errors=True)
    assert (abs(abs(values) - 1) <= errors).all()
    assert values[values.imag == 0].real.round(14).tolist() == [-1, 1]
    with pytest.raises(plusrank.Stopped):
        plusrank.polyroots(c, max_memory=1000)


def test_a_root_that_overflows_is_announced() -> None:
    with pytest.warns(RuntimeWarning, match="overflowed"):
        assert plusrank.polyroots([-2, 1, 1e-320])[1] == 2


@pytest.mark.parametrize(
    ("c", "error", "words"),
    [
        ([0, 0], ValueError, "all zero"),
        ([], ValueError, "none"),
        ([[1, 2], [1, np.inf]], ValueError, "polynomial 1"),
        (["1", "2"], TypeError, "numbers"),
        (polynomial.HermiteE([1, 2]), TypeError, "not supported"),
    ],
)
def test_bad_input_names_its_fault(c: Any, error: type[Exception], words: str) -> None:
    with pytest.raises(error, match=words):
        plusrank.polyroots(c)
