"""The demo from start to finish, in a process of its own on every core: its time and memory."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from experiments.benchmarks.timing import Comparison

STUDY = Path(__file__).parents[1] / "heston_put.toml"


def run() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "surrogate", "run", str(STUDY), "--out", folder]
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    cpu = f"{usage.ru_utime + usage.ru_stime:.0f} s of processor time"
    yield Comparison("the demo, wall time", "its budget", wall, 300, target=1, note=cpu)
    yield Comparison("the demo, peak memory", "its budget", peak, 2000, unit="MB", target=1)
