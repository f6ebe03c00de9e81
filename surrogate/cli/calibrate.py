"""`surrogate calibrate`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from surrogate.cli.console import say
from surrogate.cli.options import (
    Keywords,
    PriceTolerance,
    WorkerCount,
    argument,
    given,
    option,
    pairs,
    reads_table,
)

_of_fit = partial(option, panel="The fit")


@reads_table
def calibrate(
    quotes: Annotated[
        Path, argument("QUOTES", "A listed chain or a tidy table; - is standard input.")
    ],
    reading: Keywords,
    model: Annotated[
        str, option("NAME", "Any model of one asset, such as heston or local_volatility.")
    ],
    out: Annotated[
        Path | None, option("DIR", "Where to write the figures, quotes and page.")
    ] = None,
    saved: Annotated[
        Path | None,
        option("FILE", "Search on a saved surrogate, or fit a surface in its inputs.", "--with"),
    ] = None,
    verify: Annotated[
        bool, typer.Option(help="Correct the surrogate by the solver, until the two agree.")
    ] = True,
    curve: Annotated[
        Path | None, option("FILE", "Zero rates, or the Treasury's par yields.")
    ] = None,
    fix: Annotated[list[str] | None, _of_fit("NAME=VALUE", "Hold a parameter.")] = None,
    bound: Annotated[
        list[str] | None, _of_fit("NAME=LOW:HIGH", "Either end may be left out.")
    ] = None,
    start: Annotated[
        list[str] | None, _of_fit("NAME=VALUE", "Where the first search starts.")
    ] = None,
    starts: Annotated[int | None, _of_fit("N", "How many searches. Default: 5.")] = None,
    weights: Annotated[
        str | None,
        _of_fit("equal|vega|spread", "Of the residuals. Default: equal; for a spline, spread."),
    ] = None,
    moneyness: Annotated[
        str | None, _of_fit("LOW:HIGH", "The strikes to use, over the forward.")
    ] = None,
    min_days: Annotated[
        float | None, _of_fit("N", "Drop what expires sooner. For a chain, 5.")
    ] = None,
    tolerance: PriceTolerance = None,
    workers: WorkerCount = None,
) -> None:
    """Fit a model to option quotes, American ones included."""
    from surrogate import calibration
    from surrogate.cli import summaries
    from surrogate.readers.cells.numerals import as_number
    from surrogate.readers.files.table import as_file

    calibration.Calibration.check_folder(out, inputs=(quotes, curve))
    with as_file(quotes) as file:
        result = calibration.calibrate(
            file,
            model,
            surrogate=saved,
            verify=verify,
            curve=curve,
            fixed={name: as_number(text) for name, text in pairs("--fix", fix).items()},
            start={name: as_number(text) for name, text in pairs("--start", start).items()},
            bounds={n: _ends(f"--bound {n}", ends) for n, ends in pairs("--bound", bound).items()},
            weights=weights,
            min_days=min_days,
            tolerance=tolerance,
            workers=workers,
            progress=say,
            **given(starts=starts, moneyness=moneyness and _ends("--moneyness", moneyness)),
            **reading,
        )
    if out:
        result.save(out)
    summaries.show_job(summaries.of_calibration(result), result, out)
    if not result.figures["converged"]:
        raise typer.Exit(1)


def _ends(option: str, text: str) -> tuple[Any, ...]:
    from pricing_core import InputError
    from surrogate.readers.cells.numerals import as_number

    low, colon, high = text.partition(":")
    if not colon:
        raise InputError(f"{option} is {text!r}; write it as LOW:HIGH")
    return tuple(as_number(end) if end.strip() else None for end in (low, high))
