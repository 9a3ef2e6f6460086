"""Independent truth for the tests: exact conversions and closed forms."""

from fractions import Fraction

import mpmath

mp = mpmath.mp.clone()
mp.dps = 250

PRECISIONS = ["float32", "float64", "quad", "12bits", "200bits", "100digits"]


def exact(x):
    """The exact value of a precisionx scalar or an mpf."""
    sign, mantissa, exponent, _ = x._mpf_
    return (-1) ** sign * int(mantissa) * Fraction(2) ** exponent


def rounded(value, bits):
    """A fraction rounded to nearest, ties to even, with no limit on the exponent."""
    if value == 0:
        return value
    exponent = value.numerator.bit_length() - value.denominator.bit_length()
    exponent += abs(value) >= Fraction(2) ** exponent
    unit = Fraction(2) ** (exponent - bits)
    return round(value / unit) * unit


def ulps(computed, true):
    """The error of a scalar, in units of its last place."""
    true = mp.mpf(true.numerator) / true.denominator if isinstance(true, Fraction) else true
    unit = mp.ldexp(1, mp.frexp(true)[1] - computed.precision.bits)
    return float(abs(mp.mpf(computed) - true) / unit)


def discrete_laplace(n, x, y):
    """The five-point solution of Marchi's problem, in closed form."""
    mu = n * mp.acosh(2 - mp.cos(mp.pi / n))
    return mp.sin(mp.pi * x) * mp.sinh(mu * y) / mp.sinh(mu)


LAPLACE = {
    "Tc": mp.sinh(mp.pi / 2) / mp.sinh(mp.pi),
    "Tm": 2 * mp.tanh(mp.pi / 2) / mp.pi**2,
    "Qe": mp.tanh(mp.pi / 2),
    "Qn": -2 / mp.tanh(mp.pi),
}
