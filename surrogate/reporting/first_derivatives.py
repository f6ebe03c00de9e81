"""Each `d_<input>` against bumped reference prices, inside the box and on its faces."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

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
from surrogate.studies import design, levels
from surrogate.studies.box import Box
from surrogate.studies.templates import is_surface

# These prices are new work, so their number follows the study's own size.
_SHARE_OF_SAMPLES, _MOST_PRICES = 0.3, 1500
_FEWEST_POINTS, _MOST_POINTS = 6, 90
_BUMP, _NOISY_BUMP = 0.005, 0.04
"""As shares of the range. A smaller bump would show the solver's noise, or that of paths which
cross a level, or whose steps move with a surface."""
_SHARE_OF_THE_VALUE = 0.05
_OF_A_SURFACE = {
    "forward_volatility": "vega",
    "level": "vega",
    "skew": "sensitivity to the skew",
    "curvature": "sensitivity to the curvature",
}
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
    surveyed = reference.is_noisy and reference.labeller.large
    budget /= 3 if surveyed else 1
    count = int(np.clip(budget / (1 + 2 * len(box.inputs)), _FEWEST_POINTS, _MOST_POINTS))
    random = design.generator(reference.labeller.seed, "derivatives")
    unit, inside = random.random((count, len(box.inputs))), np.arange(count) < count // 3
    # At expiry, a bump of the maturity would be all noise by Monte Carlo, or cross a date.
    at_expiry = not (reference.is_noisy or box.period)
    faces = design.on_faces(box, unit, 0.4, at_expiry)
    points = np.where(inside[:, None], box.scale(unit), faces)
    share = _NOISY_BUMP if surveyed else _BUMP
    slopes = bumped_slopes(box, points, partial(_bumped_prices, reference), share)
    return lambda fitted: _table(fitted, points, inside, reference.method, *slopes())


def _table(
    fitted: Surrogate, points: Array, inside: Mask, method: str, slopes: Array, spreads: Array
) -> Figures | None:
    box = fitted.box
    prediction = fitted.predict(**box.columns(points))
    ours = np.column_stack([prediction[f"d_{name}"].values for name in box.inputs])
    meanings, table = _meanings(box), {}
    rows = {f"d_{name}": np.isin(box.inputs, name) for name in box.inputs}
    vegas = [name for name, meaning in meanings.items() if meaning.startswith("vega")]
    rows |= {"total vega": np.isin(box.inputs, vegas)} if len(vegas) > 1 else {}
    for name, summed in rows.items():
        slope, spread = slopes[:, summed].sum(axis=1), spreads[:, summed].sum(axis=1)
        if (known := np.isfinite(slope)).any():
            errors = ours[:, summed].sum(axis=1) - slope
            beyond = np.maximum(np.abs(errors) - spread, 0)[known]
            table[name] = {
                "meaning": meanings.get(name.removeprefix("d_"), ""),
                "size": root_mean_square(slope[known]),
                "interior": summary(errors[inside]),
                "faces": summary(errors[~inside]),
                "reference_error": root_mean_square(spread[known]),
                "excess": root_mean_square(beyond),
                "negligible": 1e-4 * box.size / (box.high - box.low)[summed].mean(),
            }
    counts = {"interior": inside.sum(), "faces": (~inside).sum()}
    return {"against": method, "points": counts, "errors": table} if table else None


def _meanings(box: Box) -> dict[str, str]:
    """The desk's names for the derivatives in a surface's inputs, and in the maturity."""
    meanings: dict[Any, str] = {}
    for name in (name for name in box.templates if is_surface(box.fixed[name])):
        surface = box.fixed[name]
        ends = surface.get("tenors", surface.get("times"))
        spans = [f"{a:g} to {b:g} years" for a, b in pairwise([0, *ends[:-1]])]
        spans.append(f"from {[0, *ends][-2]:g} years on")
        for key, greek in _OF_A_SURFACE.items():
            if isinstance(slots := surface.get(key), list):
                meanings |= {s: f"{greek}, {span}" for s, span in zip(slots, spans, strict=True)}
            else:
                meanings[slots] = greek
    if box.model:
        model, contract = box.example()
        dated = contract.dated_events or contract.dates_watched or contract.path_times
        if (box.period or not (dated or contract.underlying)) and not model.cash_dividends(np.inf):
            meanings["maturity"] = "minus theta"
    return {name: meanings[name] for name in box.inputs if name in meanings}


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
    box: Box, points: Array, price: Callable[[Array], Pending[Array]], share: float = _BUMP
) -> Pending[tuple[Array, Array]]:
    """Each slope of `price` by three points that stay in the box, and how far it may be out.

    `price` takes [point, bump, input]. Both results are [point, input]. The differences are of
    second order: central, or one-sided by a face. The error is half the gap between the two chords,
    which shows noise, curvature and kinks alike.
    """
    bumps = np.tile(share * (box.high - box.low), (len(points), 1))
    for name, least in (dict.fromkeys(box.logarithmic, 0.0) | design.vanishing(box)).items():
        i = box.inputs.index(name)
        values = np.maximum(points[:, i], least / 100)
        bumps[:, i] = np.minimum(bumps[:, i], _SHARE_OF_THE_VALUE * values)
    room = box.high - points
    if box.period and "maturity" in box.ranges:  # the price steps at each date, so none is crossed
        i, (first, periods) = box.inputs.index("maturity"), levels.next_date(box, points)
        bumps[:, i] = np.minimum(bumps[:, i], _SHARE_OF_THE_VALUE * np.maximum(first, 1e-5))
        room[:, i] = np.minimum(room[:, i], periods - first)
    shifts = (points - bumps < box.low) * 1 - (bumps > room)
    moves = (shifts[..., None] + np.array([-1, 0, 1])) * bumps[..., None]
    rows = points[:, None, None, :] + moves[..., None] * np.eye(len(box.inputs))[:, None, :]
    prices = price(rows.reshape(len(points), -1, len(box.inputs)))

    def slopes() -> tuple[Array, Array]:
        lower, upper = np.moveaxis(np.diff(prices().reshape(moves.shape)), -1, 0) / bumps
        return (lower + upper) / 2 - shifts * (upper - lower), np.abs(upper - lower) / 2

    return slopes
