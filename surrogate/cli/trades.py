"""`surrogate price` and `surrogate compare`, which add their results to a table of trades."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from surrogate.cli.console import say, staged_progress
from surrogate.cli.options import (
    Keywords,
    MarketFiles,
    WorkerCount,
    argument,
    given,
    market_files,
    of_method,
    option,
    reads_table,
    sets_methods,
)

TradesFile = Annotated[
    Path, argument("TRADES", "A CSV, TSV, xlsx, Parquet or JSON file; - is standard input.")
]
_FORMATS = {".html": "html", ".htm": "html", ".csv": "csv", ".tsv": "csv", ".xlsx": "csv"}


@reads_table
@sets_methods
def price(
    trades: TradesFile,
    reading: Keywords,
    settings: Keywords,
    saved: Annotated[Path | None, option("FILE", "Price with a saved surrogate.", "--with")] = None,
    method: Annotated[
        str | None,
        option("fd|mc|formula|binomial|integral|pretrained", "Price each row's own pair by this."),
    ] = None,
    out: Annotated[
        Path | None, option("FILE", "A .csv, .tsv or .xlsx file. Default: standard output.")
    ] = None,
    outside: Annotated[
        str | None,
        option(
            "nan|solve", "Rows outside the surrogate's domain: no price, or its study's own method."
        ),
    ] = None,
    scheme: Annotated[str | None, of_method("NAME", "For fd or mc.")] = None,
    market: MarketFiles = None,
    workers: WorkerCount = None,
) -> None:
    """Price a table of trades, adding price, error, error_kind and status to its columns."""
    from surrogate.readers.files.table import as_file
    from surrogate.readers.files.writing import check_destination, write_table
    from surrogate.readers.markets import Markets
    from surrogate.readers.reading import Reading
    from surrogate.trades.pricing import RESULTS, Tally, beside, priced_chunks, pricing

    markets = Markets.of(market_files(market))
    settings |= given(scheme=scheme, outside=outside)
    as_read = Reading(**reading, markets=markets)
    with (
        as_file(trades) as file,
        pricing(file, as_read, method, saved, settings, workers) as (book, pricer),
    ):
        check_destination(out, book.size, inputs=(trades, saved, *markets.files.values()))
        say(*book.notes)
        with staged_progress() as progress:
            tally = Tally(book.size, partial(progress, "Pricing"))
            priced = priced_chunks(book, pricer, tally)
            blocks = ([*book.as_typed(chunk), *results] for chunk, results in priced)
            write_table(out, beside(book.header, RESULTS), blocks)
    _finish([*pricer.notes, *tally.examples], tally, out, "with a fault; see the status column")


@reads_table
@sets_methods
def compare(
    trades: TradesFile,
    reading: Keywords,
    settings: Keywords,
    out: Annotated[
        Path | None, option("FILE", "A .csv, .tsv, .xlsx or .html file. Default: standard output.")
    ] = None,
    format: Annotated[
        str | None, option("table|csv|html", "Default: as --out, or a table.")
    ] = None,
    saved: Annotated[
        Path | None, option("FILE", "Also a saved surrogate, within its domain.", "--with")
    ] = None,
    market: MarketFiles = None,
    workers: WorkerCount = None,
) -> None:
    """Price a table of trades by every method, and flag where they, or its own prices, disagree."""
    from surrogate.common.threads import row_threads
    from surrogate.prediction.fitted import load
    from surrogate.readers.book import opened
    from surrogate.readers.files.table import as_file
    from surrogate.readers.files.writing import check_destination
    from surrogate.readers.given_prices import GIVEN
    from surrogate.readers.markets import Markets
    from surrogate.readers.reading import Reading
    from surrogate.trades.comparison import Comparison
    from surrogate.trades.display import WRITERS
    from surrogate.trades.pricing import Tally

    markets = Markets.of(market_files(market))
    form, fitted = _format(format, out), load(saved) if saved else None
    with as_file(trades) as file, row_threads(workers) as pool:
        book, comparison = opened(
            file,
            Reading(**reading, markets=markets),
            lambda book: Comparison(book, settings, fitted, workers),
            GIVEN,
        )
        check_destination(
            out, book.size, inputs=(trades, saved, *markets.files.values()), pages=True
        )
        say(*book.notes)
        with staged_progress() as progress:
            tally = Tally(book.size, partial(progress, "Comparing"))
            rows = list(comparison.rows(pool, tally))
    WRITERS[form](book, rows, out)
    examples = tally.examples if out or form != "table" else []
    _finish([*comparison.notes, *examples], tally, out, "flagged")


def _format(form: str | None, out: Path | None) -> str:
    from pricing_core import InputError
    from pricing_core.rules import Choice

    suffix = out.suffix.lower() if out else ".txt"
    if form is None:
        return _FORMATS.get(suffix, "table" if suffix == ".txt" else "csv")
    chosen = Choice(("table", "csv", "html")).check("format", form.lower())
    if _FORMATS.get(suffix, chosen) != chosen:
        raise InputError(f"--format is {chosen}, but --out is a {suffix} file; change one")
    return chosen


def _finish(notes: Iterable[str], tally: Any, out: Path | None, trouble: str) -> None:
    """Say how it went, and exit with status 1 if any row has a fault."""
    written = f"; wrote {out}" if out else ""
    say(*notes, f"{tally.total - tally.failed:,} of {tally.total:,} rows ok{written}")
    if tally.failed:
        say(f"{tally.failed:,} {trouble}")
        raise typer.Exit(1)
