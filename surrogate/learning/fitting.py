"""From samples to a surrogate: the boundary, a process for each kernel, the choice, the bound."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from pricing_core import InputError
from pricing_core.rules import Choice, is_list
from surrogate import limits
from surrogate.coordinates import Chart, boundary_chart, price_chart, where_exercised
from surrogate.error_summary import error_summary
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import KERNELS, Expression, Kernel, exp, lift
from surrogate.learning.correction import Fixed, LengthScales
from surrogate.learning.deviation import conformal_scores
from surrogate.learning.labels import Labels, Material, from_samples
from surrogate.learning.regression import Regression, regress
from surrogate.learning.user_prices import from_table
from surrogate.prediction.calibration import shortage
from surrogate.prediction.contents import Candidate, Contents
from surrogate.prediction.domain import Domain
from surrogate.prediction.fitted import Surrogate

_FEWEST_BOUNDARIES = 5
_MOST_BOUNDARIES = 2000


def fit(
    samples: Any,
    *,
    kernel: str | Sequence[str] | None = None,
    train_on: str | None = None,
    coordinates: str | None = None,
    length_scales: LengthScales | None = None,
    amplitude: float | None = None,
    inputs: Sequence[str] | None = None,
    calibration: int | None = None,
    model: str | None = None,
    contract: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Surrogate:
    """Fit a surrogate to a study's samples, or to a Dataset or pandas table of your own.

    A table has a column for each input, `price`, and optionally `error`, `split` and
    `exercise_boundary`. What is not given here is as the study's `[surrogate]` section says.

    Args:
        kernel: `squared_exponential`, `matern52`, or (the default) a list of both, of which the
            one with the least leave-one-out error is used.
        train_on: `finite_difference`, `monte_carlo`, `function`, or `both` for Monte Carlo prices
            whose bias is learned from the finite-difference ones.
        coordinates: `financial` for the best known for the model and contract, or `raw` for the
            inputs as given and no baseline. Raw is the default only with fixed hyperparameters.
        length_scales: One number, a list, or a mapping by coordinate; by default the most likely.
        amplitude: The prior standard deviation; by default the most likely.
        inputs: The columns of a table that are inputs; by default all the others.
        calibration: How many rows of a table to hold out for the error bound. By default a fifth,
            up to 500, or none where that would be too few.
        model, contract: The names of what a table prices, if it has no such columns.
        progress: Told in words of each stage as it begins.
    """
    started = time.perf_counter()
    of_table = {"inputs": inputs, "calibration": calibration, "model": model, "contract": contract}
    material = _material(samples, train_on, of_table)
    options, tell = material.options, progress or (lambda _: None)
    kernels = _kernels(options.get("kernels", KERNELS) if kernel is None else kernel)
    raw, fixed = _settings(options, coordinates, length_scales, amplitude)
    domain = Domain.of(material.box)

    log_boundary = _learn_boundary(material, raw, tell)
    chart = price_chart(material.box, raw, log_boundary)
    regressions = {}
    for name in kernels:
        tell(f"fitting the {name} kernel to {len(material.train):,} prices")
        regressions[name] = regress(chart, material.train, name, fixed)
    candidates = {name: _calibrate(each, material) for name, each in regressions.items()}
    details = _details(material, chart, regressions)

    boundary = None
    if log_boundary is not None:
        boundary = where_exercised(material.box, exp(log_boundary))
    elif material.boundary is not None and not len(material.boundary):
        boundary = lift(np.nan)
    baseline = chart.clamp(chart.baseline) if chart.formula else lift(np.nan)
    details["fit_seconds"] = time.perf_counter() - started
    return Surrogate(Contents(material.box, domain, candidates, baseline, boundary, details))


def _material(samples: Any, train_on: str | None, of_table: dict[str, Any]) -> Material:
    if isinstance(samples, xr.Dataset) and "box" in samples.attrs and "price" not in samples:
        for name in (name for name, value in of_table.items() if value is not None):
            raise InputError(f"{name} is for a table, and a study sets its own; leave it out")
        material = from_samples(samples, train_on)
    elif train_on is not None:
        raise InputError("train_on is for a study's samples; a table is trained on its 'price'")
    else:
        material = from_table(samples, **of_table)
    limits.check("training points", len(material.train), limits.TRAINING_POINTS)
    if len(material.train) < 2:
        raise InputError(
            f"only {len(material.train)} training points have a price; give two or more"
        )
    return material


def _kernels(given: Any) -> list[Kernel]:
    names: list[Any] = list(given) if is_list(given) else [given]
    if not names:
        raise InputError(f"the list of kernels is empty; name {' or '.join(KERNELS)}")
    for name in names:
        Choice(KERNELS).check("kernel", name)
    return list(dict.fromkeys(names))


def _settings(
    options: dict[str, Any], coordinates: str | None, scales: Any, amplitude: float | None
) -> tuple[bool, Fixed]:
    """Whether the coordinates are raw, and what is fixed."""
    own = Fixed(options.get("length_scales"), options.get("amplitude"))
    studied = options.get("coordinates") or ("financial" if own == Fixed() else "raw")
    if coordinates is None:
        given = scales is not None or amplitude is not None
        coordinates = options.get("coordinates") or ("raw" if given else studied)
    Choice(("financial", "raw")).check("coordinates", coordinates)
    # The study's hyperparameters mean nothing in other coordinates than the study's.
    fixed = own if coordinates == studied else Fixed()
    if scales is not None:
        fixed = replace(fixed, length_scales=scales)
    return coordinates == "raw", fixed if amplitude is None else replace(fixed, amplitude=amplitude)


def _learn_boundary(
    material: Material, raw: bool, tell: Callable[[str], None]
) -> Expression | None:
    if material.boundary is None or len(material.boundary) < _FEWEST_BOUNDARIES:
        return None
    tell("learning the exercise boundary")
    chart, labels = boundary_chart(material.box, raw), material.boundary[:_MOST_BOUNDARIES]
    return regress(chart, labels, "matern52", Fixed()).value


def _calibrate(regression: Regression, material: Material) -> Candidate:
    held_out = material.calibration
    stated = held_out.errors[np.isfinite(held_out.errors)]
    # No bound is tighter than the labels that it is checked against, or than rounding.
    rounding = 1e-12 * (float(np.abs(material.train.prices).max()) or 1.0)
    deviation = regression.deviation + (float(np.median(stated)) if len(stated) else 0) + rounding
    price, width = Program([regression.value, deviation], held_out.inputs)(held_out.points.T)
    scores = conformal_scores(price - held_out.prices, held_out.errors, width)
    return Candidate(regression.value, deviation, scores, regression.size)


def _details(
    material: Material, chart: Chart, regressions: dict[Kernel, Regression]
) -> dict[str, Any]:
    left_out = {name: error_summary(each.left_out) for name, each in regressions.items()}
    kernel = min(left_out, key=lambda name: left_out[name]["rmse"])
    return {
        "kernel": kernel,
        "coordinates": chart.name,
        "coordinate_names": list(regressions[kernel].length_scales),
        "baseline": chart.formula,
        "train_on": material.train_on,
        "leave_one_out": left_out,
        "length_scales": {name: each.length_scales for name, each in regressions.items()},
        "amplitude": {name: each.amplitude for name, each in regressions.items()},
        "training_points": len(material.train),
        "left_out": material.failed,
        "calibration_points": len(material.calibration),
        "bound_note": shortage(len(material.calibration)),
        "validation": _validate(regressions[kernel].value, material.validation, material.judge),
        "study": material.study,
    }


def _validate(price: Expression, labels: Labels, judge: str) -> dict[str, Any] | None:
    """Measured last, for the record. Nothing is chosen by it."""
    if not len(labels):
        return None
    errors = Program([price], labels.inputs)(labels.points.T)[0] - labels.prices
    return {"points": len(labels), "against": judge} | error_summary(errors)
