"""`validate`: from a function or a table, through the reference, to a verdict."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from pricing_core import InputError
from pricing_core.rules import Count
from surrogate.common import limits
from surrogate.common.threads import row_threads
from surrogate.common.wording import plural
from surrogate.readers.reading import Reading, name_of, reading_of, to_read
from surrogate.runs.work import Progress
from surrogate.storage.files import PathLike, plain
from surrogate.storage.netcdf import versions
from surrogate.studies.pricers import UserPricer, check_pricer
from surrogate.studies.study import Study
from surrogate.trades.pricing import beside
from surrogate.validation.calls import Calls, stored
from surrogate.validation.cases import Cases
from surrogate.validation.confirmation import spot_checks, worst_confirmed
from surrogate.validation.figures import Evidence, Figures, measured
from surrogate.validation.findings import findings
from surrogate.validation.greeks import judged_greeks
from surrogate.validation.reference import Reference
from surrogate.validation.result import FORMAT_VERSION, Validation
from surrogate.validation.search import Search
from surrogate.validation.tables import PriceTable
from surrogate.validation.tolerance import Tolerance

BUDGET, TOLERANCE = 5000, "1bp"
_BUDGETS = Count(50, limits.CALLS)
_RESULTS = ["reference", "reference_error", "method", "error", "allowed", "status", "reason"]


def validate(
    study_or_table: Study | pd.DataFrame | PathLike,
    pricer: UserPricer | None = None,
    tolerance: float | str | None = None,
    workers: int | None = None,
    *,
    out: PathLike | None = None,
    budget: int | None = None,
    markets: Any = None,
    valuation_date: date | str | None = None,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, Any] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    progress: Progress | None = None,
    tell: Callable[[str], None] = lambda _: None,
) -> Validation:
    """Find where a pricer is wrong: a function over a study's box, or a table of its prices.

    The other arguments say how to read a table, as those of `price_table` do.

    Args:
        study_or_table: A study or its TOML file; or trades with a `price`, or their file.
        pricer: Is called as a study's is, but only ever from this thread. By default the study's.
        tolerance: Money; or `"2bp"` of the contract's size, or `"0.1vol"`. By default 1 bp.
        workers: Threads for the reference. By default, every core.
        out: A folder for the results. A run that was cut short there is resumed.
        budget: The most calls of the function; by default 5,000.
        tell: Is told what was taken to mean what.
    """
    allowed, subject = Tolerance.of(TOLERANCE if tolerance is None else tolerance), study_or_table
    Validation.check_folder(out, [subject])
    styles = date_order, decimal, encoding, sheet
    reading = reading_of(valuation_date, columns, constants, *styles, markets)
    with row_threads(workers) as pool:
        reference, progress = Reference(allowed, pool), progress or (lambda *_: None)
        if isinstance(subject, Study) or _is_study_file(subject):
            if reading != Reading():
                raise InputError("a study is not a table; leave out the options for reading one")
            return _of_a_function(_with_pricer(subject, pricer), reference, budget, out, progress)
        if pricer is not None or budget is not None:
            raise InputError("a table has its prices; leave out pricer and budget, or give a study")
        table = PriceTable.read(*to_read("study_or_table", subject, reading), reference, progress)
        for note in table.notes:
            tell(note)
        return _saved(_of_a_table(table, name_of(subject), reference), out)


def _is_study_file(subject: Any) -> bool:
    return isinstance(subject, str | os.PathLike) and Path(subject).suffix.lower() == ".toml"


def _with_pricer(subject: Any, pricer: UserPricer | None) -> Study:
    """Of a study, only the name, the box and the seed count here."""
    study = subject if isinstance(subject, Study) else Study.from_toml(subject)
    function = study.pricer if pricer is None else pricer
    if study.model is None:
        raise InputError("the study has no model and contract to judge a price by; give them")
    if function is None:
        raise InputError("nothing to validate; give --pricer FILE.py:NAME (in Python, pricer=)")
    check_pricer(function, study.box)
    with_pricer: Study = study.model_copy(update={"pricer": function})
    return with_pricer


def _of_a_function(
    study: Study, reference: Reference, budget: int | None, out: PathLike | None, progress: Progress
) -> Validation:
    budget = _BUDGETS.check("budget", BUDGET if budget is None else budget)
    reference.tolerance.check(*study.box.example())
    with stored(out, study, str(reference.tolerance)) as store:
        calls = Calls(study, reference, budget, store, progress)
        return _saved(_searched(study, calls, reference), out)


def _searched(study: Study, calls: Calls, reference: Reference) -> Validation:
    gaps, box = Search(calls, study.design.seed).run(), calls.box
    inputs = pd.DataFrame(calls.points, columns=list(box.inputs))
    evidence = _evidence(calls.cases, inputs, reference, gaps=gaps)
    resumed = f"{plural(calls.resumed, 'answer')} came from an earlier run that was cut short"
    about = {
        "title": study.title,
        "pricer": getattr(study.pricer, "__name__", type(study.pricer).__name__),
        "box": {name: getattr(box, name) for name in ("model", "contract", "ranges", "held")},
        "seed": study.design.seed,
        "calls": len(calls.cases),
        "budget": calls.budget,
        "notes": [resumed] * bool(calls.resumed),
    }
    return _result(evidence, reference, about, inputs, ["kind", "price", "standard_error"])


def _of_a_table(table: PriceTable, name: str, reference: Reference) -> Validation:
    inputs, cases = table.inputs, table.cases
    allowed = cases.judged()["allowed"].to_numpy()
    greeks = list(judged_greeks(table.greeks, cases.pairs, allowed, reference))
    evidence = _evidence(cases, inputs, reference, greeks=greeks)
    evidence = replace(evidence, inputs=table.typed.index.to_frame(False, "row").join(inputs))
    about = {"title": Path(name).name, "pricer": None, "box": None, "notes": table.notes}
    return _result(evidence, reference, about, table.typed.reset_index(drop=True), [])


def _evidence(cases: Cases, inputs: pd.DataFrame, reference: Reference, **more: Any) -> Evidence:
    if all(truth.unpriced for truth in cases.truths):
        reason = cases.truths[0].unpriced if len(cases) else "no point of the box is a trade"
        raise InputError(f"no case can be judged: {reason}")
    checks, priced = spot_checks(cases, reference), cases.judged()["error"].notna().any()
    worst = worst_confirmed(cases, inputs, reference) if priced else {}
    return Evidence(cases, inputs, worst, checks, **more)


def _result(
    evidence: Evidence, reference: Reference, about: Figures, own: pd.DataFrame, answers: list[str]
) -> Validation:
    tolerance, table = reference.tolerance, evidence.table
    stated = {"amount": tolerance.amount, "unit": tolerance.unit, "words": str(tolerance)}
    figures = plain(about | {"tolerance": stated} | measured(evidence))
    found = findings(figures)
    verdict = {
        "format_version": FORMAT_VERSION,
        "passed": all(finding.status != "fails" for finding in found),
        "findings": [finding._asdict() for finding in found],
        "warnings": [finding.text for finding in found if finding.status == "review"],
    }
    added = table.assign(reason=table["failure"] + table["unpriced"])[answers + _RESULTS]
    added = added.assign(**{f"reference_{g.name}": g.reference for g in evidence.greeks})
    cases = pd.concat([own, added], axis=1).set_axis(beside(list(own), list(added)), axis=1)
    errors = table[["status", "kind"]].assign(error=table["error"] / table["allowed"])
    return Validation(
        verdict | figures | {"versions": versions()}, cases, (evidence.features, errors)
    )


def _saved(result: Validation, out: PathLike | None) -> Validation:
    if out is not None:
        result.save(out)
    return result
