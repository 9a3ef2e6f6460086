"""The cost of LSE on the turning point, beside that of solving on the target grid."""

from __future__ import annotations

from harness import best_time, options, table
from precisionx.solvers import TurningPoint

import precisionx as px


def measure(n: int) -> list[object]:
    problem = TurningPoint(0.01)
    fields = [problem.solve(points - 1) for points in (39, 49, 59)]
    fitted = best_time(lambda: px.lse(fields, problem.system(n), (n + 1, n + 1)), 3)
    solved = best_time(lambda: problem.solve(n), 2)
    return [f"{n + 1}²", fitted, 1e6 * fitted / (n + 1) ** 2, solved, fitted / solved]


def main() -> None:
    sizes = [128, 256, 512, 1024] + [2048] * options(__doc__).full
    header = ["target", "LSE, s", "microseconds a node", "sparse LU, s", "ratio"]
    table("Three levels and 4 x 4 modes; both times include assembly", header, map(measure, sizes))


if __name__ == "__main__":
    main()
