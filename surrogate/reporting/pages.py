"""What the results of every job share: the page, the style of its pictures, and their files."""

import base64
import io
import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from surrogate.common import wording
from surrogate.readers.files.writing import write_frame
from surrogate.storage.files import PathLike, as_json, write_bytes

BLUE, ORANGE, GREY = "#1f5fa8", "#d9660a", "#6b7280"
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.edgecolor": "#9ca3af",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "scatter.edgecolors": "none",
    "savefig.dpi": 150,
    "text.usetex": False,
}
_WIDTH = 9.6


def page(template: str, values: Mapping[str, Any]) -> str:
    """A template filled in. It may use the macros of `parts.html`, as `parts`."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("surrogate.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {
        "number": wording.number,
        "money": wording.money,
        "duration": wording.duration,
        "plural": wording.plural,
        "percent": wording.percent,
        "count": "{:,}".format,
        "words": wording.words,
        "opening": lambda text: text[:1].upper() + text[1:],
    }
    environment.globals["parts"] = environment.get_template("parts.html").module
    return re.sub(r"\n\s*\n", "\n", environment.get_template(template).render(values))


def panels(
    count: int, columns: int, height: float, sharey: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page, with `count` panels in rows of `height` inches."""
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(_WIDTH, rows * height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, sharey=sharey).flat)
    for spare in axes[count:]:
        spare.set_axis_off()
    return figure, axes[:count]


def pictures(**drawings: Callable[[], Figure]) -> dict[str, str]:
    """Each drawn in our style, as a PNG in a data address, so that a page needs no other file."""
    addresses = {}
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        for name, draw in drawings.items():
            draw().savefig(image := io.BytesIO(), format="png", metadata={"Software": None})
            addresses[name] = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    return addresses


def save_results(
    folder: PathLike,
    job: str,
    figures: Mapping[str, Any],
    html: str,
    tables: Mapping[str, pd.DataFrame],
) -> None:
    """Write a job's tables, its page and last its figures, so that those are all of one run."""
    page_file, figures_file = (Path(folder, f"{job}.{suffix}") for suffix in ("html", "json"))
    for stale in (figures_file, page_file):
        stale.unlink(missing_ok=True)
    for name, table in tables.items():
        write_frame(Path(folder, name), table)
    write_bytes(page_file, html.encode(errors="replace"))
    write_bytes(figures_file, as_json(figures).encode())
