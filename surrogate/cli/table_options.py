"""What the commands that read a trade table have in common."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from surrogate.cli.console import say

if TYPE_CHECKING:
    from surrogate.readers.reading import Reading
    from surrogate.trades.pricing import Tally


def _of_table(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel="Reading the table")


def _of_method(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel="Methods")


TradesFile = Annotated[
    Path,
    typer.Argument(
        metavar="TRADES", help="A CSV, TSV, xlsx, Parquet or JSON file; - is standard input."
    ),
]
ValuationDate = Annotated[
    str | None,
    _of_table(
        "--valuation-date",
        "YYYY-MM-DD",
        "Count expiries from this day, and from any time after it, actual/365.",
    ),
]
DateOrder = Annotated[str | None, _of_table("--date-order", "dmy|mdy|ymd", "How 01/02/27 is read.")]
Decimal = Annotated[str | None, _of_table("--decimal", ".|,", "How 1,234 is read.")]
Encoding = Annotated[str | None, _of_table("--encoding", "NAME", "Such as cp1250.")]
Sheet = Annotated[str | None, _of_table("--sheet", "NAME", "Which sheet of a workbook.")]
Columns = Annotated[
    list[str] | None,
    _of_table(
        "--column",
        "TITLE=NAME",
        "What a column holds, as strike, strike/1000 or 'rate (%)'; TITLE= keeps it as your own.",
    ),
]
Constants = Annotated[
    list[str] | None, _of_table("--set", "NAME=VALUE", "A value wherever the table gives none.")
]
Tolerance = Annotated[
    float | None, _of_method("--tolerance", "X", "For finite differences, in price units.")
]
Paths = Annotated[int | None, _of_method("--paths", "N", "For Monte Carlo.")]
Steps = Annotated[int | None, _of_method("--steps", "N", "Monte Carlo's time steps.")]
Seed = Annotated[int | None, _of_method("--seed", "N", "For Monte Carlo; the same for each row.")]


def _reading(
    valuation_date: ValuationDate = None,
    columns: Columns = None,
    constants: Constants = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
) -> "Reading":
    """The options as they were typed, as a `Reading`."""
    from surrogate.readers.cells import dates
    from surrogate.readers.reading import Reading

    today = None
    if valuation_date is not None:
        orders = (date_order,) if date_order in dates.ORDERS else dates.ORDERS
        today = dates.read_timed("--valuation-date", valuation_date, orders)
    return Reading(
        valuation_date=today,
        columns=pairs("--column", columns),
        constants=pairs("--set", constants),
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )


def reads_table(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `_reading`, and pass it the result as `reading`."""
    options = inspect.signature(_reading).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *options.values())]

    @wraps(command)
    def extended(**arguments: Any) -> None:
        reading = _reading(**{name: arguments.pop(name) for name in options})
        command(**arguments, reading=reading)

    # Typer builds a command's options from these two.
    extended.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    extended.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return extended


def pairs(option: str, given: list[str] | None) -> dict[str, str]:
    from pricing_core import InputError

    values: dict[str, str] = {}
    for text in given or ():
        name, equals, value = text.rpartition("=")
        if not (equals and name):
            raise InputError(f"{option} is {text!r}; write it as NAME=VALUE")
        if values.setdefault(name, value) != value:
            raise InputError(f"{option} gives {name} twice; keep one")
    return values


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def finish(tally: "Tally", out: Path | None, trouble: str, examples: bool = True) -> None:
    """Say how it went, and exit with status 1 if any row has a fault."""
    for example in tally.examples if examples else ():
        say(example)
    written = f"; wrote {out}" if out else ""
    say(f"{tally.total - tally.failed:,} of {tally.total:,} rows ok{written}")
    if tally.failed:
        say(f"{tally.failed:,} {trouble}")
        raise typer.Exit(1)
