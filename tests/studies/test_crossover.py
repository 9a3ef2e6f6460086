"""Round-off against discretization, on a model whose crossover is known."""

import math
from fractions import Fraction

import numpy as np
import pytest
from matplotlib.figure import Figure
from truth import mp

import precisionx as px

LEVELS = [2**k for k in range(1, 25)]


def slope(n, precision):
    """A central difference of exp at 1: the error is e h^2 / 6, and the round-off eps e / 2h."""
    h = precision.array(Fraction(1, n))
    return (np.exp(1 + h) - np.exp(1 - h)) / (2 * h)


@pytest.fixture(scope="module")
def result():
    return px.crossover(slope, LEVELS, ["float32", "float64", "quad"])


@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_the_crossover_is_where_theory_puts_it(result, precision):
    eps = float(px.Precision(precision).eps)
    best = result.best(precision, extrapolations=0)
    assert 0.3 < best.crossover_h / eps ** (1 / 3) < 4
    assert 0.03 < best.error / eps ** (2 / 3) < 3


def test_extrapolation_moves_the_crossover_to_coarser_grids(result):
    assert result.best("quad", 0).crossover_h is None
    assert result.best("quad", 2).crossover_h < result.best("quad", 5).crossover_h
    assert abs(mp.mpf(result.limit.value) - mp.e) < 1e-60


def test_the_cheapest_choice_really_reaches_the_target(result):
    choice = result.cheapest("1e-20")
    assert choice.precision.name == "quad"
    grids = [choice.n >> k for k in range(choice.extrapolations + 1)]
    value = px.study(slope, grids, "quad", orders=[2, 4, ...])["value"].table[-1][-1]
    assert abs(mp.mpf(value) - mp.e) < 1e-20
    assert result.cheapest(1e-10).precision.name == "float64"
    assert result.cheapest("1e-50") is None


def test_a_sweep_of_bit_widths_is_one_call():
    widths = [16, 32, 64, 128, 256]
    sweep = px.crossover(slope, LEVELS[:18], [f"{bits}bits" for bits in widths])
    for bits in widths:
        assert 0.6 * bits < -math.log2(sweep.best(f"{bits}bits").error) < bits + 2


def test_errors_beyond_float64s_range_are_drawn():
    def tiny(n, precision):
        return slope(n, precision) * "1e-400"

    axes = px.crossover(tiny, LEVELS[:8], ["quad"]).plot(Figure().add_subplot())
    assert max(axes.get_ylim()) < -399


def test_a_model_that_ignores_the_precision_is_refused():
    with pytest.raises(px.InputError, match="precision that it is given"):
        px.crossover(lambda n, precision: n * math.sin(1 / n), LEVELS[:6])


def test_the_limits_own_entry_shows_no_false_crossover():
    found = px.crossover(lambda n, p: (1 + p.array(1) / n) ** n, [2, 4, 8, 16, 32, 64], ["quad"])
    assert all(found.best("quad", m).crossover_h is None for m in range(4))
    assert found.best("quad").crossover_h is None
