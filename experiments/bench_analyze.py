"""The time of `precisionx analyze`, start-up included, against the number of quantities."""

from __future__ import annotations

import random
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import best_time, options, table


def study_file(folder: Path, quantities: int) -> Path:
    rng, sizes = random.Random(1), (0.1, 0.15, 0.2, 0.32, 0.5)
    terms = [[rng.uniform(-1, 1) for _ in range(3)] for _ in range(quantities)]
    lines = [["h", *(f"q{k}" for k in range(quantities))]]
    lines += [[str(h), *(f"{a + b * h**2 + c * h**3:.9e}" for a, b, c in terms)] for h in sizes]
    path = folder / f"{quantities}.csv"
    path.write_text("".join(",".join(line) + "\n" for line in lines))
    return path


def seconds(path: Path, file_format: str, repeats: int) -> float:
    command = [sys.executable, "-m", "precisionx", "analyze", str(path), "--format", file_format]
    return best_time(lambda: subprocess.run(command, check=True, capture_output=True), repeats)


def main() -> None:
    options(__doc__)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for count in (3, 1000, 10_000):
            path, repeats = study_file(Path(folder), count), 5 if count < 10 else 1
            times = [seconds(path, file_format, repeats) for file_format in ("text", "json")]
            rows.append((f"{count:,}", *times))
    table("Seconds for five uneven grids", ["quantities", "terminal", "JSON"], rows)


if __name__ == "__main__":
    main()
