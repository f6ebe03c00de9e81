"""The page of a validation: its verdict, and maps of the error."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure

from surrogate.reporting.pages import BLUE, GREY, page, panels, pictures
from surrogate.validation.cases import FAILS, NO_PRICE
from surrogate.validation.findings import share_in_words
from surrogate.validation.greeks import SHARE_ALLOWED

_RED = "#b42318"
_COLOURS = LinearSegmentedColormap.from_list(
    "errors", [BLUE, "#dbe7f5", "#fdf0c4", "#e8894a", _RED]
)
_LEAST, _MOST = 0.01, 100
"""The errors that the colours span, in tolerances."""
_MOST_DRAWN, _MOST_PANELS, _CELLS = 6000, 6, 26


def render(figures: Mapping[str, Any], inputs: pd.DataFrame, errors: pd.DataFrame) -> str:
    places = (*figures["where"], *figures["where_no_price"])
    ranked = dict.fromkeys(
        [*figures["drivers"], *(n for p in places for n in p["limits"]), *inputs]
    )
    names = [name for name in ranked if name in inputs and inputs[name].nunique() > 2]
    drawings = (
        {"profiles": lambda: _profiles(inputs[names[:_MOST_PANELS]], errors)} if names else {}
    )
    drawings |= {"maps": lambda: _maps(inputs[names[:3]], errors)} if len(names) > 1 else {}
    verdict = "review" if figures["warnings"] else "holds"
    extras = {
        "verdict": verdict if figures["passed"] else "fails",
        "share": share_in_words(figures),
        "pictures": pictures(**drawings),
        "greek_share": SHARE_ALLOWED,
    }
    return page("validation.html", {**figures, **extras})


def _maps(inputs: pd.DataFrame, errors: pd.DataFrame) -> Figure:
    pairs, known = list(combinations(inputs, 2)), errors["error"].notna()
    figure, axes = panels(len(pairs), columns=len(pairs), height=3.3)
    sizes, missing = errors["error"].abs().clip(_LEAST, _MOST), errors["status"] == NO_PRICE
    style: dict[str, Any] = {"cmap": _COLOURS, "norm": LogNorm(_LEAST, _MOST), "linewidths": 0.2}
    for axis, (across, up) in zip(axes, pairs, strict=True):
        rows = known & inputs[[across, up]].notna().all(axis=1)
        x, y = inputs[across], inputs[up]
        cells = axis.hexbin(
            x[rows], y[rows], sizes[rows], gridsize=_CELLS, reduce_C_function=np.max, **style
        )
        axis.scatter(
            x[missing][:_MOST_DRAWN],
            y[missing][:_MOST_DRAWN],
            9,
            "black",
            marker="x",
            linewidths=0.5,
        )
        axis.set_xlabel(across, parse_math=False)
        axis.set_ylabel(up, parse_math=False)
    figure.colorbar(cells, ax=axes, label="largest error, in tolerances", format="%g", aspect=30)
    return figure


def _profiles(inputs: pd.DataFrame, errors: pd.DataFrame) -> Figure:
    figure, axes = panels(inputs.shape[1], columns=min(inputs.shape[1], 3), height=2.3, sharey=True)
    largest = errors["error"].abs().nlargest(_MOST_DRAWN // 10).index
    some = errors.loc[largest.union(errors.index[:: len(errors) // _MOST_DRAWN + 1])]
    size = float(np.clip(3000 / len(some), 4, 20))
    colours = np.where(some["status"] == FAILS, _RED, BLUE)
    for axis, name in zip(axes, inputs, strict=True):
        axis.axhspan(-1, 1, color=GREY, alpha=0.15, linewidth=0)
        axis.scatter(inputs[name][some.index], some["error"], size, colours, alpha=0.5)
        axis.set_yscale("symlog", linthresh=1)
        axis.yaxis.set_major_formatter("{x:g}")
        axis.set_xlabel(name, parse_math=False)
    figure.supylabel("price less reference, in tolerances", fontsize="medium")
    return figure
