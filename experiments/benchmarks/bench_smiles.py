"""A surface's fit, a leverage, and prices under a local volatility, each beside QuantLib.

The chain is the file that the environment variable CHAIN names, of Europeans with bids and asks.
Without one it is made here: 2,550 quotes of an index under Bates, with noise inside their spreads.
Our fit is timed from a DataFrame of the quotes, and includes pricing them again to a tolerance.
"""

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import surrogate
from experiments.benchmarks import quantlib_smiles
from experiments.benchmarks.boxes import Case
from experiments.benchmarks.ladders import Rung, as_asked, climb, race, solved
from experiments.benchmarks.timing import Comparison, elapsed, seconds
from pricing_core import (
    SSVI,
    Barrier,
    Bates,
    BlackScholes,
    Formula,
    Heston,
    LocalVolatility,
    Surface,
    Vanilla,
    implied_volatility,
)
from solvers import with_leverage
from solvers.forward.leverage import leverage

MARKET = {"spot": 100.0, "rate": 0.05, "dividend_yield": 0.02}
HESTON = Heston(
    **MARKET, variance=0.09, mean_reversion=1, long_variance=0.06, vol_of_vol=0.4, correlation=-0.75
)
CASES, ERROR, LEAST_VEGA = 20, 1e-3, 2.0


def made_up_chain() -> pd.DataFrame:
    heston = {"variance": 0.012, "mean_reversion": 2.3, "long_variance": 0.04, "vol_of_vol": 0.7}
    jumps = {"jump_intensity": 0.1, "jump_mean": -0.15, "jump_volatility": 0.2}
    model = Bates(**MARKET | {"spot": 4500.0}, **heston, correlation=-0.7, **jumps)
    options = [
        Vanilla(
            option="put" if z < 0 else "call", strike=4500 * np.exp(z * years**0.35), maturity=years
        )
        for years in np.round(np.geomspace(35, 830, 17)) / 365
        for z in 0.1 * np.sinh(np.linspace(-2.8, 1.6, 150))
    ]
    prices = Formula().price_many(model, options).price.values
    half = 0.05 + 0.03 * np.sqrt(prices)
    mids = prices + half * np.random.default_rng(0).uniform(-0.5, 0.5, len(prices))
    terms = {
        name: [getattr(each, name) for each in options] for name in ("option", "strike", "maturity")
    }
    return pd.DataFrame(terms).assign(bid=mids - half, ask=mids + half, **MARKET | {"spot": 4500})


def fits(first: surrogate.Calibration) -> Iterator[Comparison]:
    quotes = first.quotes
    table = quotes[["option", "strike", "maturity", "bid", "ask", "forward"]]
    table = table.assign(
        spot=first.model.spot, rate=-np.log(quotes["discount"]) / quotes["maturity"]
    )
    fit = partial(surrogate.calibrate, table, "local_volatility", workers=1)
    ours, inside = seconds(fit), fit().figures["inside_spread"]

    def theirs(every: int) -> tuple[float, float]:
        """Its seconds, and the share of all the quotes that it has inside the spread."""
        pricers = []
        time = elapsed(lambda: pricers.append(quantlib_smiles.andreasen_huge(quotes[::every])))
        prices = pricers[0](quotes)
        return time, float(np.mean((quotes["bid"] <= prices) & (prices <= quotes["ask"])))

    thinned = {every: theirs(every) for every in (4, 8, 12, 16)}
    best = max(thinned, key=lambda every: thinned[every][1])
    work = f"a surface on {len(quotes):,} quotes of {first.figures['source']}"
    for words, (time, share), target in (
        ("all", theirs(1), 10),
        (f"one in {best}", thinned[best], None),
    ):
        note = f"inside the spread: ours {inside:.1%}, theirs {share:.1%}"
        yield Comparison(work, f"Andreasen-Huge on {words}", ours, time, "s", target, note)


def leverages() -> Iterator[Comparison]:
    """A flat 30% for two years. Each side reprices it by its own backward solver."""
    lognormal, surface = (
        BlackScholes(**MARKET, volatility=0.3),
        SSVI(times=[2], forward_volatility=[0.3]),
    )
    options = [
        Vanilla(option="put" if strike < 100 else "call", strike=strike, maturity=days / 365)
        for days, strike in product(
            (30, 91, 182, 365, 547, 730), (50, 80, 90, 100, 110, 120, 150, 200)
        )
    ]
    vegas = (Formula().price(lognormal, o).gamma * 100**2 * 0.3 * o.maturity for o in options)
    options = [option for option, vega in zip(options, vegas, strict=True) if vega > LEAST_VEGA]

    def misses(prices: list[float]) -> str:
        points = 1e4 * np.abs(implied_volatility(prices, lognormal, options) - 0.3)
        return f"mean {points.mean():.2g} bp, max {points.max():.2g}"

    ours = seconds(lambda: leverage.cache_clear() or with_leverage(HESTON, surface))
    ours_miss = misses([solved(1e-4)(with_leverage(HESTON, surface), each) for each in options])
    peers = {
        "Monte Carlo": quantlib_smiles.leverage_by_paths,
        "density": quantlib_smiles.leverage_by_density,
    }
    for name, method in peers.items():
        function, time = method(HESTON, 0.3, 2), seconds(partial(method, HESTON, 0.3, 2), 2)
        their_miss = misses([quantlib_smiles.leveraged(HESTON, function, each) for each in options])
        note = f"on {len(options)} options, ours: {ours_miss}; theirs: {their_miss}"
        yield Comparison("a leverage", f"QuantLib's, by {name}", ours, time, "s", 3, note)


def cases(barrier: bool, fitted: Surface | None) -> Iterator[Case]:
    random = np.random.default_rng(0)
    for _ in range(CASES):
        market = {
            "spot": 100.0,
            "rate": random.uniform(0, 0.06),
            "dividend_yield": random.uniform(0, 0.03),
        }
        ssvi = SSVI(
            times=[0.1, 0.25, 0.5, 1, 2],
            forward_volatility=list(random.uniform(0.15, 0.35) * random.uniform(0.85, 1.15, 5)),
            skew=random.uniform(-0.8, -0.2),
            curvature=random.uniform(0.4, 1.2),
            decay=random.uniform(0.3, 0.5),
        )
        put = {
            "option": "put",
            "strike": random.uniform(90, 120),
            "maturity": random.integers(30, 730) / 365,
        }
        knocked = Barrier(**put, knock="out", lower=random.uniform(60, 85))
        contract = knocked if barrier else Vanilla(**put, exercise="american")
        yield LocalVolatility(**market, surface=fitted or ssvi), contract


def as_lognormal(model: LocalVolatility, contract: Vanilla) -> BlackScholes:
    volatility = float(model.implied_volatility(contract.strike, contract.maturity))
    return BlackScholes(**{name: getattr(model, name) for name in MARKET}, volatility=volatility)


def ladder(growth: int) -> Iterator[Rung]:
    """Richardson's limit of two grids. Its early exercise needs steps like the nodes squared."""

    def price(nodes: int, steps: int, *case: object) -> float:
        coarse = quantlib_smiles.local(*case, nodes, steps)
        fine = quantlib_smiles.local(*case, 2 * nodes, 2**growth * steps)
        return fine + (fine - coarse) / 3

    for scale in 2 ** (np.arange(25) / 2 / (1 + growth)):
        nodes, steps = round(60 * scale), round(40 * scale**growth)
        if nodes * steps < 2e6:
            yield f"{nodes} nodes, {steps} steps", partial(price, nodes, steps)


def prices(barrier: bool, fitted: Surface | None) -> Iterator[Comparison]:
    known = [(case, solved(ERROR / 50)(*case)) for case in cases(barrier, fitted)]
    flat = {model: as_lognormal(model, contract) for (model, contract), _ in known}
    ours = []
    for greeks in (False, True):
        local, solve = as_asked(known, ERROR, greeks), solved(ERROR, greeks)
        # Each is given a new model, so that none keeps what it has worked out.
        ours += [local._replace(price=lambda m, c, solve=solve: solve(replace(m), c))]
        ours += [local._replace(price=lambda m, c, solve=solve: solve(replace(flat[m]), c))]
    peer = climb(ladder(1 if barrier else 2), known, ERROR, spared=CASES // 10)
    alone, lognormal, with_greeks, lognormal_greeks, theirs = race([*ours, peer], known)
    work = f"{'barrier' if barrier else 'American put'} under {'the fit' if fitted else 'SSVI'}"
    note = f"ours: {ours[0].note}; theirs: {peer.note}"
    yield Comparison(work, "ours under Black-Scholes", alone, lognormal, "ms", 1 / 2.5)
    yield Comparison(f"{work}, with Greeks", "the same", with_greeks, lognormal_greeks, "ms")
    yield Comparison(work, "QuantLib FD, extrapolated", alone, theirs, "ms", None, note)


def run() -> Iterator[Comparison]:
    first = surrogate.calibrate(os.environ.get("CHAIN") or made_up_chain(), "local_volatility")
    yield from fits(first)
    yield from leverages()
    for barrier, fitted in product((False, True), (None, replace(first.model.surface, spot=100))):
        yield from prices(barrier, fitted)
