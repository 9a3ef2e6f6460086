from fractions import Fraction

import numpy as np
import pytest
from truth import ulps

import precisionx as px

pytestmark = pytest.mark.parametrize("precision", ["float32", "float64", "quad", "100digits"])


def close(computed, true, factor):
    return abs(computed - true).max() <= factor * computed.precision.eps


def test_solve_pivots(precision):
    a = px.array([[0, 2, 1], [3, 1, -1], [1, 1, 5]], precision)
    x = px.array(["1/3", "-1/7", "2/9"], precision)
    assert close(np.linalg.solve(a, a @ x), x, 8)
    assert close(np.linalg.inv(a) @ a, np.eye(3), 8)
    assert ulps(np.linalg.det(a), Fraction(-30)) < 4


def test_singular_matrix_is_refused(precision):
    with pytest.raises(np.linalg.LinAlgError, match="singular"):
        np.linalg.solve(px.array([[1, 2], [2, 4]], precision), [1, 1])


def test_least_squares_line(precision):
    a = px.array([[1, 0], [1, 1], [1, 2], [1, 4]], precision)
    x, residuals, rank, _ = np.linalg.lstsq(a, [1, 0, 2, 2])
    assert rank == 2
    assert close(x, [Fraction(3, 5), Fraction(13, 35)], 16)
    assert close(residuals, Fraction(54, 35), 32)


def test_rank_deficient_fit_is_the_shortest(precision):
    a = px.array([[1, 2, 0], [2, 4, 0], [3, 6, 1]], precision)
    x, _, rank, _ = np.linalg.lstsq(a, [1, 2, 4])
    assert rank == 2
    assert close(x, [Fraction(1, 5), Fraction(2, 5), 1], 200)


@pytest.mark.parametrize("shape", [(9, 5), (3, 6)])
def test_singular_values_are_lapacks(precision, shape):
    plain = np.random.default_rng(0).integers(-9, 9, shape)
    values = np.linalg.lstsq(px.array(plain, precision), np.ones(shape[0]))[3]
    assert np.asarray(values, float) == pytest.approx(np.linalg.svd(plain)[1], rel=1e-5)
