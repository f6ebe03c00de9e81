"""Points where a price is sharpest: shortly before a date, with the spot beside a level."""

import math
import re
from collections.abc import Mapping

import numpy as np
from scipy.special import logit

from pricing_core import Array, Contract, InputError, Model, MovedSurface
from pricing_core.dates import ROUNDING
from surrogate.studies.box import Box
from surrogate.studies.templates import slot_of

DAY = 1 / 365
_SOONEST = DAY / 4
_AT_DATES, _NEAR_OWN, _MODEST, _SPOT_MOVE = 0.7, 0.9, 0.7, 0.002
_SPREAD = 1.2
"""The logit of a uniform number times this is the distance from a level, in deviations."""


def needs_crowding(box: Box) -> bool:
    """Whether its dates roll, or it has a smile, which is sharpest toward today."""
    return box.has_surface or bool(box.period)


def before_dates(box: Box, unit: Array) -> Array:
    """Rows of the unit cube as points, with the time to the next date even in its log."""
    points = box.scale(unit)
    if "maturity" not in box.ranges:
        return points
    place, (low, high) = box.inputs.index("maturity"), box.ranges["maturity"]
    periods = _periods(box, points)
    earliest, counts = np.floor(low / periods), np.ceil(high / periods * (1 - ROUNDING))
    later, share = np.divmod(unit[:, place] * (1 - ROUNDING) * (counts - earliest), 1)
    soonest = np.minimum(np.maximum(_SOONEST, low * (periods == high)), periods / 2)
    times = (earliest + later) * periods + soonest * (periods / soonest) ** share
    points[:, place] = np.where((low <= times) & (times <= high), times, points[:, place])
    return points


def beside_levels(box: Box, unit: Array) -> Array:
    """The same as `before_dates`, with the spot a few standard deviations from a level by then."""
    points = before_dates(box, unit)
    for point, draws in zip(points, unit, strict=True):
        move_to_a_level(box, point, draws)
    return points


def move_to_a_level(box: Box, point: Array, draws: Array) -> None:
    """Scale the point's spots together, to put the worst beside a level that is in their range.

    The first spot's draw chooses the level and the distance.
    """
    try:
        model, contract = box.build(box.named(point))
    except InputError:  # it fails again when it is priced, and is then named
        return
    names = [name for name, _, kind in model.factors if kind == "spot" and name in box.ranges]
    spot = float(contract.triggering_spot(*model.spots))
    time, levels = min(levels_by_date(contract).items())
    if not (names and spot):
        return
    places, deviation = list(map(box.inputs.index, names)), _volatility(model, time) * time**0.5
    low, high = box.low[places], box.high[places]
    least, most = np.log(np.maximum(low, 1e-9) / point[places]), np.log(high / point[places])
    moves = [math.log(level / spot) for level in levels]
    moves = [m for m in moves if least.min() - 3 * deviation <= m <= most.max() + 3 * deviation]
    if moves:
        which, share = divmod(draws[places[0]] * (1 - ROUNDING) * len(moves), 1)
        move = moves[int(which)] + _SPREAD * deviation * logit(np.clip(share, 1e-3, 1 - 1e-3))
        if least.min() <= move <= most.max():
            point[places] = np.clip(point[places] * math.exp(move), low, high)


def at_dates(box: Box, vertices: Array, draws: Array) -> Array:
    """Where dates roll, the day before each is an end of the maturity's range. Some go there."""
    if "maturity" not in box.ranges or not box.period:
        return vertices
    (low, high), periods, moved = box.ranges["maturity"], _periods(box, vertices), vertices.copy()
    times = np.floor((low + draws / _AT_DATES * (high - low)) / periods) * periods + DAY
    chosen = (draws < _AT_DATES) & (low <= times) & (times <= high)
    moved[chosen, box.inputs.index("maturity")] = times[chosen]
    return moved


def near_own_spots(box: Box, points: Array, draws: Array) -> Array:
    """Where a surface's own spot varies, it is as a rule near the model's. Most points get it so.

    Args:
        draws: A uniform number for each point.
    """
    moves = _SPOT_MOVE * logit(np.clip(draws / _NEAR_OWN, 1e-3, 1 - 1e-3)) ** 3
    for name in box.templates:
        own, spot = slot_of(name, "spot"), "spot" + "".join(re.findall(r"_\d+$", name))
        if own in box.ranges and spot in box.ranges:
            near = np.clip(points[:, box.inputs.index(spot)] * np.exp(moves), *box.ranges[own])
            place = box.inputs.index(own)
            points[:, place] = np.where(draws < _NEAR_OWN, near, points[:, place])
    return points


def modest_moves(box: Box, points: Array, draws: Array) -> Array:
    """A fitted surface as a rule moves little, and alike at each tenor. Most points get it so.

    In so many inputs, Halton's own points all lie far from the middle.

    Args:
        draws: Two uniform numbers for each point.
    """
    size, unevenness = np.minimum(draws[:, :1] / _MODEST, 1), draws[:, 1:]
    for name, slots in box.templates.items():
        for move in ("level", "skew", "curvature") if _is_moved(box.fixed[name]) else ():
            places = [box.inputs.index(s) for s in box.fixed[name][move] if s in slots]
            own = points[:, places]
            smooth = own[:, :1] + (own[:, -1:] - own[:, :1]) * np.linspace(0, 1, len(places))
            moves = np.where(size < 1, np.sqrt(size) * (smooth + unevenness * (own - smooth)), own)
            points[:, places] = moves.clip(box.low[places], box.high[places])
    return points


def _is_moved(template: object) -> bool:
    return isinstance(template, Mapping) and template.get("name") == MovedSurface.name


def next_date(box: Box, points: Array) -> tuple[Array, Array]:
    """The time from each point to its next date, and the period, which may be its whole life."""
    times, periods = points[:, box.inputs.index("maturity")], _periods(box, points)
    later = np.maximum(np.ceil(times / periods * (1 - ROUNDING)) - 1, 0)
    return times - later * periods, periods


def _periods(box: Box, points: Array) -> Array:
    longest = box.ranges["maturity"][1]
    if box.period in box.ranges:
        return np.minimum(points[:, box.inputs.index(box.period)], longest)
    return np.full(len(points), min(box.held[box.period], longest) if box.period else longest)


def levels_by_date(contract: Contract) -> dict[float, list[float]]:
    """The spots that matter by each date with a payment, and by maturity, in order."""
    walls, knock_in = contract.knock_levels, contract.knock_in_terms
    always = [
        *([walls.lower, walls.upper] if walls else []),
        *([knock_in.level] if knock_in else []),
    ]
    dated = {contract.maturity: {*contract.kinks, *contract.discontinuities}}
    for payment in contract.dated_payments:
        dated.setdefault(payment.time, set()).update(payment.levels)
    return {
        time: sorted(level for level in dated[time].union(always) if 0 < level < math.inf)
        for time in sorted(dated)
    }


def _volatility(model: Model, time: float) -> float:
    state = [np.array([factor.start]) for factor in model.factors]
    diffusions = model.coefficients(max(time, _SOONEST) / 2, *state).diffusion
    pairs = zip(diffusions, model.spots, strict=False)
    return float(np.mean([np.abs(diffusion) / spot for diffusion, spot in pairs]))
