"""`surrogate calibrate`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from surrogate.cli import table_options as table
from surrogate.cli.console import say
from surrogate.cli.options import Plugins, Workers, load_plugins

if TYPE_CHECKING:
    from surrogate.calibration import Calibration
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
        list[str] | None, _of_fit("--start", "NAME=VALUE", "For the first search.")
    ] = None,
    starts: Annotated[
        int | None, _of_fit("--starts", "N", "How many searches. Default: 5.")
    ] = None,
    weights: Annotated[
        str, _of_fit("--weights", "equal|vega|spread", "Of the residuals.")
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
    from surrogate.readers.files.streams import as_file
    from surrogate.readers.files.writing import check_results

    check_results((out / name for name in FILES if out), inputs=(quotes, curve))
    load_plugins(plugins)
    options = table.given(
        starts=starts,
        moneyness=moneyness and _ends("--moneyness", moneyness),
        fixed={n: _value(text) for n, text in table.pairs("--fix", fixed).items()},
        start={n: _value(text) for n, text in table.pairs("--start", start).items()},
        bounds={
            n: _ends(f"--bound {n}", text) for n, text in table.pairs("--bound", bounds).items()
        },
    )
    with as_file(quotes) as file:
        found = calibration.calibrate(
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
        found.save(out)
    typer.echo("\n".join(_summary(found, out)))
    for warning in found.warnings:
        say(f"warning: {warning}")
    if not found.figures["converged"]:
        raise typer.Exit(1)


def _value(text: str) -> Any:
    from surrogate.readers.cells.numerals import as_number

    return as_number(text)


def _ends(option: str, text: str) -> tuple[Any, Any]:
    from pricing_core import InputError

    low, colon, high = text.partition(":")
    if not colon:
        raise InputError(f"{option} is {text!r}; write it as LOW:HIGH")
    return (_value(low) if low.strip() else None), (_value(high) if high.strip() else None)


def _summary(found: "Calibration", out: Path | None) -> list[str]:
    from surrogate.common.wording import number, percent

    figures, errors = found.figures, found.standard_errors
    lines = {}
    for name, value in found.parameters.items():
        error = "on a bound" if name in figures["on_bound"] else f"+- {number(errors.get(name), 2)}"
        lines[name] = f"{number(value, 4):<10} {error}" if name in errors else f"{value} (fixed)"
    lines["RMSE"] = f"{number(100 * found.rmse)} volatility points, on {figures['quotes']:,} quotes"
    if figures["inside_spread"] is not None:
        lines["Inside"] = f"{percent(figures['inside_spread'])} of the spreads"
    if dropped := figures["dropped"]:
        lines["Dropped"] = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items())
    lines["Verdict"] = "{status}: {text}".format(**figures["verdict"])
    if out:
        lines["Page"] = str(out / "calibration.html")
    width = max(map(len, lines)) + 2
    return [f"{label:<{width}}{text}" for label, text in lines.items()]
