"""What a search found, as the tables and the figures of a `Calibration`."""

import time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pricing_core import Array, Curve
from surrogate.calibration.merging import summary
from surrogate.calibration.options import MarketData
from surrogate.calibration.reading import Listing
from surrogate.calibration.result import FORMAT_VERSION, Calibration
from surrogate.calibration.screening import USED
from surrogate.calibration.search import Found, Search
from surrogate.calibration.selection import Selection, dropped
from surrogate.calibration.uncertainty import Uncertainty, uncertainty
from surrogate.error_summary import root_mean_square
from surrogate.storage.json_files import plain

_TERMS = ["row", "option", "strike", "maturity", "exercise", "bid", "ask", "price"]
_POOR_FIT = 0.2
"""An RMSE above this share of the usual volatility."""


class Settings(NamedTuple):
    """`method` gave the model's prices, and `started` is by `time.perf_counter`."""

    listing: Listing
    weights: str
    method: str
    notes: list[str]
    started: float


def results(selection: Selection, search: Search, found: Found, settings: Settings) -> Calibration:
    space, options, listing = search.exact.space, selection.quoted.options, settings.listing
    cheap = found.cheap
    doubt = uncertainty(cheap.objective.space, cheap.point, cheap.residuals, cheap.jacobian)
    quotes, market = _quotes(selection, found, search.weights), summary(options)
    others = selection.table[selection.table["status"] != USED]
    figures = {
        "format_version": FORMAT_VERSION,
        "model": space.model.name,
        "parameters": space.values(found.there.point),
        **doubt._asdict(),
        "bounds": {each.name: (each.low, each.high) for each in space.free},
        "rmse": root_mean_square(found.there.misses),
        "max_error": np.abs(found.there.misses).max(),
        "price_rmse": root_mean_square(found.there.prices - selection.quoted.price),
        "inside_spread": _inside(quotes),
        "quotes": len(quotes),
        "dropped": dropped(selection.table),
        "source": listing.book.path.name,
        "valuation_date": listing.valuation_date and listing.valuation_date.isoformat(),
        "market": _as_tables(market),
        "options": quotes["option"].value_counts().to_dict(),
        "exercise": quotes["exercise"].value_counts().to_dict(),
        "expiries": [_expiry(own) for _, own in quotes.groupby("maturity")],
        "weights": settings.weights,
        "method": settings.method,
        "cheap_model": found.cheap_model,
        "rounds": found.rounds,
        "converged": found.converged,
        "outside_box": found.outside,
        "notes": settings.notes,
        "warnings": _warnings(found, doubt, selection, settings.method),
        "seconds": time.perf_counter() - settings.started,
    }
    left_out = others[[*_TERMS, "status", "fault"]].rename(columns={"status": "reason"})
    model = space.build(found.there.point, market)
    return Calibration(model, plain(figures), quotes, left_out.reset_index(drop=True))


def _quotes(selection: Selection, found: Found, weights: Array) -> pd.DataFrame:
    quoted, table = selection.quoted, selection.used[_TERMS].reset_index(drop=True)
    sides = {
        f"{side}_volatility": quoted.volatilities(table[side].to_numpy(float))[0]
        for side in ("bid", "ask")
    }
    return table.assign(
        price=quoted.price,
        discount=quoted.options.discount,
        forward=quoted.options.forward,
        implied_volatility=quoted.volatility,
        **sides,
        model_price=found.there.prices,
        model_error=found.there.errors,
        model_volatility=quoted.volatility + found.there.misses,
        residual=found.there.misses,
        weight=weights,
    )


def _expiry(quotes: pd.DataFrame) -> dict[str, Any]:
    return {
        name: np.median(quotes[name].values) for name in ("maturity", "discount", "forward")
    } | {
        "strikes": (quotes["strike"].min(), quotes["strike"].max()),
        "quotes": len(quotes),
        "rmse": root_mean_square(quotes["residual"].to_numpy()),
        "inside_spread": _inside(quotes),
    }


def _inside(quotes: pd.DataFrame) -> float:
    """The share of those with a bid and an ask."""
    bid, ask, price = (quotes[name].to_numpy() for name in ("bid", "ask", "model_price"))
    both = np.sum(bid <= ask)
    return float(np.sum((bid <= price) & (price <= ask)) / both) if both else np.nan


def _as_tables(market: MarketData) -> dict[str, Any]:
    return {n: v.as_table() if isinstance(v, Curve) else v for n, v in market._asdict().items()}


def _warnings(found: Found, doubt: Uncertainty, selection: Selection, method: str) -> list[str]:
    said, table, level = [], selection.table, selection.usual[1]
    for name, end in found.outside.items():
        sequel = (
            "so these parameters are not it; leave out --no-verify, or train on a wider box"
            if method == "surrogate"
            else "so it was found without the surrogate"
        )
        said.append(
            f"the optimum lies outside the surrogate's box, past {name} = {end:g}, {sequel}"
        )
    for name, end in doubt.on_bound.items():
        if name not in found.outside or method != "surrogate":
            said.append(f"{name} sits on its bound of {end:g}; move that with --bound, or fix it")
    if doubt.not_identified:
        said.append(
            f"not identified by these quotes: {', '.join(doubt.not_identified)}; other values fit "
            "about as well, so fix one with --fix, or add expiries"
        )
    if not found.converged:
        said.append(
            "the search had not converged when it stopped; try other starts, or fix some parameters"
        )
    if root_mean_square(found.there.misses) > _POOR_FIT * level:
        said.append(
            "the fit is poor; check the spot, the dates and the units, or try another model"
        )
    if missed := found.there.warnings:
        said.append(f"{len(missed):,} of the model's prices missed their tolerance: {missed[0]}")
    if len(faults := table[table["status"] == "unreadable"]):
        row, fault = faults[["row", "fault"]].iloc[0]
        said.append(f"{len(faults):,} quotes cannot be read; in row {row}, {fault}")
    return said
