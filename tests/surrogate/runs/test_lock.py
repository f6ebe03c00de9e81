"""A folder on a disk without `flock`."""

import errno
import fcntl
import subprocess
import sys

import pytest

from pricing_core import InputError
from surrogate import sample
from surrogate.runs import lock
from surrogate.sampling.folder import locked
from tests.surrogate.examples import Wave, wave_study

HOLDER = """\
import pathlib, socket, sys
from surrogate.runs import lock

lock.has_file_locks, lock._BEAT_SECONDS = lambda _: False, 0.02
if sys.argv[2]:
    socket.gethostname = lambda: sys.argv[2]
with lock.exclusive(pathlib.Path(sys.argv[1])):
    print(flush=True)
    input()
"""


@pytest.fixture(autouse=True, params=[errno.ENOSYS])
def _no_flock(request, monkeypatch):
    def flock(*_):
        raise OSError(request.param, "no locks here")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(lock, "_BEAT_SECONDS", 0.02)


def refused_until_killed(folder, host):
    command = [sys.executable, "-c", HOLDER, folder, host]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        try:
            holder.stdout.readline()
            with pytest.raises(InputError, match=f"in use by another run .process {holder.pid}"):
                sample(wave_study(Wave()), folder, force=True)
        finally:
            holder.kill()


@pytest.mark.filterwarnings("ignore:another run")
def test_a_run_killed_on_this_machine_is_resumed_without_waiting(tmp_path, monkeypatch):
    refused_until_killed(tmp_path, "")
    monkeypatch.setattr(lock.time, "sleep", pytest.fail)
    assert sample(wave_study(Wave()), tmp_path).sizes["sample"] == 140
    assert not list(tmp_path.glob(".lock-*"))


@pytest.mark.filterwarnings("ignore:another run")
def test_a_run_killed_on_another_node_is_resumed_once_it_has_been_silent(tmp_path, monkeypatch):
    refused_until_killed(tmp_path, "node-17")
    monkeypatch.setattr(lock, "_SILENCE_SECONDS", 1.0)
    with pytest.warns(UserWarning, match=r"on node-17\) left .*\.lock-.*resuming"):
        assert sample(wave_study(Wave()), tmp_path).sizes["sample"] == 140


@pytest.mark.filterwarnings("ignore:another run")
@pytest.mark.parametrize("_no_flock", [errno.ENOLCK, errno.EOPNOTSUPP], indirect=True)
def test_every_way_of_lacking_locks_still_keeps_two_runs_apart(tmp_path):
    with locked(tmp_path), pytest.raises(InputError, match="in use by another run"):
        sample(wave_study(Wave()), tmp_path)


def test_a_run_that_was_taken_for_dead_writes_no_more(tmp_path):
    def take_over(*_):
        for claim in tmp_path.glob(".lock-*"):
            claim.unlink()

    with pytest.raises(InputError, match="taken over by another run"):
        sample(wave_study(Wave()), tmp_path, progress=take_over)
    assert not list(tmp_path.rglob("chunk-*"))
