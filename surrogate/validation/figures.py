"""What a validation found, as the figures of `validation.json`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.checked import Checked
from surrogate.common.error_summary import error_summary
from surrogate.validation import consistency, location, noise
from surrogate.validation.cases import (
    EVEN,
    FAILS,
    NO_PRICE,
    NOT_JUDGED,
    TWIN,
    UNRESOLVED,
    Cases,
    is_wrong,
)
from surrogate.validation.confirmation import largest_error
from surrogate.validation.greeks import JudgedGreek
from surrogate.validation.reference import Confirmation
from surrogate.validation.search import Gap

Figures = dict[str, Any]

_SLIGHT = 0.1
"""A rule that is broken by less than this share of the tolerance is broken by rounding."""
_MOST_MESSAGES, _LONGEST_CALL = 10, 600


@dataclass(frozen=True)
class Evidence:
    """The cases of a box or of a table, and all that was measured on them.

    Attributes:
        inputs: Those of each case. A table's have its row numbers too, as `row`.
    """

    cases: Cases
    inputs: pd.DataFrame
    worst: dict[int, Confirmation]
    spot_checks: list[Confirmation]
    gaps: Sequence[Gap] = ()
    greeks: Sequence[JudgedGreek] = ()

    @cached_property
    def table(self) -> pd.DataFrame:
        return self.cases.judged()

    @cached_property
    def features(self) -> pd.DataFrame:
        return location.features(self.inputs.drop(columns="row", errors="ignore"))

    def at(self, row: int) -> dict[str, Any]:
        return {
            str(name): column[row] for name, column in self.inputs.items() if pd.notna(column[row])
        }

    def places(self, wrong: Any, among: Any) -> list[Figures]:
        weights = location.weights_of(self.table["kind"])[among]
        return list(location.places(self.features[among], np.asarray(wrong)[among], weights))


def measured(evidence: Evidence) -> Figures:
    table = evidence.table
    status, judged = table["status"], table["error"].notna().to_numpy()
    tried = (judged | (status == NO_PRICE)).to_numpy()
    even, wrong = tried & (table["kind"] == EVEN).to_numpy(), is_wrong(table)
    return {
        **_errors(evidence),
        "failing_share": wrong[even].mean() if even.any() else None,
        "even_cases": even.sum(),
        "cases": {str(kind): count for kind, count in table["kind"].value_counts().items()},
        "statuses": {str(s): count for s, count in status[status != TWIN].value_counts().items()},
        "where": evidence.places(status == FAILS, judged),
        "drivers": _drivers(evidence, judged),
        "worst_cases": [_case(evidence, *confirmed) for confirmed in evidence.worst.items()],
        "failures": list(_messages(evidence, "failure", NO_PRICE)),
        "where_no_price": evidence.places(status == NO_PRICE, tried),
        "not_judged": list(_messages(evidence, "unpriced", NOT_JUDGED)),
        "bias": noise.bias(table, evidence.features),
        "rules": list(_rules(evidence)),
        "greeks": [_greek(evidence, greek) for greek in evidence.greeks],
        "reference": _reference(evidence),
    }


def _errors(evidence: Evidence) -> Figures:
    """The mean is of the even cases alone, and so of the whole box."""
    table = evidence.table
    if table["error"].isna().all():
        return dict.fromkeys(("mean_error", "max_error", "max_excess", "worst", "errors"))
    even, row = table["error"][table["kind"] == EVEN].dropna(), largest_error(table)
    summary = error_summary(even.to_numpy()) if len(even) else None
    return {
        "mean_error": summary and summary["mean"],
        "max_error": abs(table["error"][row]),
        "max_excess": max(table["excess"].max(), 0),
        "worst": evidence.at(row),
        "errors": summary,
    }


def _drivers(evidence: Evidence, judged: Any) -> dict[str, float]:
    table = evidence.table[judged]
    if not len(table) or (table["error"].abs() <= table["reference_error"]).all():
        return {}
    sizes = np.log1p(table["error"].abs() / table["allowed"]).to_numpy()
    return location.drivers(evidence.features[judged], sizes, location.weights_of(table["kind"]))


def _case(evidence: Evidence, row: int, confirmation: Confirmation) -> Figures:
    names = ["status", "price", "standard_error", "reference", "reference_error", "method"]
    call = ", ".join(map(_as_code, evidence.cases.pairs[row] or ()))
    return {name: evidence.table[name][row] for name in (*names, "error", "allowed")} | {
        "checks": {n: {"price": q.price, "error": q.error} for n, q in confirmation.checks.items()},
        "disputed": confirmation.disputed,
        "inputs": evidence.at(row),
        "pair": call if len(call) < _LONGEST_CALL else None,
    }


def _as_code(part: Checked) -> str:
    values = ((name, getattr(part, name), own.default) for name, own in part.parameters().items())
    given = (f"{name}={value!r}" for name, value, default in values if value != default)
    return f"{type(part).__name__}({', '.join(given)})"


def _messages(evidence: Evidence, column: str, status: str) -> Iterator[Figures]:
    """Those that differ only in their numbers are one."""
    texts = evidence.table[column][evidence.table["status"] == status]
    kinds = texts.str.replace(r"[-+]?\d[\d.,e+-]*", "#", regex=True)
    for kind, count in Counter(kinds).most_common(_MOST_MESSAGES):
        row = (kinds == kind).idxmax()
        yield {"count": count, "message": texts[row], "inputs": evidence.at(row)}


def _rules(evidence: Evidence) -> Iterator[Figures]:
    """A rule `fails` by more than prices within the tolerance could break it."""
    allowed = evidence.table["allowed"].to_numpy()
    trials = list(consistency.trials(evidence.cases, evidence.table, evidence.gaps))
    for rule in consistency.RULES:
        own = [trial for trial in trials if trial.rule == rule]
        sizes = np.nan_to_num([t.breach / max(allowed[row] for row in t.rows) for t in own])
        figures = {"rule": rule, "trials": len(own), "broken": np.sum(sizes > _SLIGHT)}
        if figures["broken"]:
            worst = own[sizes.argmax()]
            figures |= {"largest": worst.breach, "along": worst.along}
            figures |= {"fails": sizes.max() > min(len(worst.rows), 2)}
            figures |= {"inputs": evidence.at(worst.rows[len(worst.rows) // 2])}
        yield figures


def _greek(evidence: Evidence, greek: JudgedGreek) -> Figures:
    known, wrong = np.isfinite(greek.excess), greek.excess > 1
    figures = {"name": greek.name, "unit": greek.unit, "rows": known.sum(), "wrong": wrong.sum()}
    if not known.any():
        return figures
    row = int(np.where(known, greek.excess, -np.inf).argmax())
    return figures | {
        "errors": error_summary((greek.given - greek.reference)[known]),
        "where": evidence.places(wrong, known),
        "worst": {"given": greek.given[row], "reference": greek.reference[row]},
        "inputs": evidence.at(row),
    }


def _reference(evidence: Evidence) -> Figures:
    table = evidence.table[evidence.table["error"].notna()]
    checks = [*evidence.spot_checks, *(each for each in evidence.worst.values() if each.checks)]
    return {
        "methods": {str(name): count for name, count in table["method"].value_counts().items()},
        "median_error": table["reference_error"].median(),
        "max_error": table["reference_error"].max(),
        "too_rough": np.sum(table["reference_error"] > table["allowed"]),
        "unresolved": np.sum(table["status"] == UNRESOLVED),
        "checked": len(checks),
        "checked_by": sorted({name for each in checks for name in each.checks}),
        "disputed": sum(each.disputed for each in checks),
    }
