"""`surrogate price`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from surrogate.cli import table_options as table
from surrogate.cli.console import progress_bar, say
from surrogate.cli.options import Plugins, Workers, load_plugins

if TYPE_CHECKING:
    from surrogate.readers.reading import Reading


@table.reads_table
def price(
    trades: table.TradesFile,
    reading: "Reading",
    saved: Annotated[
        Path | None, typer.Option("--with", metavar="FILE", help="Price with a saved surrogate.")
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="fd|mc|formula|binomial|integral",
            help="Price each row's model and contract directly.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .csv, .tsv or .xlsx file. Default: standard output."),
    ] = None,
    outside: Annotated[
        str | None,
        typer.Option(
            metavar="nan|solve",
            help="Rows outside the surrogate's domain: no price, or its study's own method.",
        ),
    ] = None,
    tolerance: table.Tolerance = None,
    scheme: Annotated[
        str | None, typer.Option(metavar="NAME", help="For fd or mc.", rich_help_panel="Methods")
    ] = None,
    paths: table.Paths = None,
    steps: table.Steps = None,
    seed: table.Seed = None,
    workers: Workers = None,
    plugins: Plugins = None,
) -> None:
    """Price a table of trades, adding price, error, error_kind and status to its columns."""
    from pricing_core import InputError
    from surrogate.common.threads import row_threads
    from surrogate.pricing.methods import method_called, refuse_others
    from surrogate.readers.files.table import as_file
    from surrogate.readers.files.writing import check_destination, write_table
    from surrogate.trades import pricing

    if (saved is None) == (method is None):
        raise InputError("say how to price: give either --with FILE or --method fd|mc|formula")
    settings = table.given(
        tolerance=tolerance, scheme=scheme, paths=paths, steps=steps, seed=seed, outside=outside
    )
    load_plugins(plugins)
    with as_file(trades) as file, row_threads(workers) as pool:
        pricer: pricing.RowsByMethod | pricing.RowsBySurrogate
        if saved is None:
            direct = method_called(str(method), settings)
            book, pricer = pricing.by_method(file, reading, direct, pool)
        else:
            from surrogate.prediction.fitted import load

            refuse_others(settings, ("outside",), "--with")
            book, pricer = pricing.by_surrogate(file, reading, load(saved), outside, workers, pool)
        check_destination(out, book.size, inputs=(trades, saved))
        for note in book.notes:
            say(note)
        with progress_bar("Pricing") as progress:
            tally = pricing.Tally(book.size, progress)
            priced = pricing.priced_chunks(book, pricer, tally)
            blocks = ([*book.as_typed(chunk), *results] for chunk, results in priced)
            write_table(out, pricing.beside(book.header, pricing.RESULTS), blocks)
    for note in pricer.notes:
        say(note)
    table.finish(tally, out, "with a fault; see the status column")
