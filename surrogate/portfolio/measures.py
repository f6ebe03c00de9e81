"""The risk measures of a P&L, and the Basel test of one P&L against another.

A new measure is one more entry in `MEASURES`. The figures, each trade's contribution, the page and
the terminal all follow from that.

Losses are positive. Basel Committee on Banking Supervision 2019, "Minimum capital requirements for
market risk", MAR32, has the test and its zones.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from pricing_core.arrays import Array, Indices

_GREEN, _RED = (0.80, 0.09), (0.70, 0.12)
"""Spearman's correlation, and the Kolmogorov-Smirnov statistic."""
_CONFIDENCE = 0.95


class Measure(NamedTuple):
    """A weighted mean of the worst losses.

    Attributes:
        short: Its name where there is little room.
        weights: For so many scenarios, the weight of each loss from the worst on, as far as any
            has one.
        sampling_range: From the losses in that order, a 95% interval if the scenarios are
            independent draws. An end that is not known is NaN.
    """

    title: str
    short: str
    weights: Callable[[int], Array]
    sampling_range: Callable[[Array], list[float]] = lambda _: [math.nan, math.nan]

    def tail(self, pnl: Array) -> tuple[Indices, Array]:
        """The scenarios that count in it, and their weights."""
        weights = self.weights(len(pnl))
        return worst(pnl)[np.flatnonzero(weights)], weights[weights != 0]

    def of(self, pnl: Array) -> float:
        rows, weights = self.tail(pnl)
        return math.nan if np.isnan(pnl).any() else 0.0 - float(pnl[rows] @ weights)


def _var_weights(count: int) -> Array:
    return np.append(np.zeros(math.ceil(count / 100) - 1), 1.0)


def _var_range(losses: Array) -> list[float]:
    fewest, most = map(int, stats.binom.interval(_CONFIDENCE, len(losses), 0.01))
    return [
        losses[rank - 1] if 0 < rank <= len(losses) else math.nan for rank in (most + 1, fewest)
    ]


def _shortfall_weights(count: int) -> Array:
    """The worst fortieth, whose last scenario may count in part.

    Acerbi and Tasche 2002, "On the coherence of expected shortfall".
    """
    worst = count / 40
    return np.asarray(np.minimum(worst - np.arange(math.ceil(worst)), 1) / worst)


def _shortfall_range(losses: Array) -> list[float]:
    weights = _shortfall_weights(len(losses))
    tail, reach = losses[: len(weights)], math.nan
    shortfall = float(tail @ weights)
    if len(tail) > 1:
        variance = (tail.var(ddof=1) + 0.975 * (shortfall - tail[-1]) ** 2) / len(tail)
        reach = stats.t.ppf((1 + _CONFIDENCE) / 2, len(tail) - 1) * math.sqrt(variance)
    return [shortfall - reach, shortfall + reach]


MEASURES = {
    "var_99": Measure("Value at risk, 99%", "VaR 99%", _var_weights, _var_range),
    "es_975": Measure(
        "Expected shortfall, 97.5%", "ES 97.5%", _shortfall_weights, _shortfall_range
    ),
}


def worst(pnl: Array) -> Indices:
    """The places of the scenarios, the worst first."""
    return np.argsort(pnl, kind="stable")


def at_var(pnl: Array) -> int:
    return int(MEASURES["var_99"].tail(pnl)[0][0])


def measures(pnl: Array) -> dict[str, float]:
    return {name: measure.of(pnl) for name, measure in MEASURES.items()}


def error_ranges(pnl: Array, bound: Array) -> dict[str, list[float]]:
    """A measure only rises with each loss, so it lies between its values at the bound's ends."""
    return {name: [m.of(pnl + bound), m.of(pnl - bound)] for name, m in MEASURES.items()}


def sampling_ranges(pnl: Array) -> dict[str, list[float]]:
    return {name: m.sampling_range(np.sort(-pnl)[::-1]) for name, m in MEASURES.items()}


def attribution(ours: Array, full: Array) -> dict[str, Any] | None:
    """The attribution test, or None where a P&L is not known, or has no ranks."""
    if not (np.ptp(ours) > 0 and np.ptp(full) > 0):
        return None
    # Both are fractions that may lie exactly on a threshold, which rounding must not tip.
    spearman = round(float(stats.spearmanr(ours, full).statistic), 12)
    distance = round(float(stats.ks_2samp(ours, full, method="asymp").statistic), 12)
    zone = "red" if spearman < _RED[0] or distance > _RED[1] else "amber"
    zone = "green" if spearman > _GREEN[0] and distance < _GREEN[1] else zone
    return {"spearman": spearman, "kolmogorov_smirnov": distance, "zone": zone}
