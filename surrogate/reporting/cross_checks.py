"""Whether the prices that the surrogate learned from, and is judged by, can be believed."""

import numpy as np

from pricing_core import Array, Quote
from surrogate.agreement import allowed_gap
from surrogate.reporting.evidence import Evidence, Figures, column, summary
from surrogate.storage.samples_schema import SPLITS, endings, methods_of, statuses_of

# Where no path pays, Monte Carlo's standard error is 0 though its error is not.
_SMALLEST_ERROR = 1e-6
_ROUNDING = 1e-10
_LISTED = 10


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


def monte_carlo_against(evidence: Evidence, other: str) -> Figures | None:
    """An outlier is a sample on which the two disagree, as `surrogate.agreement` has it."""
    samples, score = evidence.samples, scores(evidence, other)
    known = np.isfinite(score)
    if not known.any():
        return None
    theirs, ours = column(samples, other), column(samples, "monte_carlo")
    bias = column(samples, "monte_carlo", "bias")
    lower_bound = evidence.box.example()[1].exercisable_early
    errors = (np.nan_to_num(column(samples, m, "error")) for m in ("monte_carlo", other))
    excess, size, facts = np.zeros(score.size), evidence.box.size, {"lower_bound": lower_bound}
    for i, (noise, error) in enumerate(zip(*errors, strict=True)):
        simulated = Quote(
            price=ours[i], error=noise, error_kind="standard_error", bias=bias[i], statistics=facts
        )
        allowed = allowed_gap(simulated, Quote(price=theirs[i], error=error), size)
        excess[i] = abs(ours[i] - theirs[i]) / allowed
    outliers = np.flatnonzero(excess > 1)
    return {
        "against": other,
        "points": known.sum(),
        "lower_bound": lower_bound,
        "difference": summary(ours - theirs),
        "mean_score": score[known].mean(),
        "score_deviation": score[known].std(),
        "within_two": np.mean(np.abs(score[known]) <= 2),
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
            }
    return table or None
