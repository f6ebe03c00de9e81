"""The report's pictures."""

import math
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from surrogate.common.wording import TITLES
from surrogate.pricing.agreement import STANDARD_ERRORS
from surrogate.reporting import cross_checks
from surrogate.reporting.contours import slice_figure
from surrogate.reporting.evidence import Evidence, Figures, column
from surrogate.reporting.style import BLUE, GREY, ORANGE, STYLE, address, panels

_MOST_DRAWN = 2000
_SCORE_REACH = 6.0


def draw(evidence: Evidence, figures: Figures) -> dict[str, str]:
    with matplotlib.rc_context(STYLE):  # type: ignore[arg-type]
        drawn = {"design": _design(evidence, figures), "slice": slice_figure(figures["slice"])}
        if figures["verdict"]:
            drawn["errors"] = _errors_and_bound(evidence, figures["bound"])
            drawn["by_input"] = _by_input(evidence, figures["by_input"])
        if figures["monte_carlo_check"]:
            drawn["scores"] = _scores(evidence, figures["monte_carlo_check"]["against"])
        if figures["rounds"]:
            drawn["rounds"] = _learning_curve(figures["rounds"])
        return {name: address(figure) for name, figure in drawn.items()}


def _visible(sizes: Any) -> Any:
    """Sizes for a logarithmic axis, which has no place for an error of exactly 0."""
    return np.maximum(np.abs(sizes), 1e-5 * np.max(np.abs(sizes)) or 1e-16)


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


def _against_bound(axes: Axes, widths: Any, sizes: Any) -> None:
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
    scores = cross_checks.scores(evidence, other)
    known = np.isfinite(scores)
    clipped = np.clip(scores[known], -_SCORE_REACH, _SCORE_REACH)
    figure, (spread, by_price) = panels(2, columns=2, height=2.8)
    reach = np.linspace(-_SCORE_REACH, _SCORE_REACH, 49)
    spread.hist(clipped, bins=reach.tolist(), density=True, color=BLUE, alpha=0.75, label="samples")
    normal = np.exp(-(reach**2) / 2) / math.sqrt(2 * math.pi)
    spread.plot(reach, normal, color=ORANGE, label="noise alone")
    spread.set(title=f"Monte Carlo minus {TITLES[other]}", xlabel="standard errors", yticks=[])
    spread.legend()
    prices = column(evidence.samples, other)[known]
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
