"""Time to equal accuracy: a method climbs a ladder of settings until it meets a target error."""

import time
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from experiments.benchmarks.boxes import Case
from experiments.benchmarks.timing import seconds
from pricing_core import Contract, Model
from solvers import FiniteDifference

Price = Callable[[Model, Contract], float]
Rung = tuple[str, Price]

SLOWEST = 6.0
"""Seconds for one price, past which a ladder is given up."""
_WORTH_REPEATING = 10.0


def solved(tolerance: float, greeks: bool = False) -> Price:
    solver = FiniteDifference(tolerance=tolerance, settle_greeks=greeks)
    return lambda *case: solver.price(*case).price


def as_asked(
    cases: list[tuple[Case, float]], error: float, greeks: bool = False
) -> tuple[float, str]:
    """`climb` for our solver, whose only rung is the error itself."""
    return climb([(f"tolerance {error:g}", solved(error, greeks))], cases, error)


def climb(
    ladder: Iterable[Rung], cases: list[tuple[Case, float]], error: float, spared: int = 0
) -> tuple[float, str]:
    """Seconds for one price on the first rung where at most `spared` cases miss, and that rung."""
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
        if len(missed) <= spared and np.median(spent) * len(cases) < _WORTH_REPEATING:
            return seconds(partial(_price_all, price, cases)) / len(cases), note
        if len(missed) <= spared or max(spent) > SLOWEST:
            break
        cases.sort(key=lambda pair: pair not in missed)  # the next rung tries the hardest first
    return float(np.mean(spent)), note + ", given up" * (len(missed) > spared)


def _price_all(price: Price, cases: list[tuple[Case, float]]) -> None:
    for case, _ in cases:
        price(*case)
