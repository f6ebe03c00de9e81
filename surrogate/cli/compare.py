"""`surrogate compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from surrogate.cli import table_options as table
from surrogate.cli.console import progress_bar, say
from surrogate.cli.options import Plugins, Workers, load_plugins

if TYPE_CHECKING:
    from surrogate.readers.reading import Reading

_FORMATS = {".html": "html", ".htm": "html", ".txt": "table"} | dict.fromkeys(
    (".csv", ".tsv", ".xlsx"), "csv"
)


@table.reads_table
def compare(
    trades: table.TradesFile,
    reading: "Reading",
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A .csv, .tsv, .xlsx or .html file. Default: standard output."
        ),
    ] = None,
    form: Annotated[
        str | None,
        typer.Option("--format", metavar="table|csv|html", help="Default: as --out, or a table."),
    ] = None,
    saved: Annotated[
        Path | None,
        typer.Option("--with", metavar="FILE", help="Also a saved surrogate, within its domain."),
    ] = None,
    tolerance: table.Tolerance = None,
    paths: table.Paths = None,
    steps: table.Steps = None,
    seed: table.Seed = None,
    workers: Workers = None,
    plugins: Plugins = None,
) -> None:
    """Price a table of trades by every method that applies, and flag where they disagree."""
    from surrogate.common.threads import row_threads
    from surrogate.prediction.fitted import load
    from surrogate.pricing.methods import ENGINES, METHODS, pricer_of
    from surrogate.readers.book import Book, opened
    from surrogate.readers.files.table import as_file
    from surrogate.readers.files.writing import check_destination
    from surrogate.trades import display
    from surrogate.trades.comparison import Comparison
    from surrogate.trades.pricing import RowsBySurrogate, Tally

    form = _format(form, out)
    settings = table.given(tolerance=tolerance, paths=paths, steps=steps, seed=seed)
    pricers = {
        method: pricer_of(
            method, {n: settings[n] for n in METHODS[method].options if n in settings}
        )
        for method in ENGINES
    }
    load_plugins(plugins)
    fitted = load(saved) if saved else None

    def prepare(book: Book) -> Comparison:
        return Comparison(book, pricers, RowsBySurrogate(book, fitted, workers) if fitted else None)

    with as_file(trades) as file, row_threads(workers) as pool:
        book, comparison = opened(file, reading, prepare)
        check_destination(out, book.size, inputs=(trades, saved), pages=True)
        for note in book.notes:
            say(note)
        with progress_bar("Comparing") as progress:
            tally = Tally(book.size, progress)
            rows = list(comparison.rows(pool, tally))
    writers = {
        "table": display.write_text,
        "csv": display.write_columns,
        "html": display.write_page,
    }
    writers[form](book, rows, out)
    for note in comparison.trades.notes:
        say(note)
    table.finish(tally, out, "flagged", examples=bool(out) or form != "table")


def _format(form: str | None, out: Path | None) -> str:
    from pricing_core import InputError
    from pricing_core.rules import Choice

    by_name = _FORMATS.get(out.suffix.lower()) if out else None
    if form is None:
        return by_name or ("csv" if out else "table")
    chosen = Choice(("table", "csv", "html")).check("format", form.lower())
    if out and by_name not in (None, chosen) and out.suffix.lower() != ".txt":
        raise InputError(f"--format is {chosen}, but --out is a {out.suffix} file; change one")
    return chosen
