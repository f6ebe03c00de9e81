"""The reference put to the test: at cases all over, and at the worst before they are believed."""

from typing import Any

import numpy as np
import pandas as pd

from pricing_core.arrays import Indices
from surrogate.pipeline.active_learning import worst_apart
from surrogate.validation.cases import EVEN, Cases
from surrogate.validation.reference import Confirmation, Reference

_SPOT_CHECKS, _WORST, _MOST_ROUNDS = 24, 6, 5
_AMONG, _APART = 2000, 0.15


def spot_checks(cases: Cases, reference: Reference) -> list[Confirmation]:
    """By a second engine, where there is one."""
    table = cases.judged()
    rows = np.flatnonzero((table["kind"] == EVEN) & table["reference"].notna())
    rows = rows[:: len(rows) // _SPOT_CHECKS + 1]
    return [each for each in _confirm(cases, rows, reference, False).values() if each.checks]


def worst_confirmed(
    cases: Cases, inputs: pd.DataFrame, reference: Reference
) -> dict[int, Confirmation]:
    """The worst cases by their rows, worst first. A finer reference may clear one, for another."""
    known: dict[int, Confirmation] = {}
    for _ in range(_MOST_ROUNDS):
        rows = _worst(cases.judged(), inputs)
        known |= _confirm(cases, np.setdiff1d(rows, list(known)), reference, True)
        table = cases.judged()
        if {table["excess"].idxmax(), largest_error(table)} <= known.keys():
            break
    ranked = table["excess"][list(known)].sort_values(ascending=False, kind="stable").index
    return {row: known[row] for row in ranked if row in rows or row == ranked[0]}


def largest_error(table: pd.DataFrame) -> int:
    """The row whose error in money is surely largest."""
    return int((table["error"].abs() - table["reference_error"]).idxmax())


def _worst(table: pd.DataFrame, inputs: pd.DataFrame) -> Indices:
    """Some way apart, as the very worst would all be in one corner."""
    excess = table["excess"].dropna().nlargest(_AMONG)
    excess = excess[excess > 1] if excess.max() > 1 else excess
    numbers = inputs.select_dtypes("number")
    unit = ((numbers.loc[excess.index] - numbers.min()) / (numbers.max() - numbers.min())).fillna(0)
    apart = excess.index[worst_apart(unit.to_numpy(), excess.to_numpy(), _WORST, _APART)]
    return np.union1d(apart, [largest_error(table)])


def _confirm(
    cases: Cases, rows: Indices, reference: Reference, finely: bool
) -> dict[int, Confirmation]:
    pairs: list[Any] = [cases.pairs[row] for row in rows]
    found = dict(zip(map(int, rows), reference.confirmations(pairs, finely), strict=True))
    for row, (price, error, *_) in found.items():
        if np.isfinite(price):
            cases.truths[row] = cases.truths[row]._replace(reference=price, reference_error=error)
    return found
