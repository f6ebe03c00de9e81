"""`surrogate revalue`."""

import gc
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from surrogate.cli.console import resumable, say, staged_progress
from surrogate.cli.options import (
    Keywords,
    MarketFiles,
    Scheduler,
    WorkerCount,
    argument,
    given,
    market_files,
    option,
    pairs,
    reads_table,
    whose,
)


@reads_table
def revalue(
    book: Annotated[Path, argument("BOOK", "A trade table, with quantity and asset.")],
    reading: Keywords,
    scenarios: Annotated[Path | None, argument("[SCENARIOS]", "A row of moves for each.")] = None,
    out: Annotated[Path | None, option("DIR", "Where to write the P&L, figures and page.")] = None,
    history: Annotated[
        list[str] | None, option("[ASSET=]PRICES", "Make the scenarios from daily closes.")
    ] = None,
    horizon: Annotated[
        int | None, option("DAYS", "Trading days in each of those. Default: 1.")
    ] = None,
    moves: Annotated[
        list[str] | None,
        option("SERIES=absolute|relative", "Add a history's changes, or scale by its returns."),
    ] = None,
    tolerance: Annotated[
        float | None, option("MONEY", "For each P&L. Default: 0.2% of their spread.")
    ] = None,
    saved: Annotated[
        list[Path] | None,
        option("FILE", "Use a saved surrogate where it covers a trade.", "--with"),
    ] = None,
    market: MarketFiles = None,
    checks: Annotated[int | None, option("N", "Scenarios to revalue in full. Default: 30.")] = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Revalue a book under scenarios, and give its value at risk with a back-test."""
    from pricing_core import AccuracyWarning
    from surrogate.cli import summaries
    from surrogate.portfolio import job
    from surrogate.readers.files.table import as_file

    gc.freeze()  # or each collection during training would walk all that has been imported
    warnings.filterwarnings("ignore", "the totals are incomplete", AccuracyWarning)
    with resumable(out), ExitStack() as stack:
        result = job.revalue(
            stack.enter_context(as_file(book)),
            scenarios and stack.enter_context(as_file(scenarios)),
            out,
            history=history
            and [(name, file) if name else file for name, file in map(whose, history)],
            horizon=horizon,
            moves=pairs("--moves", moves),
            tolerance=tolerance,
            surrogates=saved or (),
            markets=market_files(market),
            workers=workers,
            scheduler=scheduler,
            progress=stack.enter_context(staged_progress()),
            tell=say,
            **given(checks=checks),
            **reading,
        )
    summaries.show_job(summaries.of_revaluation(result), result, out)
    say(*(f"left out: {trade}" for trade in result.failed))
    if result.failed or (tolerance and not result.figures["tolerance_met"]):
        raise typer.Exit(1)
