import subprocess
import sys

import numba
import pytest

from surrogate.cli.console import compilation_notice, staged_progress


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"], ["--version"]])
def test_help_imports_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "surrogate", *arguments]
    shown = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in shown.stderr.splitlines()}
    assert "surrogate" in shown.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "scipy", "pandas", "torch", "matplotlib"}
    # Typer itself converts the values of options with pydantic.
    assert "pydantic" not in imported or arguments != ["--help"]


def test_compiling_is_announced_once_and_only_when_it_happens(capsys):
    first, second = numba.njit(lambda x: x + 1), numba.njit(lambda x: x + 2)
    for notices in (1, 0):
        with compilation_notice():
            assert first(1) + second(1) == 5
        assert capsys.readouterr().err.count("Compiling") == notices


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_goes_to_standard_error(capsys, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with staged_progress() as progress:
        for stage in ("First", "Second"):
            for done in range(101):
                progress(stage, done, 100)
    shown = capsys.readouterr()
    assert not shown.out
    assert all(stage in shown.err for stage in ("First", "Second"))
    assert shown.err.count("\n") < 20
