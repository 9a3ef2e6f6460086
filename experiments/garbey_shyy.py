"""Steady LSE beside Richardson: Garbey and Shyy's turning point and function of mixed order, and
the cavity of Garbey and Picard's Figure 1. It takes about a minute.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from harness import finish, options, panels, save, table
from precisionx.solvers import Cavity, TurningPoint

import precisionx as px

CASES = {0.1: ((17, 23, 29), range(31, 152, 20)), 0.01: ((39, 49, 59), (61, *range(71, 152, 20)))}


def report(axes: Any, title: str, label: str, rows: dict[int, dict[str, float]]) -> None:
    names = list(next(iter(rows.values())))
    for name in names:
        style = "o-" if name.startswith("LSE") else "x--"
        axes.semilogy(list(rows), [row[name] for row in rows.values()], style, label=name)
    finish(axes, title, "N", label)
    lines = ([n, *(f"{x:.1e}" for x in row.values())] for n, row in rows.items())
    table(f"{title}: {label}", ["N", *names], lines)


def baselines(fields: Sequence[Any], shape: tuple[int, ...]) -> dict[str, Any]:
    orders = {"order 1": 1, "order 2": 2, "observed order": None, "Aitken": "pointwise"}
    return {name: px.richardson_field(fields, shape, p).value for name, p in orders.items()}


def turning_point(axes: Any, epsilon: float) -> None:
    (coarse, targets), problem, rows = CASES[epsilon], TurningPoint(epsilon), {}
    fields = [problem.solve(points - 1) for points in coarse]
    for points in targets:
        fine = [problem.solve((points - 1) << k) for k in range(3)]
        system, shape = problem.system(points - 1), fine[0].shape
        three = px.lse(fields, system, shape)
        estimates = {
            "finest level": three.value - three.errors[-1],
            **baselines(fields, shape),
            "LSE, two levels": px.lse(fields[1:], system, shape).value,
            "LSE, three": three.value,
            "LSE, unrelaxed": px.lse(fields, system, shape, sweeps=0).value,
            "target's own error": px.poem(fine, [1, 2]).value,
        }
        rows[points] = {name: float(abs(u - fine[0]).max()) for name, u in estimates.items()}
    report(axes, f"Turning point, epsilon = {epsilon}", "largest error", rows)


def mixed_order(axes: Any) -> None:
    def approximation(n: int) -> np.ndarray:
        x = np.linspace(0, 1, n + 1)
        return np.exp(x) + np.maximum(1 - 2 * x, 0) ** 3 / n + 10 * (1 + x) / n**2

    true, rows = np.exp(np.linspace(0, 1, 1281)), {}
    for n in (40, 80, 160, 320):
        fields = [approximation(n // k) for k in (4, 2, 1)]
        estimates = {
            **{f"order {p}": px.richardson_field(fields, 1281, p, limit=True) for p in (1, 2)},
            "LSE, two levels": px.lse_known(fields[1:], true, 8),
            "LSE, three": px.lse_known(fields, true, 8),
        }
        rows[n + 1] = {name: float(abs(u.value - true).max()) for name, u in estimates.items()}
    report(axes, "First order on the left, second on the right", "largest error", rows)


def cavity(axes: Any) -> None:
    flow, rows, divergence = Cavity(400), {}, 0.0

    def velocity(psi: Any) -> np.ndarray:
        return np.concatenate([part.ravel() for part in flow.velocity(psi)])

    fine = flow.solve(180)
    solutions = {points: flow.solve(points - 1) for points in range(50, 111, 10)}
    for points in range(70, 111, 10):
        fields = [solutions[points - less] for less in (20, 10, 0)]
        found = px.lse(fields, flow.residual, fine.shape, relax=flow.relax)
        second = smoothed = baselines(fields, fine.shape)["order 2"]
        for _ in range(10):
            smoothed = flow.relax(smoothed)
        estimates = {
            "finest level": found.value - found.errors[-1],
            "order 1": baselines(fields, fine.shape)["order 1"],
            "order 2": second,
            "order 2, relaxed": smoothed,
            "LSE": found.value,
            "LSE, unrelaxed": px.lse(fields, flow.residual, fine.shape, sweeps=0).value,
        }
        rows[points] = {
            name: float(np.linalg.norm(velocity(psi - fine)) / np.linalg.norm(velocity(fine)))
            for name, psi in estimates.items()
        }
        u, v = flow.velocity(found.value)
        divergence = max(divergence, 180 * abs(np.diff(u, axis=0) + np.diff(v, axis=1)).max())
    report(axes, "Cavity at Re = 400, against 181²", "relative l2 error of the velocity", rows)
    print(f"\nThe largest divergence of LSE's velocity is {divergence:.1e}.")


def main() -> None:
    chosen = options(__doc__)
    figure, axes = panels(2, 2)
    for panel, epsilon in zip(axes, CASES, strict=False):
        turning_point(panel, epsilon)
    mixed_order(axes[2])
    cavity(axes[3])
    save(figure, chosen.output, "garbey-shyy.png")


if __name__ == "__main__":
    main()
