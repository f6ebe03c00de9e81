"""A 12-fixing arithmetic Asian to 1e-3, beside QuantLib.

We are asked for that error, and for no Greeks, as QuantLib is not. It climbs ladders of grids,
plain and extrapolated, in the proportions that did best for each, and one of Choi's quadrature. The
truth is our solve at a hundredth of the error, which their convergence to it confirms.
"""

from collections.abc import Iterator
from functools import partial
from itertools import count

import numpy as np

from experiments.benchmarks import quantlib
from experiments.benchmarks.boxes import Case
from experiments.benchmarks.ladders import Rung, as_asked, climb, race, solved
from experiments.benchmarks.timing import Comparison
from pricing_core import Asian, BlackScholes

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


def ladder(first: tuple[int, int], extrapolating: bool) -> Iterator[Rung]:
    """Extrapolation is best with a step to each fixing, and a plain grid with more."""
    for rung in count():
        scale = 2 ** (rung / 12)
        steps = FIXINGS * (1 if extrapolating else round(4 * scale))
        sizes = steps, *(round(size * scale) for size in first)
        name = (
            "{} steps, {} spots, {} averages".format(*sizes) + ", and twice those" * extrapolating
        )
        yield name, partial(extrapolated if extrapolating else quantlib.asian, sizes=sizes)


def quadratures() -> Iterator[Rung]:
    for fineness in count(4):
        yield f"lambda {fineness}", partial(quantlib.asian_by_quadrature, fineness=fineness)


def run() -> Iterator[Comparison]:
    known = [(case, solved(ERROR / 100)(*case)) for case in cases()]
    ladders = {
        "QuantLib FD, extrapolated": ladder((30, 66), extrapolating=True),
        "QuantLib FD": ladder((200, 300), extrapolating=False),
        "QuantLib ChoiAsianEngine": quadratures(),
    }
    ours, peers = as_asked(known, ERROR), [climb(each, known, ERROR) for each in ladders.values()]
    our_time, *times = race([ours, *peers], known)
    work = f"Asian of {FIXINGS} fixings, max error {ERROR:g} on {CASES} cases"
    for name, peer, theirs, target in zip(ladders, peers, times, (20, None, None), strict=True):
        note = f"ours: {ours.note}; theirs: {peer.note}"
        yield Comparison(work, name, our_time, theirs, "ms", target, note)
