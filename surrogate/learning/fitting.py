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
from surrogate.coordinates import FeatureMap, boundary_features, price_features, where_exercised
from surrogate.error_summary import error_summary
from surrogate.expressions.compiler import Program
from surrogate.expressions.graph import KERNELS, Expression, Kernel, exp, lift
from surrogate.learning.correction import Fixed, LengthScales
from surrogate.learning.deviation import conformal_scores
from surrogate.learning.labels import Labels, TrainingData, from_samples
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
    data = _training_data(samples, train_on, of_table)
    options, tell = data.options, progress or (lambda _: None)
    kernels = _kernels(options.get("kernels", KERNELS) if kernel is None else kernel)
    raw, fixed = _settings(options, coordinates, length_scales, amplitude)
    domain = Domain.of(data.box)

    log_boundary = _learn_boundary(data, raw, tell)
    feature_map = price_features(data.box, raw, log_boundary)
    regressions = {}
    for name in kernels:
        tell(f"fitting the {name} kernel to {len(data.train):,} prices")
        regressions[name] = regress(feature_map, data.train, name, fixed)
    candidates = {name: _calibrate(each, data) for name, each in regressions.items()}
    details = _details(data, feature_map, regressions)

    boundary = None
    if log_boundary is not None:
        boundary = where_exercised(data.box, exp(log_boundary))
    elif data.boundary is not None and not len(data.boundary):
        boundary = lift(np.nan)
    baseline = feature_map.clamp(feature_map.baseline) if feature_map.formula else lift(np.nan)
    details["fit_seconds"] = time.perf_counter() - started
    return Surrogate(Contents(data.box, domain, candidates, baseline, boundary, details))


def _training_data(samples: Any, train_on: str | None, of_table: dict[str, Any]) -> TrainingData:
    if isinstance(samples, xr.Dataset) and "box" in samples.attrs and "price" not in samples:
        if given := [name for name, value in of_table.items() if value is not None]:
            raise InputError(f"{given[0]} is for a table, and a study sets its own; leave it out")
        data = from_samples(samples, train_on)
    elif train_on is not None:
        raise InputError("train_on is for a study's samples; a table is trained on its 'price'")
    else:
        data = from_table(samples, **of_table)
    limits.check("training points", len(data.train), limits.TRAINING_POINTS)
    if len(data.train) < 2:
        raise InputError(f"only {len(data.train)} training points have a price; give two or more")
    return data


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
    data: TrainingData, raw: bool, tell: Callable[[str], None]
) -> Expression | None:
    if data.boundary is None or len(data.boundary) < _FEWEST_BOUNDARIES:
        return None
    tell("learning the exercise boundary")
    feature_map, labels = boundary_features(data.box, raw), data.boundary[:_MOST_BOUNDARIES]
    return regress(feature_map, labels, "matern52", Fixed()).value


def _calibrate(regression: Regression, data: TrainingData) -> Candidate:
    held_out = data.calibration
    stated = held_out.errors[np.isfinite(held_out.errors)]
    # No bound is tighter than the labels that it is checked against, or than rounding.
    rounding = 1e-12 * (float(np.abs(data.train.prices).max()) or 1.0)
    deviation = regression.deviation + (float(np.median(stated)) if len(stated) else 0) + rounding
    price, width = Program([regression.value, deviation], held_out.inputs)(held_out.points.T)
    scores = conformal_scores(price - held_out.prices, held_out.errors, width)
    return Candidate(regression.value, deviation, scores, regression.size)


def _details(
    data: TrainingData, feature_map: FeatureMap, regressions: dict[Kernel, Regression]
) -> dict[str, Any]:
    left_out = {name: error_summary(each.left_out) for name, each in regressions.items()}
    kernel = min(left_out, key=lambda name: left_out[name]["rmse"])
    return {
        "kernel": kernel,
        "coordinates": feature_map.name,
        "coordinate_names": list(regressions[kernel].length_scales),
        "baseline": feature_map.formula,
        "train_on": data.train_on,
        "leave_one_out": left_out,
        "length_scales": {name: each.length_scales for name, each in regressions.items()},
        "amplitude": {name: each.amplitude for name, each in regressions.items()},
        "training_points": len(data.train),
        "left_out": data.failed,
        "calibration_points": len(data.calibration),
        "bound_note": shortage(len(data.calibration)),
        "validation": _validate(regressions[kernel].value, data.validation, data.reference),
        "study": data.study,
    }


def _validate(price: Expression, labels: Labels, reference: str) -> dict[str, Any] | None:
    """Measured last, for the record. Nothing is chosen by it."""
    if not len(labels):
        return None
    errors = Program([price], labels.inputs)(labels.points.T)[0] - labels.prices
    return {"points": len(labels), "against": reference} | error_summary(errors)
