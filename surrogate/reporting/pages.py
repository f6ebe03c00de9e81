"""What every page shares: its template's filters, and the style of its pictures."""

import base64
import io
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import jinja2
import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from surrogate.common import wording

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
_FILTERS = ("number", "money", "duration", "plural", "percent", "words", "opening", "briefly")


def page(template: str, values: Mapping[str, Any]) -> str:
    """A template filled in. It may use the macros of `parts.html`, as `parts`."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("surrogate.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {name: getattr(wording, name) for name in _FILTERS}
    environment.filters["count"] = "{:,}".format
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
