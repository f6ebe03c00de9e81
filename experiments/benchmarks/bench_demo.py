"""The demo from start to finish, in a process of its own on every core, and its surrogate."""

import ctypes
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import surrogate
from experiments.benchmarks.processes import python
from experiments.benchmarks.timing import Comparison, in_turns, seconds
from solvers import FiniteDifference
from surrogate.studies.design import uniform

STUDY = Path(__file__).parents[1] / "demo.toml"
BATCH, CALLS = 20_000, 200


def run() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as folder:
        wall, processor, peak = python("-m", "surrogate", "run", STUDY, "--out", folder)
        fast = surrogate.load(Path(folder) / "surrogate.nc")
    cpu = f"{processor:.0f} s of processor time"
    yield Comparison("the demo, wall time", "its budget", wall, 300, target=1, note=cpu)
    yield Comparison("the demo, peak memory", "its budget", peak, 2000, unit="MB", target=1)
    yield from against_the_solver(fast)
    yield from against_its_own_price(fast)


def against_the_solver(fast: surrogate.Surrogate) -> Iterator[Comparison]:
    """At its default tolerance, and for the price alone."""
    rows = uniform(fast.box, BATCH, 1, "validation")
    batch = dict(zip(fast.domain, rows.T, strict=True))
    points = [fast.box.named(row) for row in rows[:CALLS]]
    pairs = [fast.box.build(point) for point in points]
    solver = FiniteDifference(settle_greeks=False)
    theirs = seconds(lambda: [solver.price(*pair) for pair in pairs], 1) / CALLS
    for how, ours in (
        ("in batch", seconds(lambda: fast.price(workers=1, **batch), 10) / BATCH),
        ("one call", seconds(lambda: [fast.price(**point) for point in points], 10) / CALLS),
    ):
        work = f"the demo's surrogate, {fast.kernel}, {fast.training_size:,} points, {how}"
        yield Comparison(work, "our solver", ours * 1e6, theirs * 1e6, "us")


def against_its_own_price(fast: surrogate.Surrogate) -> Iterator[Comparison]:
    """The gradient at one point, and the exported batch if there is a C compiler."""
    rows = np.ascontiguousarray(uniform(fast.box, BATCH, 1, "validation"))
    batch, points = fast.box.columns(rows), [fast.box.named(row) for row in rows[:CALLS]]
    times = in_turns(
        lambda: [fast.price_with_gradient(**point) for point in points],
        lambda: [fast.price(**point) for point in points],
    )
    ours, theirs = (time * 1e6 / CALLS for time in times)
    yield Comparison("price_with_gradient at one point", "price", ours, theirs, "us", 1 / 4)
    if compiler := shutil.which("cc"):
        with tempfile.TemporaryDirectory() as folder:
            fast.export(source := Path(folder) / "pricer.c")
            flags = "-std=c99", "-O3", "-march=native", "-shared", "-fPIC"
            subprocess.run([compiler, *flags, source, "-o", f"{source}.so", "-lm"], check=True)
            exported = ctypes.CDLL(f"{source}.so").surrogate_batch
        pointer, prices = np.ctypeslib.ndpointer(float, flags="C"), np.empty(BATCH)
        exported.argtypes = [ctypes.c_size_t, pointer, pointer]
        times = in_turns(
            lambda: exported(BATCH, rows, prices), lambda: fast.price(workers=1, **batch)
        )
        ours, theirs = (time * 1e6 / BATCH for time in times)
        note = f"the prices differ by {np.abs(prices - fast.price(**batch)).max():.0e} at most"
        yield Comparison("the exported C, in batch", "Python", ours, theirs, "us", 1 / 1.5, note)
