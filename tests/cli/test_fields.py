import csv
from pathlib import Path

import numpy as np
import pytest
from truth import mp


def limit(x, y):
    return np.sin(x + 2 * y)


def field(n, x, y):
    return limit(x, y) + (1 + x * y) / n**2 + x / n**3


def save(n, kind):
    s = (np.arange(n) + 0.5) / n if "cells" in kind else np.arange(n + 1) / n
    line = s + s**2 if "stretched" in kind else 2 * s
    x, y = np.meshgrid(line, s, indexing="ij")
    name, u = f"u{n}.{kind.split()[0]}", field(n, x, y)
    if kind.startswith("npy"):
        np.save(name, u)
    elif kind.startswith("npz"):
        np.savez(name, u=u, **({"X": x, "Y": y} if "mesh" in kind else {"x": line, "y": s}), t=2.0)
    elif "matrix" in kind:
        np.savetxt(name, u)
    else:
        rows = np.random.default_rng(n).permutation(np.stack([x, y, u], -1).reshape(-1, 3))
        header = {"header": "x,y,u", "delimiter": ",", "comments": ""} if "csv" in kind else {}
        np.savetxt(name, rows, **header)
    return name


@pytest.mark.parametrize(
    "kind",
    ["npy", "npy cells", "npz", "npz mesh", "txt matrix", "dat", "csv", "csv cells",
     "csv stretched", "csv stretched cells"],
)  # fmt: skip
def test_files_of_each_kind(cli, kind):
    files = [save(n, kind) for n in (32, 8, 64, 16)]
    flags = ["--centred"] * (kind == "npy cells")
    (result,) = cli.results("fields", *files, *flags, "--write", "out.npz", "--plot", "out.png")
    assert result["orders"] == ["2", "3"]
    with np.load("out.npz") as saved:
        x, y = saved[saved.files[0]], saved[saved.files[1]]
        x = 2 * x if kind.startswith(("npy", "txt")) else x
        name, true = result["quantity"], limit(x[:, None], y)
        assert abs(saved[name] - true).max() < min(saved[f"{name}_bar"], 1e-6)
        assert saved[f"{name}_error"] == pytest.approx(true - field(64, x[:, None], y), abs=1e-6)
        assert np.array_equal(np.array(result["value"], float), saved[name])
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_probe_points_need_h(cli):
    points = np.random.default_rng(0).random((20, 2))
    for n in (8, 16, 32):
        rows = np.column_stack([points, field(n, *points.T), np.full(20, np.nan)])
        np.savetxt(f"p{n}.dat", rows, header=f"n = {n}, points = 20", comments="")
    files = "p8.dat", "p16.dat", "p32.dat"
    assert "--h" in cli("fields", *files, status=2)
    cli("fields", *files, "--h", "4,2,1", "--orders", "2,3", "--write", "out.csv")
    saved = np.loadtxt("out.csv", delimiter=",", skiprows=1)
    assert saved[:, 2] == pytest.approx(limit(*points.T), abs=1e-14)


def test_profiles_whose_points_do_not_coincide(cli):
    for n in (20, 40, 80):
        x = ((np.arange(n) + 0.5) / n) ** 1.5
        rows = np.column_stack([np.arange(n) + 100, x, np.zeros(n), field(n, x, 0)])
        np.savetxt(f"grid{n}", rows, header='ZONE T="wall"', comments="")
    files = "grid20", "grid40", "grid80"
    assert "--coordinates" in cli("fields", *files, status=2)
    (result,) = cli.results("fields", *files, "--coordinates", 2, "-q", 4, "--orders", "2,3")
    x = np.array(result["axes"][0], float)
    assert np.array(result["value"], float) == pytest.approx(np.sin(x), abs=1e-9)


def test_text_keeps_all_its_digits(cli):
    for n in (2, 4, 8):
        values = (mp.exp(mp.mpf(i) / n) + mp.mpf(i + n) / n**3 for i in range(n + 1))
        rows = (f"{i / n} {mp.nstr(u, 40)}" for i, u in enumerate(values))
        Path(f"u{n}.txt").write_text("\n".join(rows))
    cli("fields", "u2.txt", "u4.txt", "u8.txt", "--orders", "2,4", "--write", "out.csv")
    last = list(csv.reader(Path("out.csv").read_text().splitlines()))[-1]
    assert abs(mp.mpf(last[1]) - mp.e) < 1e-38


def test_files_that_do_not_belong_together(cli):
    for n, length in ((8, 1), (16, 2), (32, 1)):
        np.savez(f"u{n}", x=np.linspace(0, length, n + 1), u=np.ones(n + 1))
    assert "one domain" in cli("fields", "u8.npz", "u16.npz", "u32.npz", status=2)
    assert "at least two" in cli("fields", save(8, "npy"), status=2)
    np.save("objects", np.array([{}, {}]))
    assert "Python objects" in cli("fields", "u8.npy", "objects.npy", status=2)
    assert "Cannot read" in cli("fields", "u8.npy", "absent.npy", status=2)


def test_names_match_in_any_case_and_a_bad_coordinate_is_named(cli):
    def write(n, header, spoil=""):
        rows = [
            f"{i / n},{j / n},{i / n + 1 / n**2:.12f}" for i in range(n + 1) for j in range(n + 1)
        ]
        Path(f"{n}.csv").write_text(
            "\n".join([header, *rows]).replace("0.5,0.5,", spoil or "0.5,0.5,")
        )

    write(2, "x,y,T")
    write(4, "X,Y,t")
    (result,) = cli.results("fields", "2.csv", "4.csv", "--orders", 2)
    assert float(result["value"][1][0]) == pytest.approx(0.5)
    write(4, "x,y,T", "NaN,0.5,")
    message = cli("fields", "2.csv", "4.csv", "--orders", 2, status=2)
    assert "4.csv lacks the coordinate x" in message
    assert "line 14" in message


def test_arrays_off_the_coordinates_and_square_ones_are_remarked_on(cli):
    for n in (4, 8, 16):
        x = np.linspace(0, 1, n + 1)
        np.savez(f"{n}", x=x, y=x, u=np.meshgrid(x, x)[0] + 1 / n**2, p=np.ones((n, n)))
    report = " ".join(cli("fields", "4.npz", "8.npz", "16.npz").split())
    assert "p is left out" in report
    assert "--coordinates y,x" in report
    assert "larger h" in cli("fields", "4.npz", "8.npz", "16.npz", "--h", "1,2,4", status=2)
