import json
import shutil
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner
from programs import COMMAND, SOLVER

from precisionx.cli import main


class Cli:
    """The command, in this process."""

    def __call__(self, *arguments, status=0, stdin=None):
        result = CliRunner().invoke(main, list(map(str, arguments)), stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.stderr if status == 2 else result.stdout

    def results(self, *arguments, **options):
        document = json.loads(self(*arguments, "--format", "json", **options))
        assert document["schema"] == 1
        return document["results"]


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Cli()


@pytest.fixture
def solver(tmp_path, monkeypatch):
    """The command of a program in the current folder."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "solver.py").write_text(SOLVER)
    return COMMAND


@pytest.fixture
def trapezoid(tmp_path):
    source = Path(__file__).parents[1] / "examples/trapezoid.c"
    build = ["gcc", source, "-o", tmp_path / "trapezoid", "-lquadmath"]
    if not shutil.which("gcc") or subprocess.run(build, capture_output=True).returncode:
        pytest.skip("needs gcc with libquadmath")
