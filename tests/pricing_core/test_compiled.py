"""The kernels' cache. Importing a module afresh stands for a later run."""

import errno
import fcntl
import importlib.util
import os
import pickle
import shutil
import subprocess
import sys

import filelock
import numba
import pytest
from numba.core import caching, event

from surrogate.cli.console import compilation_notice

SOURCE = """\
from pricing_core.compiled import kernel


@kernel
def halved(x):
    return x // 2
"""


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setitem(sys.modules, "halves", None)
    (tmp_path / "halves.py").write_text(SOURCE)
    return tmp_path / "halves.py"


def imported(source):
    spec = importlib.util.spec_from_file_location("halves", source)
    module = sys.modules["halves"] = importlib.util.module_from_spec(spec)
    exec(compile(source.read_text(), source, "exec"), vars(module))
    return module.halved


def compilations(source):
    """How many of two signatures a run has to compile."""
    halved = imported(source)
    assert (halved(7), halved(-9.0)) == (3, -5.0)
    return sum(halved.stats.cache_misses.values())


def cached(source, suffix):
    return sorted(source.parent.rglob(f"*{suffix}"))


def forbid_writing(monkeypatch, folder):
    """Permissions would not stop the superuser."""
    ensure = caching._CacheLocator.ensure_cache_path

    def refusing(locator):
        if locator.get_cache_path().startswith(str(folder)):
            raise PermissionError(errno.EACCES, "Permission denied")
        ensure(locator)

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refusing)


def flipped(content):
    middle = len(content) // 4
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda whole: whole[:-40], lambda _: pickle.dumps(numba.__version__) * 2],
    ids=["empty", "cut short", "foreign"],
)
def test_a_damaged_cache_is_rebuilt(source, suffix, damage):
    assert compilations(source) == 2
    for file in cached(source, suffix):
        file.write_bytes(damage(file.read_bytes()))
    assert [compilations(source), compilations(source)] == [2, 0]


def test_machine_code_with_a_flipped_bit_or_for_another_signature_is_never_run(source):
    compilations(source)
    first, second = cached(source, ".nbc")
    shutil.copy(first, second)
    first.write_bytes(flipped(first.read_bytes()))
    assert [compilations(source), compilations(source)] == [2, 0]


def test_a_run_killed_between_index_and_data_leaves_no_code_of_an_older_source(source):
    compilations(source)
    older = {file: file.read_bytes() for file in cached(source, ".nbc")}
    source.write_text(SOURCE.replace("// 2", "// 20"))
    imported(source)(70)
    for file, content in older.items():
        file.write_bytes(content)
    assert imported(source)(70) == 3


def test_the_lock_is_held_while_compiling_and_freed_even_by_a_failure(source):
    def is_locked():
        (file,) = cached(source, ".lock") or [source.with_suffix(".lock")]
        with file.open("a") as other:
            try:
                fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
        return False

    class Witness(event.RecordingListener):
        def on_start(self, _):
            seen.append(is_locked())

    seen, halved = [], imported(source)
    with event.install_listener("numba:compile", Witness()):
        halved(7)
    assert seen == [True]
    assert not is_locked()
    with pytest.raises(numba.TypingError):
        halved(None)
    assert not is_locked()


def test_two_first_runs_at_once_compile_once(source):
    code = (
        "from halves import halved; print(flush=True); input(); "
        "print(halved(7), len(halved.stats.cache_misses))"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    command = [sys.executable, "-c", code]
    with (
        subprocess.Popen(command, cwd=source.parent, **pipes) as first,
        subprocess.Popen(command, cwd=source.parent, **pipes) as second,
    ):
        for run in (first, second):
            run.stdout.readline()
        for run in (first, second):
            run.stdin.write("\n")
        assert sorted(run.stdout.read() for run in (first, second)) == ["3 0\n", "3 1\n"]


def test_a_disk_without_locks_still_caches(source, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(filelock, "FileLock", pytest.fail)
    assert [compilations(source), compilations(source)] == [2, 0]


def test_a_full_disk_costs_only_the_cache(source, monkeypatch):
    def replace(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", replace)
    with pytest.warns(UserWarning, match="could not be cached .No space.*NUMBA_CACHE_DIR"):
        assert compilations(source) == 2


@pytest.mark.parametrize("read_only", ["__pycache__", ""], ids=["the install", "home too"])
def test_a_warm_cache_in_a_read_only_install_is_used(source, monkeypatch, capsys, read_only):
    compilations(source)
    forbid_writing(monkeypatch, source.parent / read_only)
    with compilation_notice():
        assert compilations(source) == 0
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("read_only", "said", "later"),
    [("__pycache__", "cached for later runs", 0), ("", "set NUMBA_CACHE_DIR", 2)],
)
def test_the_notice_says_whether_kernels_are_kept(
    source, monkeypatch, capsys, read_only, said, later
):
    forbid_writing(monkeypatch, source.parent / read_only)
    with compilation_notice():
        assert compilations(source) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert said in line
    assert compilations(source) == later
