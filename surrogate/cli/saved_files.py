"""`surrogate info` and `surrogate export`, which read a saved file."""

from pathlib import Path
from typing import Annotated

from surrogate.cli.console import say
from surrogate.cli.options import argument, option


def info(file: Annotated[Path, argument("FILE", "A surrogate.nc or a samples.nc.")]) -> None:
    """Show what a saved file holds: its domain, accuracy and provenance."""
    import json

    import surrogate
    from surrogate.cli import summaries
    from surrogate.storage import netcdf

    with netcdf.opened(file) as opened:
        stamped = netcdf.attributes(opened)
    if stamped["kind"] == "surrogate":
        fitted = surrogate.load(file)
        box, study, contents = fitted.box, fitted.details["study"], summaries.of_fit(fitted)
    else:
        samples = surrogate.load_samples(file)
        box, study = surrogate.Box.from_json(stamped["box"]), json.loads(stamped["study"])
        contents = summaries.of_samples(samples)
    summaries.show(
        [
            ("File", f"{file}: {stamped['kind']}, format_version {stamped['format_version']}"),
            *([("Study", study["name"])] if study and study.get("name") else []),
            *summaries.of_box(box),
            *contents,
            *summaries.of_provenance(study, stamped),
        ]
    )


def export(
    file: Annotated[Path, argument("FILE", "A surrogate.nc.")],
    out: Annotated[Path | None, option("FILE.c", "Default: standard output.")] = None,
    name: Annotated[
        str, option("PREFIX", "What every name in the file begins with.")
    ] = "surrogate",
) -> None:
    """Write a surrogate as one C99 file that needs only libm, with a header beside it."""
    from pricing_core import InputError
    from surrogate.prediction.fitted import load
    from surrogate.readers.files.writing import check_results, text_output

    check_results([out] if out else [], inputs=[file])
    if out and out.suffix == ".nc":
        raise InputError(f"--out is {out}; name a file of C, such as pricer.c")
    fitted = load(file)
    source = fitted.export(out, name=name)
    if not out:
        with text_output(None) as written:
            written.write(source)
    else:
        say(f"Wrote {out}; {name}_price takes {', '.join(fitted.domain)}.")
