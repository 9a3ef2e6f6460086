"""The Poisson solvers and reference values, beside SciPy's sine transform and PyAMG."""

from __future__ import annotations

import mpmath
import numpy as np
import pyamg
from harness import alone, best_time, options, table
from precisionx.solvers import Poisson
from scipy import fft

import precisionx as px

N = 1024
PLATE = Poisson(top="sin(pi*x)")


def right_hand_side() -> np.ndarray:
    b = np.zeros((N - 1, N - 1))
    b[:, -1] = np.sin(np.pi * np.arange(1, N) / N)
    return b


def by_sine_transform(b: np.ndarray, eigenvalues: np.ndarray, workers: int) -> np.ndarray:
    return fft.idstn(fft.dstn(b, 1, workers=workers) / eigenvalues, 1, workers=workers)


def by_pyamg(b: np.ndarray) -> float:
    """The seconds for set-up and solve, not counting the matrix."""
    matrix = pyamg.gallery.poisson(b.shape, format="csr")
    return best_time(lambda: pyamg.ruge_stuben_solver(matrix).solve(b.ravel(), tol=1e-14), 2)


def centre(n: int, precision: str, method: str = "exact") -> px.Array:
    return PLATE.solve(n, precision, method).at("1/2", "1/2")


def thirteen_grids() -> str:
    result = px.study("laplace", 13, "60digits", quantity="Tc")["Tc"]
    return f"Eh {abs(result.errors[-1][0]):.2e}, Em1 {abs(result.em1[-1]):.2e}"


def many_digits(digits: int) -> str:
    result = px.reference("laplace", digits)
    with mpmath.workdps(2 * digits):
        missed = abs(mpmath.mpf(result.value) - 1 / (2 * mpmath.cosh(mpmath.pi / 2)))
        return f"bar {result.error:.1e}, true error {mpmath.nstr(missed, 2)}"


def native_quad() -> str:
    solution = PLATE.solve(4096, "quad", "multigrid")
    return f"{solution.cycles} cycles, contraction {solution.contraction:.2f}"


def main() -> None:
    full, b = options(__doc__).full, right_hand_side()
    line = 4 * np.sin(np.pi * np.arange(1, N) / (2 * N)) ** 2
    eigenvalues = line[:, None] + line
    transform, amg = best_time(lambda: by_sine_transform(b, eigenvalues, 1), 9), by_pyamg(b)
    times = {
        "SciPy sine transform, float64": transform,
        "the same, threaded": best_time(lambda: by_sine_transform(b, eigenvalues, -1), 9),
        "PyAMG Ruge-Stuben, float64": amg,
        "exact, quad": best_time(lambda: centre(N, "quad"), 9),
        "exact, quad, whole field": best_time(lambda: PLATE.solve(N, "quad").field, 3),
        "multigrid, float64": best_time(lambda: centre(N, "float64", "multigrid")),
        "reference: Tc to 100 digits": alone(many_digits, 100)[1],
    }
    table(
        "Marchi's problem on 1025² nodes",
        ["", "seconds", "in sine transforms", "times faster than PyAMG"],
        [(name, seconds, seconds / transform, amg / seconds) for name, seconds in times.items()],
    )
    by_digits = {
        d: best_time(lambda d=d: centre(N, f"{d}digits"), 2) for d in (100, 300, 1000, 3000)
    }
    table(
        "The exact method on 1025² nodes",
        ["digits", "seconds", "milliseconds a digit"],
        [(digits, seconds, 1000 * seconds / digits) for digits, seconds in by_digits.items()],
    )
    if full:
        runs = {
            "13 grids to 8193², 60 digits": alone(thirteen_grids),
            "Tc to 1,000 digits": alone(many_digits, 1000),
            "multigrid on 4097², quad": alone(native_quad),
        }
        rows = [(name, *run) for name, run in runs.items()]
        table("Large runs", ["", "result", "seconds", "peak GB"], rows)


if __name__ == "__main__":
    main()
