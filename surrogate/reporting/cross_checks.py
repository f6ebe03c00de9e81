"""Whether the prices that the surrogate learned from, and is judged by, can be believed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pricing_core import Array, Quote
from surrogate.pricing.agreement import UNSEEN_PATHS, allowed_gap
from surrogate.reporting.evidence import Evidence, Figures, column, summary
from surrogate.sampling.samples import SPLITS, endings, methods_of, settings_of, statuses_of
from surrogate.studies.pricers import STUDY_PATHS

# Where no path pays, Monte Carlo's standard error is 0 though its error is not.
_SMALLEST_ERROR = 1e-6
_ROUNDING = 1e-10
_LISTED = 10
_FEW_PATHS_PAY = 0.1
"""A standard error above this share of its price rests on so few paths that it is understated."""


def counts(evidence: Evidence) -> Figures:
    splits = evidence.samples["split"].values
    return {split: np.sum(splits == split) for split in SPLITS}


def statuses(evidence: Evidence) -> Figures:
    """For each method, how its samples ended, with the first few that did not end well."""
    table: Figures = {}
    for method in methods_of(evidence.samples):
        texts = statuses_of(evidence.samples, method)
        table[method] = dict(endings(evidence.samples, method))
        table[method]["stated_error"] = summary(column(evidence.samples, method, "error"))
        troubled = [i for word in ("failed", "inaccurate") for i in _starting(texts, word)]
        table[method]["examples"] = [
            {"sample": i, "inputs": evidence.point(evidence.samples, i), "status": texts[i]}
            for i in troubled[:_LISTED]
        ]
    return table


def _starting(texts: list[str], word: str) -> list[int]:
    return [i for i, text in enumerate(texts) if text.startswith(word)]


def scores(evidence: Evidence, other: str) -> Array:
    """Monte Carlo minus another method, in standard errors; NaN where either has no price."""
    gap = column(evidence.samples, "monte_carlo") - column(evidence.samples, other)
    return np.asarray(gap / _noise(evidence, other))


def _noise(evidence: Evidence, other: str) -> Array:
    errors = (np.nan_to_num(column(evidence.samples, m, "error")) for m in ("monte_carlo", other))
    return np.asarray(np.maximum(np.hypot(*errors), _SMALLEST_ERROR * evidence.box.size))


def monte_carlo_partner(evidence: Evidence) -> str:
    """The method that Monte Carlo is compared with: the first of these that priced anything."""
    others = ("function", "finite_difference", "formula")
    priced = (other for other in others if np.isfinite(scores(evidence, other)).any())
    return next(priced, "finite_difference")


def monte_carlo_against(evidence: Evidence, other: str) -> Figures | None:
    """An outlier is a sample on which the two disagree, as `surrogate.agreement` has it."""
    samples, score = evidence.samples, scores(evidence, other)
    known = np.isfinite(score)
    if not known.any():
        return None
    theirs, ours = column(samples, other), column(samples, "monte_carlo")
    bias = column(samples, "monte_carlo", "bias")
    excess = _excess(evidence, "monte_carlo", other)
    outliers = np.flatnonzero(excess > 1)
    return {
        "against": other,
        "points": known.sum(),
        "lower_bound": evidence.box.example()[1].exercisable_early,
        "difference": summary(ours - theirs),
        "mean_score": score[known].mean(),
        "score_deviation": score[known].std(),
        "within_two": np.mean(np.abs(score[known]) <= 2),
        "furthest": _furthest(evidence, other),
        "outlier_count": outliers.size,
        "outliers": [
            {
                "sample": i,
                "inputs": evidence.point(samples, i),
                "reference": theirs[i],
                "monte_carlo": ours[i],
                "standard_error": column(samples, "monte_carlo", "error")[i],
                "bias": bias[i],
                "score": score[i],
            }
            for i in outliers[np.argsort(-excess[outliers])][:_LISTED]
        ],
    }


def solver_against_function(evidence: Evidence) -> Figures | None:
    """The gap between a user's pricer and finite differences, where a study has both."""
    samples = evidence.samples
    theirs, ours = column(samples, "function"), column(samples, "finite_difference")
    known = np.isfinite(ours - theirs)
    if not known.any():
        return None
    excess = _excess(evidence, "finite_difference", "function")
    outliers = np.flatnonzero(excess > 1)
    return {
        "points": known.sum(),
        "difference": summary(ours - theirs),
        "largest_excess": excess[known].max(),
        "outlier_count": outliers.size,
        "outliers": [
            {
                "sample": i,
                "inputs": evidence.point(samples, i),
                "function": theirs[i],
                "finite_difference": ours[i],
            }
            for i in outliers[np.argsort(-np.abs(ours - theirs)[outliers])][:_LISTED]
        ],
    }


def _excess(evidence: Evidence, method: str, other: str) -> Array:
    """At each sample, the gap between two methods over what their stated errors allow."""
    samples, box = evidence.samples, evidence.box
    facts, size = {"lower_bound": box.example()[1].exercisable_early}, box.size

    def quotes(name: str) -> Iterator[Quote]:
        prices, errors, biases = (column(samples, name, n) for n in ("price", "error", "bias"))
        for price, error, bias in zip(prices, np.nan_to_num(errors), biases, strict=True):
            quote = Quote(price=price, error=error)
            simulated = replace(quote, error_kind="standard_error", bias=bias, statistics=facts)
            yield simulated if name == "monte_carlo" else quote

    pairs = zip(quotes(method), quotes(other), strict=True)
    return np.array([abs(a.price - b.price) / allowed_gap(a, b, size) for a, b in pairs])


def _furthest(evidence: Evidence, other: str) -> Figures | None:
    """The sample that is the most standard errors away, once the stated bias is taken off.

    Samples whose standard error says little are left out: those where next to no path pays, and
    those where all paths are exercised at once, unless they are outliers.
    """
    samples = evidence.samples
    prices, errors, biases = (column(samples, "monte_carlo", n) for n in ("price", "error", "bias"))
    gaps, noise = np.abs(prices - column(samples, other)), _noise(evidence, other)
    unseen = gaps < UNSEEN_PATHS * evidence.box.size / _paths(evidence)
    few_pay = unseen & ~(errors < _FEW_PATHS_PAY * np.abs(prices))
    at_once = (errors == 0) & ~(_excess(evidence, "monte_carlo", other) > 1)
    distances = np.maximum(gaps - np.abs(np.nan_to_num(biases)), 0) / noise
    rows = np.flatnonzero(np.isfinite(distances) & ~few_pay & ~at_once)
    if not rows.size:
        return None
    row = rows[distances[rows].argmax()]
    return {"sample": row, "standard_errors": distances[row], "difference": gaps[row]}


def _paths(evidence: Evidence) -> int:
    return int(settings_of(evidence.samples).get("monte_carlo", {}).get("paths", STUDY_PATHS))


def against_formula(evidence: Evidence) -> Figures | None:
    """Each method's true error, where a formula says what that is."""
    samples, table = evidence.samples, {}
    exact = column(samples, "formula")
    for method in ("finite_difference", "monte_carlo"):
        errors = np.abs(column(samples, method) - exact)
        stated = column(samples, method, "error") + _ROUNDING * evidence.box.size
        known = np.isfinite(errors) & np.isfinite(stated)
        within = errors[known] <= 3 * stated[known]
        if np.isfinite(errors).any():
            table[method] = {
                "points": np.isfinite(errors).sum(),
                "error": summary(errors),
                "within_three_stated": np.mean(within) if within.size else None,
                "largest_excess": np.max(_excess(evidence, method, "formula")[known], initial=0),
            }
    return table or None
