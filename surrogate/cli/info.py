"""`surrogate info`."""

from pathlib import Path
from typing import Annotated

import typer

from surrogate.cli.options import Plugins, load_plugins


def info(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A surrogate.nc or a samples.nc.")],
    plugins: Plugins = None,
) -> None:
    """Show what a saved file holds: its domain, accuracy and provenance."""
    import json

    import surrogate
    from surrogate.cli import summaries
    from surrogate.storage import netcdf

    load_plugins(plugins)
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
