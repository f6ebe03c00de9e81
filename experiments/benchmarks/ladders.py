"""Time to equal accuracy: a method climbs a ladder of settings until it meets a target error."""

import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from experiments.benchmarks.boxes import Case
from experiments.benchmarks.timing import elapsed
from pricing_core import Contract, Model
from solvers import FiniteDifference

Price = Callable[[Model, Contract], float]
Rung = tuple[str, Price]
Known = list[tuple[Case, float]]
"""Cases with their true prices."""

SLOWEST = 6.0
"""Seconds for one price, past which a ladder is given up."""
_TURNS, _WORTH_REPEATING = 8, 5.0


def solved(tolerance: float, greeks: bool = False) -> Price:
    solver = FiniteDifference(tolerance=tolerance, settle_greeks=greeks)
    return lambda *case: solver.price(*case).price


class Entrant(NamedTuple):
    """A method on the rung that it reached, and the seconds that all the cases took there."""

    price: Price
    note: str
    seconds: float


def as_asked(cases: Known, error: float, greeks: bool = False) -> Entrant:
    """Our solver, whose only rung is the error itself."""
    return climb([(f"tolerance {error:g}", solved(error, greeks))], cases, error)


def climb(ladder: Iterable[Rung], cases: Known, error: float, spared: int = 0) -> Entrant:
    """To the first rung where at most `spared` cases miss."""
    cases = list(cases)
    for name, price in ladder:
        errors, spent, missed = [], [], []
        for case, exact in cases:
            start = time.perf_counter()
            errors.append(abs(price(*case) - exact))
            spent.append(time.perf_counter() - start)
            missed += [(case, exact)] * (errors[-1] > error)
            if len(missed) > spared:
                break
        note = f"{name}, max error {max(errors):.1e}" + f", {len(missed)} over" * bool(missed)
        if len(missed) <= spared or max(spent) > SLOWEST:
            break
        cases.sort(key=lambda pair: pair not in missed)  # the next rung tries the hardest first
    note += ", given up" * (len(missed) > spared)
    return Entrant(price, note, float(np.mean(spent)) * len(cases))


def race(entrants: Sequence[Entrant], cases: Known) -> list[float]:
    """The mean over the cases of each one's best time, in milliseconds.

    They take turns, so that a shared machine's slow spells fall on all. The slowest do not repeat.
    """
    best = np.full((len(entrants), len(cases)), np.inf)
    for turn in range(_TURNS):
        for entrant, times in zip(entrants, best, strict=True):
            if entrant.seconds < _WORTH_REPEATING or not turn:
                found = [elapsed(partial(entrant.price, *case)) for case, _ in cases]
                np.minimum(times, found, out=times)
    return (1e3 * best.mean(axis=1)).tolist()
