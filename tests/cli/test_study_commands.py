"""study, reference and crossover, as a user types them."""

import csv
from pathlib import Path

import pytest
from truth import LAPLACE, mp

PLATE = """
source = "2*pi^2*sin(pi*x)*sin(pi*y)"
width = 2
[quantities]
probe = { at = ["1/3", 0.5] }
"""


def test_the_main_job_fits_a_terminal(cli):
    text = cli("study", "laplace", "--precision", "quad", "--levels", 10)
    assert max(map(len, text.splitlines())) <= 80
    assert all(f"{name} by grid" in text for name in LAPLACE)
    assert "4.42e-32" in text


def test_study_json_keeps_every_digit(cli):
    results = cli.results("study", "laplace", "--precision", "50digits", "--levels", 8)
    assert [result["quantity"] for result in results] == list(LAPLACE)
    for result in results:
        assert abs(mp.mpf(result["value"]) - LAPLACE[result["quantity"]]) < mp.mpf(result["error"])
        assert [len(row) for row in result["table"]] == list(range(1, 9))
    assert abs(mp.mpf(results[0]["value"]) - LAPLACE["Tc"]) < 1e-20
    assert (results[0]["h"][0], results[3]["orders"][:3]) == ("0.5", ["2", "3", "4"])


def test_a_problem_file_gives_a_citable_record(cli):
    Path("plate.toml").write_text(PLATE)
    (result,) = cli.results("reference", "plate.toml", "--digits", 30)
    assert abs(mp.mpf(result["value"]) - mp.sqrt(3) / 2) <= mp.mpf(result["error"]) < 1e-30
    assert {n % 6 for n in result["grids"]} == {0}
    (result,) = cli.results("study", "plate.toml", "--levels", 5)
    assert abs(mp.mpf(result["value"]) - mp.sqrt(3) / 2) <= mp.mpf(result["error"]) < 1e-10


def test_too_few_digits_exit_with_1(cli):
    assert "SHORT" in cli("reference", "laplace", "-q", "Tc", "--max-n", 14, status=1)


def test_crossover_answers_a_target(cli):
    (result,) = cli.results("crossover", "laplace", "--levels", 6, "--target", "1e-9")
    assert result["cheapest"]["precision"] == "float64"
    cli("crossover", "laplace", "--levels", 4, "--target", "1e-30", status=1)


@pytest.mark.parametrize(
    "command",
    [
        "study laplace --levels 4 -q Tc --method multigrid",
        "reference laplace --digits 10 -q Tc",
        "crossover laplace --levels 4",
    ],
)
def test_every_format_and_plot_is_written(cli, command):
    for name, mark in [("r.md", "# laplace"), ("r.tex", r"\end{document}"), ("r.html", "<img")]:
        cli(*command.split(), "--output", name)
        assert mark in Path(name).read_text(encoding="utf-8")
    cli(*command.split(), "--output", "r.csv", "--plot", "r.png")
    assert (
        next(csv.DictReader(Path("r.csv").read_text("utf-8-sig").splitlines()))["quantity"] == "Tc"
    )
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("study laplace --precision octuple", "Unknown precision"),
        ("study laplace --precision 50", "bits or digits"),
        ("study laplace --levels 25", "memory"),
        ("study laplace --orders 4,2", "increase"),
        ("study laplace --grids 4,x", "whole numbers"),
        ("study laplace --output nowhere/r.json", "Cannot write"),
        ("study laplace --plot r.gif", ".png"),
        ("study nothing.toml", "Cannot read"),
        ("study", "PROBLEM"),
        ("reference laplace --digits 0", "at least 1"),
        ("crossover laplace --target 0", "positive"),
    ],
)
def test_bad_input_gets_one_sentence(cli, command, cause):
    message = cli(*command.split(), status=2)
    assert cause in message
    assert message.count("\n") == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("top = sin(pi*x)", "need quotes"),
        ("sorce = 1", "Unknown key 'sorce'"),
        ("source = 1", "No quantities"),
        ('source = "9**9**9"', "explodes"),
        ("[quantities]\nc = { at = [3, 0] }", "outside"),
        ("[quantities]\nc = { flux = 'up' }", "Unknown side"),
    ],
)
def test_a_bad_problem_file_names_its_fault(cli, text, cause):
    Path("bad.toml").write_text(text)
    assert cause in cli("study", "bad.toml", status=2)
