"""Models that a worker process can import by name."""

import os
import time

import mpmath

LIMIT = 1


def settable(n, precision):
    return LIMIT + 1 / n


def with_mpmath(n, precision):
    total = (1 + mpmath.e) / 2
    for k in range(1, n):
        time.sleep(0)  # lets another thread in, if any can get in
        total += mpmath.exp(mpmath.mpf(k) / n)
    return total / n


def dying(n, precision):
    os._exit(1)
