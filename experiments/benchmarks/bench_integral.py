"""400 American puts by `IntegralEquation.price_many`, beside QuantLib's engine of the same method.

It has its accurate scheme, and options that are built beforehand. We have our default tolerance.
The truth is its high-precision scheme. Our puts of one maturity share a boundary and its own do
not, so the puts come both as a chain and with a maturity each.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from experiments.benchmarks import quantlib
from experiments.benchmarks.timing import Comparison, in_turns
from pricing_core import BlackScholes, Vanilla
from solvers import IntegralEquation

COUNT = 400
MODEL = BlackScholes(spot=100, rate=0.05, dividend_yield=0.02, volatility=0.3)


def compared(work: str, strikes: np.ndarray, days: np.ndarray) -> Comparison:
    terms = zip(strikes.tolist(), (days / 365).tolist(), strict=True)
    puts = [Vanilla(option="put", strike=k, maturity=t, exercise="american") for k, t in terms]
    truth = np.array([quantlib.integral_equation(MODEL, put, "highPrecision") for put in puts])
    engine = quantlib.integral_engine(MODEL, "accurate")
    theirs = quantlib.repricer([quantlib.instrument(put, engine) for put in puts])
    ours = partial(IntegralEquation().price_many, MODEL, puts)
    errors = (np.abs(prices - truth).max() for prices in (ours().price.values, theirs()))
    note = "max error {:.1e}, and theirs {:.1e}".format(*errors)
    times = (1e6 * each / COUNT for each in in_turns(ours, theirs))
    return Comparison(f"{COUNT} American puts, {work}", "QdFpAmericanEngine", *times, "µs", 3, note)


def run() -> Iterator[Comparison]:
    random = np.random.default_rng(0)
    strikes = random.uniform(70, 130, COUNT)
    yield compared("of ten maturities", strikes, np.resize(np.arange(1, 11) * 73, COUNT))
    yield compared("each of its own maturity", strikes, 1 + random.permutation(730)[:COUNT])
