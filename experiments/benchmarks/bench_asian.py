"""A 12-fixing arithmetic Asian to 1e-3, beside QuantLib's finite differences.

We are asked for that error, and for no Greeks, as QuantLib is not. It climbs ladders of grids,
plain and extrapolated, in the proportions that did best for each. The truth is Choi's quadrature.
"""

from collections.abc import Iterator
from functools import partial
from itertools import count

import numpy as np

from experiments.benchmarks import quantlib
from experiments.benchmarks.bench_finite_difference import Rung, climb
from experiments.benchmarks.boxes import Case
from experiments.benchmarks.timing import Comparison
from pricing_core import Asian, BlackScholes
from solvers import FiniteDifference

ERROR, CASES, FIXINGS = 1e-3, 20, 12


def cases() -> Iterator[Case]:
    """Fixings are whole days apart, as QuantLib's must be."""
    random = np.random.default_rng(0)
    for number in range(CASES):
        spot, rate, volatility = random.uniform((80, 0, 0.1), (120, 0.08, 0.5))
        maturity = FIXINGS * int(random.integers(7, 61)) / 365
        option = "call" if number % 2 else "put"
        model = BlackScholes(spot=spot, rate=rate, dividend_yield=0.01, volatility=volatility)
        yield model, Asian(option=option, strike=100, maturity=maturity, fixings=FIXINGS)


def extrapolated(*case: object, sizes: tuple[int, ...]) -> float:
    coarse, fine = (quantlib.asian(*case, [k * size for size in sizes]) for k in (1, 2))
    return fine + (fine - coarse) / 3


def ladder(first: tuple[int, int, int], extrapolating: bool) -> Iterator[Rung]:
    for rung in count():
        sizes = tuple(round(size * 2 ** (rung / 6)) for size in first)
        name = (
            "{} steps, {} spots, {} averages".format(*sizes) + ", and twice those" * extrapolating
        )
        yield name, partial(extrapolated if extrapolating else quantlib.asian, sizes=sizes)


def run() -> Iterator[Comparison]:
    known = [(case, quantlib.asian(*case)) for case in cases()]
    solver = FiniteDifference(tolerance=ERROR, settle_greeks=False)
    asked = iter([(f"tolerance {ERROR:g}", lambda *case: solver.price(*case).price)])
    ours, our_note = climb(asked, known, ERROR)
    work = f"Asian of {FIXINGS} fixings, max error {ERROR:g} on {CASES} cases"
    for peer, rungs in (
        ("QuantLib FD, extrapolated", ladder((12, 40, 40), True)),
        ("QuantLib FD", ladder((24, 200, 60), False)),
    ):
        theirs, note = climb(rungs, known, ERROR)
        yield Comparison(
            work, peer, 1e3 * ours, 1e3 * theirs, "ms", 20, f"ours: {our_note}; theirs: {note}"
        )
