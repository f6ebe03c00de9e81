"""The spot, rates and dividends of each quote: as they are given, or else as parity implies."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pricing_core import Array, Curve, InputError
from pricing_core.curves import Rates, accrued
from pricing_core.models.dividends import Dividends
from surrogate.calibration import parity
from surrogate.calibration.parity import Carry
from surrogate.calibration.vanillas import MarketData, Vanillas, curve_through, zero_rates
from surrogate.readers.quotes.reading import MARKET, Listing

_PAYOUTS = ("dividend_yield", "dividends")
_ONE_SPOT = 0.03
"""How far the spots of one expiry's quotes may differ, as they are not all of one moment."""
LEAST_CARRY = 1e-3
_NO_YIELD = 2e-3


def vanillas_of(
    quotes: pd.DataFrame, listing: Listing, curve: Curve | None, notes: list[str]
) -> Vanillas:
    listed = listing.listed
    quotes = quotes if curve is None else quotes.assign(rate=[curve] * len(quotes))
    if listing.on_futures and (futures := _on_futures(quotes, notes)):
        return futures
    quotes = _with_one_spot(quotes, notes) if listed else quotes
    given = {name for name in (*MARKET, "forward") if name in quotes and quotes[name].notna().any()}
    for name in set(MARKET) - given:
        quotes = quotes.assign(**{name: [MarketData._field_defaults.get(name)] * len(quotes)})
    if "forward" in given and not given.isdisjoint(_PAYOUTS):
        notes.append("its forwards are not used, as its dividends are given")
        given.remove("forward")
    lacking = "rate" not in given or given.isdisjoint(_PAYOUTS)
    if "rate" in given and "forward" in given:
        quotes = quotes.assign(dividend_yield=_yields_of_forwards(quotes))
    elif lacking and (market := _implied(quotes, given, listed, notes)):
        options = Vanillas.of(quotes, np.zeros(len(quotes), int), [market])
        return _by_expiry(options, given) if options.american.any() else options
    rows = list(zip(*(quotes[name] for name in MarketData._fields), strict=True))
    places = {row: place for place, row in enumerate(dict.fromkeys(rows))}
    return Vanillas.of(quotes, [places[row] for row in rows], [MarketData(*row) for row in places])


def _on_futures(quotes: pd.DataFrame, notes: list[str]) -> Vanillas | None:
    """Each expiry on a future of its own, which costs nothing to hold; None with no parity."""
    pairs = parity.paired(quotes)
    if pairs.empty:
        if "forward" in quotes or quotes["spot"].nunique() > 1:
            return None
        raise InputError(
            "options on a volatility index are on its futures, and no expiry has a call and a put "
            "at three strikes to imply one from; give a column forward"
        )
    times, places = np.unique(quotes["maturity"].to_numpy(), return_inverse=True)
    rates = zero_rates(quotes.drop_duplicates("maturity").sort_values("maturity")["rate"], times)
    rough = parity.rough_forwards(pairs)
    unit = pairs["maturity"].map(rough)
    amounts = ("strike", "price_call", "price_put", "spread_call", "spread_put")
    scaled = pairs.assign(**{name: pairs[name] / unit for name in amounts})
    carry = parity.implied(scaled, 1.0, (), Carry(times, rates, times * np.nan))
    futures = np.interp(times, rough.index, rough) * np.exp((carry.rates - carry.yields) * times)
    notes.append(
        "options on a volatility index are on its futures, so the spot is not used; put-call "
        f"parity implies futures of {futures.min():.5g} to {futures.max():.5g}, at rates of "
        f"{carry.rates.min():.2%} to {carry.rates.max():.2%}"
    )
    both = zip(futures.tolist(), carry.rates.tolist(), strict=True)
    return Vanillas.of(quotes, places, [MarketData(future, rate, rate) for future, rate in both])


def _yields_of_forwards(quotes: pd.DataFrame) -> Array:
    """Each expiry's usual yield, by spot and rate. One with no forward goes by its neighbours."""
    times = quotes["maturity"].to_numpy()
    rates = zero_rates(quotes["rate"], times.tolist())
    yields = rates - np.log(quotes["forward"] / quotes["spot"]) / times
    usual = yields.groupby(times).median().dropna()
    stated = yields.groupby([times, quotes["spot"], rates]).transform("median")
    filled: Array = np.where(stated.isna(), np.interp(times, usual.index, usual), stated)
    if np.abs(filled).max() > 1:
        raise InputError(
            f"its forwards imply a yield of {filled[np.abs(filled).argmax()]:.0%}; check them and "
            "the spot, or raise --min-days"
        )
    return filled


def _by_expiry(options: Vanillas, given: set[str]) -> Vanillas:
    """Each expiry with its own constant for what was implied, as parity took it to be.

    Forward rates between noisy expiries swing widely, and an American would be exercised by them.
    """
    (market,), (times, places) = options.markets, np.unique(options.maturity, return_inverse=True)
    implied = {"rate", "dividend_yield"} - given

    def at(time: float) -> MarketData:
        flat: dict[str, Any] = {n: accrued(getattr(market, n), time) / time for n in implied}
        return market._replace(**flat)

    return replace(options, market=places, markets=list(map(at, times.tolist())))


def _with_one_spot(quotes: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """An underlying's price that changes with the expiry is a forward."""
    spots = quotes.groupby("maturity")["spot"]
    middles, within = spots.median(), (spots.max() / spots.min()).max() - 1
    if within > _ONE_SPOT:
        raise InputError(
            f"its spot runs from {quotes['spot'].min():g} to {quotes['spot'].max():g}; keep the "
            "quotes of one underlying, at one time"
        )
    if middles.max() / middles.min() - 1 > max(5 * within, LEAST_CARRY):
        notes.append("the spot changes with the expiry, so it is taken for each expiry's forward")
        forwards = quotes.assign(forward=quotes["spot"], spot=middles.iloc[0])
        return _in_line_with_parity(forwards, notes)
    return quotes.assign(spot=quotes["spot"].median())


def _in_line_with_parity(quotes: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Correct forwards that are a moment older than the quotes, and would break each smile."""
    pairs = parity.paired(quotes[quotes["exercise"] == "european"])
    if pairs.empty or "rate" not in quotes or quotes["rate"].isna().any():
        return quotes
    growth = np.exp(list(map(accrued, pairs["rate_call"], pairs["maturity"])))
    pairs = pairs.assign(
        forward=pairs["strike"] + growth * (pairs["price_call"] - pairs["price_put"]),
        spread=(pairs["spread_call"] + pairs["spread_put"]) / 2,
    )
    tightest = pairs.sort_values("spread").groupby("maturity").head(3)
    usual = tightest.groupby("maturity")[["forward", "forward_call", "spread"]].median()
    stale = (usual["forward"] - usual["forward_call"]).abs() > usual["spread"]
    forwards = quotes["maturity"].map(usual["forward"].where(stale))
    if (moved := (forwards / quotes["forward"] - 1).abs().max()) > LEAST_CARRY:
        notes.append(f"put-call parity moves those forwards by up to {moved:.2%}")
    forwards = forwards.fillna(quotes["forward"])
    return quotes.assign(forward=forwards, spot=forwards[quotes["maturity"].idxmin()])


def _implied(
    quotes: pd.DataFrame, given: set[str], listed: bool, notes: list[str]
) -> MarketData | None:
    """The market that parity completes; None if the rates are given and nothing shows a yield."""
    spot, pairs = float(quotes["spot"].median()), parity.paired(quotes)
    first = quotes.drop_duplicates("maturity").sort_values("maturity")
    dividends, mixed = first["dividends"].iloc[-1], differing(quotes)
    if "rate" in given and (mixed or pairs.empty):
        notes.append("nothing gives dividend_yield, so it is 0; --set dividend_yield=VALUE does")
        return None
    if mixed:
        raise InputError(
            f"its {mixed} differs between its quotes, so no rate can be implied; "
            "give a column rate, or --set rate=VALUE"
        )
    times, unknown = first["maturity"].to_numpy(), np.full(len(first), np.nan)
    rates = zero_rates(first["rate"], times) if "rate" in given else unknown
    yields = unknown if given.isdisjoint(_PAYOUTS) else zero_rates(first["dividend_yield"], times)
    _, rates, yields = _by_parity(pairs, spot, dividends, Carry(times, rates, yields), notes)
    if "forward" in given:
        growth = np.log(quotes.groupby("maturity")["forward"].median().to_numpy() / spot) / times
        yields = np.where(np.isnan(growth), yields, rates - growth)
    elif "rate" in given and not listed and np.abs(yields).max() < _NO_YIELD:
        notes[-1] = "nothing gives dividend_yield, and put-call parity shows none, so it is 0"
        return None

    def whole(name: str, zeros: Array) -> Rates:
        one = name in given and quotes[name].nunique() == 1
        return quotes[name].iloc[0] if one else curve_through(times, zeros)

    try:
        return MarketData(spot, whole("rate", rates), whole("dividend_yield", yields), dividends)
    except InputError as fault:
        raise InputError(
            f"its forwards give no usable curve ({fault}); check that the spot is {spot:g}, raise "
            "--min-days, or give --set rate=VALUE and --set dividend_yield=VALUE"
        ) from None


def differing(quotes: pd.DataFrame, spots_apart: float = LEAST_CARRY) -> str | None:
    """What keeps the quotes from having one market. A row may omit later dividends."""
    if quotes["spot"].max() / quotes["spot"].min() - 1 > spots_apart:
        return "spot"
    for name in ("rate", "dividend_yield"):
        if quotes.groupby("maturity")[name].nunique().max() > 1:
            return name
    lives = {
        (paid or (), t) for paid, t in zip(quotes["dividends"], quotes["maturity"], strict=True)
    }
    longest = quotes["dividends"][quotes["maturity"].idxmax()] or ()
    for paid, life in lives:
        if [cash for cash in paid if cash[0] <= life] != [c for c in longest if c[0] <= life]:
            return "dividends"
    return None


def _by_parity(
    pairs: pd.DataFrame, spot: float, dividends: Dividends, known: Carry, notes: list[str]
) -> Carry:
    if pairs.empty:
        raise InputError(
            "no expiry has a call and a put at three strikes, to imply its rate from; give "
            "--set rate=VALUE or --curve FILE, and any --set dividend_yield=VALUE"
        )
    carry, ranges = parity.implied(pairs, spot, dividends, known), []
    for name in ("rates", "yields"):
        if np.isnan(getattr(known, name)).any():
            values = getattr(carry, name)
            ends = dict.fromkeys((f"{values.min():z.2%}", f"{values.max():z.2%}"))
            ranges.append(f"{name} of {' to '.join(ends)}")
    lacking = len(known.times) - pairs["maturity"].nunique()
    between = f"; {lacking} of the expiries have too few pairs, and go by their neighbours"
    notes.append(f"put-call parity implies {', and '.join(ranges)}{between * bool(lacking)}")
    return carry
