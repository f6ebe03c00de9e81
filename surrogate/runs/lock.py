"""One writer for a folder, and no lock that outlives a killed run.

The system's own lock does that. On a disk without it, each run leaves a claim that it touches
every second, and a claim that nobody touches is a dead run's.
"""

import os
import secrets
import socket
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pricing_core import InputError
from pricing_core.file_locks import has_file_locks

LOCK = ".lock"

_BEAT_SECONDS = 1.0
_SILENCE_SECONDS = 30.0

Check = Callable[[], None]
"""Raises if the folder is no longer this run's."""


def exclusive(folder: Path) -> AbstractContextManager[Check]:
    return _system_lock(folder) if has_file_locks(folder) else _claim(folder)


@contextmanager
def _system_lock(folder: Path) -> Iterator[Check]:
    try:
        held = FileLock(folder / LOCK).acquire(blocking=False)
    except Timeout:
        raise _in_use(folder, "another run") from None
    with held:
        yield lambda: None


@contextmanager
def _claim(folder: Path) -> Iterator[Check]:
    """Each run claims first and looks second, so of two at once at least one sees the other."""
    (folder / LOCK).touch()
    ours = folder / f"{LOCK}-{secrets.token_hex(4)}-{os.getpid()}-{socket.gethostname()}"
    done = threading.Event()

    def beat() -> None:
        while not done.wait(_BEAT_SECONDS):
            with suppress(OSError):
                os.utime(ours)

    def check() -> None:
        if not ours.exists():
            raise InputError(
                f"{folder} was taken over by another run while this one was suspended; wait for "
                "that to end, and run again"
            )

    ours.touch()
    try:
        threading.Thread(target=beat, daemon=True).start()
        for theirs in set(folder.glob(f"{LOCK}-*-*-*")) - {ours}:
            _outlast(theirs)
        yield check
    finally:
        done.set()
        ours.unlink(missing_ok=True)


def _outlast(claim: Path) -> None:
    """Remove a dead run's claim, or raise. Only changes are compared, as clocks may differ."""
    *_, process, host = claim.name.split("-", 3)
    owner = f"another run (process {process} on {host})"
    with suppress(FileNotFoundError):
        first, start, said = _touched(claim), time.monotonic(), False
        while not _has_ended(process, host) and time.monotonic() < start + _SILENCE_SECONDS:
            time.sleep(_BEAT_SECONDS / 10)
            if _touched(claim) != first:
                raise _in_use(claim.parent, owner)
            if not said and time.monotonic() > start + 3 * _BEAT_SECONDS:
                said = True
                warnings.warn(
                    f"{owner} left {claim}; resuming once it has been silent for "
                    f"{_SILENCE_SECONDS:g} seconds, or is deleted",
                    stacklevel=1,
                )
        claim.unlink()


def _touched(claim: Path) -> int:
    with claim.open("rb") as file:  # opening makes a network disk refresh what it has cached
        return os.fstat(file.fileno()).st_mtime_ns


def _has_ended(process: str, host: str) -> bool:
    if host == socket.gethostname():
        try:
            os.kill(int(process), 0)
        except (OSError, ValueError) as fault:
            return isinstance(fault, ProcessLookupError)
    return False


def _in_use(folder: Path, owner: str) -> InputError:
    return InputError(
        f"{folder} is in use by {owner}; wait for it to end, or choose another folder"
    )
