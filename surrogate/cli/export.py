"""`surrogate export`."""

from pathlib import Path
from typing import Annotated

import typer

from surrogate.cli.console import say


def export(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A surrogate.nc.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.c", help="Default: standard output.")
    ] = None,
    name: Annotated[
        str, typer.Option(metavar="PREFIX", help="What every name in the file begins with.")
    ] = "surrogate",
) -> None:
    """Write a surrogate as one C99 file that needs only libm."""
    from pricing_core import InputError
    from surrogate.prediction.fitted import load
    from surrogate.readers.files.writing import check_results, text_output

    check_results([out] if out else [], inputs=[file])
    if out and out.suffix == ".nc":
        raise InputError(f"--out is {out}; name a file of C, such as pricer.c")
    fitted = load(file)
    source = fitted.export(name=name)
    with text_output(out) as written:
        written.write(source)
    if out:
        say(f"Wrote {out}; {name}_price takes {', '.join(fitted.domain)}.")
