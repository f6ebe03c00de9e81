"""`price_many` over many models, against QuantLib's finite differences at equal accuracy.

The method is that of `bench_finite_difference`. Our time is that of one call on all the cases, from
the models and contracts to the Dataset.
"""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np

from experiments.benchmarks.bench_finite_difference import (
    AMERICAN,
    AMERICAN_HESTON,
    HESTON,
    Contest,
    truth,
)
from experiments.benchmarks.boxes import Case, random_cases
from experiments.benchmarks.ladders import climb
from experiments.benchmarks.timing import Comparison, in_turns
from pricing_core import Formula
from solvers import FiniteDifference, IntegralEquation

_TIMED = 16
"""QuantLib's grid is the same for every case, and so is its time. It is timed on these."""


def contests() -> Iterator[Contest]:
    yield Contest("American puts", random_cases("american_put", 256), 5e-4, 50, (AMERICAN,))
    yield Contest("Heston puts", random_cases("heston_put", 256), 1e-3, 40, (HESTON,), spared=25)
    cases = random_cases("heston_american_put", 32)
    yield Contest("American Heston puts", cases, 3e-3, 120, (AMERICAN_HESTON,))


def compared(contest: Contest) -> Comparison:
    (peer,), error = contest.peers, contest.error
    cases = [case for case in contest.cases if peer.can_price(case)]
    known = [(case, truth(case, error)) for case in cases]
    solver = FiniteDifference(tolerance=error, settle_greeks=False)
    ours = partial(solver.price_many, *zip(*cases, strict=True))
    worst = np.abs(ours().price.values - [price for _, price in known]).max()
    theirs = climb(peer.ladder(), known, error, contest.spared)
    times = in_turns(ours, lambda: [theirs.price(*case) for case in cases[:_TIMED]], rounds=8)
    work = f"{len(cases)} {contest.work}, max error {error:g}"
    each = 1e3 * times[0] / len(cases), 1e3 * times[1] / _TIMED
    note = f"ours: max error {worst:.1e}; theirs: {theirs.note}"
    return Comparison(work, peer.name, *each, "ms", contest.target, note)


def beside_one_at_a_time(
    work: str, method: Formula | IntegralEquation, cases: list[Case]
) -> Comparison:
    together = partial(method.price_many, *zip(*cases, strict=True))
    times = in_turns(together, lambda: [method.price(*case) for case in cases], rounds=10)
    return Comparison(work, "one at a time", *(1e6 * time / len(cases) for time in times), "µs")


def peak(count: int) -> float:
    """In MB, beyond the arguments."""
    arguments = list(zip(*random_cases("american_put", count), strict=True))
    tracemalloc.start()
    FiniteDifference(tolerance=5e-4, settle_greeks=False).price_many(*arguments)
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size / 1e6


def run() -> Iterator[Comparison]:
    yield from map(compared, contests())
    puts = random_cases("american_put", 256, exercise="european")
    yield beside_one_at_a_time("256 puts by Black's formula", Formula(), puts)
    yield beside_one_at_a_time(
        "256 Heston puts by formula", Formula(), random_cases("heston_put", 256)
    )
    puts = random_cases("american_put", 256)
    yield beside_one_at_a_time("256 puts by the integral equation", IntegralEquation(), puts)
    yield Comparison("peak memory of 20,000 American puts", "2,000", peak(20_000), peak(2000), "MB")
