"""From regressions to a surrogate: the choice of kernel, the bounds, and the record."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from surrogate.common.error_summary import error_summary, root_mean_square
from surrogate.coordinates import where_exercised
from surrogate.expressions.graph import Expression, Kernel, exp, lift
from surrogate.learning.bounds import HeldOut, calibrate, telling
from surrogate.learning.greek_bounds import greek_bounds
from surrogate.learning.labels import Labels
from surrogate.learning.learner import Learner
from surrogate.learning.regression import Regression
from surrogate.prediction.bounds import shortage
from surrogate.prediction.contents import Candidate, Contents
from surrogate.prediction.domain import Domain

_SHARE_OF_STATED = 0.5
"""A label's stated error is a bound already, and a deviation is yet to be multiplied."""
_WORTH_MATERN = 0.9
"""Between sparse processes the kernels differ little, and Matern's is the slower. It is kept if its
error is below this share of the other's."""


def assemble(
    learner: Learner,
    regressions: dict[Kernel, Regression],
    regions: Sequence[Labels],
    by_boundary: Sequence[Labels],
) -> Contents:
    """Calibrate each regression, and choose one.

    Args:
        regions: Fresh points from each region of the box, if there was a solver to ask.
        by_boundary: Fresh points beside an exercise boundary, for the bounds of the Greeks.
    """
    data, feature_map = learner.data, learner.feature_map
    domain, held_out = Domain.of(data.box), HeldOut(data.box, data.calibration, regions)
    candidates = {
        kernel: _candidate(regression, domain, held_out, by_boundary, learner)
        for kernel, regression in regressions.items()
    }
    boundary = None
    if learner.boundary is not None:
        boundary = where_exercised(data.box, exp(learner.boundary))
    elif data.boundary is not None and not len(data.boundary):
        boundary = lift(np.nan)
    baseline = feature_map.clamp(feature_map.baseline) if feature_map.formula else lift(np.nan)
    return Contents(
        data.box, domain, candidates, baseline, boundary, _details(learner, regressions)
    )


def best_kernel(learner: Learner, regressions: dict[Kernel, Regression]) -> Kernel:
    """The one with the least leave-one-out error."""
    handicap = {"squared_exponential": _WORTH_MATERN if learner.options.sparse else 1.0}
    errors = {name: root_mean_square(fit.leave_one_out) for name, fit in regressions.items()}
    return min(errors, key=lambda name: errors[name] * handicap.get(name, 1.0))


def _candidate(
    regression: Regression,
    domain: Domain,
    held_out: HeldOut,
    by_boundary: Sequence[Labels],
    learner: Learner,
) -> Candidate:
    data = learner.data
    price, stated = regression.value, held_out.uniform.errors[np.isfinite(held_out.uniform.errors)]
    # No bound is tighter than the labels that it is checked against, or than rounding.
    rounding = 1e-12 * (float(np.abs(data.train.prices).max()) or 1.0)
    floor = _SHARE_OF_STATED * float(np.median(stated)) if len(stated) else 0.0
    deviation = regression.deviation + floor + rounding
    regions = [telling(price, region, held_out.uniform) for region in held_out.regions]
    held_out = held_out._replace(regions=regions)
    for_greeks = held_out._replace(regions=[*regions, *by_boundary])
    training = [part for part in (data.train, data.grid) if part]
    bounds = greek_bounds(domain, regression, deviation, learner.boundary, for_greeks, training)
    return Candidate(price, calibrate(price, deviation, held_out), regression.process.size, bounds)


def _details(learner: Learner, regressions: dict[Kernel, Regression]) -> dict[str, Any]:
    data, feature_map, sparse = learner.data, learner.feature_map, learner.options.sparse
    errors = {name: error_summary(fit.leave_one_out) for name, fit in regressions.items()}
    kernel = best_kernel(learner, regressions)
    processes = {name: fit.process for name, fit in regressions.items()}
    return {
        "kernel": kernel,
        "process": "sparse" if sparse else "exact",
        "precision": {name: "single" if p.single else "double" for name, p in processes.items()},
        "coordinates": feature_map.name,
        "coordinate_names": list(processes[kernel].length_scales),
        "baseline": feature_map.formula,
        "train_on": data.train_on,
        "leave_one_out": errors,
        "length_scales": {name: p.length_scales for name, p in processes.items()},
        "amplitude": {name: p.amplitude for name, p in processes.items()},
        "training_points": len(data.train),
        "labels": len(learner.labels),
        "left_out": data.failed,
        "calibration_points": len(data.calibration),
        "bound_note": shortage(len(data.calibration)),
        "validation": _validate(regressions[kernel].value, data.validation, data.reference),
        "worst_case": None,  # until a search has found one
        "regions": None,
        "greek_regions": None,
        "margins": dict(feature_map.margins),
        "singular": False,
        "steps": learner.options.steps if learner.options.deep else None,
        "study": data.study,
        "fit_seconds": 0.0,
    }


def _validate(price: Expression, labels: Labels, reference: str) -> dict[str, Any] | None:
    """The errors at the validation points, for the record. Nothing is chosen by them."""
    if not len(labels):
        return None
    errors = labels.evaluate(price)[0] - labels.prices
    return {"points": len(labels), "against": reference} | error_summary(errors)
