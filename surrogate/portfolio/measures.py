"""Value at risk, expected shortfall, and the Basel test of one P&L against another.

Losses are positive. Basel Committee on Banking Supervision 2019, "Minimum capital requirements for
market risk", MAR32, has the test and its zones.
"""

import math
from typing import Any

import numpy as np
from scipy import stats

from pricing_core import Array

_GREEN, _RED = (0.80, 0.09), (0.70, 0.12)
"""Spearman's correlation, and the Kolmogorov-Smirnov statistic."""
_CONFIDENCE = 0.95


def worst(pnl: Array, count: int) -> Any:
    """The places of so many scenarios, the worst first."""
    return np.argsort(pnl, kind="stable")[:count]


def tail(pnl: Array) -> tuple[Any, Array]:
    """The scenarios that expected shortfall is the mean of, and their weights.

    They are the worst n / 40, so that the last may count in part. Acerbi and Tasche 2002, "On the
    coherence of expected shortfall".
    """
    count = len(pnl) / 40
    weights = np.minimum(count - np.arange(math.ceil(count)), 1) / count
    return worst(pnl, len(weights)), weights


def at_var(pnl: Array) -> int:
    return int(worst(pnl, math.ceil(len(pnl) / 100))[-1])


def measures(pnl: Array) -> dict[str, float]:
    if np.isnan(pnl).any():
        return dict.fromkeys(("var_99", "es_975"), math.nan)
    rows, weights = tail(pnl)
    return {"var_99": 0.0 - float(pnl[at_var(pnl)]), "es_975": 0.0 - float(pnl[rows] @ weights)}


def error_ranges(pnl: Array, bound: Array) -> dict[str, list[float]]:
    """Both only rise with each loss, so they lie between their values at the bound's two ends."""
    least, most = measures(pnl + bound), measures(pnl - bound)
    return {name: [least[name], most[name]] for name in least}


def sampling_ranges(pnl: Array) -> dict[str, list[float]]:
    """95% intervals, if the scenarios are independent draws. An end past them all is NaN."""
    count, losses = len(pnl), np.sort(-pnl)[::-1]
    fewest, most = map(int, stats.binom.interval(_CONFIDENCE, count, 0.01))
    var = [losses[rank - 1] if 0 < rank <= count else math.nan for rank in (most + 1, fewest)]
    beyond, shortfall = -pnl[tail(pnl)[0]], measures(pnl)["es_975"]
    reach = math.nan
    if len(beyond) > 1:
        variance = beyond.var(ddof=1) + 0.975 * (shortfall - beyond[-1]) ** 2
        reach = stats.t.ppf((1 + _CONFIDENCE) / 2, len(beyond) - 1) * math.sqrt(
            variance / len(beyond)
        )
    return {"var_99": var, "es_975": [shortfall - reach, shortfall + reach]}


def attribution(ours: Array, full: Array) -> dict[str, Any] | None:
    """None where a P&L is not known, or has no ranks."""
    if not (np.ptp(ours) > 0 and np.ptp(full) > 0):
        return None
    # Both are fractions that may lie exactly on a threshold, which rounding must not tip.
    spearman = round(float(stats.spearmanr(ours, full).statistic), 12)
    distance = round(float(stats.ks_2samp(ours, full, method="asymp").statistic), 12)
    zone = "red" if spearman < _RED[0] or distance > _RED[1] else "amber"
    zone = "green" if spearman > _GREEN[0] and distance < _GREEN[1] else zone
    return {"spearman": spearman, "kolmogorov_smirnov": distance, "zone": zone}
