"""Heston fitted to 1,000 quotes: Europeans beside QuantLib, and Americans beside our own solver.

Each side has the same quotes and one start, and minimises the squared errors in implied volatility.
The quotes are a model's prices with noise of 0.2 volatility points. Our times include reading them
from a DataFrame.
"""

import tracemalloc
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import QuantLib as ql

import surrogate
from experiments.benchmarks import quantlib
from experiments.benchmarks.bench_studies import trained
from experiments.benchmarks.timing import Comparison, elapsed, seconds
from pricing_core import Heston
from pricing_core.formulas import black_scholes
from surrogate.calibration.search import Search

MARKET = {"spot": 100.0, "rate": 0.04, "dividend_yield": 0.01}
NAMES = ("variance", "mean_reversion", "long_variance", "vol_of_vol", "correlation")
TRUE = Heston(**MARKET, **dict(zip(NAMES, (0.03, 2.5, 0.055, 0.8, -0.7), strict=True)))
START = Heston(**MARKET, **dict(zip(NAMES, (0.05, 1.5, 0.05, 0.5, -0.5), strict=True)))
DAYS, STRIKES, NOISE = (21, 42, 63, 91, 126, 182, 273, 365, 547, 730), 100, 0.002
SOLVERS_PRECISION = 1e-4


def quotes(exercise: str) -> pd.DataFrame:
    """Out of the money; but Americans are all puts, as the surrogate's are."""
    years = np.repeat(DAYS, STRIKES) / 365
    reach = np.linspace(-1.8, 0.6 if exercise == "american" else 1.0, STRIKES)
    strikes = np.round(100 * np.exp(np.tile(reach, len(DAYS)) * 0.18 * np.sqrt(years)), 2)
    options = np.where((strikes < 100) | (exercise == "american"), "put", "call")
    table = pd.DataFrame({"option": options, "strike": strikes, "maturity": years})
    table = table.assign(exercise=exercise, implied_volatility=0.2, **MARKET)
    fixed = {name: getattr(TRUE, name) for name in NAMES}
    true = surrogate.calibrate(table, "heston", fixed=fixed, tolerance=2e-3).quotes
    noisy = true["model_volatility"] + np.random.default_rng(0).normal(0, NOISE, len(true))
    priced = surrogate.calibrate(table.assign(implied_volatility=noisy), "heston", fixed=fixed)
    return table.drop(columns="implied_volatility").assign(price=priced.quotes["price"])


def ours(table: pd.DataFrame, **settings: Any) -> surrogate.Calibration:
    return surrogate.calibrate(table, START, starts=1, workers=1, **settings)


def quantlibs(volatilities: pd.DataFrame, nodes: int) -> float:
    """Its RMSE, by its own prices."""
    model = ql.HestonModel(quantlib.heston_process(START))
    engine, helpers = ql.AnalyticHestonEngine(model, nodes), []
    curves = quantlib.flat_curve(START.rate), quantlib.flat_curve(START.dividend_yield)
    for years, strike, volatility in volatilities.itertuples(index=False):
        life, quote = ql.Period(round(365 * years), ql.Days), ql.SimpleQuote(volatility)
        terms = life, ql.NullCalendar(), START.spot, strike, ql.QuoteHandle(quote), *curves
        helpers.append(ql.HestonModelHelper(*terms, ql.BlackCalibrationHelper.ImpliedVolError))
        helpers[-1].setPricingEngine(engine)
    stop = ql.EndCriteria(400, 40, 1e-6, 1e-6, 1e-6)
    model.calibrate(helpers, ql.LevenbergMarquardt(1e-8, 1e-6, 1e-6), stop)
    return float(np.sqrt(np.mean([helper.calibrationError() ** 2 for helper in helpers])))


def europeans() -> Iterator[Comparison]:
    table = quotes("european")
    fit, time = ours(table), seconds(partial(ours, table), 5)
    volatilities = fit.quotes[["maturity", "strike", "implied_volatility"]]
    rmse = {nodes: quantlibs(volatilities, nodes) for nodes in (24, 32, 48, 64, 144)}
    fewest = next(n for n in rmse if abs(rmse[n] / rmse[144] - 1) < 1e-3)
    for nodes, words in ((144, "its default"), (fewest, f"tuned to {fewest} nodes")):
        theirs = seconds(partial(quantlibs, volatilities, nodes), 2)
        note = f"RMSE {100 * fit.rmse:.4f} against {100 * rmse[nodes]:.4f} volatility points"
        yield Comparison("1,000 European quotes", f"QuantLib, {words}", time, theirs, "s", 5, note)


def americans() -> Iterator[Comparison]:
    table, fast, fits = quotes("american"), trained("wide_heston_american_put"), []
    # The peer is the same search with no proxy, at the tolerance that the check uses.
    with patch.object(
        Search, "_proxy", lambda self: replace(self.exact, precision=SOLVERS_PRECISION)
    ):
        plain = elapsed(lambda: fits.append(ours(table)))

    def row(
        words: str, peer: str, theirs: float, target: float | None, **settings: Any
    ) -> Comparison:
        fit, time = ours(table, **settings), seconds(partial(ours, table, **settings))
        apart = max(abs(fit.parameters[n] / fits[0].parameters[n] - 1) for n in NAMES)
        note = (
            f"RMSE {100 * fit.rmse:.4f} against {100 * fits[0].rmse:.4f}; parameters within "
            f"{apart:.2%} of the solver's; {fit.figures['rounds']} rounds"
        )
        return Comparison(f"1,000 American quotes, {words}", peer, time, theirs, "s", target, note)

    peer = "least squares on our solver"
    yield row("the surrogate alone", "its budget", 1, 1, surrogate=fast, verify=False)
    yield row("the surrogate, verified", peer, plain, 30, surrogate=fast)
    yield row("the European formula, verified", peer, plain, None)


def scaling() -> Iterator[Comparison]:
    costs = []
    for count in (10_000, 100_000):
        random = np.random.default_rng(0)
        years = random.choice(DAYS, count) / 365
        strikes = 100 * np.exp(random.uniform(-0.3, 0.2, count) * np.sqrt(years))
        smile = 0.2 - 0.1 * np.log(strikes / 100) / np.sqrt(years)
        prices = black_scholes("put", strike=strikes, maturity=years, volatility=smile, **MARKET)
        table = pd.DataFrame({"strike": strikes, "maturity": years, "price": prices})
        fit = partial(ours, table.assign(option="put", **MARKET))
        time = elapsed(fit)
        tracemalloc.start()
        fit()
        costs.append((time, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
    for what, unit, (few, many) in zip(
        ("time", "memory"), ("s", "MB"), zip(*costs, strict=True), strict=True
    ):
        peer = "12 times that of 10,000"
        yield Comparison(f"100,000 European quotes, {what}", peer, many, 12 * few, unit, 1)


def run() -> Iterator[Comparison]:
    yield from europeans()
    yield from americans()
    yield from scaling()
