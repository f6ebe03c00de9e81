"""`surrogate calibrate`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from surrogate.cli import table_options as table
from surrogate.cli.console import say
from surrogate.cli.options import Plugins, Workers, load_plugins

if TYPE_CHECKING:
    from surrogate.readers.reading import Reading


def _of_fit(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel="The fit")


@table.reads_table
def calibrate(
    quotes: Annotated[
        Path,
        typer.Argument(
            metavar="QUOTES", help="A listed chain or a tidy table; - is standard input."
        ),
    ],
    reading: "Reading",
    model: Annotated[
        str, typer.Option(metavar="NAME", help="Any model of one asset, such as heston.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write the figures, quotes and page."),
    ] = None,
    saved: Annotated[
        Path | None, typer.Option("--with", metavar="FILE", help="Search on a saved surrogate.")
    ] = None,
    verify: Annotated[
        bool, typer.Option(help="Correct the surrogate by the solver, until the two agree.")
    ] = True,
    curve: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Zero rates, or the Treasury's par yields.")
    ] = None,
    fixed: Annotated[list[str] | None, _of_fit("--fix", "NAME=VALUE", "Hold a parameter.")] = None,
    bounds: Annotated[
        list[str] | None, _of_fit("--bound", "NAME=LOW:HIGH", "Either end may be left out.")
    ] = None,
    start: Annotated[
        list[str] | None, _of_fit("--start", "NAME=VALUE", "Where the first search starts.")
    ] = None,
    starts: Annotated[
        int | None, _of_fit("--starts", "N", "How many searches. Default: 5.")
    ] = None,
    weights: Annotated[
        str, _of_fit("--weights", "equal|vega|spread", "How the residuals are weighted.")
    ] = "equal",
    moneyness: Annotated[
        str | None, _of_fit("--moneyness", "LOW:HIGH", "The strikes to use, over the forward.")
    ] = None,
    min_days: Annotated[
        float | None, _of_fit("--min-days", "N", "Drop what expires sooner. For a chain, 5.")
    ] = None,
    tolerance: table.Tolerance = None,
    workers: Workers = None,
    plugins: Plugins = None,
) -> None:
    """Fit a model to option quotes, American ones included."""
    from surrogate import calibration
    from surrogate.calibration.result import FILES
    from surrogate.cli import summaries
    from surrogate.readers.cells.numerals import as_number
    from surrogate.readers.files.table import as_file
    from surrogate.readers.files.writing import check_results

    check_results((out / name for name in FILES if out), inputs=(quotes, curve))
    load_plugins(plugins)
    options = table.given(
        starts=starts,
        moneyness=moneyness and _ends("--moneyness", moneyness),
        fixed={n: as_number(text) for n, text in table.pairs("--fix", fixed).items()},
        start={n: as_number(text) for n, text in table.pairs("--start", start).items()},
        bounds={
            n: _ends(f"--bound {n}", text) for n, text in table.pairs("--bound", bounds).items()
        },
    )
    with as_file(quotes) as file:
        result = calibration.calibrate(
            file,
            model,
            surrogate=saved,
            verify=verify,
            curve=curve,
            weights=weights,
            min_days=min_days,
            tolerance=tolerance,
            workers=workers,
            progress=say,
            **options,
            **asdict(reading),
        )
    if out:
        result.save(out)
    summaries.show(
        summaries.of_calibration(result), out and out / "calibration.html", result.warnings
    )
    if not result.figures["converged"]:
        raise typer.Exit(1)


def _ends(option: str, text: str) -> tuple[Any, ...]:
    from pricing_core import InputError
    from surrogate.readers.cells.numerals import as_number

    low, colon, high = text.partition(":")
    if not colon:
        raise InputError(f"{option} is {text!r}; write it as LOW:HIGH")
    return tuple(as_number(end) if end.strip() else None for end in (low, high))
