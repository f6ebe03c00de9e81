"""The pictures of a fitted surface: its local volatility, and the density of the spot."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from pricing_core import Market
from pricing_core.dates import snap
from pricing_core.models.local import LogForward
from pricing_core.models.local_volatility import WithSurface
from solvers.forward.dupire import Dupire
from solvers.forward.europeans import Diffusion
from surrogate.calibration.vanillas import spread_out
from surrogate.readers.cells.dates import DAYS_A_YEAR
from surrogate.reporting.pages import panels

_MOST_CURVES = 6
_LOW, _HIGH = -3.5, 2.5
"""The strikes that are drawn, in standard deviations at the money."""
_LEVEL = 8


def local_volatility(model: WithSurface) -> Figure:
    surface, (figure, (whole, slices)) = model.surface, panels(2, columns=2, height=3.4)
    last = surface.times[-1]
    times = np.geomspace(min(surface.times[0] / 3, last / 30), 1.2 * last, 160)
    low, high = _range(model, last)
    logs = np.log(shares := np.linspace(max(low, 0.2), min(high, 2.0), 200))
    values = 100 * surface.local_volatility(logs[:, None], times)
    limits = np.quantile(values, [0, 0.98])
    mesh = whole.pcolormesh(
        DAYS_A_YEAR * times, shares, values, vmin=limits[0], vmax=limits[1] + 0.1
    )
    figure.colorbar(mesh, ax=whole, label="%", extend="max")
    whole.set(title="Local volatility", xlabel="days", ylabel="spot / forward", xscale="log")
    whole.xaxis.set_major_formatter("{x:g}")
    whole.xaxis.set_minor_formatter("")
    for time, style in _curves(model):
        shares = np.linspace(*_range(model, time), num=300)
        slices.plot(shares, 100 * surface.local_volatility(np.log(shares), time), **style)
    slices.set(title="Just before some expiries", xlabel="spot / forward", ylabel="%")
    slices.set_xlim(right=min(slices.get_xlim()[1], 2.0))
    slices.legend()
    return figure


def densities(model: WithSurface) -> Figure:
    """The calls' second differences in the strike, from the forward equation."""
    curves, market = dict(_curves(model)), Market.of(model)
    drops = LogForward.of(model.spot, model.rate, model.dividend_yield, model.dividends).drops
    diffusion = Diffusion.of_surface(model.surface, drops)
    equation = Dupire(diffusion.span(np.array([*curves])), _LEVEL, drops)
    calls, nodes = dict(diffusion.slices(equation, [*curves])), equation.nodes
    figure, axes = panels(len(curves), columns=min(len(curves), 3), height=2.2)
    for axis, (time, style) in zip(axes, curves.items(), strict=True):
        slopes = np.diff(calls[snap(time)][:, 0]) / np.diff(nodes)
        density, inner = 2 * np.diff(slopes) / (nodes[2:] - nodes[:-2]), nodes[1:-1]
        (low, high), forward = _range(model, time), market.forward(time)
        shown = (low <= inner) & (inner <= high)
        axis.fill_between(forward * inner[shown], density[shown] / forward, color=style["color"])
        axis.set(title=style["label"], yticks=[0])
        axis.locator_params(axis="x", nbins=5)
    figure.supxlabel("spot at expiry", fontsize=9)
    return figure


def _curves(model: WithSurface) -> list[tuple[float, dict[str, Any]]]:
    times = np.array(model.surface.times)[spread_out(len(model.surface.times), _MOST_CURVES)]
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(times)))
    return [
        (time, {"color": colour, "label": f"{DAYS_A_YEAR * time:.4g} days"})
        for time, colour in zip(times.tolist(), colours, strict=True)
    ]


def _range(model: WithSurface, time: float) -> tuple[float, float]:
    deviation = math.sqrt(model.surface.central_total(time))
    return math.exp(_LOW * deviation), math.exp(_HIGH * deviation)
