"""Least-squares extrapolation of a steady problem (Garbey and Shyy)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import ConvergenceError, InputError, brief
from ...precision import Array, PrecisionLike
from ...precision.exact import whole_number
from ..inputs import listed, read_fields, require_finite, shape_text
from ..norms import rms
from .minimise import Residual, finite, minimise
from .result import Lse, has_helped, warn
from .target import Target, read_levels, target_for
from .weights import Combination, WeightBasis

Smoother = Callable[[Array], Array]
_BLOWN_UP = 10


def _equation(given: Any, target: Target) -> tuple[Residual, Smoother | None]:
    if callable(given):
        return target.function(given, "residual"), None
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(f"residual is {brief(given)}; give a function, or (matrix, right side).")
    from .matrices import Matrix

    matrix = Matrix(given[0], target.size, target.precision)
    rhs = target.constant(given[1], "The right side")
    steps = matrix.jacobi_steps()
    return lambda u: matrix @ u - rhs, lambda u: u - steps * (matrix @ u - rhs)


def _relaxed(u: Array, sweep: Smoother, sweeps: int, residual: Residual) -> Array:
    before, start = rms(finite(residual(u))), u
    for _ in range(sweeps):
        u = sweep(u)
    diverged = not np.isfinite(u).all() or not rms(residual(u)) <= _BLOWN_UP * before
    if diverged and not rms(u - start) <= 1024 * u.precision.eps * rms(start):
        raise ConvergenceError(
            "Relaxation made the residual grow; give a stable relax=, or sweeps=0 for none."
        )
    return u


def lse(
    fields: Any,
    residual: Any,
    shape: Any,
    modes: int = 4,
    precision: PrecisionLike | None = None,
    *,
    relax: Any = None,
    sweeps: int = 10,
    periodic: Any = False,
    centred: Any = None,
    norm: str = "l2",
    iterations: int = 20,
) -> Lse:
    """Estimate the solution on a fine grid of `shape` from `fields` on coarser ones.

    residual: residual(u), the discrete equation on that grid, boundary rows included; or
        (matrix, right side), in the order of u.ravel().
    shape: for coupled unknowns, a list of shapes; each level and u is then a tuple of fields.
    modes: the weight functions along each axis. With 1, all unknowns share constant weights.
    relax: relax(u) is u after one smoothing sweep. A matrix has damped Jacobi by default.
    centred: for coupled unknowns, one entry each. By default, an unknown with one point fewer than
        another along an axis is taken as staggered there.
    iterations: the most Newton steps, for a nonlinear residual.
    """
    levels = read_levels(listed(fields, 2), shape, precision)
    target = target_for(levels, shape, periodic, centred)
    most, sweeps = whole_number(iterations, "iterations", 1), whole_number(sweeps, "sweeps", 0)
    basis = WeightBasis(target, modes)
    target.require_room(3 * len(basis) * (len(levels) - 1))
    equation, smoother = _equation(residual, target)
    smoother = smoother if relax is None else target.function(relax, "relax")
    moved = relaxed = list(map(target.interpolate, levels))
    if smoother and sweeps:
        relaxed = [_relaxed(u, smoother, sweeps, equation) for u in moved]
    finest = max(reversed(range(len(levels))), key=lambda at: levels[at][0].size)
    family = Combination(basis, relaxed, finest)
    fit = minimise(equation, family, norm, most)
    value, notes = family.at(fit.coefficients), []
    if not has_helped(fit):
        notes.append(
            "LSE has not helped: the weights barely lower the finest level's residual. Relax the "
            "interpolants more, add a level, or check that the residual is that of the fields."
        )
    return Lse(
        value=target.result(value),
        axes=target.axes(),
        weights=tuple(map(target.result, family.weights(fit.coefficients))),
        errors=tuple(target.result(value - u) for u in moved),
        residual_before=fit.before,
        residual_after=fit.after,
        helped=not notes,
        iterations=fit.iterations,
        notes=warn(notes),
        _names=tuple(shape_text(level[0].shape) for level in levels),
        _finest=finest,
    )


def lse_known(
    fields: Any,
    known: Any,
    modes: int = 4,
    precision: PrecisionLike | None = None,
    *,
    periodic: Any = False,
    centred: Any = False,
    norm: str = "l2",
) -> Lse:
    """The weights that bring `fields` closest to the field `known`, on that field's grid.

    This is the best that `lse` could do with these levels (Garbey and Shyy, section 3).
    """
    *levels, aim = read_fields([*listed(fields, 2), known], precision)[0]
    require_finite(aim, "known")
    return lse(
        levels, lambda u: u - aim, aim.shape, modes, periodic=periodic, centred=centred, norm=norm
    )
