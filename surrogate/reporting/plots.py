"""The report's pictures."""

import math
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pricing_core import Array
from surrogate.common.wording import TITLES, opening
from surrogate.pricing.agreement import STANDARD_ERRORS
from surrogate.reporting import cross_checks
from surrogate.reporting.evidence import Evidence, Figures, column
from surrogate.reporting.pages import BLUE, GREY, ORANGE, panels, pictures

_MOST_DRAWN = 2000
_SCORE_REACH = 6.0
_SHORT = {"finite_difference": "FD", "function": "pricer", "squared_exponential": "Sq. exponential"}


def draw(evidence: Evidence, figures: Figures) -> dict[str, str]:
    drawings = {
        "design": lambda: _design(evidence, figures),
        "slice": lambda: _slice(figures["slice"]),
    }
    if figures["verdict"]:
        drawings["errors"] = lambda: _errors_and_bound(evidence, figures["bound"])
        drawings["by_input"] = lambda: _by_input(evidence, figures["by_input"])
    if check := figures["monte_carlo_check"]:
        drawings["scores"] = lambda: _scores(evidence, check["against"])
    if figures["rounds"]:
        drawings["rounds"] = lambda: _learning_curve(figures["rounds"])
    return pictures(**drawings)


def _visible(sizes: Array | list[float]) -> Array:
    """Sizes for a logarithmic axis, which has no place for an error of exactly 0."""
    return np.asarray(np.maximum(np.abs(sizes), 1e-5 * np.max(np.abs(sizes)) or 1e-16))


def _errors_and_bound(evidence: Evidence, bound: Figures) -> Figure:
    covered, calibrated = bound["coverage"] is not None, bool(bound["curve"])
    figure, axes = panels(1 + covered + calibrated, columns=3, height=2.9)
    sizes = _visible(evidence.errors)
    shares = np.arange(1, sizes.size + 1) / sizes.size
    axes[0].step(np.sort(sizes), shares, where="post", color=BLUE)
    axes[0].set(title="Distribution of the error", xscale="log", ylim=(0, 1.02))
    axes[0].set(xlabel="absolute error", ylabel="share of points at or below")
    decades = np.floor(np.log10([sizes.min(), 10 * sizes.max()]))
    axes[0].set_xlim(*10**decades)
    axes[0].tick_params(which="minor", labelbottom=False)
    if covered:
        _against_bound(axes[1], _visible(evidence.prediction["error_bound"].values), sizes)
    if calibrated:
        promised, achieved = (
            [100 * p[k] for p in bound["curve"]] for k in ("promised", "achieved")
        )
        axes[-1].axline((50, 50), (100, 100), color=GREY, linewidth=1, label="as promised")
        axes[-1].plot(promised, achieved, "o-", color=BLUE, markersize=4, label="achieved")
        axes[-1].set(title="Coverage of the bound", xlabel="promised, %", ylabel="achieved, %")
        axes[-1].legend(loc="lower right")
    return figure


def _against_bound(axes: Axes, widths: Array, sizes: Array) -> None:
    broken = sizes > widths
    axes.scatter(widths[~broken], sizes[~broken], s=6, color=BLUE, alpha=0.5, label="covered")
    axes.scatter(widths[broken], sizes[broken], s=16, color=ORANGE, marker="x", label="not covered")
    ends = [widths.min() / 1.5, widths.max() * 1.5]
    axes.plot(ends, ends, color=GREY, linewidth=1)
    axes.set(title="Each error and its bound", xscale="log", yscale="log")
    axes.set(xlabel="99% bound", ylabel="absolute error")
    axes.tick_params(which="minor", labelbottom=False)
    axes.legend(loc="best", frameon=True, edgecolor="none")


def _by_input(evidence: Evidence, table: Figures) -> Figure:
    figure, axes = panels(len(table), columns=3, height=2.0, sharey=True)
    sizes = _visible(evidence.errors)
    for i, (panel, (name, bins)) in enumerate(zip(axes, table.items(), strict=True)):
        shown = evidence.inputs[name][:_MOST_DRAWN], sizes[:_MOST_DRAWN]
        panel.scatter(*shown, s=4, color=BLUE, alpha=0.35)
        means = np.maximum([b["mean"] for b in bins], sizes.min())
        panel.plot([(b["low"] + b["high"]) / 2 for b in bins], means, color=ORANGE)
        panel.set(xlabel=name, yscale="log", ylabel="" if i % 3 else "absolute error")
    return figure


def _scores(evidence: Evidence, other: str) -> Figure:
    paths = cross_checks.Gaps(evidence, "monte_carlo", other)
    clipped = np.clip((paths.gaps / paths.noise)[paths.known], -_SCORE_REACH, _SCORE_REACH)
    figure, (spread, by_price) = panels(2, columns=2, height=2.8)
    reach = np.linspace(-_SCORE_REACH, _SCORE_REACH, 49)
    spread.hist(clipped, bins=reach.tolist(), density=True, color=BLUE, alpha=0.75, label="samples")
    normal = np.exp(-(reach**2) / 2) / math.sqrt(2 * math.pi)
    spread.plot(reach, normal, color=ORANGE, label="noise alone")
    spread.set(title=f"Monte Carlo minus {TITLES[other]}", xlabel="standard errors", yticks=[])
    spread.legend()
    prices = column(evidence.samples, other)[paths.known]
    by_price.scatter(prices, clipped, s=4, color=BLUE, alpha=0.35)
    for side in (-1, 1):
        by_price.axhline(side * STANDARD_ERRORS, color=GREY, linewidth=1, linestyle="--")
    by_price.set(title="The same, against the price", xlabel="price", ylabel="standard errors")
    return figure


def _design(evidence: Evidence, figures: Figures) -> Figure:
    names = list(figures["slice"]["axes"])
    training = evidence.split("train")
    groups = {"training": training}
    if "round" in training and training["round"].any():
        added = training["round"].values > 0
        groups = {
            "first design": training.isel(sample=~added),
            "added": training.isel(sample=added),
        }
    groups |= {split: evidence.split(split) for split in ("calibration", "validation")}
    groups = {title: points for title, points in groups.items() if points.sizes["sample"]}
    figure, axes = panels(len(groups), columns=max(len(groups), 3), height=2.7, sharey=True)
    for panel, (title, points) in zip(axes, groups.items(), strict=True):
        count = points.sizes["sample"]
        if len(names) == 1:
            panel.hist(points[names[0]].values, bins=20, color=BLUE)
        else:
            size = np.clip(3000 / count, 2, 10)
            panel.scatter(points[names[0]], points[names[1]], s=size, color=BLUE, alpha=0.7)
        panel.set(title=f"{title.capitalize()}: {count:,}", xlabel=names[0])
    axes[0].set(ylabel=names[1] if len(names) > 1 else "points")
    return figure


def _learning_curve(rounds: Figures) -> Figure:
    figure, (axes,) = panels(1, columns=1, height=3.0)
    sizes = [step["samples"] for step in rounds["curve"]]
    lines = (
        ("p99", "99th percentile, validation points", BLUE, "-"),
        ("mean", "mean, validation points", BLUE, ":"),
        ("stopping_error", "99.7th percentile, stopping points", GREY, "-"),
    )
    for key, label, colour, dashes in lines:
        if key in rounds["curve"][0]:
            errors = _visible([step[key] for step in rounds["curve"]])
            axes.plot(sizes, errors, marker="o", color=colour, linestyle=dashes, label=label)
    axes.axhline(rounds["target_error"], color=ORANGE, linestyle="--", label="target")
    axes.set(xlabel="training samples", ylabel="absolute error", xscale="log", yscale="log")
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
    axes.set_xticks([], minor=True)
    figure.legend(loc="outside right center")
    return figure


def _slice(plane: Figures) -> Figure:
    """Contours of the prices above, and of their differences below."""
    stated = {plane["method"]: plane["reference"]} | plane["kernels"]
    prices = {name: np.array(grid, dtype=float) for name, grid in stated.items() if grid}
    titles = {name: TITLES[name].removeprefix("the ") for name in prices}
    short = titles | _SHORT
    differences = {
        f"{short[second]} \N{MINUS SIGN} {short[first]}": prices[second] - prices[first]
        for first, second in combinations(prices, 2)
    }
    columns = max(len(prices), 2)
    stacked = len(prices) > 2
    count = len(prices) + len(differences)
    figure, axes = panels(count, columns=columns if stacked else 3, height=2.7)
    everything = np.array(list(prices.values()))
    levels = _levels(float(np.nanmin(everything)), float(np.nanmax(everything)))
    for panel, (name, grid) in zip(axes, prices.items(), strict=False):
        _panel(panel, plane["axes"], grid, opening(titles[name]), levels, "viridis")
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
