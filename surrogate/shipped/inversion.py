"""Implied volatilities by a few steps on the shipped surrogate, from Black's.

Options are [input, option], as the surrogate takes them.
"""

from typing import Any

import numpy as np

from pricing_core import Array, BlackScholes, Vanilla
from pricing_core.implied import Black
from surrogate.pricing.methods import BestPricer
from surrogate.shipped.catalogue import BLACK_SCHOLES, pretrained

_MOST_STEPS, _SETTLED = 24, 3e-6
"""After a secant's step of this size, the next would be far smaller."""
_USUAL, _ALLOWED = 0.3, 1e-4
_SURE_VEGA, _WORTH_SOLVING = 0.1, 3e-4
"""Both are shares of the strike. Above that vega the surrogate's errors do not matter, and below
that time value a price is too small to be quoted."""


@np.errstate(all="ignore")
def by_secants(options: Array, prices: Array, terms: Black, workers: int | None) -> Array:
    """The volatilities, or NaN where the steps leave the box or do not settle."""
    shipped = pretrained(BLACK_SCHOLES)
    place = shipped.as_put.inputs.index("volatility")
    roots, vegas = np.full((2, len(prices)), np.nan)
    volatility = terms.volatility(prices, _near_black(prices, terms))
    rows, volatility = np.arange(len(prices)), np.where(volatility > 0, volatility, _USUAL)
    excess = step = np.full(len(prices), np.nan)
    for _ in range(_MOST_STEPS):
        options[place, rows] = volatility
        excess, before = shipped.prices(options[:, rows], workers) - prices[rows], excess
        slope, first = (excess - before) / step, np.isnan(before)
        slope[first] = terms.of_rows(rows[first]).vega(volatility[first])
        step = np.clip(-excess / slope, -volatility / 4, volatility / 4)
        step = np.where(np.isnan(excess), (_USUAL - volatility) / 8, step)  # back into the box
        volatility, settled = volatility + step, (np.abs(step) < _SETTLED) & (slope > 0)
        roots[rows[settled]], vegas[rows[settled]] = volatility[settled], slope[settled]
        going = ~settled & np.isfinite(step)
        rows, volatility, excess, step = (each[going] for each in (rows, volatility, excess, step))
        if not len(rows):
            break
    options[place] = roots
    return np.asarray(roots - _corrections(options, prices, vegas, workers))


def _near_black(prices: Array, terms: Black) -> Array:
    """A start for Newton's method: right at the money, and about so far out of it."""
    unit = np.sqrt(terms.forward * terms.strike)
    value, distance = (prices - terms.intrinsic) / unit, np.log(terms.forward / terms.strike)
    total = 2.5 * value + np.abs(distance) / np.sqrt(np.maximum(-2 * np.log(value), 1))
    return np.asarray(total / np.sqrt(terms.maturity))


def _corrections(options: Array, prices: Array, vegas: Array, workers: int | None) -> Array:
    """Where the surrogate's bound allows too large an error, one step on the exact price."""
    shipped, corrections = pretrained(BLACK_SCHOLES), np.zeros(len(prices))
    named = dict(zip(shipped.as_put.inputs, options, strict=True))
    strikes = named["strike"]
    time_values = prices - np.maximum(named["sign"] * (named["spot"] - strikes), 0)
    rows = np.flatnonzero((vegas < _SURE_VEGA * strikes) & (time_values > _WORTH_SOLVING * strikes))
    rows = rows[shipped.prices_with_bounds(options[:, rows], workers)[1] > _ALLOWED * vegas[rows]]
    pairs = {
        row: pair_of({name: x.item(row) for name, x in named.items()}) for row in rows.tolist()
    }
    for row, quote in BestPricer(None).quotes_at_once(pairs).items():
        corrections[row] = (quote.price - prices[row]) / vegas[row]
    return corrections


def pair_of(option: dict[str, Any]) -> tuple[BlackScholes, Vanilla]:
    terms = {name: option.pop(name) for name in ("strike", "maturity")}
    kind: Any = "call" if option.pop("sign") > 0 else "put"
    return BlackScholes(**option), Vanilla(option=kind, exercise="american", **terms)
