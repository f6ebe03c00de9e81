"""A comparison as a table for the terminal, as columns for a file, or as an HTML page."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from surrogate.common.wording import duration
from surrogate.pricing.labelling import NO_QUOTE, Label
from surrogate.pricing.methods import ENGINES, METHODS
from surrogate.readers.book import Book
from surrogate.readers.files.writing import OutputColumn, text_output, write_table
from surrogate.storage.netcdf import versions
from surrogate.trades.comparison import GIVEN, Compared
from surrogate.trades.pricing import OK, beside

_HEADINGS = {METHODS[name].short: METHODS[name].heading for name in (*ENGINES, "surrogate")}
_HEADINGS[GIVEN] = "Your price"


def write_columns(book: Book, rows: Sequence[Compared], out: Path | None) -> None:
    """The user's columns, then each method's price, error and time, then the status."""
    added: dict[str, OutputColumn] = {}
    for method in _HEADINGS:
        if method == GIVEN or (method == "surrogate" and method not in _methods(rows)):
            continue
        attempts = [row.attempts.get(method, Label(NO_QUOTE)) for row in rows]
        for quantity in ("price", "error", "bias") if method == "mc" else ("price", "error"):
            values = [getattr(attempt.quote, quantity) for attempt in attempts]
            added[f"{method}_{quantity}"] = np.array(values, dtype=float)
        added[f"{method}_seconds"] = np.array([attempt.seconds for attempt in attempts])
    if GIVEN in _methods(rows):
        added["difference"] = np.array([row.difference for row in rows])
    added["status"] = [row.status for row in rows]
    typed = list(zip(*(row.cells for row in rows), strict=True))
    write_table(out, beside(book.header, list(added)), [[*typed, *added.values()]])


def write_text(book: Book, rows: Sequence[Compared], out: Path | None) -> None:
    """A line for each method, so that it fits a terminal however many there are."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table("row", "trade", "method", box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for title in ("price", "error", "time"):
        table.add_column(title, justify="right", no_wrap=True)
    table.add_column("check", no_wrap=True)
    for row in rows:
        leads = [(str(row.row), _label(book, row))] + [("", "")] * len(row.attempts)
        for lead, (method, attempt) in zip(leads, row.attempts.items(), strict=False):
            verdict = check(row, method)
            style = "" if verdict in (OK, "unchecked") else "bold red"
            table.add_row(*map(Text, (*lead, method, *_figures(attempt))), Text(verdict, style))
        if not row.attempts:
            table.add_row(*map(Text, leads[0]), "", "", "", "", Text("NOT PRICED", "bold red"))
    with text_output(out) as file:
        console = Console(file=file, width=None if file.isatty() else 200)
        console.print(table)
        for row in rows:
            if row.faults:
                console.print(Text(_printable(row.status)), soft_wrap=True)


def write_page(book: Book, rows: Sequence[Compared], out: Path | None) -> None:
    from surrogate.reporting.pages import page

    values = {
        "name": book.path.name,
        "header": book.header,
        "rows": rows,
        "versions": versions(),
        "methods": {method: _HEADINGS[method] for method in _methods(rows)},
        "check": check,
        "figures": _figures,
        "label": lambda row: _reference(book, row),
    }
    with text_output(out) as file:
        file.write(page("comparison.html", values))


WRITERS = {"table": write_text, "csv": write_columns, "html": write_page}


def check(row: Compared, method: str) -> str:
    """What the comparison makes of one method's price."""
    attempt = row.attempts[method]
    if any(method in pair for pair in row.disagreements):
        return "DISAGREES"
    if attempt.fault:
        return "FAILED" if attempt.quote is NO_QUOTE else "INACCURATE"
    methods_that_priced = sum(other.quote is not NO_QUOTE for other in row.attempts.values())
    return OK if methods_that_priced > 1 else "unchecked"


def _figures(attempt: Label) -> list[str]:
    """The price, the error and the time as text, each empty if it is not known."""
    price, error, seconds = attempt.quote.price, attempt.quote.error, attempt.seconds
    texts = f"{price:.6f}", f"{error:.1e}" if error else "0", duration(seconds)
    figures = zip((price, error, seconds), texts, strict=True)
    return ["" if math.isnan(value) else text for value, text in figures]


def _methods(rows: Sequence[Compared]) -> list[str]:
    return [method for method in _HEADINGS if any(method in row.attempts for row in rows)]


def _reference(book: Book, row: Compared) -> str:
    """The first cell, if it is the user's own: that is where references are kept."""
    return row.cells[0].strip() if book.header[0].strip() in book.own_titles else ""


def _label(book: Book, row: Compared) -> str:
    return " ".join(filter(None, (_printable(_reference(book, row))[:30], row.trade)))


def _printable(text: str) -> str:
    """A terminal would obey the control characters in a cell."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
