"""Two workers against one on equal runs, and what each way of running adds to a run."""

from __future__ import annotations

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

from distributed import Client, LocalCluster
from harness import best_time, options, table

import precisionx as px

WORK = "sum(k * k for k in range(12_000_000))"
GRIDS, MANY = range(1, 9), range(1, 201)


def busy(n: int, precision: px.Precision) -> float:
    sum(k * k for k in range(12_000_000))
    return 1 + 1 / n**2


def idle(n: int, precision: px.Precision) -> float:
    return 1 + 1 / n**2


def seconds(model: Any, grids: range, **where: Any) -> float:
    return best_time(lambda: px.study(model, grids, "float64", orders=[2], **where), 2)


def stored_seconds() -> list[float]:
    """The first time and the second."""
    with tempfile.TemporaryDirectory() as store:
        found = []
        for _ in range(2):
            start = time.perf_counter()
            px.study(idle, MANY, "float64", orders=[2], store=store)
            found.append(time.perf_counter() - start)
    return found


def main() -> None:
    options(__doc__)
    program = px.Command([sys.executable, "-S", "-c", f"{WORK}; print('a =', 1 + 1 / {{n}}**2)"])
    with ExitStack() as stack:
        threads, processes = map(
            stack.enter_context, (ThreadPoolExecutor(2), ProcessPoolExecutor(2))
        )
        cluster = LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None)
        dask = stack.enter_context(Client(stack.enter_context(cluster))).get_executor(pure=False)
        ways = {
            "processes": (busy, processes),
            "Dask": (busy, dask),
            "a program, threads": (program, threads),
        }
        rows = []
        for name, (model, executor) in ways.items():
            one, two = seconds(model, GRIDS), seconds(model, GRIDS, executor=executor)
            rows.append([name, one, two, two / one])
        table("Eight equal runs", ["workers", "serial, s", "two workers, s", "ratio"], rows)
        bare = seconds(idle, MANY)
        added = {
            "threads": seconds(idle, MANY, executor=threads),
            "processes": seconds(idle, MANY, executor=processes),
            "Dask": seconds(idle, MANY, executor=dask),
            "a program's start": seconds(px.Command("echo a = {n}"), MANY),
            **dict(
                zip(("saving in a store", "reading from a store"), stored_seconds(), strict=True)
            ),
        }
    rows = [[name, 1000 * (total - bare) / len(MANY)] for name, total in added.items()]
    table("Overhead for each run", ["", "ms"], rows)


if __name__ == "__main__":
    main()
