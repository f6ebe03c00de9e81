"""An output that cannot be written ends in one line, in every format."""

import errno
import gc
import os
import sys
import zipfile
from pathlib import Path

import pytest

from tests.surrogate.trades.tables import CLEAN, rows_of, run, save

COMMANDS = [
    *(f"price --method formula --out out.{suffix}" for suffix in ("csv", "tsv", "xlsx")),
    *(f"compare --out out.{suffix}" for suffix in ("csv", "xlsx", "html", "txt")),
    "fit --out out.nc",
]


@pytest.fixture
def unraisable(monkeypatch):
    """What Python would print as a traceback when an object is collected."""
    gc.collect()
    faults = []
    monkeypatch.setattr(sys, "unraisablehook", faults.append)
    return faults


@pytest.mark.parametrize("command", COMMANDS)
def test_a_read_only_folder_is_refused_before_any_work(tmp_path, monkeypatch, command):
    monkeypatch.chdir(save(tmp_path, rows_of(price=[1, 2])).parent)
    # The superuser may write anywhere, so a folder's mode would prove nothing.
    monkeypatch.setattr(os, "access", lambda path, mode: not mode & os.W_OK)
    result = run(*command.split(), "trades.csv")
    (line,) = result.messages.splitlines()
    assert result.status == 2
    assert "permission denied in the folder" in line


def test_a_file_is_no_folder(tmp_path):
    path = save(tmp_path, CLEAN)
    result = run("price", path, "--method", "formula", "--out", path / "new" / "out.xlsx")
    assert "trades.csv is a file" in result.messages


@pytest.mark.parametrize("step", ["__init__", "writestr", "write"])
def test_a_workbook_that_fails_midway_leaves_nothing(tmp_path, monkeypatch, unraisable, step):
    def fail(archive, *_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.chdir(save(tmp_path, CLEAN).parent)
    monkeypatch.setattr(zipfile.ZipFile, step, fail)
    result = run("price", "trades.csv", "--method", "formula", "--out", "out.xlsx")
    gc.collect()
    assert (result.status, unraisable) == (2, [])
    assert "out.xlsx: No space left" in result.messages.splitlines()[-1]
    assert [path.name for path in Path().iterdir()] == ["trades.csv"]
