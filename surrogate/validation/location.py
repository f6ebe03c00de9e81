"""Where a pricer is wrong, in words, and which inputs drive its error."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor

from pricing_core.arrays import Array, Mask
from surrogate.validation.cases import CROWDED, EVEN, MAPPING

Limits = dict[tuple[str, int], float]
"""By an input and a side: it is over the limit for 1, and under it for -1."""

_WEIGHTS = {EVEN: 1.0, CROWDED: 0.3, MAPPING: 0.3}
_HUDDLED = 0.02
"""The weight of the other cases, which huddle where the error is worst."""
_MOST_PLACES, _MOST_LIMITS, _PASSES = 3, 5, 12
_WORTH_A_LIMIT, _WORTH_A_PLACE, _MOSTLY = 1.03, 0.1, 0.5
_AS_GOOD, _FEWEST_TO_PLACE = 0.99, 3
_MOST_WORDS, _MOST_ROWS = 8, 10_000
_IS = " is "


def features(inputs: pd.DataFrame) -> pd.DataFrame:
    """The inputs that vary, as numbers. A word becomes a column such as `option is put`."""
    numbers = inputs.select_dtypes("number")
    if {"spot", "strike"} <= set(numbers) and numbers[["spot", "strike"]].nunique().min() > 1:
        numbers = numbers.assign(**{"spot / strike": numbers["spot"] / numbers["strike"]})
    words = inputs.select_dtypes(exclude="number")
    words = words.loc[:, words.nunique() <= _MOST_WORDS]
    parts = (
        [numbers, pd.get_dummies(words, prefix_sep=_IS, dtype=float)] if words.size else [numbers]
    )
    table = pd.concat(parts, axis=1).replace([np.inf, -np.inf], np.nan)
    return table.loc[:, table.nunique() > 1]


def weights_of(kinds: pd.Series) -> Array:
    return np.asarray(kinds.map(_WEIGHTS).fillna(_HUDDLED), float)


def places(table: pd.DataFrame, wrong: Mask, weights: Array) -> Iterator[dict[str, Any]]:
    """Boxes that hold the wrong cases and few others. Each is of those that the last ones left."""
    left, total = np.ones(len(wrong), bool), weights[wrong].sum()
    for number in range(_MOST_PLACES if wrong.sum() >= _FEWEST_TO_PLACE else 0):
        limits = _best_limits(table[left], wrong[left], weights[left])
        inside = _inside(table, limits)
        held = weights[inside & wrong & left].sum()
        if number and (
            held < _WORTH_A_PLACE * total or held < _MOSTLY * weights[inside & left].sum()
        ):
            return
        yield {
            "words": _in_words(limits),
            "limits": {n: [limits.get((n, 1)), limits.get((n, -1))] for n, _ in limits},
            "cases": inside.sum(),
            "wrong": (inside & wrong).sum(),
            "elsewhere": (wrong & left & ~inside).sum(),
        }
        left &= ~inside
        if not (wrong & left).any():
            return


def drivers(table: pd.DataFrame, sizes: Array, weights: Array) -> dict[str, float]:
    """Each input's share in what a random forest explains of the errors' sizes, largest first."""
    if table.empty or not np.ptp(sizes):
        return {}
    rows = np.argsort(-sizes)[: _MOST_ROWS // 10]
    rows = np.union1d(rows, np.arange(0, len(sizes), len(sizes) // _MOST_ROWS + 1))
    forest = RandomForestRegressor(20, min_samples_leaf=3, max_depth=10, random_state=0)
    forest.fit(table.rank().to_numpy()[rows], sizes[rows], weights[rows])
    names = [name.partition(_IS)[0] for name in table]
    shares = pd.Series(forest.feature_importances_, names).groupby(level=0).sum()
    return {str(name): share for name, share in shares.sort_values(ascending=False).items()}


def _inside(table: pd.DataFrame, limits: Limits) -> Mask:
    inside = np.ones(len(table), bool)
    for (name, side), limit in limits.items():
        inside &= side * table[name].to_numpy() > side * limit
    return inside


def _best_limits(table: pd.DataFrame, wrong: Mask, weights: Array) -> Limits:
    """Move, add or drop one limit at a time, to raise the box's F-score as a test of `wrong`."""
    hits, orders = weights * wrong, {name: np.argsort(table[name].to_numpy()) for name in table}

    def score(limits: Limits) -> float:
        inside = _inside(table, limits)
        f_score = hits[inside].sum() / (weights[inside].sum() + hits.sum())
        return float(f_score / _WORTH_A_LIMIT ** len(limits))

    def changes(limits: Limits) -> Iterator[Limits]:
        for name, side in ((name, side) for side in (1, -1) for name in table):
            others = {key: limit for key, limit in limits.items() if key != (name, side)}
            yield others
            values, rows = table[name].to_numpy(), orders[name][::-side]
            rows = rows[(_inside(table, others) & np.isfinite(values))[rows]]
            scores = np.cumsum(hits[rows]) / (np.cumsum(weights[rows]) + hits.sum())
            cuts = np.flatnonzero(np.diff(values[rows]))
            if len(cuts) and len(others) < _MOST_LIMITS:
                cut = cuts[scores[cuts].argmax()]
                yield others | {(name, side): _simplest(*sorted(values[rows[cut : cut + 2]]))}

    limits: Limits = {}
    for _ in range(_PASSES):
        if score(best := max(changes(limits), key=score, default=limits)) <= score(limits):
            break
        limits = best
    least = _AS_GOOD * score(limits)
    for key, limit in limits.items():
        rounded = (limits | {key: float(f"{limit:.{digits}g}")} for digits in (1, 2, 3))
        limits = next((simpler for simpler in rounded if score(simpler) >= least), limits)
    return limits


def _simplest(low: float, high: float) -> float:
    """A number of few digits between two."""
    rounded = (float(f"{(low + high) / 2:.{digits}g}") for digits in range(1, 17))
    return next((number for number in rounded if low < number < high), (low + high) / 2)


def _in_words(limits: Limits) -> str:
    parts = []
    for name in dict.fromkeys(name for name, _ in limits):
        low, high = limits.get((name, 1)), limits.get((name, -1))
        if _IS in name:
            parts.append(name if high is None else name.replace(_IS, " is not ", 1))
        elif low is not None and high is not None:
            parts.append(f"{name} between {low:g} and {high:g}")
        else:
            parts.append(f"{name} over {low:g}" if high is None else f"{name} under {high:g}")
    return " and ".join(parts) or "throughout"
