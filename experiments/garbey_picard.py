"""Unsteady LSE on the thermal wave: Figures 2 and 3 of Garbey and Picard, and their claims."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from harness import finish, options, panels, save, table
from precisionx.solvers import ThermalWave

import precisionx as px


def rms(values: Any, axis: int | None = None) -> Any:
    return np.sqrt((np.asarray(values) ** 2).mean(axis))


class Case:
    def __init__(self, scheme: str, n: int, steps: int) -> None:
        self.wave, self.n, self.steps = ThermalWave(scheme), n, steps
        self.orders = 2, 1 if scheme == "backward-euler" else 2
        self.runs = [self.wave.history(i * n, j * steps) for j in (1, 2) for i in (1, 2)]
        self.fine = self.wave.history(4 * n, 4 * steps)
        self.scheme = self.wave.scheme(4 * steps)
        self.matrix = self.wave.matrix(4 * n, 4 * steps)

    def lse(self, **settings: Any) -> Any:
        shape, dt = 4 * self.n + 1, 1 / self.steps
        with warnings.catch_warnings(action="ignore", category=px.PrecisionWarning):
            return px.lse_unsteady(
                self.runs, self.scheme, shape, dt, matrix=self.matrix, **settings
            )

    def interpolated(self, **settings: Any) -> np.ndarray:
        found = self.lse(sweeps=0, **settings)
        return np.array([found.value - error for error in found.errors])

    def richardson(self, levels: np.ndarray, target: tuple[float, float]) -> np.ndarray:
        return np.asarray(px.space_time_extrapolate(levels, self.orders, target=target).value)


def errors(case: Case) -> dict[str, Any]:
    hermite = {"derivative": case.wave.derivative}
    levels, straight = case.interpolated(**hermite), case.interpolated(linear=True)
    return {
        "finest run": levels[-1],
        "Richardson, linear": case.richardson(straight, (0.25, 0.25)),
        "Richardson": case.richardson(levels, (0.25, 0.25)),
        "LSE, linear, no sweeps": case.lse(linear=True, sweeps=0).value,
        "LSE, linear": case.lse(linear=True).value,
        "LSE, no sweeps": case.lse(sweeps=0, **hermite).value,
        "LSE": case.lse(**hermite).value,
        "spline in time": case.lse().value,
        "four modes": case.lse(modes=4, **hermite).value,
        "max norm": case.lse(norm="max", **hermite).value,
    }


def cloud(axes: Any, case: Case) -> None:
    """Random constant weights near Richardson's, on the last coarse step."""
    levels = case.interpolated(linear=True)[:, -5:]
    centre = np.asarray(px.space_time_extrapolate(levels, case.orders, target=(0.25, 0.25)).weights)
    shifts = np.random.default_rng(0).normal(0, 0.5, (400, 4))
    fields = np.tensordot(centre + shifts - shifts.mean(1, keepdims=True), levels, 1)
    times = 1 - np.arange(3, -1, -1) / (4 * case.steps)
    residuals = np.array([list(map(case.scheme, u[1:], u, times)) for u in fields])
    missed = fields - case.fine[-5:]
    for name, size in (("l2", rms), ("maximum", lambda x: abs(x).max())):
        x, y = ([size(one) for one in many] for many in (residuals, missed))
        axes.loglog(x, y, ".", markersize=3, label=f"{name} norm")
        excess = y[np.argmin(x)] / min(y)
        print(f"\nIn the {name} norm, the least residual has {excess:.1f} times the least error.")
    finish(axes, "Fig. 2: error against residual, unsmoothed", "residual", "error")


def against_the_wave(axes: Any, case: Case) -> None:
    times = np.linspace(0, 1, len(case.fine))
    exact = np.array([case.wave.exact(4 * case.n, t) for t in times])
    levels = case.interpolated()
    curves = {
        "finest run": levels[-1],
        "Richardson's limit": case.richardson(levels, (0, 0)),
        "target's solution": case.fine,
        "LSE": case.lse().value,
    }
    for name, found in curves.items():
        style = "k." if name == "LSE" else "-"
        axes.semilogy(times[1:], rms(found - exact, 1)[1:], style, label=name)
    finish(
        axes, "Fig. 3: backward Euler, H = 1/2, dT = 1/8", "t", "l2 error against the exact wave"
    )
    ends = [[rms(found[-1] - exact[-1]) for found in curves.values()]]
    table("Figure 3: error against the exact wave at t = 1", list(curves), ends)


def main() -> None:
    chosen = options(__doc__)
    cases = {
        f"{scheme}, {n}, {steps}": Case(scheme, n, steps)
        for scheme in ("backward-euler", "crank-nicolson")
        for n, steps in ((40, 8), (80, 16), (320, 16))
    }
    found = {name: errors(case) for name, case in cases.items()}
    rows = [
        [method, *(f"{rms(found[name][method] - case.fine):.1e}" for name, case in cases.items())]
        for method in next(iter(found.values()))
    ]
    table(
        "RMS error against the (H/4, dT/4) run, by scheme, intervals and steps", ["", *cases], rows
    )
    figure, axes = panels(1, 2)
    coarse = next(iter(cases.values()))
    cloud(axes[0], coarse)
    against_the_wave(axes[1], coarse)
    save(figure, chosen.output, "garbey-picard.png")


if __name__ == "__main__":
    main()
