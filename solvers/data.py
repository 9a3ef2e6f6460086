"""A source or a side's values, given as a number, a formula or a function, at any precision."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from precisionx.errors import InputError, PrecisionError
from precisionx.precision import Array, Precision
from precisionx.precision.ambient import ambient_precision
from precisionx.precision.arrays import log2_abs
from precisionx.precision.convert import as_objects
from precisionx.precision.exact import exact, fraction
from precisionx.precision.formats import with_bits
from precisionx.precision.printing import rational

from .formula import Formula
from .grid import SIDES, Grid

GUARD_BITS = 48
_SAMPLES = 11


def _takes(function: Callable[..., Any], count: int) -> bool:
    if isinstance(function, np.ufunc):
        return function.nin == count
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # a built-in with no signature
        return count == 1
    return True


class Data:
    """`name` is "source" or a side. A side's function takes (x, y), or its one coordinate."""

    def __init__(self, name: str, given: Any) -> None:
        self.name, self._extra_bits = name, 0
        self.uses: tuple[str, ...] = ("x", "y")
        self._given = given
        if isinstance(given, str):
            self._given = Formula(given)
            self.uses, self._extra_bits = tuple(sorted(self._given.used)), self._given.literal_bits
        elif callable(given) and not hasattr(given, "_mpf_"):
            if name in SIDES and _takes(given, 1):
                self.uses = ("yx"[SIDES[name][0]],)
            elif not _takes(given, 2):
                raise InputError(f"The function for {name} must take (x, y).")
        else:
            fraction(given, name)
            self.uses = ()

    @property
    def is_zero(self) -> bool:
        return not isinstance(self._given, Formula) and not self.uses and exact(self._given) == 0

    def _call(self, points: list[Array], target: Precision) -> Any:
        shape = np.broadcast_shapes(*(x.shape for x in points))
        with ambient_precision(points[0].precision):
            try:
                result = self._given(*points)
                if isinstance(result, Array) and result.shape in (
                    shape,
                    *(x.shape for x in points),
                ):
                    return self._checked(result, target, result.precision.bits)
            except PrecisionError as lossy:
                if "Cannot mix" in str(lossy):
                    raise
            except Exception:  # written for scalars; a real fault shows again below
                pass
            result = as_objects(
                np.frompyfunc(self._given, len(points), 1)(*map(as_objects, points))
            )
        floats = [x for x in result.flat if isinstance(x, float | np.floating)]
        if len({x for x in floats if len(str(x)) > 14}) > 1:
            self._checked(result, target, 53)
        return result

    def _checked(self, result: Any, target: Precision, bits: int) -> Any:
        if bits < target.bits:
            raise PrecisionError(
                f"The function for {self.name} computes with {bits} bits, too few for "
                f"{target}; use "
                "NumPy's or mpmath's functions in place of math's, or give a formula."
            )
        return result

    def at(
        self, grid: Grid, i: np.ndarray, j: np.ndarray, working: Precision, target: Precision
    ) -> Array:
        """Values at the nodes (i, j), made in `working`; axes that they ignore have length 1."""
        if self._extra_bits > GUARD_BITS // 2:
            working = with_bits(working.bits + self._extra_bits)
        points = {
            name: grid.coordinates(k, working)
            for name, k in (("x", i), ("y", j))
            if name in self.uses
        }
        if isinstance(self._given, Formula):
            values = self._given.evaluate(working, **points)
        else:
            values = working.array(
                self._call(list(points.values()), target) if points else self._given
            )
        values = values.reshape((1,) * (i.ndim - values.ndim) + values.shape)
        if not (finite := np.isfinite(values)).all():
            bad_i, bad_j, ok = (part.ravel() for part in np.broadcast_arrays(i, j, finite))
            x, y = (rational(int(k[ok.argmin()]) * grid.h) for k in (bad_i, bad_j))
            raise InputError(
                f"The {self.name} data are not finite at x = {x}, y = {y}; mend them there."
            )
        return values

    def uncertainty(
        self, grid: Grid, i: np.ndarray, j: np.ndarray, working: Precision, target: Precision
    ) -> float:
        """log2 of the error of `at`, from what 32 bits fewer do to a sample of the nodes."""
        if not self.uses and not isinstance(self._given, Formula):
            return -np.inf
        i, j = (_thinned(k) for k in (i, j))
        values = self.at(grid, i, j, working, target)
        rough = self.at(grid, i, j, with_bits(working.bits - 32), target).astype(values.precision)
        return float(log2_abs(values - rough).max()) - 14


def _thinned(indices: np.ndarray) -> np.ndarray:
    if indices.size <= _SAMPLES:
        return indices
    axis = int(np.argmax(indices.shape))
    return indices.take(np.linspace(0, indices.size - 1, _SAMPLES).astype(int), axis)


def side_values(data: Data, grid: Grid, working: Precision, target: Precision) -> Array:
    i, j = grid.side_nodes(data.name)
    spread: Any = np.broadcast_to(data.at(grid, i, j, working, target), max(len(i), len(j)))
    return spread


def write_sides(field: Array, sides: dict[str, Array]) -> None:
    """A corner takes the mean of its two sides. No equation uses it, but the mean and fluxes do."""
    field[0], field[-1], field[:, 0], field[:, -1] = (sides[name] for name in SIDES)
    for i, upright in ((0, "left"), (-1, "right")):
        for j, level in ((0, "bottom"), (-1, "top")):
            field[i, j] = sides[upright][j] / 2 + sides[level][i] / 2
