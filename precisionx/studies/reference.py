"""A model's limit to a number of digits, on grids and at a precision that are chosen for it."""

from __future__ import annotations

import itertools
import math
import os
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..display import numbers
from ..errors import InputError, TooLargeError
from ..extrapolation.result import Extrapolation
from ..extrapolation.status import DIVERGING, NOISE_LIMITED
from ..precision import Precision
from ..precision.arrays import frozen, log2_abs
from ..precision.exact import whole_number
from ..precision.formats import MAX_BITS
from .models import Model, as_model
from .reference_result import Reference
from .runner import Run, Runner
from .series import Series, collect, extrapolated, only, orders_for
from .study import check_orders

MAX_DIGITS = 20_000
DEFAULT_SECONDS = 3600.0
DEFAULT_LARGEST_N = 100_000
_HELD_OUT = 2
_FIRST_GRIDS = 7
_MOST_GRIDS = 1500
_PATIENCE = 4  # rounds without a new digit
_LOG10_2 = math.log10(2)


@dataclass(frozen=True)
class Request:
    digits: int
    orders: Any = None
    levels: Iterable[int] | None = None
    multiple: int | None = None
    max_n: int | None = None
    max_seconds: float | None = None


def _confirmed(
    name: str, series: Series, request: Request, model: Model
) -> tuple[Reference, float]:
    """The value on all grids, with the bar of a fit without the finest; and its digits."""
    orders = orders_for(model, name, request.orders)
    whole = extrapolated(name, series, orders)
    error: Any = whole.error * math.inf
    if len(series) > _HELD_OUT + 2:
        fit = extrapolated(name, dict(list(series.items())[:-_HELD_OUT]), orders, whole.precision)
        error = np.maximum(np.maximum(fit.error, whole.error), 2 * abs(whole.value - fit.value))
    # A limit of zero has no leading digit, so its digits are counted from the results' size.
    zero = abs(whole.value) <= error
    size = np.where(
        zero, log2_abs(abs(whole._samples.values).max(0)).reshape(zero.shape), log2_abs(whole.value)
    )
    digits = (
        float(np.nan_to_num(np.where(size > -np.inf, size, 0) - log2_abs(error), neginf=0).min())
        * _LOG10_2
    )
    reached = digits >= request.digits + 1.5
    notes: tuple[str, ...] = (
        (f"The limit is zero to within {numbers.bound(error.max())}.",)
        if reached and zero.any()
        else ()
    )
    if reached and np.all(whole._samples.values == whole._samples.values[0]):
        notes += (f"Every grid gave the same result; n = {max(series)} may miss a finer feature.",)
    return Reference(whole.value, frozen(error), request.digits, reached, notes, whole), digits


def _carried_bits(result: Extrapolation) -> float:
    """The bits that the model's results were seen to carry."""
    bits = log2_abs(result._samples.values) - result._samples.noise
    return float(np.median(bits[np.isfinite(bits)])) if np.isfinite(bits).any() else math.inf


@dataclass
class _Refinement:
    """Adds grids, and bits when those limit the result, until every quantity has its digits."""

    model: Model
    request: Request
    runner: Runner
    precision: Precision
    deadline: float
    grids: list[int] = field(default_factory=list)
    best: dict[str, tuple[Reference, float]] = field(default_factory=dict)
    growth: float = 1.0  # the least ratio of one n to the one before
    fixed_precision: bool = False

    def _chosen_grids(self) -> Iterator[int]:
        step = math.lcm(self.request.multiple or 2, self.model.step())
        n = step
        while True:
            yield n
            n = max(n + step, step * round(n * self.growth / step))

    def _run(self, grids: list[int]) -> list[int]:
        """Those of the grids that there was time for; never fewer than two in all."""
        batch = 1 if self.runner.executor is None else len(grids)
        for start in range(0, len(grids), max(batch, 1)):
            if time.monotonic() > self.deadline and len({*self.grids, *grids[:start]}) >= 2:
                return grids[:start]
            self.runner.complete(
                Run(self.model, n, self.precision) for n in grids[start : start + batch]
            )
        return grids

    def _extend(self, upcoming: Iterator[int], count: int) -> str | None:
        """Run more grids. Returns what ran out, if something did."""
        largest = self.request.max_n or (
            DEFAULT_LARGEST_N if self.request.levels is None else math.inf
        )
        offered = [whole_number(n, "A grid's n", 1) for n in itertools.islice(upcoming, count)]
        if any(a >= b for a, b in itertools.pairwise(self.grids[-1:] + offered)):
            raise InputError(
                f"The grids {numbers.listing(offered)} do not increase; list each n once, "
                "smallest first."
            )
        wanted = [n for n in offered if n <= largest][: _MOST_GRIDS - len(self.grids)]
        try:
            done = self._run(wanted)
        except TooLargeError as failure:
            if not self.best:
                raise
            return str(failure)
        self.grids += done
        if len(self.grids) < 2:
            raise InputError("Fewer than two grids are allowed; give more, or raise the largest n.")
        if len(done) < len(wanted):
            return "The time allowed ran out."
        if len(offered) < count:
            return "The grids given ran out."
        return "The largest grid allowed was reached." if len(wanted) < count else None

    def _assess(self) -> tuple[Reference, float]:
        """Update each quantity's best result; return the latest of the one that lags most."""
        lagging = None
        for name, series in collect(self.runner, self.model, self.grids, self.precision).items():
            if name not in self.best or not self.best[name][0].reached:
                latest = _confirmed(name, series, self.request, self.model)
                earlier = self.best.get(name, latest)
                # An earlier result stands only while the finer grids do not contradict it.
                same = abs(latest[0].value - earlier[0].value.astype(latest[0].precision))
                agrees = np.all(
                    same <= latest[0].error + earlier[0].error.astype(latest[0].precision)
                )
                self.best[name] = (
                    earlier
                    if earlier[1] > latest[1] and agrees and np.isfinite(latest[0].error).all()
                    else latest
                )
                lagging = latest if lagging is None or latest[1] < lagging[1] else lagging
        return lagging or next(iter(self.best.values()))

    def _more_bits_help(self, result: Extrapolation, wider: Precision) -> bool:
        if self.fixed_precision or not self.model.takes_precision or wider.bits > MAX_BITS // 2:
            return False
        if _carried_bits(result) < self.precision.bits - 16:
            return False
        if np.any(result._choice.bar < result._choice.noise + 16):
            return True
        # The floor is above the known rounding: one wider run shows if the model loses digits.
        self.runner.complete([Run(self.model, self.grids[-1], wider)])
        narrow, wide = (
            collect(self.runner, self.model, self.grids[-1:], at) for at in (self.precision, wider)
        )
        pairs = [
            (wider.array(narrow[name][n]), wider.array(value))
            for name in wide
            for n, value in wide[name].items()
        ]
        return any(
            np.any(log2_abs(a - b) > log2_abs(b) - self.precision.bits + 24) for a, b in pairs
        )

    def _widen(self, result: Extrapolation, digits: float) -> bool:
        """Repeat the grids with more digits, if the precision is what limits the result."""
        extra = max(30, math.ceil(2 * (self.request.digits - digits)))
        wider = Precision(f"{self.precision.digits + extra}digits")
        if not self._more_bits_help(result, wider):
            self.fixed_precision = True
            return False
        self.precision = wider
        self.grids = self._run(self.grids) if time.monotonic() < self.deadline else []
        return True

    def refine(self) -> str:
        """Returns why it stopped, for the quantities that are short."""
        upcoming = (
            self._chosen_grids() if self.request.levels is None else iter(self.request.levels)
        )
        count, idle, record = _FIRST_GRIDS, 0, 0.0
        while True:
            before = len(self.grids)
            exhausted = self._extend(upcoming, count)
            latest, digits = self._assess()
            floored = NOISE_LIMITED in latest.extrapolation._choice.status
            stuck = digits < record + 0.5
            if not latest.reached and floored and time.monotonic() < self.deadline:
                if self._widen(latest.extrapolation, digits):
                    if len(self.grids) < max(before, 2):
                        return "The time allowed ran out."
                    latest, digits = self._assess()
                    self.fixed_precision = stuck = digits < record + 0.5 and idle > 0
                elif _carried_bits(latest.extrapolation) < self.precision.bits - 16:
                    idle += stuck
            if latest.reached or exhausted:
                return exhausted or ""
            idle = idle + 1 if stuck else 0
            if idle >= _PATIENCE:
                return "Finer grids stopped adding digits."
            rate = (digits - record) / max(len(self.grids) - before, 1)
            missing = self.request.digits + 1.5 - digits
            count = max(3, len(self.grids) // 2)
            count = (
                min(count, math.ceil(missing / rate)) if rate > 0 and not stuck else min(count, 5)
            )
            # Slowly growing grids pay only where the expansion is clean and the digits are there.
            self.growth = min(1.5, self.growth + 0.15) if stuck or rate < 0.1 else self.growth
            carried = _carried_bits(latest.extrapolation) * _LOG10_2
            if floored and self.fixed_precision and carried > self.request.digits + 2:
                self.growth, count = 1.5, 3  # wider steps amplify the model's rounding less
            self.fixed_precision &= not stuck or idle > 1 or floored
            record = max(record, digits)

    def _diagnosis(self, result: Reference, digits: float) -> list[str]:
        whole = result.extrapolation
        carried = _carried_bits(whole)
        if np.any(whole._choice.status == DIVERGING):
            return ["The results diverge, so there may be no limit."]
        if carried < min(self.precision.bits - 16, (result.requested + 8) / _LOG10_2):
            kind = "float32" if 20 < carried < 26 else "float64" if 49 < carried < 58 else None
            said = (
                f"computes in {kind}, or as if it did"
                if kind
                else f"returns only {carried * _LOG10_2:.0f} digits"
            )
            return [
                (
                    f"The model {said}, whatever precision it is given; make all of it use that "
                    "precision."
                )
            ]
        if self.fixed_precision and 6 < digits < 26:
            return [
                "The results have a floor that more precision does not lower. Part of the model "
                "may compute in float64 (look for floats, 1/n and the math module), or the grids "
                "may not resolve a feature."
            ]
        if self.fixed_precision:
            return [
                "The results have a floor that more precision does not lower; tighten the model's "
                "tolerances, or look for a feature that the grids do not resolve."
            ]
        return [] if whole.value.ndim else [note for note in whole.notes if "look wrong" in note]

    def results(self) -> dict[str, Reference]:
        reason = self.refine()
        return {
            name: result
            if result.reached
            else replace(result, notes=(reason, *self._diagnosis(result, digits)))
            for name, (result, digits) in self.best.items()
        }


def run_reference(model: Model, request: Request, runner: Runner) -> dict[str, Reference]:
    if whole_number(request.digits, "digits", 1) > MAX_DIGITS:
        raise InputError(f"{request.digits:,} digits are too many; ask for at most {MAX_DIGITS:,}.")
    for name in ("multiple", "max_n"):
        if getattr(request, name) is not None:
            whole_number(getattr(request, name), name, 1)
    seconds = DEFAULT_SECONDS if request.max_seconds is None else request.max_seconds
    if not seconds > 0:
        raise InputError(f"The time allowed is {seconds}; give a positive number of seconds.")
    check_orders(request.orders)
    # The weights of slowly growing grids amplify round-off by up to a third of the digits gained.
    precision = Precision(
        f"{math.ceil(request.digits * (1.45 if request.digits < 300 else 1.2)) + 30}digits"
    )
    if model.fixed_precision is not None:
        precision = model.fixed_precision
    return _Refinement(
        model,
        request,
        runner,
        precision,
        time.monotonic() + seconds,
        fixed_precision=model.fixed_precision is not None,
    ).results()


def reference(
    model: Any,
    digits: int = 30,
    *,
    orders: Any = None,
    quantity: str | None = None,
    levels: Iterable[int] | None = None,
    multiple: int | None = None,
    max_n: int | None = None,
    max_seconds: float | None = None,
    executor: Executor | None = None,
    store: str | os.PathLike[str] | None = None,
) -> Reference:
    """The limit of `model(n, precision)`, with h = 1/n, to `digits` significant digits.

    While the model runs, mpmath and gmpy2 are set to `precision`.
    levels: the n to use, in order, in place of 2, 4, 6, ...
    multiple: what every n must be a multiple of, in place of 2.
    max_n, max_seconds: budgets, by default 100,000 and an hour. If one ends first, the result's
        `reached` is False.
    """
    chosen = as_model(model, quantity).first_only(quantity)
    request = Request(digits, orders, levels, multiple, max_n, max_seconds)
    result: Reference = only(run_reference(chosen, request, Runner.on(executor, store)))
    return result
