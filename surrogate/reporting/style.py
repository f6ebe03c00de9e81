"""What the pages' pictures have in common."""

import base64
import io
import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, ORANGE, GREY = "#1f5fa8", "#d9660a", "#6b7280"

STYLE = {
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


def address(figure: Figure) -> str:
    """A PNG in a data address, so that the page needs no other file."""
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
