import math

import numpy as np
import pytest

import precisionx as px

H = [2.0**-k for k in range(2, 7)]
FLOORED = [1.843e-10, 4.611e-11, 1.257e-11, 6.527e-12, 5.722e-12]


@pytest.mark.parametrize("exact", [None, 1])
def test_the_right_order_passes_and_others_fail(exact):
    values = [math.sin(h) / h for h in H]
    px.assert_order(values, H, 2, exact=exact)
    for wrong in (1, 1.7, 3):
        with pytest.raises(AssertionError, match=r"fall at orders .*2\.00"):
            px.assert_order(values, H, wrong, exact=exact)


@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_a_failed_run_fails(bad):
    with pytest.raises(AssertionError, match="mend that run"):
        px.assert_order([0.16, 0.04, 0.01, bad], H[:4], 2, exact=0)


@pytest.mark.parametrize("exact", [None, 0])
def test_a_floor_is_recognised(exact):
    px.assert_order(FLOORED, H, 2, exact=exact)
    for wrong in (0.19, 1, 4):
        with pytest.raises(AssertionError):
            px.assert_order(FLOORED, H, wrong, exact=exact)


def test_real_round_off_is_a_floor():
    h = [4.0**-k for k in range(2, 14)]
    px.assert_order([(math.exp(x) - math.exp(-x)) / (2 * x) for x in h], h, 2, exact=1)


def test_a_bias_or_a_first_order_term_is_no_floor():
    h = [2.0**-k for k in range(1, 10)]
    biased = [x * x + 1e-4 for x in h]
    with pytest.raises(AssertionError, match="too large for round-off"):
        px.assert_order(biased, h, 2, exact=0)
    px.assert_order(biased, h, 2, exact=0, floor=1e-2)
    with pytest.raises(AssertionError):
        px.assert_order([1e-9 * (x * x + x / 50) for x in h], h, 2, exact=0)


def test_errors_that_are_all_round_off_confirm_nothing():
    with pytest.raises(AssertionError, match="round-off on every grid"):
        px.assert_order([2e-16, 1e-16, 3e-16, 0.0], H[:4], 2, exact=0)


def test_each_element_of_an_array_is_checked():
    with pytest.raises(AssertionError, match=r"Element \[1\]"):
        px.assert_order([np.array([h * h, h]) for h in H], H, 2, exact=[0, 0])
