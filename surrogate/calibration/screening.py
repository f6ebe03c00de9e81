"""Which quotes are worth fitting. Each of the others gets the first reason that applies to it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pricing_core import Array, InputError
from pricing_core.rules import Number, is_list
from surrogate.calibration.options import Options, grouped
from surrogate.readers.cells.dates import DAYS_A_YEAR
from surrogate.readers.cells.values import EXPIRED
from surrogate.readers.quotes.reading import MARKET, Listing

USED, ARBITRAGE = "used", "outside the no-arbitrage bounds"
_FEWEST_DAYS = 5
_MONEYNESS = (0.7, 1.3)
_DEVIATIONS = 4.0


@dataclass(frozen=True)
class Screen:
    """What the user asks for. Whatever is None has a default for a listed chain, and none else."""

    min_days: float | None = None
    moneyness: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        Number(0).check("min_days", self.min_days or 0)
        if self.moneyness is not None:
            ends = list(self.moneyness) if is_list(self.moneyness) else []
            if len(ends) != 2 or None in ends:
                raise InputError("moneyness needs its least and its greatest, as in 0.8:1.2")
            low, high = (Number(0, 100).check("moneyness", end) for end in self.moneyness)
            if not low < high:
                raise InputError(
                    f"moneyness is {low:g} to {high:g}; give the least strike over the forward "
                    "and then the greatest, as in 0.8:1.2"
                )


def drop(quotes: pd.DataFrame, rows: Any, reason: str) -> None:
    quotes.loc[np.asarray(rows) & (quotes["status"] == USED), "status"] = reason


def usable(listing: Listing, screen: Screen, notes: list[str]) -> pd.DataFrame:
    """The quotes with a `status` and a `price` to fit, as far as can be told with no forward."""
    quotes = listing.quotes.assign(status=USED)
    for name in {"bid", "ask", "price", "volatility"} - set(quotes):
        quotes[name] = np.nan
    for name in set(MARKET) - set(quotes):
        quotes[name] = None
    drop(quotes, quotes.get("adjusted", False), "adjusted")
    drop(quotes, quotes["fault"].str.endswith(EXPIRED), "expiring")
    drop(quotes, quotes["fault"] != "", "unreadable")
    if "day" in quotes:
        days = quotes["day"].dropna()
        latest = max(days[days <= (listing.valuation_date or days.max())], default=None)
        drop(quotes, latest is not None and quotes["day"] != latest, "of another day")
    least = _FEWEST_DAYS * listing.listed if screen.min_days is None else screen.min_days
    days_left = quotes["maturity"] * DAYS_A_YEAR
    drop(quotes, (days_left <= 0) | (days_left < least - 1e-6), "expiring")

    bid, ask = quotes["bid"], quotes["ask"]
    two_sided = (bid > 0) & (ask > 0)
    priced = quotes["price"] > 0
    by_mid = two_sided.any() & (
        listing.listed | ~(priced | (quotes["volatility"] > 0)) | two_sided & ~priced
    )
    drop(quotes, by_mid & ~(bid > 0), "no bid")
    drop(quotes, by_mid & ~(ask > 0), "no ask")
    drop(quotes, two_sided & (bid > ask), "crossed")
    quotes["price"] = quotes["price"].where(priced).mask(by_mid, (bid + ask) / 2)
    # A vendor's volatilities are from rates that we do not know, so they come last.
    priced = quotes["price"] > 0
    quotes["vendors_volatility"] = quotes["volatility"]
    quotes["volatility"] = quotes["volatility"].mask(priced | (listing.listed and priced.any()))
    drop(quotes, ~(priced | (quotes["volatility"] > 0)), "no price")
    # A copy is no further evidence, and would make the standard errors too small.
    terms = [*MARKET, "option", "strike", "maturity", "exercise", "spot", "price", "volatility"]
    live = quotes[quotes["status"] == USED]
    live = live[live.duplicated(["strike", "maturity", "option"], keep=False)]
    drop(quotes, quotes.index.isin(live.index[live.duplicated(terms)]), "repeated")
    sources = {"mids of bid and ask": np.any(by_mid), "prices": quotes["price"].notna().any()}
    source = next((words for words, used in sources.items() if used), "implied volatilities")
    notes.append(f"fitting its {source}" + f", with {least:g} days or more to run" * bool(least))
    return quotes


def reasons(options: Options, prices: Array, listed: bool, screen: Screen) -> tuple[Any, str]:
    """The status of each quote once its forward is known, and the rule in words."""
    ratio, status = options.strike / options.forward, np.full(len(options), USED, object)
    rules = []

    def unless(kept: Any, reason: str) -> None:
        status[~kept & (status == USED)] = reason

    payoff = options.american * np.maximum(options.sign * (options.spot - options.strike), 0)
    most = np.where(options.sign > 0, options.spot, options.strike)
    most = np.where(options.american | (options.sign > 0), most, most * options.discount)
    outside = (prices < np.maximum(options.intrinsic, payoff) * (1 - 1e-9)) | (prices > most)
    unless(~outside, ARBITRAGE)
    if listed and _has_both_sides(options):
        unless(np.where(options.sign > 0, ratio >= 1, ratio < 1), "in the money")
        rules.append("out of the money")
    if limits := screen.moneyness or (_MONEYNESS if listed else None):
        unless((limits[0] <= ratio) & (ratio <= limits[1]), "outside the range of moneyness")
        rules.append("struck at {:g} to {:g} times the forward".format(*limits))
    if listed and not screen.moneyness:
        near = np.abs(np.log(ratio)) <= _DEVIATIONS * _deviations(options, prices)
        unless(near, "outside the range of moneyness")
        rules.append(f"within {_DEVIATIONS:g} standard deviations of it")
    return status, f"using quotes that are {', '.join(rules)}" if rules else ""


def _has_both_sides(options: Options) -> bool:
    return len(np.unique(options.sign)) > 1


def _deviations(options: Options, prices: Array) -> Array:
    """Of the log of the spot at each quote's expiry, by the few quotes nearest the money."""
    found, distance = (
        np.full(len(options), np.inf),
        np.abs(np.log(options.strike / options.forward)),
    )
    expiries = grouped(options.maturity)
    nearest = [rows[np.argsort(distance[rows])[:6]] for rows in expiries]
    picked, volatility = np.concatenate(nearest), np.full(len(options), np.nan)
    volatility[picked] = options[picked].invert_black(prices[picked])
    for rows, few in zip(expiries, nearest, strict=True):
        if len(known := few[volatility[few] > 0]):
            found[rows] = np.median(volatility[known]) * np.sqrt(options.maturity[rows])
    return found
