"""The page of a calibration: each expiry's smile against its quotes, and the residuals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from pricing_core import Model
from pricing_core.models.local_volatility import WithSurface
from surrogate.calibration.surfaces.pictures import densities, local_volatility
from surrogate.readers.cells.dates import DAYS_A_YEAR
from surrogate.reporting.pages import BLUE, GREY, ORANGE, page, panels, pictures

_MOST_SMILES, _MOST_ROWS, _MOST_DRAWN = 48, 200, 5000
_POINTS = 100
"""Volatility points in 1."""


def render(figures: Mapping[str, Any], quotes: pd.DataFrame, model: Model) -> str:
    drawn = _evenly(figures["expiries"], _MOST_SMILES)
    shown = pictures(smiles=lambda: _smiles(drawn, quotes), residuals=lambda: _residuals(quotes))
    surface = model.surface if isinstance(model, WithSurface) else None
    if isinstance(model, WithSurface):
        shown |= pictures(local=lambda: local_volatility(model), densities=lambda: densities(model))
    blamed = quotes[quotes["arbitrage"] != ""] if "arbitrage" in quotes else quotes[:0]
    named = {"surface": surface, "blamed": blamed[:_MOST_ROWS].to_dict("records")}
    rows = {"drawn": len(drawn), "rows": _evenly(figures["expiries"], _MOST_ROWS)}
    # An earlier release's figures lack these.
    later = dict.fromkeys(("versions", "valuation_time", "constants", "leverage"))
    later |= {"inputs": {"quotes": figures["source"]}}
    return page("calibration.html", {**later, **figures, **shown, **named, **rows})


def _evenly(items: Any, most: int) -> Any:
    """At most so many of a list's items or a table's rows, at equal steps."""
    return items[:: -(-len(items) // most)]


def _smiles(expiries: list[dict[str, Any]], quotes: pd.DataFrame) -> Figure:
    columns = min(len(expiries), 3 if len(expiries) < 10 else 4)
    figure, axes = panels(len(expiries), columns, height=2.1 if columns > 2 else 3.6)
    for axis, expiry in zip(axes, expiries, strict=True):
        smile = quotes[quotes["maturity"] == expiry["maturity"]].sort_values("strike")
        _smile(axis, _evenly(smile, _MOST_DRAWN // 10))
        axis.axvline(expiry["forward"], color=GREY, linewidth=0.6, linestyle=":")
        axis.set_title(f"{expiry['maturity'] * DAYS_A_YEAR:.4g} days")
    axes[0].legend()
    figure.supxlabel("strike", fontsize=9)
    figure.supylabel("implied volatility, %", fontsize=9)
    return figure


def _smile(axis: Axes, quotes: pd.DataFrame) -> None:
    strikes, quoted = quotes["strike"], _POINTS * quotes["implied_volatility"]
    if quotes["bid"].notna().any():
        low, high = (_POINTS * quotes[f"{side}_volatility"] for side in ("bid", "ask"))
        axis.vlines(strikes, low, high, color=BLUE, alpha=0.45, linewidth=1.2, label="bid to ask")
    axis.plot(strikes, quoted, ".", color=BLUE, markersize=2.5, label="quote")
    axis.plot(
        strikes, _POINTS * quotes["model_volatility"], color=ORANGE, linewidth=1.1, label="model"
    )
    if "arbitrage" in quotes and (blamed := quotes["arbitrage"] != "").any():
        axis.plot(
            strikes[blamed], quoted[blamed], "x", color="black", markersize=3.5, label="arbitrage"
        )
    axis.locator_params(nbins=4)


def _residuals(quotes: pd.DataFrame) -> Figure:
    figure, (by_strike, by_expiry) = panels(2, columns=2, height=3.0, sharey=True)
    some = _evenly(quotes, _MOST_DRAWN)
    days, residuals = some["maturity"] * DAYS_A_YEAR, _POINTS * some["residual"]
    dots = by_strike.scatter(some["strike"] / some["forward"], residuals, s=7, c=days, norm="log")
    if np.ptp(days) > 0:
        scale = figure.colorbar(dots, ax=by_strike, label="days to expiry")
        by_expiry.set_xscale("log")
        for of_days in (scale.ax.yaxis, by_expiry.xaxis):
            of_days.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}")
            of_days.set_minor_formatter("")
    by_strike.set(title="By moneyness", xlabel="strike / forward")
    by_strike.set_ylabel("model less quote, volatility points")
    by_expiry.scatter(days, residuals, s=7, color=BLUE, alpha=0.5)
    by_expiry.set(title="By expiry", xlabel="days to expiry")
    for axis in (by_strike, by_expiry):
        axis.axhline(0, color=GREY, linewidth=0.6)
    return figure
