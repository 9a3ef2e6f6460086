"""The order that three successive values show, on any two refinement ratios.

With steps a = ln r_coarse and b = ln r_fine, an error C h^p makes the later difference over the
earlier one q = (1 - e^(-pb)) / (e^(pa) - 1). ln q falls with p at a slope between a and b, and
bends one way only, so Newton's method converges from any start.
"""

from __future__ import annotations

from typing import Any

import numpy as np

_NEAR_ZERO = 1e-12


def _log_sinhc(x: Any) -> tuple[Any, Any]:
    """ln(sinh(x) / x) and its derivative, without overflow."""
    size = np.maximum(abs(x), _NEAR_ZERO)
    lost = -np.expm1(-2 * size)
    slope = np.where(size < 1e-4, size / 3, 2 / lost - 1 - 1 / size)
    return size + np.log(lost / (2 * size)), np.sign(x) * slope


def observed_order(log_q: Any, a: Any, b: Any, steps: int = 5) -> Any:
    """p from ln q, for NumPy arrays and precisionx Arrays alike. It is negative on divergence."""
    target, mean_step = np.log(b / a) - log_q, (a + b) / 2
    order = target / mean_step
    if not np.any(abs(a - b) > 0):
        return order
    for _ in range(steps):
        (coarse, coarse_slope), (fine, fine_slope) = (
            _log_sinhc(order * a / 2),
            _log_sinhc(order * b / 2),
        )
        excess = order * mean_step + coarse - fine - target
        order = order - excess / (mean_step + (a * coarse_slope - b * fine_slope) / 2)
    return order
