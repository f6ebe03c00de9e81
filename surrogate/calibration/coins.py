"""Prices in units of the underlying, as a crypto exchange has them."""

import numpy as np
import pandas as pd

from pricing_core.formulas import black
from surrogate.calibration.screening import USED

_DEAR_COIN = 1000


def in_cash(quotes: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A chain with its prices in the currency of its strikes."""
    level = quotes["forward"].fillna(quotes["spot"]) if "forward" in quotes else quotes["spot"]
    live = (quotes["status"] == USED) & (quotes["price"] > 0)
    if not (live.any() and _are_in_coin(quotes[live], level[live])):
        return quotes
    notes.append("its prices are in units of the underlying, and are turned into the strike's")
    return quotes.assign(**{n: quotes[n] * level for n in ("bid", "ask", "price")}, rate=0.0)


def _are_in_coin(quotes: pd.DataFrame, level: pd.Series) -> bool:
    """By the vendor's volatilities, or else by the payoffs, or else by their size."""
    prices, calls, usual = quotes["price"], quotes["option"] == "call", level.median()
    ratio = (quotes["strike"] / level).to_numpy()
    payoff = np.maximum(np.where(calls, 1 - ratio, ratio - 1), 0)
    variance = (quotes["vendors_volatility"] ** 2 * quotes["maturity"]).to_numpy()
    shares = payoff + black("call", np.minimum(ratio, 1), np.maximum(ratio, 1), variance)
    if (known := shares > 1e-3).any():
        excess = np.log(np.median((prices / shares)[known]))
        return bool(abs(excess) < min(abs(excess - np.log(usual)), 0.5) / 2)
    if (deep := payoff > 0.05).any():
        return bool(0.7 < np.median((prices / payoff)[deep]) < min(usual / 4, 10))
    return bool(prices.max() < 1 and usual > _DEAR_COIN and np.abs(ratio - 1).min() < 0.05)
