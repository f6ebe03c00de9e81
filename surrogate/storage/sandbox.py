"""A sandboxed read of a file in a child process.

One wrong bit in its heap of strings can make HDF5 loop for ever or crash, with the GIL held. Only a
process of its own can be ended then.
"""

import faulthandler
import hashlib
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from pricing_core.errors import InputError

# Both are far more than a sound file needs. The clock starts once the child has all the bytes.
_SECONDS, _BYTES_PER_SECOND = 4.0, 5e6
_STARTED = b"started\n"
_readable: set[bytes] = set()


def check_readable(file: Path, content: bytes, reader: str) -> None:
    """Raise what reading `content` raises, or `ValueError` if that hangs or crashes.

    `reader` names a module that calls `serve` when it is run. Where no child can be started,
    nothing is checked.
    """
    digest = hashlib.sha256(content).digest()
    if digest in _readable or not sys.executable or getattr(sys, "frozen", False):
        return
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", reader, file],
            input=content,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
    except OSError:
        return
    _, started, refusal = child.stdout.partition(_STARTED)
    if refusal:
        raise InputError(refusal.decode(errors="replace"))
    if started and child.returncode:
        raise ValueError("HDF5 hangs or crashes on reading it")
    _readable.add(digest)


def serve(read: Callable[[Path, bytes], None]) -> None:
    """In the child, read what the parent sends."""
    content, answer = sys.stdin.buffer.read(), sys.stdout.buffer
    answer.write(_STARTED)
    answer.flush()
    # This watchdog needs no GIL, and ends the child even if its parent has been killed.
    faulthandler.dump_traceback_later(_SECONDS + len(content) / _BYTES_PER_SECOND, exit=True)
    try:
        read(Path(sys.argv[1]), content)
    except InputError as fault:
        answer.write(str(fault).encode(errors="replace"))
    answer.flush()
