"""The alternating-direction step: its cost for each node, and how time and memory grow."""

import math
import tracemalloc
from collections.abc import Iterator
from functools import partial

from experiments.benchmarks import quantlib
from experiments.benchmarks.boxes import random_cases
from experiments.benchmarks.timing import Comparison, seconds
from solvers import FiniteDifference

SMALL, LARGE = (100, 50, 25), (200, 100, 50)


def peak_megabytes(work: partial) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def run() -> Iterator[Comparison]:
    (case,), grid, steps = random_cases("heston_put", 1), (200, 100), 100
    ours = FiniteDifference(scheme="hundsdorfer_verwer", grid=grid, steps=steps).price
    theirs = partial(quantlib.finite_difference, grid=grid, steps=steps, scheme="Hundsdorfer")
    costs = (1e9 * seconds(partial(f, *case)) / (math.prod(grid) * steps) for f in (ours, theirs))
    note = "Hundsdorfer-Verwer, 200 x 100 nodes, 100 steps, set-up included"
    yield Comparison("Heston ADI, per node and step", "QuantLib FD", *costs, "ns", 12, note)

    (case,) = random_cases("hhw_call", 1)
    solves = {g: partial(FiniteDifference(grid=g, steps=20).price, *case) for g in (LARGE, SMALL)}
    work, peer = "ADI on 200 x 100 x 50 nodes", "an eighth of the nodes"
    times = [1e9 * seconds(solve) / (20 * math.prod(g)) for g, solve in solves.items()]
    yield Comparison(f"{work}, time per node and step", peer, *times, "ns", note="1 is linear")
    peaks = [peak_megabytes(solve) for solve in solves.values()]
    each = (1e6 * peak / math.prod(g) for g, peak in zip(solves, peaks, strict=True))
    yield Comparison(f"{work}, memory per node", peer, *each, "B", note="1 is linear")
    yield Comparison(f"{work}, peak of its arrays", "the limit", peaks[0], 1000, "MB", 1)
