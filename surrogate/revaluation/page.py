"""The page of a revaluation: the P&L's distribution, who makes the losses, and the proof."""

from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pricing_core import Array
from surrogate.pages.style import BLUE, GREY, ORANGE, STYLE, address, panels
from surrogate.pages.templating import page

_MOST_ROWS, _MOST_DRAWN = 20, 2000


def render(
    figures: Mapping[str, Any],
    pnl: pd.DataFrame,
    contributions: pd.DataFrame,
    checks: pd.DataFrame,
    delta_gamma: Array,
) -> str:
    with matplotlib.rc_context(STYLE):  # type: ignore[arg-type]
        pictures = {
            "distribution": address(_distribution(figures, pnl["pnl"].to_numpy(), delta_gamma)),
            "comparison": address(_comparison(checks)),
        }
    priced = contributions[contributions["status"] == "ok"]
    largest = priced.loc[priced["es_975"].abs().nlargest(_MOST_ROWS).index]
    assets = sorted(figures["assets"].items(), key=lambda item: -abs(item[1]["es_975"] or 0))
    worst = checks.nsmallest(_MOST_ROWS // 2, "pnl")
    tables = {
        "largest": largest.sort_values("es_975", ascending=False).to_dict("records"),
        "by_asset": assets[:_MOST_ROWS],
        "worst": worst.to_dict("records"),
        "hardest": sorted(figures["surrogates"], key=lambda each: -each["bound"] / each["target"]),
        "most_rows": _MOST_ROWS,
    }
    return page("revaluation.html", {**figures, **pictures, **tables})


def _distribution(figures: Mapping[str, Any], pnl: Array, delta_gamma: Array) -> Figure:
    figure, (whole, tail) = panels(2, columns=2, height=3.1)
    known, count = np.isfinite(delta_gamma).all(), len(pnl)
    edges = np.histogram_bin_edges(pnl, int(np.clip(np.sqrt(count), 5, 80))).tolist()
    whole.hist(pnl, edges, color=BLUE, alpha=0.55, label="revalued")
    ranks = np.unique(np.geomspace(1, max(count // 5, min(count, 10)), _MOST_DRAWN).astype(int))
    tail.plot(-np.sort(pnl)[ranks - 1], ranks / count, ".-", color=BLUE, markersize=2, linewidth=1)
    if known:
        whole.hist(delta_gamma, edges, color=ORANGE, histtype="step", label="delta-gamma")
        tail.plot(-np.sort(delta_gamma)[ranks - 1], ranks / count, color=ORANGE, linewidth=1)
    for name, label, style in (("var_99", "VaR 99%", "-"), ("es_975", "shortfall 97.5%", ":")):
        whole.axvline(-figures[name], color="black", linewidth=0.8, linestyle=style, label=label)
        tail.axvline(figures[name], color="black", linewidth=0.8, linestyle=style)
    whole.set(title="Every scenario", xlabel="P&L", ylabel="scenarios")
    tail.set(title="The losses", xlabel="loss", ylabel="share of scenarios as bad", yscale="log")
    whole.legend()
    for axis in (whole, tail):
        axis.locator_params(axis="x", nbins=5)
    return figure


def _comparison(checks: pd.DataFrame) -> Figure:
    figure, (against, errors) = panels(2, columns=2, height=3.1)
    some = checks.iloc[:: len(checks) // _MOST_DRAWN + 1]
    full, bound = some["full_pnl"], some["error_bound"]
    against.axline((full.mean(), full.mean()), slope=1, color=GREY, linewidth=0.6)
    against.scatter(full, some["delta_gamma_pnl"], s=14, color=ORANGE, label="delta-gamma")
    against.scatter(full, some["pnl"], s=14, color=BLUE, label="revalued")
    against.set(title="Against full revaluation", ylabel="P&L")
    errors.vlines(full, -bound, bound, color=GREY, alpha=0.35, linewidth=2, label="error bound")
    errors.scatter(full, some["pnl"] - full, s=14, color=BLUE, zorder=3, label="revalued less full")
    errors.axhline(0, color=GREY, linewidth=0.6)
    errors.set(title="Errors and their bounds", ylabel="money", ymargin=0.25)
    for axis in (against, errors):
        axis.set_xlabel("P&L by full revaluation")
        axis.locator_params(axis="x", nbins=5)
        axis.legend()
    return figure
