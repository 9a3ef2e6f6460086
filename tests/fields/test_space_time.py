from fractions import Fraction

import numpy as np
import pytest

import precisionx as px

P = px.Precision("60digits")


def field(n, dt, extra=0):
    x, h = P.array(np.arange(n + 1)) / n, Fraction(1, n)
    return np.sin(x) + x * h**2 + np.cos(x) * dt + 7 * h**2 * dt + extra * h**3


def test_four_runs_remove_both_errors_and_their_product():
    dt = Fraction(1, 10)
    runs = [field(8, dt), field(16, dt), field(8, dt / 2), field(16, dt / 2)]
    result = px.space_time_extrapolate(runs, (2, 1))
    assert abs(result.value - np.sin(result.axes[0])).max() < 1e-58
    assert abs(result.weights * 3 - [1, -4, -2, 8]).max() < 1e-58
    aimed = px.space_time_extrapolate(runs, (2, 1), target=("1/4", "1/4"))
    assert abs(aimed.value - field(32, dt / 4)[::4]).max() < 1e-58


def test_steps_a_to_e():
    def check(dt, extra=0):
        runs = [(8, dt), (8, dt / 2), (16, dt / 2), (32, dt / 4)]
        return px.space_time_check([field(*run, extra) for run in runs])

    result, size = check(Fraction(0)), np.sqrt(np.mean(np.linspace(0, 1, 9) ** 2))
    assert float(result.coarse_error) == pytest.approx(size / 64)
    assert float(result.fine_error) == pytest.approx(size / 256)
    assert abs(result.fine_error - result.fine_error_again) < 1e-58
    assert (result.space_dominates, result.asymptotic) == (True, True)
    assert "reduce dt" in str(check(Fraction(1, 50)))
    assert check(Fraction(0), extra=9).asymptotic is False


def test_runs_in_the_wrong_order_are_refused():
    with pytest.raises(px.InputError, match="h, h, h/2"):
        px.space_time_check([np.ones(9), np.ones(17), np.ones(9)])
