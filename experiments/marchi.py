"""Tables 1 and 2 and Figures 1 to 10 of Marchi, Novak, Santiago and Vargas (2013).

Every grid is solved by multigrid in the working precision, so the round-off is real. By default
the grids end at 513² (quad) and 2049²; --full runs the paper's 4097² and 8193².
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from harness import finish, options, panels, save, table

import precisionx as px

WRONG_ORDERS = ([1, 2, ...], [2, 3, ...], [1, 3, ...])


def draw(axes: Any, h: Sequence[Any], values: Iterable[Any], label: str, style: str = "o-") -> None:
    y = [math.nan if value is None or value == 0 else abs(float(value)) for value in values]
    axes.plot([float(size) for size in h], y, style, label=label, markersize=3, linewidth=1)


def column(triangle: Any, m: int) -> list[Any]:
    return [row[m] if -len(row) <= m < len(row) else None for row in triangle]


def errors_and_estimates(axes: Any, result: px.Extrapolation, title: str) -> None:
    curves = {
        "Eh": (column(result.errors, 0), "o-"),
        "Uh": (column(result.estimates, 0), "x:"),
        "Em2": (result.em2, "o-"),
        "Um2": ([None, None, *column(result.estimates, -1)[2:]], "x:"),
        "Em1": (result.em1, "o-"),
        "d-phi": (column(result.differences, -1), "s--"),
    }
    for label, (values, style) in curves.items():
        draw(axes, result.h, values, label, style)
    axes.set(xscale="log", yscale="log")
    finish(axes, title, "h", "error and estimate")


def by_level(axes: Any, result: px.Extrapolation, triangle: Any, levels: int) -> None:
    for m in range(min(levels, len(triangle[-1]))):
        draw(axes, result.h, column(triangle, m), f"m = {m}")
    axes.set_xscale("log")


def order_of(errors: Sequence[Any]) -> list[float | None]:
    pairs = zip([None, *errors], errors, strict=False)
    return [math.log2(abs(a / b)) if a and b else None for a, b in pairs]


def orders_figure(axes: list[Any], centre: px.Extrapolation, exact: px.Array) -> None:
    by_level(axes[0], centre, centre.errors, 10)
    axes[0].set_yscale("log")
    finish(axes[0], "Fig. 5: Tc error after m extrapolations", "h", "error")
    by_level(axes[1], centre, centre.effective_orders, 9)
    finish(axes[1], "Fig. 6: effective order", "h", "order")
    draw(axes[2], centre.h, order_of(centre.em1), "Em1")
    draw(axes[2], centre.h, order_of(centre.em2), "Em2")
    draw(axes[2], centre.h, [2 * g + 2 for g in range(len(centre.h))], "theory for Em1", ":")
    axes[2].set_xscale("log")
    finish(axes[2], "Fig. 7: effective order of Em1 and Em2", "h", "order")
    by_level(axes[3], centre, centre.apparent_orders, 3)
    finish(axes[3], "Fig. 8: apparent order", "h", "order")
    values = column(centre.table, 0)
    draw(axes[4], centre.h, column(centre.errors, 0), "Eh", "k:")
    for orders in ([2, 4, ...], *WRONG_ORDERS):
        result = px.extrapolate(values, centre.h, orders, exact=exact)
        draw(axes[4], centre.h, result.em1, f"Em1, orders {orders[0]}, {orders[1]}, ...")
    axes[4].set(xscale="log", yscale="log")
    finish(axes[4], "Fig. 9: right and wrong orders", "h", "error")


def against_precision(axes: Any, time_axes: Any, studies: dict[str, Any]) -> None:
    for colour, (name, study) in enumerate(studies.items()):
        result, alone = study["Tc"], column(study["Tc"].errors, 0)
        draw(axes, result.h, alone, f"Eh, {name}", f"C{colour}{'x+1'[colour]}:")
        draw(axes, result.h, result.em1, f"Em1, {name}", f"C{colour}o-")
        if name != "float32":
            draw(time_axes, study.seconds, alone, f"Eh, {name}", f"C{colour}x:")
            draw(time_axes, np.cumsum(study.seconds), result.em1, f"Em1, {name}", f"C{colour}o-")
    for each in (axes, time_axes):
        each.set(xscale="log", yscale="log")
    finish(axes, "Fig. 4: Tc error at each precision", "h", "error")
    finish(time_axes, "Fig. 10: Tc error against time", "seconds", "error")


def tables(native: px.Extrapolation, ideal: px.Extrapolation) -> None:
    def row(g: int) -> list[object]:
        alone, best = abs(float(ideal.errors[g][0])), abs(float(ideal.em1[g]))
        rounded = abs(float(native.em1[g])) if g < len(native.h) else "with --full"
        return [f"{2 ** (g + 1) + 1}²", g, alone, best, rounded, alone / best]

    header = ["grid", "m", "Eh", "Em1, exact arithmetic", "Em1, native quad", "Eh / Em1"]
    table("Table 1", header, map(row, (3, 6, 9)))
    rows = []
    for level in (5e-3, 5e-5, 5e-7):
        # The paper lets an error of 5.76e-5 pass for the level 5e-5.
        plain, best = (
            next(g for g, error in enumerate(errors) if g and abs(error) < 1.2 * level)
            for errors in (column(ideal.errors, 0), ideal.em1)
        )
        sides = [2 ** (g + 1) + 1 for g in (plain, best)]
        errors = abs(float(ideal.errors[plain][0])), abs(float(ideal.em1[best]))
        ratio = (sides[0] / sides[1]) ** 2
        rows.append([level, f"{sides[0]}²", errors[0], f"{sides[1]}²", errors[1], best, ratio])
    table("Table 2", ["level", "Eh grid", "Eh", "Em1 grid", "Em1", "m", "ratio of nodes"], rows)


def main() -> None:
    chosen = options(__doc__)
    levels = {"float32": 12, "float64": 13, "quad": 12}
    if not chosen.full:
        levels = {"float32": 11, "float64": 11, "quad": 9}
    studies = {
        name: px.study("laplace", count, name, method="multigrid") for name, count in levels.items()
    }
    quad, wide = studies["quad"], px.Precision("60digits")
    tables(quad["Tc"], px.study("laplace", 10, wide, quantity="Tc")["Tc"])
    table(
        "Native multigrid",
        ["precision", "finest grid", "seconds", "least Em1 of Tc", "on grid"],
        [
            (name, f"{study.grids[-1] + 1}²", study.seconds[-1], float(least), f"{n + 1}²")
            for name, study in studies.items()
            for least, n in [min(zip(map(abs, study["Tc"].em1[1:]), study.grids[1:], strict=True))]
        ],
    )
    figure, axes = panels(2, 2)
    for number, name in enumerate(("Tc", "Tm", "Qe")):
        errors_and_estimates(axes[number], quad[name], f"Fig. {number + 1}: {name} in quad")
    second, more = panels(3, 2)
    against_precision(axes[3], more[5], studies)
    orders_figure(more, quad["Tc"], 1 / (2 * np.cosh(wide.pi / 2)))
    save(figure, chosen.output, "marchi-1-4.png")
    save(second, chosen.output, "marchi-5-10.png")


if __name__ == "__main__":
    main()
