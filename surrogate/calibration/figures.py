"""What a search found, as the tables and the figures of a `Calibration`."""

import time
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pricing_core import Array, Curve
from surrogate.calibration.doubts import of_unread_rows
from surrogate.calibration.merging import summary
from surrogate.calibration.options import MarketData
from surrogate.calibration.result import FORMAT_VERSION, Calibration
from surrogate.calibration.screening import ARBITRAGE, USED
from surrogate.calibration.search import Found, Search
from surrogate.calibration.selection import Selection, dropped
from surrogate.calibration.uncertainty import Uncertainty, near_bounds, uncertainty
from surrogate.calibration.verdict import POOR_FIT, verdict
from surrogate.common.error_summary import root_mean_square
from surrogate.common.wording import percent
from surrogate.readers.cells.dates import moment_of
from surrogate.readers.quotes.reading import Listing
from surrogate.storage.files import plain
from surrogate.storage.netcdf import versions

_TERMS = ["row", "option", "strike", "maturity", "exercise", "bid", "ask", "price"]
_FEW_INSIDE, _MANY_DROPPED = 0.5, 0.25
_SOUND = (USED, "in the money", "outside the range of moneyness")
_versions = cache(versions)


class Settings(NamedTuple):
    """`method` gave the model's prices, and `started` is by `time.perf_counter`."""

    listing: Listing
    weights: str
    method: str
    notes: list[str]
    warnings: list[str]
    inputs: dict[str, str]
    constants: Mapping[str, str]
    started: float


def results(selection: Selection, search: Search, found: Found, settings: Settings) -> Calibration:
    space, options, listing = search.exact.space, selection.quoted.options, settings.listing
    cheap = found.cheap
    doubt = uncertainty(cheap.objective.space, cheap.point, cheap.residuals, cheap.jacobian)
    quotes, market = _quotes(selection, found, search.weights), summary(options)
    others = selection.table[selection.table["status"] != USED]
    moment = moment_of(listing.valuation_date)
    figures: dict[str, Any] = {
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
        "valuation_time": moment and f"{moment:%H:%M:%S %Z}".strip(),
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
        "inputs": settings.inputs,
        "constants": dict(settings.constants),
        "versions": _versions(),
    }
    warnings = _warnings(found, doubt, selection, settings.method, _inside(quotes))
    figures["warnings"] = [*settings.warnings, *warnings]
    figures["verdict"] = verdict(figures, quotes)
    figures["seconds"] = time.perf_counter() - settings.started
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
    """The share of the quotes with a spread whose model price is inside it."""
    bid, ask, price = (quotes[name].to_numpy() for name in ("bid", "ask", "model_price"))
    inside = ((bid <= price) & (price <= ask))[bid < ask]
    return float(inside.mean()) if len(inside) else np.nan


def _as_tables(market: MarketData) -> dict[str, Any]:
    return {n: v.as_table() if isinstance(v, Curve) else v for n, v in market._asdict().items()}


def _warnings(
    found: Found, doubt: Uncertainty, selection: Selection, method: str, inside: float
) -> list[str]:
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
    values = found.there.objective.space.values(found.there.point)
    for name, end in near_bounds(found.there.objective.space, found.there.point).items():
        if name not in doubt.on_bound and name not in found.outside:
            said.append(
                f"{name} is {values[name]:.4g}, beside its bound of {end:g}, so the quotes may not "
                "settle it; move that with --bound, or fix it"
            )
    if doubt.not_identified:
        said.append(
            f"not identified by these quotes: {', '.join(doubt.not_identified)}; other values fit "
            "about as well, so fix one with --fix, or add expiries"
        )
    if not found.converged:
        said.append(
            "the search had not converged when it stopped; try other starts, or fix some parameters"
        )
    if root_mean_square(found.there.misses) > POOR_FIT * level:
        said.append(
            "the fit is poor; check the spot, the dates and the units, or try another model"
        )
    if inside < _FEW_INSIDE:
        said.append(
            f"only {percent(inside)} of the model's prices are inside the spread, so it does not "
            "reprice this market, and its standard errors are too small; narrow --moneyness, or "
            "try another model"
        )
    impossible = table[table["status"] == ARBITRAGE]
    # In a chain the quotes far in the money are often stale, and would not be fitted anyway.
    if len(impossible) > _MANY_DROPPED * (len(impossible) + table["status"].isin(_SOUND).sum()):
        said.append(
            f"{len(impossible):,} quotes are outside the no-arbitrage bounds; check the spot, the "
            "rates, the units, and which are calls"
        )
    if missed := found.there.warnings:
        said.append(f"{len(missed):,} of the model's prices missed their tolerance: {missed[0]}")
    return [*said, *of_unread_rows(table)]
