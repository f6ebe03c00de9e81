"""`surrogate revalue`."""

import gc
import warnings
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from surrogate.cli import table_options as table
from surrogate.cli.console import say, staged_progress
from surrogate.cli.options import Plugins, Scheduler, Workers, load_plugins

if TYPE_CHECKING:
    from surrogate.readers.reading import Reading


@table.reads_table
def revalue(
    book: Annotated[
        Path, typer.Argument(metavar="BOOK", help="A trade table, with quantity and asset.")
    ],
    reading: "Reading",
    scenarios: Annotated[
        Path | None, typer.Argument(metavar="[SCENARIOS]", help="A row of moves for each.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write the P&L, figures and page.")
    ] = None,
    history: Annotated[
        list[str] | None,
        typer.Option(metavar="[ASSET=]PRICES", help="Make the scenarios from daily closes."),
    ] = None,
    horizon: Annotated[
        int | None, typer.Option(metavar="DAYS", help="Trading days in each of those. Default: 1.")
    ] = None,
    moves: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SERIES=absolute|relative",
            help="Add a history's changes, or scale by its returns.",
        ),
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(metavar="MONEY", help="For each P&L. Default: 0.2% of their spread."),
    ] = None,
    saved: Annotated[
        list[Path] | None,
        typer.Option(
            "--with", metavar="FILE", help="Use a saved surrogate where it covers a trade."
        ),
    ] = None,
    checks: Annotated[
        int | None, typer.Option(metavar="N", help="Scenarios to revalue in full. Default: 30.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    plugins: Plugins = None,
) -> None:
    """Revalue a book under scenarios, and give its value at risk with a back-test."""
    from pricing_core import AccuracyWarning
    from surrogate.cli import summaries
    from surrogate.portfolio import job
    from surrogate.portfolio.result import PAGE
    from surrogate.readers.files.table import as_file

    load_plugins(plugins)
    gc.freeze()  # or each collection during training would walk all that has been imported
    warnings.filterwarnings("ignore", "the totals are incomplete", AccuracyWarning)
    with ExitStack() as stack:
        try:
            result = job.revalue(
                stack.enter_context(as_file(book)),
                scenarios and stack.enter_context(as_file(scenarios)),
                out,
                history=history and list(map(_whose, history)),
                horizon=horizon,
                moves=table.pairs("--moves", moves),
                tolerance=tolerance,
                surrogates=saved or (),
                workers=workers,
                scheduler=scheduler,
                progress=stack.enter_context(staged_progress()),
                tell=say,
                **table.given(checks=checks),
                **asdict(reading),
            )
        except KeyboardInterrupt:
            if out:
                say(f"What is priced is kept in {out}; run the same command to resume.")
            raise
    summaries.show(summaries.of_revaluation(result), out and out / PAGE, result.warnings)
    for trade in result.failed:
        say(f"left out: {trade}")
    if result.failed or (tolerance and not result.figures["tolerance_met"]):
        raise typer.Exit(1)


def _whose(text: str) -> Path | tuple[str, Path]:
    name, _, file = text.partition("=")
    return (name, Path(file)) if file and not Path(text).exists() else Path(text)
