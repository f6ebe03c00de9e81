"""The report: its figures gathered, and set as a page."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import xarray as xr

from pricing_core import InputError
from surrogate.common.wording import REGIONS
from surrogate.coordinates.glossary import glossary
from surrogate.pipeline.reference import ReferencePricer, background_for
from surrogate.prediction.fitted import Surrogate
from surrogate.reporting import accuracy, baseline_regressors, cross_checks, plots, shape
from surrogate.reporting.accuracy import sobol_indices, volatility_errors
from surrogate.reporting.costs import costs
from surrogate.reporting.evidence import Evidence, Figures, as_samples
from surrogate.reporting.findings import findings
from surrogate.reporting.first_derivatives import first_derivatives
from surrogate.reporting.pages import page
from surrogate.reporting.slices import price_slice
from surrogate.runs.background import LAST, Background
from surrogate.sampling.samples import SPLITS, box_of, reference_method, settings_of, surveyed_by
from surrogate.storage.files import PathLike, as_json, plain, write_bytes
from surrogate.storage.netcdf import FORMAT_VERSION, versions
from surrogate.studies.pricers import STUDY_PATHS, UserPricer

_SHOWN_APART = ("study", "worst_case", "regions", "greek_regions")


@dataclass(frozen=True)
class Report:
    """One self-contained page, and the same figures as plain data, with None for the unknown."""

    figures: Figures = field(repr=False)
    html: str = field(repr=False)

    def save(self, path: PathLike) -> None:
        """Write the page to a `.html` file, or the figures to a `.json` one."""
        suffix = Path(path).suffix.lower()
        if suffix not in (".html", ".htm", ".json"):
            raise InputError(f"{path} is not a name for a report; end it with .html or .json")
        text = as_json(self.figures) if suffix == ".json" else self.html
        write_bytes(path, text.encode(errors="replace"))


def report(
    fitted: Surrogate,
    samples: Any,
    *,
    pricer: UserPricer | None = None,
    workers: int | None = None,
    compare: bool = True,
) -> Report:
    """Measure `fitted` on the validation points of `samples`.

    Args:
        samples: What `sample` returned, or a table whose `split` column marks validation rows.
        pricer: The study's own function, if it has one, to judge the first derivatives by, and to
            draw beside the contours.
        workers: How many of those prices are worked on at once. By default, every core.
        compare: Whether to fit scikit-learn's regressors too, which takes most of the time.
    """
    if not isinstance(fitted, Surrogate):
        raise InputError(f"got a {type(fitted).__name__}; give a surrogate and then its samples")
    samples = Evidence(fitted, as_samples(samples, fitted.box)).samples
    with background_for(samples, workers) as background:
        return Reporter(samples, fitted.details["train_on"], background, pricer, compare)(fitted)


class Reporter:
    """Makes a report. What needs only the samples begins at once, and may overlap the fit."""

    def __init__(
        self,
        samples: xr.Dataset,
        train_on: str,
        background: Background,
        pricer: UserPricer | None = None,
        compare: bool = True,
    ) -> None:
        box, method = box_of(samples), reference_method(samples, "validation")
        reference = ReferencePricer.of(box, settings_of(samples), method, pricer, background)
        reference = replace(reference, urgency=LAST).changed(large=surveyed_by(samples) is not None)
        self.samples = samples
        self.compared = (
            baseline_regressors.compare(samples, train_on, background) if compare else None
        )
        self.derivatives = first_derivatives(samples, reference)
        self.slice = price_slice(samples, reference)

    def __call__(self, fitted: Surrogate) -> Report:
        evidence = Evidence(fitted, self.samples)
        figures = plain(_measure(evidence, self))
        figures["findings"] = findings(figures)
        extras = {"pictures": plots.draw(evidence, figures), "default_paths": STUDY_PATHS}
        return Report(figures, page("report.html", figures | extras | {"region_names": REGIONS}))


def _measure(evidence: Evidence, begun: Reporter) -> Figures:
    def validated(measure: Callable[[Evidence], Any]) -> Any:
        return measure(evidence) if evidence.truth.size else None

    box, attributes, fitted = evidence.box, evidence.samples.attrs, evidence.fitted
    return {
        "format_version": FORMAT_VERSION,
        "title": attributes["title"],
        "verdict": validated(accuracy.verdict),
        "worst_case": accuracy.worst_case(evidence),
        "findings": [],
        "box": {name: getattr(box, name) for name in ("model", "contract", "ranges", "held")},
        "surrogate": {"training_size": fitted.training_size}
        | {name: value for name, value in fitted.details.items() if name not in _SHOWN_APART},
        "description": fitted.description,
        "coordinates": glossary(box, fitted.details["coordinate_names"]),
        "kernels": validated(accuracy.kernels),
        "baseline": validated(accuracy.baseline),
        "monte_carlo_labels": accuracy.monte_carlo_labels(evidence),
        "scikit_learn": begun.compared and validated(begun.compared),
        "bound": validated(accuracy.bound),
        "regions": fitted.details["regions"],
        "implied_volatility": validated(volatility_errors),
        "sobol_indices": sobol_indices(evidence),
        "greeks": validated(accuracy.greeks),
        "greek_regions": fitted.details["greek_regions"],
        "first_derivatives": begun.derivatives(fitted),
        "notes": fitted.notes,
        "shape": validated(shape.violations),
        "rounds": json.loads(attributes.get("rounds", "null")),
        "samples": {split: evidence.split(split).sizes["sample"] for split in SPLITS},
        "methods": cross_checks.statuses(evidence),
        "monte_carlo_check": cross_checks.monte_carlo_check(evidence),
        "solver_check": cross_checks.solver_check(evidence),
        "formula_check": cross_checks.formula_check(evidence),
        "by_input": validated(accuracy.by_input),
        "worst_cases": validated(accuracy.worst_cases),
        "slice": begun.slice(fitted),
        "costs": costs(evidence),
        "study": settings_of(evidence.samples),
        "versions": {
            "sampling": json.loads(attributes.get("versions", "{}")),
            "report": versions(),
        },
        "created": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
    }
