"""`surrogate price`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from surrogate.cli import table_options as table
from surrogate.cli.console import progress_bar, say
from surrogate.cli.options import Plugins, Workers, load_plugins
from surrogate.methods import short_names

if TYPE_CHECKING:
    from pricing_core import Pricer
    from surrogate.trades import Reading

_OPTIONS = {
    "finite_difference": ("tolerance", "scheme"),
    "monte_carlo": ("paths", "steps", "seed", "scheme"),
    "formula": (),
    "binomial": (),
}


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
            metavar="fd|mc|formula|binomial", help="Price each row's model and contract directly."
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
    from pricing_core.rules import Choice
    from surrogate.tables.files.streams import as_file
    from surrogate.tables.files.writing import check_destination
    from surrogate.trades import Book
    from surrogate.trades.quoting import ByMethod, BySurrogate
    from surrogate.trades.results import write_prices

    if (saved is None) == (method is None):
        raise InputError("say how to price: give either --with FILE or --method fd|mc|formula")
    settings = table.given(
        tolerance=tolerance, scheme=scheme, paths=paths, steps=steps, seed=seed, outside=outside
    )
    load_plugins(plugins)
    with as_file(trades) as file, table.row_threads(workers) as pool:
        pricer: ByMethod | BySurrogate
        if saved is None:
            direct = _method(str(method), settings)
            book = Book(file, reading)
            pricer = ByMethod(book, direct, pool)
        else:
            from surrogate.prediction.fitted import load

            _refuse_others(settings, ("outside",), "--with")
            solve = Choice(("nan", "solve")).check("outside", outside or "nan") == "solve"
            fitted = load(saved)
            book = Book(file, reading, extra=fitted.parameters)
            pricer = BySurrogate(book, fitted, workers, pool if solve else None)
        check_destination(out, book.size, inputs=(trades, saved))
        for note in book.notes:
            say(note)
        with progress_bar("Pricing") as progress:
            tally = write_prices(book, pricer, out, progress)
    for note in pricer.notes:
        say(note)
    table.finish(tally, out, "with a fault; see the status column")


def _method(name: str, settings: dict[str, Any]) -> "Pricer":
    from pricing_core.errors import unknown_name
    from surrogate.tables.cells.words import squash

    shorts = short_names(*_OPTIONS)
    for method, short in shorts.items():
        if squash(name) in (short, squash(method)):
            _refuse_others(settings, _OPTIONS[method], f"--method {short}")
            return table.pricer_of(method, settings)
    raise unknown_name("method", name, shorts.values())


def _refuse_others(settings: dict[str, Any], options: tuple[str, ...], choice: str) -> None:
    from pricing_core import InputError

    for name in settings:
        if name not in options:
            raise InputError(f"--{name} has no effect with {choice}; leave it out")
