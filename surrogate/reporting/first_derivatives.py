"""Each `d_<input>` against bumped reference prices, inside the box and on its faces."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from pricing_core import Array
from pricing_core.arrays import Mask
from surrogate.common.error_summary import root_mean_square
from surrogate.pipeline.reference import ReferencePricer
from surrogate.prediction.fitted import Surrogate
from surrogate.pricing.methods import usual_tolerance
from surrogate.reporting.evidence import Figures, column, summary
from surrogate.runs.background import Pending
from surrogate.studies import design
from surrogate.studies.box import Box

# These prices are new work, so their number follows the study's own size.
_SHARE_OF_SAMPLES, _MOST_PRICES = 0.3, 1500
_FEWEST_POINTS, _MOST_POINTS = 6, 90
_BUMP = 0.005
"""As a share of the range. A smaller bump would show the solver's noise."""
_SHARE_OF_THE_VALUE = 0.05
_ROUGH, _COSTLY = 10, 5
"""A rough tolerance, and an error that is slow to cut, are these multiples of the default."""


def first_derivatives(
    samples: xr.Dataset, reference: ReferencePricer
) -> Callable[[Surrogate], Figures | None]:
    """Begin the bumped prices, and return what sets a surrogate's derivatives beside them.

    Two points in three are on faces.
    """
    box = reference.labeller.box
    if reference.labeller.function is None and np.isfinite(column(samples, "formula")).any():
        reference = replace(reference, method="formula")
    if not reference.can_price:
        return lambda _: None
    budget = min(_SHARE_OF_SAMPLES * samples.sizes["sample"], _MOST_PRICES)
    count = int(np.clip(budget / (1 + 2 * len(box.inputs)), _FEWEST_POINTS, _MOST_POINTS))
    random = design.generator(reference.labeller.seed, "derivatives")
    unit, inside = random.random((count, len(box.inputs))), np.arange(count) < count // 3
    # By Monte Carlo, a bump of the maturity at expiry would be all noise.
    faces = design.on_faces(box, unit, 0.4, at_expiry=reference.method != "monte_carlo")
    points = np.where(inside[:, None], box.scale(unit), faces)
    slopes = bumped_slopes(box, points, partial(_bumped_prices, reference))
    return lambda fitted: _table(fitted, points, inside, reference.method, *slopes())


def _table(
    fitted: Surrogate, points: Array, inside: Mask, method: str, slopes: Array, spreads: Array
) -> Figures | None:
    box = fitted.box
    prediction = fitted.predict(**box.columns(points))
    table = {}
    for name, slope, spread in zip(box.inputs, slopes.T, spreads.T, strict=True):
        if (known := np.isfinite(slope)).any():
            errors = prediction[f"d_{name}"].values - slope
            beyond = np.maximum(np.abs(errors) - spread, 0)[known]
            table[f"d_{name}"] = {
                "size": root_mean_square(slope[known]),
                "interior": summary(errors[inside]),
                "faces": summary(errors[~inside]),
                "reference_error": root_mean_square(spread[known]),
                "excess": root_mean_square(beyond),
                "negligible": 1e-4 * box.size / np.ptp(box.ranges[name]),
            }
    counts = {"interior": inside.sum(), "faces": (~inside).sum()}
    return {"against": method, "points": counts, "errors": table} if table else None


def _bumped_prices(reference: ReferencePricer, points: Array) -> Pending[Array]:
    """The prices at [point, bump, input], for differences: on common paths, and with no Greeks.

    With several factors a corner of the box may take a thousand times the usual work. A rough
    solve shows which, and those points keep the rough tolerance.
    """
    usual = rough = reference.changed(common_paths=True).without_greeks()
    costly = np.zeros(len(points), bool)
    pair = reference.labeller.box.example() if reference.refines else None
    if pair and len(pair[0].factors) > 1:
        stated = usual.labeller.settings["finite_difference"].get("tolerance")
        tolerance = max(usual_tolerance(*pair), stated or 0)
        usual, rough = (usual.without_greeks(tolerance=m * tolerance) for m in (1, _ROUGH))
        costly = rough.labels(points[:, 0])().errors > _COSTLY * tolerance
    parts = [
        (rows, pricer.labels(points[rows].reshape(-1, points.shape[-1])))
        for rows, pricer in ((costly, rough), (~costly, usual))
    ]

    def prices() -> Array:
        table = np.empty(points.shape[:-1])
        for rows, labels in parts:
            table[rows] = labels().prices.reshape(-1, points.shape[1])
        return table

    return prices


def bumped_slopes(
    box: Box, points: Array, price: Callable[[Array], Pending[Array]]
) -> Pending[tuple[Array, Array]]:
    """Each slope of `price` by three points that stay in the box, and how far it may be out.

    `price` takes [point, bump, input]. Both results are [point, input]. The differences are of
    second order: central, or one-sided by a face. The error is half the gap between the two chords,
    which shows noise, curvature and kinks alike.
    """
    bumps = np.tile(_BUMP * (box.high - box.low), (len(points), 1))
    for name, least in (dict.fromkeys(box.logarithmic, 0.0) | design.vanishing(box)).items():
        i = box.inputs.index(name)
        values = np.maximum(points[:, i], least / 100)
        bumps[:, i] = np.minimum(bumps[:, i], _SHARE_OF_THE_VALUE * values)
    shifts = (points - bumps < box.low) * 1 - (points + bumps > box.high)
    moves = (shifts[..., None] + np.array([-1, 0, 1])) * bumps[..., None]
    rows = points[:, None, None, :] + moves[..., None] * np.eye(len(box.inputs))[:, None, :]
    prices = price(rows.reshape(len(points), -1, len(box.inputs)))

    def slopes() -> tuple[Array, Array]:
        lower, upper = np.moveaxis(np.diff(prices().reshape(moves.shape)), -1, 0) / bumps
        return (lower + upper) / 2 - shifts * (upper - lower), np.abs(upper - lower) / 2

    return slopes
