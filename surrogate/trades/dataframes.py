"""`surrogate price` for a pandas DataFrame."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from typing import Any

import pandas as pd

from pricing_core import InputError, Pricer
from pricing_core.errors import shown
from surrogate.prediction.fitted import Surrogate
from surrogate.readers.reading import FrameSource, reading_of
from surrogate.storage.files import PathLike
from surrogate.trades.pricing import RESULTS, Tally, beside, priced_chunks, pricing


def price_table(
    trades: pd.DataFrame,
    method: str | Pricer | Surrogate | None = None,
    *,
    surrogate: Surrogate | PathLike | None = None,
    markets: Any = None,
    outside: str | None = None,
    valuation_date: date | str | None = None,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, Any] | None = None,
    date_order: str | None = None,
    decimal: str = ".",
    workers: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """A copy of `trades`, with `price`, `error`, `error_kind` and `status` beside its columns.

    A row that cannot be priced has NaN, and a status that gives its position and the reason.
    A chain with several options in a row comes back with a row for each, under that row's label.
    `attrs["notes"]` says what was taken to mean what. The arguments are the command's options.

    Args:
        method: "fd", "mc", "formula", "binomial" or "integral"; or a method itself, or a surrogate.
        surrogate: As `--with`: a surrogate or its file.
        markets: As `--market`: a calibration, its file or a model; or those by their assets.
        constants: As `--set`: a value wherever the table gives none.
        settings: `tolerance`, `scheme`, `paths`, `steps` or `seed`, for a method that is named.
    """
    if not isinstance(trades, pd.DataFrame):
        raise InputError(f"trades is {shown(trades)}; give a pandas DataFrame")
    if trades.empty:
        raise InputError("trades has no rows; add a row for each trade")
    reading = reading_of(valuation_date, columns, constants, date_order, decimal, markets=markets)
    settings |= {"outside": outside} if outside else {}
    with pricing(FrameSource(trades), reading, method, surrogate, settings, workers) as opened:
        book, pricer = opened
        tally, blocks = Tally(book.size, lambda *_: None), []
        options: list[tuple[str, ...]] = []
        unfolded = not book.findings.isdisjoint(("sides", "grid"))
        for chunk, values in priced_chunks(book, pricer, tally):
            options += zip(*book.as_typed(chunk), strict=True) if unfolded else ()
            blocks.append(pd.DataFrame(dict(zip(RESULTS, values, strict=True)), list(chunk.rows)))
    results = pd.concat(blocks)
    if unfolded:
        trades = pd.DataFrame(options, trades.index[results.index], book.header).apply(_as_numbers)
    else:
        results = results.reindex(range(len(trades)))
    results = results.fillna({"error_kind": "", "status": "the row holds no trade"})
    names = beside(list(map(str, trades.columns)), RESULTS)[-len(RESULTS) :]
    priced = trades.assign(
        **{n: results[r].to_numpy() for n, r in zip(names, RESULTS, strict=True)}
    )
    priced.attrs["notes"] = [*book.notes, *pricer.notes]
    return priced


def _as_numbers(cells: pd.Series) -> pd.Series:
    with suppress(ValueError):
        return pd.to_numeric(cells)
    return cells
