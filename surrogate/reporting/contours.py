"""The picture of a slice: prices above, and their differences below."""

from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pricing_core import Array
from surrogate.common.wording import TITLES
from surrogate.reporting.evidence import Figures
from surrogate.reporting.style import BLUE, panels

_SHORT = {
    "finite_difference": "FD",
    "monte_carlo": "Monte Carlo",
    **{name: name for name in ("formula", "integral", "binomial")},
    "function": "pricer",
    "squared_exponential": "Sq. exponential",
    "matern52": "Matérn 5/2",
}


def slice_figure(plane: Figures) -> Figure:
    stated = {plane["method"]: plane["reference"]} | plane["kernels"]
    prices = {name: np.array(grid, dtype=float) for name, grid in stated.items() if grid}
    differences = {
        f"{_SHORT[second]} \N{MINUS SIGN} {_SHORT[first]}": prices[second] - prices[first]
        for first, second in combinations(prices, 2)
    }
    columns = max(len(prices), 2)
    stacked = len(prices) > 2
    count = len(prices) + len(differences)
    figure, axes = panels(count, columns=columns if stacked else 3, height=2.7)
    everything = np.array(list(prices.values()))
    levels = _levels(float(np.nanmin(everything)), float(np.nanmax(everything)))
    for panel, (name, grid) in zip(axes, prices.items(), strict=False):
        title = TITLES[name].removeprefix("the ")
        _panel(panel, plane["axes"], grid, title[0].upper() + title[1:], levels, "viridis")
    for panel, (title, grid) in zip(axes[len(prices) :], differences.items(), strict=True):
        reach = float(np.nanmax(np.abs(grid)))
        _panel(panel, plane["axes"], grid, title, _levels(-reach, reach), "RdBu_r")
    return figure


def _levels(low: float, high: float) -> Array:
    margin = 1e-9 * max(abs(low), abs(high), 1e-3)  # constant prices still need two levels
    locator = MaxNLocator(14, symmetric=low == -high)
    return np.asarray(locator.tick_values(low, high if high - low > margin else low + margin))


def _panel(
    axes: Axes, lines: Figures, grid: Array, title: str, levels: Array, colours: str
) -> None:
    names, nodes = list(lines), list(lines.values())
    axes.set(title=title, xlabel=names[0])
    if len(names) == 1:
        axes.plot(nodes[0], grid, color=BLUE)
        return
    filled = axes.contourf(*nodes, np.ma.masked_invalid(grid.T), levels=levels, cmap=colours)
    axes.set(ylabel=names[1])
    axes.figure.colorbar(filled, ax=axes, pad=0.02, format="%.3g")
