"""Time to equal accuracy against QuantLib's finite differences, on random cases from each box.

Each side climbs a ladder of settings until its largest error over the cases meets the target, and
is timed on that rung. Ours is a ladder of tolerances, with all set-up and error control counted.
QuantLib's is one grid for all the cases, in the proportions and with the scheme that did best for
it, each rung about 1.4 times the work of the last. The truth is a formula, or else our own solve
at a tenth of the target, which QuantLib's convergence to it confirms.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import count

import numpy as np

from experiments.benchmarks import quantlib
from experiments.benchmarks.boxes import Case, random_cases
from experiments.benchmarks.timing import Comparison, seconds
from pricing_core import Contract, Formula, Model, methods_for
from solvers import Binomial, FiniteDifference

Price = Callable[[Model, Contract], float]
Rung = tuple[str, Price]

SLOWEST = 6.0
"""Seconds for one price, past which a peer's ladder is given up."""


@dataclass(frozen=True)
class Contest:
    """One comparison.

    Attributes:
        grid, steps: QuantLib's first rung; its steps grow like its nodes to the power `growth`.
        spared: The cases that QuantLib may miss, where its error stops falling on some. We miss
            none, so the ratio is a lower bound.
    """

    work: str
    study: str
    cases: int
    error: float
    target: float
    grid: tuple[int, ...]
    steps: int
    growth: float = 1
    scheme: str = "ModifiedCraigSneyd"
    spared: int = 0
    fixed: dict[str, float] = field(default_factory=dict)


AMERICAN = Contest("American put", "american_put", 100, 5e-4, 100, (400,), 1600, 2, "Douglas")
CONTESTS = (
    AMERICAN,
    Contest("Heston put", "heston_put", 50, 1e-3, 200, (140, 85), 21, spared=5),
    Contest("two-asset basket put", "basket_put", 30, 1e-3, 20, (100, 100), 25),
    Contest(
        "Heston-Hull-White call", "hhw_call", 30, 1e-2, 10, (54, 9, 4), 9,
        fixed={"variance_rate_correlation": 0},
    ),
    Contest(
        "American Heston put", "heston_american_put", 10, 2e-3, 100, (200, 75), 300, 2, spared=1
    ),
)  # fmt: skip


def solved(tolerance: float) -> Price:
    method = FiniteDifference(tolerance=tolerance)
    return lambda model, contract: method.price(model, contract).price


def truth(contest: Contest, case: Case) -> float:
    if "formula" in methods_for(*case):
        return Formula().price(*case).price
    if contest is AMERICAN:
        return quantlib.integral_equation(*case, "highPrecision")
    return solved(contest.error / 10)(*case)


def quantlib_prices(contest: Contest, case: Case) -> bool:
    """Its variance mesh can end below today's variance. Such a case is left out for both sides."""
    try:
        quantlib.finite_difference(*case, contest.grid, contest.steps // 10 + 5, contest.scheme)
    except RuntimeError:
        return False
    return True


def our_ladder(error: float) -> Iterator[Rung]:
    for rung in count():
        tolerance = 4 * error / 2**rung
        yield f"tolerance {tolerance:g}", solved(tolerance)


def quantlib_ladder(contest: Contest, control: bool = True) -> Iterator[Rung]:
    for rung in count():
        scale = 2 ** (rung / 2 / (len(contest.grid) + contest.growth))
        grid = tuple(round(nodes * scale) for nodes in contest.grid)
        steps = round(contest.steps * scale**contest.growth)
        settings = {"grid": grid, "steps": steps, "scheme": contest.scheme, "control": control}
        price = partial(quantlib.finite_difference, **settings)
        yield f"{' x '.join(map(str, grid))} nodes, {steps} steps", price


def tree_ladder() -> Iterator[Rung]:
    for rung in count():
        tree = Binomial(steps=round(2000 * 2 ** (rung / 2)))
        yield f"{tree.steps} steps", lambda *case, tree=tree: tree.price(*case).price


def integral_ladder() -> Iterator[Rung]:
    for scheme in ("fast", "accurate", "highPrecision"):
        yield scheme, partial(quantlib.integral_equation, scheme=scheme)


def climb(
    ladder: Iterator[Rung], cases: list[tuple[Case, float]], error: float, spared: int = 0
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
        if len(missed) <= spared and sum(spent) < 2:
            return seconds(partial(price_all, price, cases)) / len(cases), note
        if len(missed) <= spared or max(spent) > SLOWEST:
            break
        cases.sort(key=lambda pair: pair not in missed)  # the next rung tries the hardest first
    return float(np.mean(spent)), note + ", given up" * (len(missed) > spared)


def price_all(price: Price, cases: list[tuple[Case, float]]) -> None:
    for case, _ in cases:
        price(*case)


def run() -> Iterator[Comparison]:
    for contest in CONTESTS:
        drawn = random_cases(contest.study, contest.cases, **contest.fixed)
        cases = [(case, truth(contest, case)) for case in drawn if quantlib_prices(contest, case)]
        ours, our_note = climb(our_ladder(contest.error), cases, contest.error)
        peers = [("QuantLib FD", quantlib_ladder(contest), contest.target)]
        if contest is AMERICAN:
            peers += [("our binomial tree", tree_ladder(), None)]
            peers += [("QuantLib QdFpAmericanEngine", integral_ladder(), None)]
        if contest.study == "hhw_call":
            peers += [("QuantLib FD, no control variate", quantlib_ladder(contest, False), None)]
        work = f"{contest.work}, max error {contest.error:g} on {len(cases)} cases"
        for peer, ladder, target in peers:
            theirs, note = climb(ladder, cases, contest.error, contest.spared)
            note = f"ours: {our_note}; theirs: {note}"
            yield Comparison(work, peer, 1e3 * ours, 1e3 * theirs, "ms", target, note)
