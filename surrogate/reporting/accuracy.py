"""The surrogate's errors on the validation points, its bound's coverage, and what moves it."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import stats

from pricing_core import Array, InputError, implied_volatility
from pricing_core.accuracy import collected_warnings
from pricing_core.support import is_vanilla
from surrogate.pricing.methods import BestPricer
from surrogate.reporting.evidence import Evidence, Figures, column, summary
from surrogate.studies.box import Box

_LEVELS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99)
_BINS, _WORST, _SOBOL_POINTS = 8, 10, 4096
_BEST_GREEKS_FIRST = ("formula", "integral", "finite_difference", "binomial", "monte_carlo")
_TICK = 1e-4
"""A price within this share of the strike of its floor quotes no volatility."""
_MOST_INVERTED, _MOST_SOLVED, _SOLVERS_TOLERANCE = 1000, 100, 1e-6


def verdict(evidence: Evidence) -> Figures:
    unit, sizes = _sizes(evidence.box, np.column_stack([*evidence.inputs.values()]))
    formula = column(evidence.validation, "formula")
    return {
        "points": evidence.truth.size,
        "against": evidence.reference,
        "price": summary(evidence.errors),
        "basis_points": None if unit is None else summary(1e4 * evidence.errors / sizes),
        "basis_points_of": unit,
        "against_formula": summary(evidence.prediction["price"].values - formula),
        "reference_error": summary(column(evidence.validation, evidence.reference, "error")),
    }


def worst_case(evidence: Evidence) -> Figures | None:
    """What the search of the box found, with its error in basis points too."""
    worst: Figures | None = evidence.fitted.details["worst_case"]
    if worst is None:
        return None
    unit, (size,) = _sizes(evidence.box, np.array([[*worst["inputs"].values()]]))
    return worst | {"basis_points": unit and 1e4 * worst["error"] / size, "basis_points_of": unit}


def _sizes(box: Box, points: Array) -> tuple[str | None, Array]:
    """What a basis point is one ten-thousandth of, and its value at each point."""
    if box.contract is None:
        return None, np.ones(len(points))
    pairs = (box.build(box.named(row)) for row in points)
    sizes = np.array([contract.size(model) for model, contract in pairs])
    example = box.example()[1]
    return next(
        (n for n in ("payout", "strike", "notional") if getattr(example, n, None)), "spot"
    ), sizes


def kernels(evidence: Evidence) -> Figures:
    """Each kernel that was tried. The choice between them saw only `leave_one_out`."""
    fitted = evidence.fitted
    return {
        name: {
            "chosen": name == fitted.kernel,
            "validation": summary(candidate.price(**evidence.inputs) - evidence.truth),
            "leave_one_out": fitted.details["leave_one_out"].get(name),
        }
        for name, candidate in fitted.candidates.items()
    }


def baseline(evidence: Evidence) -> Figures | None:
    return summary(evidence.fitted.baseline(**evidence.inputs) - evidence.truth)


def monte_carlo_labels(evidence: Evidence) -> Figures | None:
    """The true error of noisy labels, which the surrogate should improve on."""
    if evidence.fitted.details["train_on"] not in ("monte_carlo", "both"):
        return None
    training = evidence.split("train")
    return summary(column(training, "monte_carlo") - column(training, "finite_difference"))


def bound(evidence: Evidence) -> Figures:
    sizes, widths = np.abs(evidence.errors), evidence.prediction["error_bound"].values
    curve = []
    for level in _LEVELS:
        promised = evidence.fitted.error_bound(confidence=level, **evidence.inputs)
        if np.isfinite(promised).all():
            curve.append({"promised": level, "achieved": np.mean(sizes <= promised)})
    finite = bool(np.isfinite(widths).all())
    return {
        "coverage": np.mean(sizes <= widths) if finite else None,
        "mean": widths.mean() if finite else None,
        "over_mean_error": widths.mean() / sizes.mean() if finite and sizes.any() else None,
        "note": evidence.fitted.details["bound_note"],
        "curve": curve,
    }


def greeks(evidence: Evidence) -> Figures | None:
    """Each asset's delta and gamma against those of the most exact method that gave any.

    `noise` is Monte Carlo's standard error in them, which is part of what they are missed by.
    """
    predicted, validation = evidence.prediction, evidence.validation
    names = [str(name) for name in predicted if re.fullmatch(r"(delta|gamma)(_\d+)?", str(name))]
    for method in _BEST_GREEKS_FIRST if names else ():
        gaps = {name: predicted[name].values - column(validation, method, name) for name in names}
        gaps = {name: gap for name, gap in gaps.items() if np.isfinite(gap).any()}
        if gaps:
            bounds = {n: _coverage(gaps[n], predicted[_with(n, "bound")].values) for n in gaps}
            noise = {n: summary(column(validation, method, _with(n, "error"))) for n in gaps}
            errors = {name: summary(gap) for name, gap in gaps.items()}
            return {"against": method, "bounds": bounds, "noise": noise} | errors
    return None


def _with(greek: str, word: str) -> str:
    """`delta_1` and `bound` make `delta_bound_1`."""
    name, mark, asset = greek.partition("_")
    return f"{name}_{word}{mark}{asset}"


def _coverage(errors: Array, bounds: Array) -> Figures | None:
    known = np.isfinite(errors)
    if not np.isfinite(bounds).all():
        return None
    covered = np.abs(errors[known]) <= bounds[known]
    return {"mean": bounds.mean(), "coverage": covered.mean(), "points": known.sum()}


def by_input(evidence: Evidence) -> Figures:
    """The errors within equal slices of each input's range."""
    table: Figures = {}
    for name, (low, high) in evidence.box.ranges.items():
        edges = np.linspace(low, high, _BINS + 1)
        bins = np.digitize(evidence.inputs[name], edges[1:-1])
        table[name] = [
            {"low": edges[i], "high": edges[i + 1], "points": np.sum(bins == i)} | errors
            for i in range(_BINS)
            if (errors := summary(evidence.errors[bins == i]))
        ]
    return table


def worst_cases(evidence: Evidence) -> list[Figures]:
    return [
        {
            "inputs": evidence.point(evidence.validation, i),
            "reference": evidence.truth[i],
            "surrogate": evidence.prediction["price"].values[i],
            "error": evidence.errors[i],
            "error_bound": evidence.prediction["error_bound"].values[i],
        }
        for i in np.argsort(-np.abs(evidence.errors))[:_WORST]
    ]


def volatility_errors(evidence: Evidence) -> Figures | None:
    """A vanilla's errors in implied volatility, on fewer points where each takes several solves."""
    box = evidence.box
    if box.model is None:
        return None
    model, contract = box.example()
    if len(model.spots) > 1 or not is_vanilla(contract):
        return None
    solved = contract.exercisable_early or model.cash_dividends(np.inf)
    errors = np.full(min(evidence.truth.size, _MOST_SOLVED if solved else _MOST_INVERTED), np.nan)
    for i in range(errors.size):
        model, contract = box.build(evidence.point(evidence.validation, i))
        true, size = evidence.truth[i], contract.size(model)
        prices = [true, true + evidence.errors[i], true - _TICK * size]
        with suppress(InputError), collected_warnings():
            method = BestPricer(_SOLVERS_TOLERANCE * size)
            theirs, ours, lower = implied_volatility(prices, model, contract, method=method)
            errors[i] = ours - theirs if lower > 0 else np.nan
    known = summary(errors)
    return known and {"points": np.isfinite(errors).sum(), "of": errors.size, "error": known}


def sobol_indices(evidence: Evidence) -> Figures:
    """For each input, the share of the price's variance due to it alone, and with any others.

    Saltelli and others 2010, "Variance based sensitivity analysis of model output".
    """
    box = evidence.box
    if len(box.inputs) == 1:  # scipy takes two or more
        return {box.inputs[0]: {"first_order": 1.0, "total": 1.0}}

    def price(unit: Array) -> Array:
        inputs: dict[str, Any] = dict(zip(box.inputs, box.scale(unit.T).T, strict=True))
        return np.atleast_2d(evidence.fitted.price(**inputs))

    uniform, random = [stats.uniform()] * len(box.inputs), np.random.default_rng(0)
    indices = stats.sobol_indices(func=price, n=_SOBOL_POINTS, dists=uniform, rng=random)
    shares = np.clip(np.reshape([indices.first_order, indices.total_order], (2, -1)), 0, 1)
    pairs = zip(box.inputs, shares.T, strict=True)
    return {name: {"first_order": first, "total": total} for name, (first, total) in pairs}
