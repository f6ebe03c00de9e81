"""`american_price` on 100,000 markets, beside `QdFpAmericanEngine`; its Greeks and its inverse.

QuantLib prices the first 400 of them, with options that are built beforehand. It has its accurate
scheme, and then the cheapest of a ladder of schemes whose errors are no larger than ours.
"""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

import surrogate
from experiments.benchmarks import quantlib
from experiments.benchmarks.timing import Comparison, elapsed, in_turns
from experiments.shipped import markets, pairs_of, true_prices

COUNT, FOR_THE_PEER = 100_000, 400
SCHEMES = list(product((7, 11, 15, 25), (2, 3, 4, 6), (5, 7, 10, 13), (27, 45, 81)))


def run() -> Iterator[Comparison]:
    options = markets(COUNT, np.random.default_rng(0))
    options["maturity"] = np.round(365 * options["maturity"]) / 365
    few = {name: column[:FOR_THE_PEER] for name, column in options.items()}
    pairs, truth = pairs_of(few), true_prices(few)

    def peer(engine):
        return quantlib.repricer([quantlib.instrument(option, engine(m)) for m, option in pairs])

    def errors(prices):
        return np.array([np.abs(prices - truth).mean(), np.abs(prices - truth).max()])

    ours = partial(surrogate.american_price, **options, workers=1)
    reached = errors((prices := ours())[:FOR_THE_PEER])
    peers = {"accurate scheme": peer(partial(quantlib.integral_engine, scheme="accurate"))}
    ladder = ((sizes, peer(partial(quantlib.legendre_engine, sizes=sizes))) for sizes in SCHEMES)
    timed = [(elapsed(each), sizes) for sizes, each in ladder if (errors(each()) <= reached).all()]
    for _, sizes in sorted(timed)[:1]:
        cheapest = peer(partial(quantlib.legendre_engine, sizes=sizes))
        peers[f"cheapest scheme of equal error, {sizes}"] = cheapest
    market = {name: column for name, column in options.items() if name != "volatility"}
    others = {
        "american_greeks": partial(surrogate.american_greeks, **options, workers=1),
        "american_implied_volatility": partial(
            surrogate.american_implied_volatility, prices, **market, workers=1
        ),
    }
    seconds, *rest = in_turns(ours, *peers.values(), *others.values(), rounds=8)
    each, work = 1e6 * seconds / COUNT, f"american_price, {COUNT:,} markets"
    for (name, theirs), time, target in zip(peers.items(), rest, (100, None), strict=False):
        note = "mean and max error {:.1e}, {:.1e}; theirs {:.1e}, {:.1e}"
        note = note.format(*reached, *errors(theirs()))
        engine = f"QdFpAmericanEngine, {name}"
        yield Comparison(work, engine, each, 1e6 * time / FOR_THE_PEER, "µs", target, note)
    for name, time in zip(others, rest[len(peers) :], strict=True):
        yield Comparison(name, "american_price", 1e6 * time / COUNT, each, "µs", 1 / 8)
