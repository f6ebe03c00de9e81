"""`target_error`: fit, add samples where the bound is widest, and fit again."""

import json
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from pricing_core import Array
from surrogate.pipeline.active_learning import Round, Stopping, refine
from surrogate.sampling.dataset import assemble, labels_of
from surrogate.sampling.labeller import Row
from surrogate.sampling.sampler import Sampler
from surrogate.sampling.samples import PREFIXES, reference_method
from surrogate.studies import design

if TYPE_CHECKING:
    from surrogate.prediction.fitted import Surrogate

_STOPPING_POINTS = 500
# The 99th percentile of 500 errors is itself noisy. Asking a little more of them makes it likely
# that a run which stops also meets its target on the validation points.
_STOPPING_QUANTILE = 0.997
_GROWTH = 0.5
_FEWEST_ADDED = 16
_CANDIDATES_PER_POINT = 16


def sample_to_target(sampler: Sampler, rows: list[Row], target: float) -> xr.Dataset:
    """The samples after the last round, with the learning curve in their attributes.

    Stopping is decided on uniform points of its own, so that the validation and calibration
    points stay independent of the surrogate. They are not among the samples.
    """
    from surrogate.pipeline.fitting import fit  # only such a study needs the training libraries

    study, rows, curve = sampler.study, list(rows), list[dict[str, Any]]()
    stopping, truth = _stopping_points(sampler, assemble(study, rows, sampler.labels))

    def learn() -> tuple["Surrogate", Round]:
        samples = assemble(study, rows, sampler.labels)
        size = int((samples["split"] == "train").sum())
        sampler.progress(f"Fitting {size:,} samples", 0, 1)
        fitted = fit(samples, search=False)  # a search could only improve on this
        sampler.progress(f"Fitting {size:,} samples", 1, 1)
        errors = np.abs(fitted.price(**study.box.columns(stopping)) - truth)
        reached = float(np.nanquantile(errors, _STOPPING_QUANTILE))
        curve.append({"samples": size, "stopping_error": reached} | _validation(fitted, samples))
        return fitted, Round(size, reached)

    def add_points(fitted: "Surrogate", history: Sequence[Round]) -> None:
        size, number = history[-1].points, len(history)
        count = min(max(math.ceil(_GROWTH * size), _FEWEST_ADDED), study.budget - size)
        added = sampler.training_rows(_least_sure(sampler, fitted, count, number), size, number)
        sampler.price(added, f"Pricing round {number}")
        rows.extend(added)

    refine(learn, add_points, Stopping(target, points=study.budget))
    outcome = "target met" if curve[-1]["stopping_error"] <= target else "budget spent"
    record = {"target_error": target, "budget": study.budget, "outcome": outcome, "curve": curve}
    return assemble(study, rows, sampler.labels).assign_attrs(rounds=json.dumps(record))


def retry_rounds(sampler: Sampler, samples: xr.Dataset) -> None:
    """Price again what failed after the design, in the run that gave `samples`."""
    sampler.retry(map(tuple, _stopping_design(sampler).tolist()), "stopping")
    sampler.retry(labels_of(samples.isel(sample=samples["split"].values == "train")), "train")


def _stopping_design(sampler: Sampler) -> Array:
    study = sampler.study
    return design.uniform(study.box, _STOPPING_POINTS, study.design.seed, "stopping")


def _stopping_points(sampler: Sampler, samples: xr.Dataset) -> tuple[Array, Array]:
    method = reference_method(samples, "validation")
    points = _stopping_design(sampler)
    rows = [Row(tuple(point), "stopping", (method,)) for point in points.tolist()]
    sampler.price(rows, "Pricing the stopping points")
    prices = [sampler.labels[row.point][method].get("price", math.nan) for row in rows]
    return points, np.array(prices)


def _least_sure(sampler: Sampler, fitted: "Surrogate", count: int, number: int) -> Array:
    """From each of `count` random groups of candidates, the one with the widest bound.

    The widest of them all would crowd into one corner, where the first few would do.
    """
    plan, box = sampler.study.design, sampler.study.box
    total = count * _CANDIDATES_PER_POINT
    candidates = design.uniform(box, total, plan.seed, "candidates", number, crowding=plan.crowding)
    bounds = fitted.deviation(**box.columns(candidates))
    widest = np.nan_to_num(bounds, nan=0.0).reshape(count, -1).argmax(axis=1)
    chosen: Array = candidates[np.arange(count) * _CANDIDATES_PER_POINT + widest]
    return chosen


def _validation(fitted: "Surrogate", samples: xr.Dataset) -> dict[str, float]:
    """The validation errors, for the learning curve alone: nothing is decided by them."""
    held_out = samples.isel(sample=samples["split"].values == "validation")
    if not held_out.sizes["sample"]:
        return {}
    truth = held_out[f"{PREFIXES[reference_method(samples, 'validation')]}_price"].values
    inputs: dict[str, Any] = {name: held_out[name].values for name in fitted.domain}
    errors = np.abs(fitted.price(**inputs) - truth)
    return {"mean": float(np.nanmean(errors)), "p99": float(np.nanquantile(errors, 0.99))}
