"""The demo from start to finish, in a process of its own on every core, and its surrogate."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import surrogate
from experiments.benchmarks.processes import python
from experiments.benchmarks.timing import Comparison, seconds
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
