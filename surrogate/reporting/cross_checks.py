"""Whether the prices that the surrogate learned from, and is judged by, can be believed."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from pricing_core import Array, Quote
from surrogate.pricing.agreement import UNSEEN_PATHS, allowed_gap
from surrogate.reporting.evidence import Evidence, Figures, column, summary
from surrogate.sampling.samples import endings, methods_of, settings_of, statuses_of
from surrogate.studies.pricers import STUDY_PATHS

# Where no path pays, Monte Carlo's standard error is 0 though its error is not.
_SMALLEST_ERROR = 1e-6
_ROUNDING = 1e-10
_LISTED, _TROUBLES = 10, ("failed", "inaccurate")
_FEW_PATHS_PAY = 0.1
"""A standard error above this share of its price rests on so few paths that it is understated."""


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


class Gaps:
    """One method's prices less another's, at each sample; NaN where either has none.

    Attributes:
        noise: Their stated errors together.
    """

    def __init__(self, evidence: Evidence, method: str, other: str) -> None:
        self.evidence, self.method, self.other = evidence, method, other
        self.gaps = self.stated("price") - column(evidence.samples, other)
        self.known = np.isfinite(self.gaps)
        errors = (np.nan_to_num(column(evidence.samples, m, "error")) for m in (method, other))
        self.noise = np.maximum(np.hypot(*errors), _SMALLEST_ERROR * evidence.box.size)

    @classmethod
    def first(cls, evidence: Evidence, method: str, others: Iterable[str]) -> "Gaps | None":
        """The gaps to the first of `others` that has priced any of the same samples."""
        return next((gaps for o in others if (gaps := cls(evidence, method, o)).known.any()), None)

    def stated(self, quantity: str) -> Array:
        return column(self.evidence.samples, self.method, quantity)

    @cached_property
    def excess(self) -> Array:
        """Each gap over what the errors allow. Above 1 the two disagree, and it is an outlier."""
        pairs = zip(self._quotes(self.method), self._quotes(self.other), strict=True)
        return np.abs(self.gaps) / [allowed_gap(*pair, self.evidence.box.size) for pair in pairs]

    def figures(self, size: Array, **columns: Array) -> Figures:
        """The differences, with the `columns` of the outliers that have the greatest `size`."""
        rows, evidence = np.flatnonzero(self.excess > 1), self.evidence
        return {
            "against": self.other,
            "points": self.known.sum(),
            "difference": summary(self.gaps),
            "largest_excess": self.excess[self.known].max(),
            "outlier_count": rows.size,
            "outliers": [
                {"sample": i, "inputs": evidence.point(evidence.samples, i)}
                | {name: values[i] for name, values in columns.items()}
                for i in rows[np.argsort(-size[rows])][:_LISTED]
            ],
        }

    def _quotes(self, method: str) -> Iterator[Quote]:
        samples, facts = self.evidence.samples, {"lower_bound": _is_lower_bound(self.evidence)}
        prices, errors, biases = (column(samples, method, n) for n in ("price", "error", "bias"))
        for price, error, bias in zip(prices, np.nan_to_num(errors), biases, strict=True):
            quote = Quote(price=price, error=error)
            simulated = replace(quote, error_kind="standard_error", bias=bias, statistics=facts)
            yield simulated if method == "monte_carlo" else quote


def _is_lower_bound(evidence: Evidence) -> bool:
    return evidence.box.example()[1].exercisable_early


def monte_carlo_check(evidence: Evidence) -> Figures | None:
    others = ("function", "finite_difference", "integral", "binomial", "formula")
    if (paths := Gaps.first(evidence, "monte_carlo", others)) is None:
        return None
    scores, theirs = paths.gaps / paths.noise, column(evidence.samples, paths.other)
    price, error, bias = map(paths.stated, ("price", "error", "bias"))
    shown = {"reference": theirs, "monte_carlo": price, "standard_error": error, "bias": bias}
    return paths.figures(paths.excess, **shown, score=scores) | {
        "lower_bound": _is_lower_bound(evidence),
        "mean_score": scores[paths.known].mean(),
        "score_deviation": scores[paths.known].std(),
        "within_two": np.mean(np.abs(scores[paths.known]) <= 2),
        "furthest": _furthest(paths),
    }


def _furthest(paths: Gaps) -> Figures | None:
    """The sample that is the most standard errors away, once the stated bias is taken off.

    Samples whose standard error says little are left out: those where next to no path pays, and
    those where all paths are exercised at once, unless they are outliers.
    """
    prices, errors, biases = map(paths.stated, ("price", "error", "bias"))
    count = settings_of(paths.evidence.samples).get("monte_carlo", {}).get("paths", STUDY_PATHS)
    gaps = np.abs(paths.gaps)
    unseen = gaps < UNSEEN_PATHS * paths.evidence.box.size / count
    few_pay = unseen & ~(errors < _FEW_PATHS_PAY * np.abs(prices))
    at_once = (errors == 0) & ~(paths.excess > 1)
    distances = np.maximum(gaps - np.abs(np.nan_to_num(biases)), 0) / paths.noise
    rows = np.flatnonzero(np.isfinite(distances) & ~few_pay & ~at_once)
    if not rows.size:
        return None
    row = rows[distances[rows].argmax()]
    return {"sample": row, "standard_errors": distances[row], "difference": gaps[row]}


def solver_check(evidence: Evidence) -> Figures | None:
    """Finite differences against a user's pricer, the integral equation or the tree."""
    solver = Gaps.first(evidence, "finite_difference", ("function", "integral", "binomial"))
    if solver is None:
        return None
    prices = {name: column(evidence.samples, name) for name in (solver.other, solver.method)}
    return solver.figures(np.abs(solver.gaps), **prices)


def formula_check(evidence: Evidence) -> Figures | None:
    """Each method's true error, where a formula says what that is."""
    table = {}
    for method in ("finite_difference", "monte_carlo"):
        if errors := Gaps.first(evidence, method, ["formula"]):
            stated = errors.stated("error") + _ROUNDING * evidence.box.size
            known = errors.known & np.isfinite(stated)
            within = np.abs(errors.gaps[known]) <= 3 * stated[known]
            table[method] = {
                "points": errors.known.sum(),
                "error": summary(errors.gaps),
                "within_three_stated": np.mean(within) if within.size else None,
                "largest_excess": np.max(errors.excess[known], initial=0),
            }
    return table or None
