"""What a whole Python process costs."""

import subprocess
import sys
from typing import NamedTuple

# Linux counts a parent's memory in its child's peak, so a small process stands between the two.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""
_BYTES = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    """Wall and processor time in seconds, and the peak of memory in MB."""

    wall: float
    processor: float
    peak: float


def python(*arguments: object) -> Cost:
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode:
        raise RuntimeError(run.stderr)
    wall, processor, peak = map(float, run.stdout.split())
    return Cost(wall, processor, peak * _BYTES / 1e6)
