"""The page of a revaluation: the P&L's distribution, who loses, and the back-test."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pricing_core import Array
from surrogate.portfolio.measures import MEASURES
from surrogate.reporting.pages import BLUE, GREY, ORANGE, page, panels, pictures

_MOST_ROWS, _MOST_DRAWN = 20, 2000


def render(
    figures: Mapping[str, Any],
    pnl: pd.DataFrame,
    contributions: pd.DataFrame,
    checks: pd.DataFrame,
    greeks: Array,
) -> str:
    if "greeks" not in figures:  # those of an earlier release have only delta and gamma
        figures = {**figures, "greeks": figures["delta_gamma"], "files": [], "versions": {}}
        checks = checks.assign(greeks_pnl=checks["delta_gamma_pnl"])
    drawn = pictures(
        distribution=lambda: _distribution(figures, pnl["pnl"].to_numpy(), greeks),
        comparison=lambda: _comparison(checks),
    )
    assets = pd.DataFrame.from_dict(figures["assets"], "index", float).rename_axis("name")
    worst = checks.nsmallest(_MOST_ROWS // 2, "pnl")
    tables = {
        "largest": _largest(contributions[contributions["status"] == "ok"]),
        "by_asset": _largest(assets.reset_index()),
        "verdict": _verdict(figures),
        "assumed": [note for note in figures["notes"] if note not in figures["warnings"]],
        "worst": worst.to_dict("records"),
        "hardest": sorted(figures["surrogates"], key=lambda row: -row["bound"] / row["target"]),
        "most_rows": _MOST_ROWS,
        "measures": [(name, measure, figures[name]) for name, measure in MEASURES.items()],
    }
    return page("revaluation.html", {**figures, **drawn, **tables})


def _verdict(figures: Mapping[str, Any]) -> str:
    if figures["failed"] or (figures["tolerance_stated"] and not figures["tolerance_met"]):
        return "fails"
    zone = (figures["proof"]["attribution"] or {}).get("zone", "green")
    return "review" if figures["warnings"] or zone == "red" else "holds"


def _largest(table: pd.DataFrame) -> Any:
    """The rows that rank highest by value or by any measure, whichever is their best."""
    sizes = table[["value", *MEASURES]].astype(float).abs()
    ranks = sizes.rank(method="first", ascending=False, na_option="bottom").min(axis=1)
    chosen = table.loc[ranks.nsmallest(_MOST_ROWS).index]
    return chosen.sort_values("es_975", ascending=False).to_dict("records")


def _distribution(figures: Mapping[str, Any], pnl: Array, greeks: Array) -> Figure:
    figure, (whole, tail) = panels(2, columns=2, height=3.1)
    known, count = np.isfinite(greeks).all(), len(pnl)
    edges = np.histogram_bin_edges(pnl, int(np.clip(np.sqrt(count), 5, 80))).tolist()
    whole.hist(pnl, edges, color=BLUE, alpha=0.55, label="revalued")
    ranks = np.unique(np.geomspace(1, max(count // 5, min(count, 10)), _MOST_DRAWN).astype(int))
    tail.plot(-np.sort(pnl)[ranks - 1], ranks / count, ".-", color=BLUE, markersize=2, linewidth=1)
    if known:
        whole.hist(greeks, edges, color=ORANGE, histtype="step", label="by the Greeks")
        tail.plot(-np.sort(greeks)[ranks - 1], ranks / count, color=ORANGE, linewidth=1)
    for (name, (_, label, *_)), style in zip(MEASURES.items(), cycle(("-", ":", "--"))):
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
    against.scatter(full, some["greeks_pnl"], s=14, color=ORANGE, label="by the Greeks")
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
