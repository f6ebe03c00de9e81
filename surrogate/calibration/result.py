"""A calibration's result: its figures, tables, warnings and verdict."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pricing_core import Curve, InputError, Model
from surrogate.calibration.diagnostics import of_unread_rows
from surrogate.calibration.fit import Fit
from surrogate.calibration.selection import (
    ARBITRAGE,
    IN_THE_MONEY,
    TOO_FAR,
    USED,
    Selection,
    dropped,
)
from surrogate.common.error_summary import root_mean_square
from surrogate.common.wording import number, percent, plural
from surrogate.readers.cells.dates import moment_of
from surrogate.readers.markets import FORMAT_VERSION, calibration_at, figures_file, model_of
from surrogate.readers.quotes.reading import Listing
from surrogate.reporting.results import JobResult
from surrogate.storage.files import PathLike, plain
from surrogate.storage.netcdf import versions

_TERMS = ["row", "option", "strike", "maturity", "exercise", "bid", "ask", "price"]
_FEW_INSIDE, _MOST_INSIDE, _MANY_DROPPED = 0.5, 0.9, 0.25
_POOR_FIT, _LOOSE_FIT = 0.2, 0.1
"""These are RMSEs, as shares of the median implied volatility."""
_OF_A_SEARCH: dict[str, Any] = {
    "parameters": {},
    "standard_errors": {},
    "on_bound": {},
    "not_identified": [],
    "bounds": {},
    "cheap_model": None,
    "converged": True,
    "outside_box": {},
}
"""The figures of a search for parameters, as they stand where there was none."""
_versions = cache(versions)


@dataclass(frozen=True)
class Calibration(JobResult):
    """The fitted `model`, in the market of its quotes.

    Attributes:
        figures: What `calibration.json` holds, with None for what is not known.
        quotes: The quotes that were used, with the model's prices and volatilities beside them.
        dropped: The others, each with its `reason`.
    """

    job: ClassVar = "calibration"
    tables: ClassVar = {"quotes.csv": "quotes", "dropped.csv": "dropped"}

    model: Model
    figures: dict[str, Any] = field(repr=False)
    quotes: pd.DataFrame = field(repr=False)
    dropped: pd.DataFrame = field(repr=False)

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters that were fitted or fixed."""
        return dict(self.figures["parameters"])

    @property
    def standard_errors(self) -> dict[str, float]:
        """Each fitted parameter's standard error, which is NaN if it sits on a bound."""
        errors = self.figures["standard_errors"].items()
        return {name: float("nan") if error is None else error for name, error in errors}

    @property
    def rmse(self) -> float:
        """The RMSE in implied volatility, as a decimal, with equal weights."""
        return float(self.figures["rmse"])

    @property
    def html(self) -> str:
        from surrogate.calibration.page import render

        if self.quotes.empty:
            raise InputError("the page needs the quotes; keep quotes.csv beside calibration.json")
        figures = {"verdict": _verdict(self.figures, self.quotes), **self.figures}
        return render(figures, self.quotes, self.model)


def load_calibration(path: PathLike) -> Calibration:
    """A saved calibration, from its folder or its `calibration.json`.

    Its `quotes` and `dropped` are empty unless their files lie beside that one.
    """
    with calibration_at(path) as figures:
        model, counts = model_of(figures), (figures["quotes"], sum(figures["dropped"].values()))
    files = (figures_file(path).with_name(name) for name in Calibration.tables)
    return Calibration(model, figures, *map(_table, files, counts))


def _table(file: Path, rows: int) -> pd.DataFrame:
    """One of another length is of another calibration."""
    with suppress(OSError, ValueError):
        if len(table := pd.read_csv(file, converters={"fault": str, "arbitrage": str})) == rows:
            return table
    return pd.DataFrame(columns=_TERMS)


def result(listing: Listing, selection: Selection, fit: Fit, **record: Any) -> Calibration:
    """Gather what was found. `record` has the figures that say what was asked and assumed."""
    quotes = _quotes(selection, fit)
    market = selection.quoted.options.one_market()
    moment = moment_of(listing.valuation_date)
    figures: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "model": fit.model.name,
        **_OF_A_SEARCH,
        **fit.figures,
        **_fit(quotes),
        "max_error": quotes["residual"].abs().max(),
        "price_rmse": root_mean_square(fit.labels.prices - selection.quoted.price),
        "dropped": dropped(selection.table),
        "source": listing.book.path.name,
        "valuation_date": listing.valuation_date and listing.valuation_date.isoformat(),
        "valuation_time": moment and f"{moment:%H:%M:%S %Z}".strip(),
        "market": {
            n: v.as_table() if isinstance(v, Curve) else v for n, v in market._asdict().items()
        },
        "options": quotes["option"].value_counts().to_dict(),
        "exercise": quotes["exercise"].value_counts().to_dict(),
        "expiries": [_expiry(expiry) for _, expiry in quotes.groupby("maturity")],
        **record,
        "versions": _versions(),
    }
    figures["warnings"] = [*figures["warnings"], *_warnings(figures, fit, selection)]
    figures["verdict"] = _verdict(figures, quotes)
    others = selection.table.loc[selection.table["status"] != USED, [*_TERMS, "status", "fault"]]
    others = others.rename(columns={"status": "reason"}).reset_index(drop=True)
    return Calibration(fit.model, plain(figures), quotes, others)


def _quotes(selection: Selection, fit: Fit) -> pd.DataFrame:
    quoted, table = selection.quoted, selection.used[_TERMS].reset_index(drop=True)
    volatility = quoted.volatilities(fit.labels.prices)[0]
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
        model_price=fit.labels.prices,
        model_error=fit.labels.errors,
        model_volatility=volatility,
        residual=volatility - quoted.volatility,
        weight=fit.weights,
        **fit.columns,
    )


def _expiry(quotes: pd.DataFrame) -> dict[str, Any]:
    usual = {name: np.median(quotes[name].values) for name in ("maturity", "discount", "forward")}
    return usual | {"strikes": (quotes["strike"].min(), quotes["strike"].max())} | _fit(quotes)


def _fit(quotes: pd.DataFrame) -> dict[str, Any]:
    """The count, the RMSE, and the share of the quotes with a spread whose model price is in it."""
    bid, ask, price = (quotes[name].to_numpy() for name in ("bid", "ask", "model_price"))
    inside = ((bid <= price) & (price <= ask))[bid < ask]
    return {
        "quotes": len(quotes),
        "rmse": root_mean_square(quotes["residual"].to_numpy()),
        "inside_spread": inside.mean() if len(inside) else np.nan,
    }


def _warnings(figures: Mapping[str, Any], fit: Fit, selection: Selection) -> Iterator[str]:
    status = selection.table["status"]
    yield from fit.warnings
    if not figures["converged"]:
        yield (
            "the search had not converged when it stopped; try other starts, or fix some parameters"
        )
    if _misfit(figures, selection.usual[1]) > _POOR_FIT:
        yield "the fit is poor; check the spot, the dates and the units, or try another model"
    if (inside := figures["inside_spread"]) < _FEW_INSIDE:
        errors = ", and its standard errors are too small" * bool(figures["standard_errors"])
        yield (
            f"only {percent(inside)} of the model's prices are inside the spread, so it does not "
            f"reprice this market{errors}; narrow --moneyness, or try another model"
        )
    # In a chain the quotes far in the money are often stale, and would not be fitted anyway.
    judged = status.isin((ARBITRAGE, USED, IN_THE_MONEY, TOO_FAR)).sum()
    if (impossible := (status == ARBITRAGE).sum()) > _MANY_DROPPED * judged:
        yield (
            f"{impossible:,} quotes are outside the no-arbitrage bounds; check the spot, the "
            "rates, the units, and which are calls"
        )
    if missed := fit.labels.warnings:
        yield f"{len(missed):,} of the model's prices missed their tolerance: {missed[0]}"
    yield from of_unread_rows(selection.table)


def _misfit(figures: Mapping[str, Any], volatility: float) -> float:
    """The RMSE over the usual volatility; or 0 where all but a few prices are inside the spread."""
    inside = (figures["inside_spread"] or 0) >= _MOST_INSIDE
    return 0.0 if inside else float(figures["rmse"] / volatility)


def _verdict(figures: Mapping[str, Any], quotes: pd.DataFrame) -> dict[str, str]:
    """Whether it can be used as it stands: a `status` of holds, review or fails, and a `text`."""
    fit = f"{number(100 * figures['rmse'])} volatility points"
    if not figures["converged"]:
        return {"status": "fails", "text": "the search did not converge"}
    misfit = _misfit(figures, quotes["implied_volatility"].median())
    if misfit > _POOR_FIT:
        return {"status": "fails", "text": f"the model misses the quotes by {fit}"}
    if count := len(figures["warnings"]):
        text = (
            f"the model is {fit} from the quotes, with {plural(count, 'warning')} to settle first"
        )
        return {"status": "review", "text": text}
    if misfit > _LOOSE_FIT:
        return {"status": "review", "text": f"the model is as far as {fit} from the quotes"}
    return {"status": "holds", "text": f"the model is {fit} from the quotes, and no check warns"}
