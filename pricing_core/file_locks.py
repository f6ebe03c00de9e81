"""Whether a disk can lock files."""

import errno
import os
import sys
import tempfile

_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP)


def has_file_locks(folder: str | os.PathLike[str]) -> bool:
    """Whether the folder's mount has `flock`, which some of Lustre and NFS lack."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as trial:
        try:
            fcntl.flock(trial.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as fault:
            return fault.errno not in _UNSUPPORTED
    return True
