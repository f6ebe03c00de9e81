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
_LISTED, _TROUBLES = 10, ("failed", "inaccurate")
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
        troubled = [
            i for word in _TROUBLES for i, text in enumerate(texts) if text.startswith(word)
        ]
        table[method]["examples"] = [
            {"sample": i, "inputs": evidence.point(evidence.samples, i), "status": texts[i]}
            for i in troubled[:_LISTED]
        ]
    return table


def scores(evidence: Evidence, other: str) -> Array:
    """Monte Carlo minus another method, in standard errors; NaN where either has no price."""
    gap = column(evidence.samples, "monte_carlo") - column(evidence.samples, other)
    return np.asarray(gap / _noise(evidence, other))


def _noise(evidence: Evidence, other: str) -> Array:
    errors = (np.nan_to_num(column(evidence.samples, m, "error")) for m in ("monte_carlo", other))
    return np.asarray(np.maximum(np.hypot(*errors), _SMALLEST_ERROR * evidence.box.size))


def monte_carlo_partner(evidence: Evidence) -> str:
    """The method that Monte Carlo is compared with: the first of these that priced anything."""
    others = ("function", "finite_difference", "integral", "binomial", "formula")
    priced = (other for other in others if np.isfinite(scores(evidence, other)).any())
    return next(priced, "finite_difference")


def monte_carlo_against(evidence: Evidence, other: str) -> Figures | None:
    """An outlier is a sample on which the two disagree, as `pricing.agreement` has it."""
    samples, score = evidence.samples, scores(evidence, other)
    known = np.isfinite(score)
    if not known.any():
        return None
    stated = {name: column(samples, "monte_carlo", name) for name in ("price", "error", "bias")}
    theirs, excess = column(samples, other), _excess(evidence, "monte_carlo", other)
    shown = {"reference": theirs, "monte_carlo": stated["price"], "standard_error": stated["error"]}
    return {
        "against": other,
        "points": known.sum(),
        "lower_bound": evidence.box.example()[1].exercisable_early,
        "difference": summary(stated["price"] - theirs),
        "mean_score": score[known].mean(),
        "score_deviation": score[known].std(),
        "within_two": np.mean(np.abs(score[known]) <= 2),
        "furthest": _furthest(evidence, other, excess),
    } | _outliers(evidence, excess, excess, **shown, bias=stated["bias"], score=score)


def solver_against_function(evidence: Evidence) -> Figures | None:
    """The gap between a user's pricer and finite differences, where a study has both."""
    prices = {name: column(evidence.samples, name) for name in ("function", "finite_difference")}
    known = np.isfinite(gaps := prices["finite_difference"] - prices["function"])
    if not known.any():
        return None
    excess = _excess(evidence, "finite_difference", "function")
    return {
        "points": known.sum(),
        "difference": summary(gaps),
        "largest_excess": excess[known].max(),
    } | _outliers(evidence, excess, np.abs(gaps), **prices)


def _outliers(evidence: Evidence, excess: Array, size: Array, **columns: Array) -> Figures:
    """How many samples have an `excess` over 1, and the `columns` of those of greatest `size`."""
    rows = np.flatnonzero(excess > 1)
    listed = [
        {"sample": i, "inputs": evidence.point(evidence.samples, i)}
        | {name: values[i] for name, values in columns.items()}
        for i in rows[np.argsort(-size[rows])][:_LISTED]
    ]
    return {"outlier_count": rows.size, "outliers": listed}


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


def _furthest(evidence: Evidence, other: str, excess: Array) -> Figures | None:
    """The sample that is the most standard errors away, once the stated bias is taken off.

    Samples whose standard error says little are left out: those where next to no path pays, and
    those where all paths are exercised at once, unless they are outliers.
    """
    samples = evidence.samples
    prices, errors, biases = (column(samples, "monte_carlo", n) for n in ("price", "error", "bias"))
    gaps, noise = np.abs(prices - column(samples, other)), _noise(evidence, other)
    paths = settings_of(samples).get("monte_carlo", {}).get("paths", STUDY_PATHS)
    unseen = gaps < UNSEEN_PATHS * evidence.box.size / paths
    few_pay = unseen & ~(errors < _FEW_PATHS_PAY * np.abs(prices))
    at_once = (errors == 0) & ~(excess > 1)
    distances = np.maximum(gaps - np.abs(np.nan_to_num(biases)), 0) / noise
    rows = np.flatnonzero(np.isfinite(distances) & ~few_pay & ~at_once)
    if not rows.size:
        return None
    row = rows[distances[rows].argmax()]
    return {"sample": row, "standard_errors": distances[row], "difference": gaps[row]}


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
