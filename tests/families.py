"""Sequences with known limits, drawn at random from families that numerical work produces.

A family takes a random generator and returns (f, limit), with f(n) the result on n intervals
and limit None where there is none.
"""

import random
from functools import cache

from truth import mp as _wide

mp = _wide.clone()
mp.dps = 45
FAMILIES = {}


def family(kind):
    def register(make):
        FAMILIES[make.__name__] = kind, make
        return make

    return register


def between(rng, low, high):
    return mp.mpf(rng.uniform(low, high))


def trapezoid(f, n):
    return (mp.fsum(f(mp.mpf(k) / n) for k in range(1, n)) + (f(mp.zero) + f(mp.one)) / 2) / n


def midpoint(f, n):
    return mp.fsum(f(mp.mpf(2 * k + 1) / (2 * n)) for k in range(n)) / n


def series(rng, powers):
    growth = between(rng, 0.5, 3)
    terms = [(rng.choice([-1, 1]) * between(rng, 0.2, 1) * growth**p, mp.mpf(p)) for p in powers]
    return lambda n: 1 + mp.fsum(c / mp.mpf(n) ** p for c, p in terms), mp.one


@family("smooth")
def central_difference(rng):
    x = between(rng, 0.1, 2)
    return lambda n: (mp.atan(x + mp.one / n) - mp.atan(x - mp.one / n)) * n / 2, 1 / (1 + x * x)


@family("smooth")
def one_sided_difference(rng):
    x = between(rng, 0, 6)
    f = lambda n: (4 * mp.sin(x + mp.one / n) - mp.sin(x + mp.mpf(2) / n) - 3 * mp.sin(x)) * n / 2  # noqa: E731
    return f, mp.cos(x)


@family("smooth")
def runge_kutta(rng):
    rate, order = between(rng, -3, 3), rng.randint(1, 4)
    step = lambda z: mp.fsum(z**k / mp.factorial(k) for k in range(order + 1))  # noqa: E731
    return lambda n: step(rate / n) ** n, mp.exp(rate)


@family("smooth")
def simpson(rng):
    a = between(rng, 0.5, 3)
    f = lambda x: 1 / (1 + a * x)  # noqa: E731
    return lambda n: (trapezoid(f, n) + 2 * midpoint(f, n)) / 3, mp.log(1 + a) / a


@family("smooth")
def eigenvalue(rng):
    k = rng.randint(1, 3) * mp.pi
    return lambda n: (2 * n * mp.sin(k / (2 * n))) ** 2, k * k


@family("smooth")
def random_series(rng):
    first, step = rng.choice([(1, 1), (2, 1), (2, 2), (3, 1), (4, 2)])
    return series(rng, range(first, first + 14 * step, step))


@family("singular")
def endpoint_power(rng):
    a, b = rng.choice([-0.5, 0.25, 0.5, 1.5, mp.one / 3, mp.mpf(2) / 3]), rng.choice([0, 1])
    return lambda n: midpoint(lambda x: x**a * (1 + b * x), n), 1 / (mp.one + a) + b / (
        a + mp.mpf(2)
    )


@family("singular")
def irrational_power(rng):
    a = between(rng, -0.6, 0.9)
    return lambda n: midpoint(lambda x: x**a, n), 1 / (1 + a)


@family("singular")
def logarithm(rng):
    p, b = rng.choice([1, 2]), between(rng, -1, 2)
    return (
        lambda n: 1 + (mp.log(n) + b) / n**p + mp.one / n ** (2 * p) + mp.one / n ** (3 * p),
        mp.one,
    )


@family("singular")
def reentrant_corner(rng):
    return series(rng, [mp.mpf(k) / 3 for k in range(4, 30, 2)])


@family("singular")
def faint_slow_term(rng):
    size, p = rng.choice([-1, 1]) * 10 ** between(rng, -4, -1), rng.choice([0.5, 1, 1])
    return lambda n: n * mp.sin(mp.one / n) + size / mp.mpf(n) ** p, mp.one


@family("pre-asymptotic")
def boundary_layer(rng):
    a = between(rng, 10, 60)
    return lambda n: (1 + mp.exp(-a / n)) / (1 - mp.exp(-a / n)) * (1 - mp.exp(-a)) / (2 * n), (
        1 - mp.exp(-a)
    ) / a


@family("pre-asymptotic")
def peak(rng):
    a, c = between(rng, 3, 15), between(rng, 0, 1)
    limit = (mp.atan(a * (1 - c)) + mp.atan(a * c)) / a
    return lambda n: trapezoid(lambda x: 1 / (1 + (a * (x - c)) ** 2), n), limit


@family("pre-asymptotic")
def opposed_orders(rng):
    crossing = between(rng, 3, 40)
    return lambda n: 2 + mp.one / n - crossing / n**2 + mp.mpf(5) / n**3, mp.mpf(2)


@family("pre-asymptotic")
def spectral(rng):
    q = between(rng, 0.3, 0.8)
    return lambda n: (1 + q**n) / (1 - q**n), mp.one


@family("erratic")
def kink(rng):
    c = between(rng, 0.1, 0.9)
    f = lambda x: abs(x - c) + x**3  # noqa: E731
    return lambda n: trapezoid(f, n), (c * c + (1 - c) ** 2) / 2 + mp.one / 4


@family("erratic")
def probe_between_nodes(rng):
    x = between(rng, 0.1, 0.9)

    def f(n):
        left, share = mp.floor(x * n) / n, mp.frac(x * n)
        return (1 - share) * mp.exp(left) + share * mp.exp(left + mp.one / n)

    return f, mp.exp(x)


@family("erratic")
def solver_tolerance(rng):
    size, seed = 10 ** between(rng, -13, -5), rng.random()
    return lambda n: n * mp.sin(mp.one / n) + size * random.Random(seed + n).gauss(0, 1), mp.one


@family("erratic")
def round_off(rng):
    x = float(between(rng, 0.5, 2))

    def f(n):
        values = [float(mp.exp(x + k / (8 * n))) for k in (-1, 0, 1)]
        return mp.mpf((values[0] - 2 * values[1] + values[2]) * (8 * n) ** 2)

    return f, mp.exp(x)


@family("erratic")
def random_coefficient(rng):
    p, seed = rng.choice([1, 2]), rng.random()
    return lambda n: 1 + between(random.Random(seed + n), -0.5, 1) / n**p, mp.one


@family("no limit")
def logarithmic_growth(rng):
    b = between(rng, -1, 1)
    return lambda n: mp.log(n) + b / n, None


@family("no limit")
def power_growth(rng):
    p = between(rng, 0.1, 2)
    return lambda n: 1 + mp.mpf(n) ** p + mp.one / n, None


GRIDS = [
    [4 * 2**k for k in range(8)],
    [3 * 2**k for k in range(8)],
    [16 * 2**k for k in range(5)],
    [16, 24, 36, 54, 81],
    [10, 20, 30, 40, 50, 60, 70, 80],
    [8, 12, 16, 24, 32, 48, 64, 96],
    [9, 13, 21, 29, 47, 71, 101],
]


def cases(seed, draws):
    """(name, kind, n, values as text, limit), `draws` times for each family."""
    rng = random.Random(seed)
    for name, (kind, make) in FAMILIES.items():
        for _ in range(draws):
            f, limit = make(rng)
            grids = rng.choice(GRIDS)
            grids = grids[: rng.randint(3, len(grids))]
            digits = rng.choice([7, 12, 16, 34])
            values = [mp.nstr(cache(f)(n), digits, strip_zeros=False) for n in grids]
            yield name, kind, grids, values, limit
