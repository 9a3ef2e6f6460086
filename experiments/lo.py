"""Figures 1 to 10, 13 and 15 of Lo's paper on POEM and MIDAS, and the same method in quad.

By default it takes about a minute; --full runs Figure 15 on the paper's grids, up to 1944².
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from harness import finish, options, panels, save, table
from precisionx.solvers import Advection

import precisionx as px

WAVE = Advection()
DIFFUSING = Advection(
    "0.4", time="2.5", diffusivity="0.01", source="0.04*pi^2 * cos(2*pi*(x - 0.4*t))"
)
PLANE = Advection(("1/4", "1/4"), "2 + cos(2*pi*(x + y))")
NORMS = ("L1", "L2", "L-infinity")


@cache
def run(model: Advection, n: int, precision: str = "float64") -> tuple[px.Array, float]:
    start = time.process_time()
    return model.solve(n, precision), time.process_time() - start


def poem(model: Advection, grids: Sequence[int]) -> Any:
    return px.poem([run(model, n)[0] for n in grids], [2, 3], periodic=True)


def error_norms(values: Any, axes: Sequence[Any]) -> list[float]:
    phase = sum(np.meshgrid(*(np.asarray(x, float) for x in axes), indexing="ij"))
    error = np.abs(np.asarray(values) - 2 - np.cos(2 * np.pi * phase))
    return [error.mean(), np.sqrt((error**2).mean()), error.max()]


def curves(axes: Any, h: Sequence[Any], rows: Any, names: Sequence[str], title: str) -> list[float]:
    """One line for each column, labelled with its last rate; returns those rates."""
    sizes = np.array([[float(x) for x in row] for row in rows])
    spacings = [float(x) for x in h[: len(sizes)]]
    rates = np.log(sizes[-2] / sizes[-1]) / math.log(spacings[-2] / spacings[-1])
    for column, name, rate in zip(sizes.T, names, rates, strict=True):
        axes.loglog(spacings, column, "o-", markersize=3, label=f"{name}: rate {rate:.2f}")
    finish(axes, title, "spacing", "norm")
    return list(rates)


def term_curves(axes: Any, result: Any, title: str) -> list[float]:
    names = [f"order {order}" for order in result.orders]
    return curves(axes, result.h, result.term_norms, names, title)


def right_and_wrong_orders(axes: list[Any]) -> None:
    steps, rows = [200 << k for k in range(6)], []
    for scheme in ("beam-warming", "rk2u2"):
        fields = [Advection(scheme=scheme).solve(100, "float64", count) for count in steps]
        for figure, orders in enumerate(([1, 2], [2, 3])):
            given = {"periodic": True, "h": [Fraction(2, count) for count in steps]}
            result = px.poem(fields, orders, **given)
            if scheme == "beam-warming":
                term_curves(axes[figure], result, f"Fig. {figure + 1}: Beam-Warming, dt refined")
            mended = px.poem(fields, orders, iterate=True, **given).orders
            rows.append([scheme, orders, *result.rates[-1], ", ".join(map(str, mended))])
    table("Figures 1 and 2", ["scheme", "preset", "rate 1", "rate 2", "after iteration"], rows)


def path(
    axes: list[Any], model: Advection, grids: list[int], figures: tuple[int, int]
) -> list[Any]:
    result = poem(model, grids)
    rates = term_curves(axes[0], result, f"Fig. {figures[0]}: terms")
    sets = [poem(model, grids[k : k + 3]) for k in range(len(grids) - 2)]
    missed = [error_norms(found.value, found.axes) for found in sets]
    title = f"Fig. {figures[1]}: error of the estimated solution"
    order = curves(axes[1], result.h, missed, NORMS, title)[1]
    betas = ", ".join(f"{n}: {b:.4f}" for n, b in list(zip(grids, result.betas, strict=False))[-3:])
    return [*rates, order, betas]


def true_and_estimated(axes: list[Any], grids: list[int]) -> None:
    h = [1 / n for n in grids]
    true = [error_norms(run(WAVE, n)[0], [np.arange(n) / n]) for n in grids[:-2]]
    estimated = [poem(WAVE, grids[k : k + 3]).norms[0] for k in range(len(grids) - 2)]
    curves(axes[0], h, true, NORMS, "Fig. 4: true error")
    curves(axes[1], h, estimated, NORMS, "Fig. 6: estimated error")
    rows = zip(grids, true, estimated, strict=False)
    table(
        "Figures 4 and 6",
        ["n", "true L2", "estimated L2"],
        [[n, a[1], float(b.l2)] for n, a, b in rows],
    )


def compare_ratios(axes: Any, title: str, results: dict[str, list[Any]]) -> None:
    rows, doubling = [], results["1/2"][-1]
    for colour, (ratio, found) in enumerate(results.items()):
        h = [float(size) for one in found for size in one.h[: len(one.term_norms)]]
        sizes = np.array([row for one in found for row in one.term_norms], float)
        for m, marker in enumerate("os"):
            style = f"C{colour}{marker}{'-' * (ratio == '1/2')}"
            label = None if m else f"r = {ratio}"
            axes.loglog(h, sizes[:, m], style, markersize=4, fillstyle="none", label=label)
        at = float(doubling.h[len(doubling.term_norms) - 1])
        scaled = sizes[-1] * (at / h[-1]) ** np.array([2, 3])
        rows.append([ratio, *(scaled / np.array(doubling.term_norms[-1], float))])
    finish(axes, f"{title}: order 2 (circles), order 3 (squares)", "spacing", "L2 norm")
    table(f"{title}: coefficients over those of doubling", ["r", "order 2", "order 3"], rows)


def midas_in_one_dimension(axes: Any) -> None:
    results = {}
    for ratio in ("1/2", "2/3", "3/4", "4/5", "9/10"):
        unit = px.plan_grids(1, ratio).unit
        scales = [1 << k for k in range(12) if 16 <= unit[0] << k <= 700]
        results[ratio] = [poem(WAVE, [n * scale for n in unit]) for scale in scales]
    compare_ratios(axes, "Fig. 13", results)


def midas_in_two_dimensions(axes: Any, full: bool) -> None:
    plans = {"1/2": (243, 4), "2/3": (256, 5), "3/4": (243, 6), "4/5": (256, 5)}
    if not full:
        plans = {"1/2": (40, 4), "2/3": (64, 4), "3/4": (81, 4), "4/5": (64, 4)}
    grids = {ratio: px.plan_grids(n, ratio, count).intervals for ratio, (n, count) in plans.items()}
    compare_ratios(axes, "Fig. 15", {ratio: [poem(PLANE, sizes)] for ratio, sizes in grids.items()})
    seconds = {ratio: sum(run(PLANE, n)[1] for n in sizes) for ratio, sizes in grids.items()}
    work = {ratio: sum(n**3 for n in sizes) for ratio, sizes in grids.items()}
    rows = [
        [r, sizes, seconds[r], seconds["1/2"] / seconds[r], work["1/2"] / work[r]]
        for r, sizes in grids.items()
    ]
    table("Cost", ["r", "grids", "seconds", "times less time", "times fewer node steps"], rows)


def beyond_float64(axes: list[Any]) -> None:
    steps, rows = [50 << k for k in range(9)], []
    for panel, precision in zip(axes, ("float64", "quad"), strict=True):
        fields = [WAVE.solve(25, precision, count) for count in steps]
        result = px.poem(fields, range(2, 8), True, h=[Fraction(2, count) for count in steps])
        rows.append([precision, *term_curves(panel, result, f"RK2U2, dt refined, in {precision}")])
    table("Rates of six terms on the shortest time steps", ["", *map(str, range(2, 8))], rows)


def main() -> None:
    chosen = options(__doc__)
    figure, axes = panels(4, 3)
    right_and_wrong_orders(axes[:2])
    grids = [8 << k for k in range(10)]
    diffusing = [16 << k for k in range(6 if chosen.full else 5)]
    rows = [
        ["constant CFL", *path([axes[2], axes[4]], WAVE, grids, (3, 5))],
        ["constant diffusion number", *path(axes[6:8], DIFFUSING, diffusing, (7, 8))],
        ["2 + 1 dimensions", *path(axes[8:10], PLANE, grids[:6], (9, 10))],
    ]
    table("Figures 3, 5, 7 to 10", ["path", "rate 1", "rate 2", "order of limit", "beta"], rows)
    true_and_estimated([axes[3], axes[5]], grids)
    midas_in_one_dimension(axes[10])
    midas_in_two_dimensions(axes[11], chosen.full)
    save(figure, chosen.output, "lo.png")
    figure, axes = panels(1, 2)
    beyond_float64(axes)
    save(figure, chosen.output, "lo-quad.png")


if __name__ == "__main__":
    main()
