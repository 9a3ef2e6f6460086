import shlex
import signal
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import psutil
import pytest
from programs import SOLVER, started, wait_for
from truth import mp

GRIDS = ("--grids", "4,8,16,32,64")


def python(code, *arguments):
    return shlex.join([sys.executable, "-S", "-c", code, *arguments])


def test_lines_become_quantities_with_all_their_digits(cli, solver):
    third, lift = cli.results("study", "--run", solver, *GRIDS)
    assert (third["quantity"], lift["quantity"]) == ("third", "lift")
    assert abs(Fraction(third["value"]) - Fraction(1, 3)) <= Fraction(third["error"]) < 1e-40
    assert abs(Fraction(lift["value"]) - 2) <= Fraction(lift["error"]) < 1e-12


def test_no_shell_is_involved(cli):
    code = "import sys; print('words =', len(sys.argv)); print('h =', sys.argv[1])"
    command = python(code, "{h}", "a b; touch made", "$HOME {x}", "*")
    words, h = cli.results("study", "--run", command, "--grids", "3,6,12,24")
    assert Fraction(words["value"]) == 5
    assert abs(Fraction(h["table"][0][0]) - Fraction(1, 3)) < 1e-33
    assert not Path("made").exists()
    assert "script" in cli("study", "--run", "echo {n} > out", *GRIDS, status=2)


ROUNDED = (
    "import sys; from fractions import Fraction as F; n, b = map(int, sys.argv[1:]);"
    "v = round((F(1, 3) + F(1, n * n + 7)) * 2**b); print('a =', f'{v * 5**b}e-{b}')"
)


def test_reference_and_crossover_pass_the_bits(cli):
    command = python(ROUNDED, "{n}", "{bits}")
    (found,) = cli.results("reference", "--run", command, "--digits", 12)
    assert abs(Fraction(found["value"]) - Fraction(1, 3)) < 1e-12
    assert "float32" in cli("crossover", "--run", command, "--levels", 6, "--precision", "float32")


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_failure_names_its_grid_and_costs_no_finished_run(cli, solver, jobs):
    arguments = ("study", "--run", solver, *GRIDS, "--store", "runs", "--jobs", jobs)
    Path("fail-16").touch()
    message = cli(*arguments, status=2)
    assert "n = 16" in message
    assert message.rstrip().endswith("the mesh is tangled")
    Path("fail-16").unlink()
    cli(*arguments)
    assert started() == [4, 8, 16, 16, 32, 64]


def test_other_troubles(cli, solver):
    Path("hold-4").touch()
    assert "n = 4" in cli("study", "--run", solver, *GRIDS, "--timeout", 0.3, status=2)
    assert "could not start" in cli("study", "--run", "./absent {n}", *GRIDS, status=2)
    assert "no result" in cli("study", "--run", python("print({n})"), *GRIDS, status=2)
    nan = python("print('a =', 'NaN' if {n} == 64 else 1 / {n})")
    assert "not finite on grid n = 64" in cli("study", "--run", nan, *GRIDS, status=2)


@pytest.mark.parametrize(
    ("how", "jobs"), [(signal.SIGKILL, 1), (signal.SIGKILL, 2), (signal.SIGINT, 2)]
)
def test_a_killed_study_repeats_no_finished_run(cli, solver, how, jobs):
    arguments = ["study", "--run", solver, *GRIDS, "--store", "runs", "--jobs", str(jobs)]
    Path("hold-16").touch()
    process = subprocess.Popen(
        [sys.executable, "-m", "precisionx", *arguments],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    wait_for(lambda: 16 in started() and len(list(Path("runs").rglob("*.json"))) == 2 * jobs)
    children = psutil.Process(process.pid).children()
    process.send_signal(how)
    assert process.wait(60) == (130 if how == signal.SIGINT else -how)
    if how == signal.SIGINT:
        assert not any(child.is_running() for child in children)
    Path("hold-16").unlink()
    resumed = cli.results(*arguments)
    assert started() == [4, 8, 16, 16, 32, 64]
    assert resumed == cli.results("study", "--run", solver, *GRIDS)


def test_jobs_give_the_same_digits(cli):
    arguments = ("study", "laplace", "--levels", 5)
    assert cli.results(*arguments, "--jobs", 2) == cli.results(*arguments)


def test_a_missing_extra_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install" in cli("study", "laplace", "--scheduler", "unused", status=2)


@pytest.mark.parametrize("command", [("study", "--levels", 10), ("reference", "--digits", 30)])
def test_the_c_example_reaches_thirty_digits(cli, trapezoid, command):
    (result,) = cli.results(*command, "--run", "./trapezoid {n}")
    true = mp.erf(1) * mp.sqrt(mp.pi) / 2
    assert abs(mp.mpf(result["value"]) - true) <= mp.mpf(result["error"]) < 1e-30


def test_an_earlier_iterate_does_not_pass_for_a_garbled_result(cli):
    command = python("print('a =', 1 / {n}); print('a = *******')")
    assert "last printed a" in cli("study", "--run", command, *GRIDS, status=2)


def test_exact_values_by_name_and_a_known_noise(cli, solver):
    options = ("--exact", "lift=2", "--exact", "third=0.4", "--noise", "1e-6")
    third, lift = cli.results("study", "--run", solver, *GRIDS, *options)
    assert abs(float(lift["true_error"])) < 1e-6 < float(lift["error"])
    assert "outside the bar" in third["notes"][-1]


def test_a_module_run_by_name_is_an_input(cli, solver):
    command = solver.replace("solver.py", "-B -m solver")
    for limit in (2, 5):
        Path("solver.py").write_text(SOLVER.replace("2 + 1", f"{limit} + 1"))
        lift = cli.results("study", "--run", command, *GRIDS, "--store", "runs")[1]
        assert float(lift["value"]) == pytest.approx(limit)
