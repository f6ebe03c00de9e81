"""How closely a surface fits real chains, and how steady an exotic's price is under it.

    python -m experiments.surface_fits CHAIN [CHAIN ...] [--leverage]

Each chain is fitted with no options. Its quotes are then priced again, one by one, by the backward
solver, which the fit of a European does not use. The note is priced at a rate of 5% and a yield of
1.2%, and again under fits that each lack a random tenth of the quotes. With `--leverage`, one quote
in twenty is priced by the backward solver under stochastic-local volatility too.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import surrogate
from pricing_core import Array, Autocallable, Model, Vanilla
from pricing_core.implied import Black
from solvers import FiniteDifference

_THINNINGS, _EVERY = 5, 20
_LEVELS = {"autocall_level": 1, "coupon_level": 0.7, "protection_level": 0.7, "coupon": 0.02}


def backward(model: Model, quotes: pd.DataFrame, tolerance: float) -> Array:
    solver = FiniteDifference(tolerance=tolerance * model.spot, settle_greeks=False)
    terms = quotes[["option", "strike", "maturity", "exercise"]].to_dict("records")
    return np.array([solver.price(model, Vanilla(**each)).price for each in terms])


def note(model: Model) -> float:
    terms = {"notional": 100, "initial": model.spot, "maturity": 2, "observation_count": 8}
    solver = FiniteDifference(tolerance=1e-3, settle_greeks=False)
    market = replace(model, rate=0.05, dividend_yield=0.012)
    return solver.price(market, Autocallable(**terms, **_LEVELS)).price


def thinned(fit: surrogate.Calibration, seed: int) -> Model:
    kept = fit.quotes.sample(frac=0.9, random_state=seed)
    kept = kept[["option", "strike", "maturity", "bid", "ask", "price"]]
    market = {
        name: [getattr(fit.model, name)] * len(kept) for name in ("spot", "rate", "dividend_yield")
    }
    return surrogate.calibrate(kept.assign(**market), "local_volatility").model


def with_leverage(chain: Path) -> float:
    """The RMSE in volatility between that model's prices and those of its surface."""
    fit = surrogate.calibrate(chain, "stochastic_local_volatility")
    quotes = fit.quotes[::_EVERY]
    sides, discounts = np.where(quotes["option"] == "put", -1.0, 1.0), quotes["discount"].values
    amounts = (discounts * quotes[name].values for name in ("forward", "strike"))
    black = Black(sides, *amounts, quotes["maturity"].values)
    misses = black.volatility(backward(fit.model, quotes, 1e-6)) - quotes["model_volatility"].values
    return float(np.sqrt(np.mean(misses**2)))


def measure(chain: Path, leverage: bool) -> dict[str, object]:
    start = time.perf_counter()
    fit = surrogate.calibrate(chain, "local_volatility")
    seconds, quotes = time.perf_counter() - start, fit.quotes
    misses, european = 1e4 * quotes["residual"].abs(), (quotes["exercise"] == "european").all()
    figures: dict[str, object] = {"quotes": len(quotes), "seconds": seconds}
    figures |= {"mean bp": misses.mean(), "max bp": misses.max(), "RMSE bp": 1e4 * fit.rmse}
    figures |= {"named": fit.figures["arbitrage"], "inside": fit.figures["inside_spread"]}
    if figures["inside"] is not None and european:
        prices, price = backward(fit.model, quotes, 1e-6), note(fit.model)
        figures["inside, backward"] = np.mean((quotes["bid"] <= prices) & (prices <= quotes["ask"]))
        moves = [abs(note(thinned(fit, seed)) - price) for seed in range(_THINNINGS)]
        figures |= {"note": price, "its largest move": max(moves)}
        figures |= {"leverage, RMSE bp": 1e4 * with_leverage(chain)} if leverage else {}
    return figures


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("chains", nargs="+", type=Path)
    parser.add_argument("--leverage", action="store_true")
    given = parser.parse_args()
    rows = {chain.name: measure(chain, given.leverage) for chain in given.chains}
    print(pd.DataFrame(rows).T.to_string())
