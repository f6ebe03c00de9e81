"""`surrogate validate`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from surrogate.cli.console import resumable, say, staged_progress
from surrogate.cli.options import (
    Keywords,
    MarketFiles,
    WorkerCount,
    argument,
    market_files,
    option,
    reads_table,
    run_file,
)


@reads_table
def validate(
    subject: Annotated[
        Path, argument("STUDY|PRICES", "A study file, in TOML; or a table of trades with a price.")
    ],
    reading: Keywords,
    pricer: Annotated[
        str | None, option("FILE.py:NAME", "The function to validate over the study's box.")
    ] = None,
    tolerance: Annotated[
        str | None,
        option("X|Xbp|Xvol", "In money, basis points or volatility points. Default: 1bp."),
    ] = None,
    out: Annotated[
        Path | None, option("DIR", "Where to write the cases, figures and page.")
    ] = None,
    budget: Annotated[
        int | None, option("N", "The most calls of the pricer. Default: 5000.")
    ] = None,
    market: MarketFiles = None,
    workers: WorkerCount = None,
) -> None:
    """Find where a pricer, or a table of its prices, is wrong. Run again, it resumes."""
    from surrogate.cli import summaries
    from surrogate.readers.files.table import as_file
    from surrogate.validation import job

    function = None if pricer is None else _function(pricer)
    with (
        resumable(out) if pricer else nullcontext(),
        as_file(subject) as file,
        staged_progress() as progress,
    ):
        options = {"out": out, "budget": budget, "markets": market_files(market), **reading}
        result = job.validate(
            file, function, tolerance, workers, progress=progress, tell=say, **options
        )
    page = [("Page", str(out / f"{result.job}.html"))] if out else []
    summaries.show([*summaries.of_validation(result.figures), *page])
    raise typer.Exit(0 if result.passed else 1)


def _function(text: str) -> Any:
    from pricing_core import InputError
    from pricing_core.errors import unknown_name

    file, _, name = text.rpartition(":")
    if not (file and name.isidentifier()):
        raise InputError(f"--pricer is {text!r}; write it as FILE.py:NAME")
    names = vars(run_file(Path(file), "pricer's file"))
    if name not in names:
        own = [n for n, value in names.items() if callable(value) and not n.startswith("_")]
        raise unknown_name(f"function in {file}", name, own)
    return names[name]
