"""Each `d_<input>` against bumped reference prices, inside the box and on its faces."""

from collections.abc import Callable

import numpy as np

from pricing_core import Array
from surrogate.common.error_summary import root_mean_square
from surrogate.reporting.evidence import Evidence, Figures, column, summary
from surrogate.reporting.repricing import Repricer
from surrogate.runs.workers.threads import Threads
from surrogate.studies import design
from surrogate.studies.box import Box
from surrogate.studies.pricers import UserPricer

# These prices are new work, so their number follows the study's own size.
_SHARE_OF_SAMPLES, _MOST_PRICES = 0.3, 1500
_FEWEST_POINTS, _MOST_POINTS = 6, 90
_BUMP = 0.005
"""As a share of the range. A smaller bump would show the solver's noise."""
_SHARE_OF_THE_VALUE = 0.05


def first_derivatives(
    evidence: Evidence, pricer: UserPricer | None, threads: Threads
) -> Figures | None:
    """None if there is no method to ask, as for a table. Two points in three are on faces."""
    box, samples = evidence.box, evidence.samples
    exact = np.isfinite(column(samples, "formula")).any()
    method = "function" if pricer is not None else "formula" if exact else evidence.reference
    if method == "function" and pricer is None:
        return None
    budget = min(_SHARE_OF_SAMPLES * samples.sizes["sample"], _MOST_PRICES)
    count = int(np.clip(budget / (1 + 2 * len(box.inputs)), _FEWEST_POINTS, _MOST_POINTS))
    random = design.generator(int(samples.attrs["seed"]), "derivatives")
    unit, inside = random.random((count, len(box.inputs))), np.arange(count) < count // 3
    points = np.where(inside[:, None], box.scale(unit), design.on_faces(box, unit))
    if method == "monte_carlo":  # at expiry, a bump of the maturity would be all noise
        points = design.from_a_day(box, box.unit(points))
    repricer = Repricer(evidence, method, pricer, threads)
    slopes, spreads = bumped_slopes(box, points, repricer.bumped_prices)
    prediction = evidence.fitted.predict(**dict(zip(box.inputs, points.T, strict=True)))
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


def bumped_slopes(box: Box, points: Array, price: Callable[[Array], Array]) -> tuple[Array, Array]:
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
    prices = price(rows.reshape(len(points), -1, len(box.inputs))).reshape(moves.shape)
    lower, upper = np.moveaxis(np.diff(prices), -1, 0) / bumps
    return (lower + upper) / 2 - shifts * (upper - lower), np.abs(upper - lower) / 2
