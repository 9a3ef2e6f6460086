"""POEM's time and memory on large float64 fields, in copies of the finest field."""

from __future__ import annotations

import tracemalloc
from collections.abc import Sequence

import numpy as np
from harness import best_time, options, table

import precisionx as px


def field(n: int) -> np.ndarray:
    x = np.linspace(0, 1, n + 1)
    return np.outer(np.sin(3 * x), np.exp(x) + np.cos(x) / n**2 + x / n**3)


def measure(grids: Sequence[int]) -> list[object]:
    fields = [field(n) for n in grids]
    seconds = best_time(lambda: px.poem(fields, [2, 3]))
    copy = best_time(fields[-1].copy)
    tracemalloc.start()
    px.poem(fields, [2, 3])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    nodes = fields[-1].size
    return [grids, seconds, seconds / copy, 1e9 * seconds / nodes, peak / fields[-1].nbytes]


def main() -> None:
    options(__doc__)
    header = ["intervals", "seconds", "time, in copies", "ns a node", "memory, in copies"]
    table("Doubling", header, (measure([n, 2 * n, 4 * n]) for n in (256, 512, 1024)))
    table("MIDAS, r = 2/3", header, (measure([4 * n, 6 * n, 9 * n]) for n in (114, 228, 456)))


if __name__ == "__main__":
    main()
