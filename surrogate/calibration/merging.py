"""Several markets as one, with curves through their rates."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pricing_core import Array, Curve, InputError
from pricing_core.curves import Rates, accrued
from surrogate.calibration.options import MarketData, Options


def on_forwards(options: Options) -> Options:
    """Europeans on the same forwards and discounts, with no cash dividends, in few markets."""
    flat = np.column_stack([options.spot, options.rate, options.dividend_yield.clip(-1, 1)])
    rows, places = np.unique(flat, axis=0, return_inverse=True)
    markets = [MarketData(*row) for row in rows.tolist()]
    apart = replace(options, american=options.american & False, market=places, markets=markets)
    together = replace(apart, market=np.zeros_like(places), markets=[summary(apart)])
    same = (
        np.allclose(getattr(together, n), getattr(apart, n), 1e-9, 0)
        for n in ("forward", "discount")
    )
    return together if all(same) else apart


def summary(options: Options) -> MarketData:
    """One market for all. Where they have several, it has their usual rates at each maturity."""
    markets = [data for data, _ in options.by_market()]
    spot, times = float(np.median(options.spot)), options.maturity
    shared: dict[str, Any] = {
        name: values.pop()
        for name in MarketData._fields
        if len(values := {getattr(data, name) for data in markets}) == 1
    }
    shared.setdefault("dividends", options.markets[options.market[times.argmax()]].dividends)
    for name in {"rate", "dividend_yield"} - shared.keys():
        each = zip(options.market.tolist(), times.tolist(), strict=True)
        zeros = [
            accrued(getattr(options.markets[place], name), time) / time for place, time in each
        ]
        own = pd.Series(zeros).groupby(times).median()
        try:
            shared[name] = curve_through(own.index.to_numpy(), own.to_numpy())
        except InputError:
            shared[name] = float(own.median())
    return MarketData(shared.pop("spot", spot), **shared)


def curve_through(times: Array, rates: Array) -> Rates:
    if np.ptp(rates) < 1e-12:
        return float(rates[0])
    return Curve(times=tuple(times.tolist()), rates=tuple(rates.tolist()))
