"""What an experiment returns, and the plots and readings that several of them share."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Result:
    table: pd.DataFrame
    figure: Figure | None = None

    def markdown(self) -> str:
        names = list(self.table.columns)
        cells = [
            [_cell(name, value) for name, value in zip(names, row, strict=True)]
            for row in self.table.itertuples(index=False)
        ]
        return "\n".join(f"| {' | '.join(row)} |" for row in (names, ["---"] * len(names), *cells))

    def save(self, folder: Path, name: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.table.to_csv(folder / f"{name}.csv", index=False)
        if self.figure:
            self.figure.savefig(folder / f"{name}.png", dpi=90)


def _cell(column: str, value: object) -> str:
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    rough = any(word in column for word in ("error", "gap", "premium", "seconds", "ratio"))
    return f"{value:.2g}" if rough and abs(value) < 10 else f"{value:.{4 if rough else 7}g}"


def panels(columns: int, rows: int = 1) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(4.2 * columns, 3.3 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns)


def read_at(values: xr.DataArray, **points: ArrayLike) -> xr.DataArray:
    """A surface at other points, by cubics: straight lines would add an error of their own."""
    for name, where in points.items():
        values = values.interp({name: where}, method="cubic", kwargs={"fill_value": "extrapolate"})
    return values


def contours(axes: Axes, values: xr.DataArray, title: str, *, signed: bool = False) -> None:
    """The first dimension runs across. A `signed` gap is white at zero."""
    colours = {"cmap": "RdBu_r", "center": 0} if signed else {"cmap": "viridis", "center": False}
    values.plot.contourf(x=values.dims[0], ax=axes, levels=13, cbar_kwargs={"label": ""}, **colours)
    axes.set_title(title, fontsize="medium")
