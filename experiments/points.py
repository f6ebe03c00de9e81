"""The points on which a surrogate is judged: uniform ones, those of a market, and the vertices."""

from itertools import product

import numpy as np

from pricing_core import Array
from surrogate import Box, Surrogate

DAY = 1 / 365
STRIKE = 100.0
_MOST_INPUTS_TO_LIST = 14
HESTON_FITS = {
    "variance": (0.0, 0.05),
    "long_variance": (0.0, 0.07),
    "vol_of_vol": (0.5, np.inf),
    "correlation": (-1.0, -0.5),
}
"""Where fits of Heston's model to listed options lie."""


def uniform(box: Box, count: int, random: np.random.Generator) -> Array:
    return box.scale(random.random((count, len(box.inputs))))


def market(box: Box, count: int, random: np.random.Generator) -> Array:
    """Maturities even in the log from two days to two years; spots within two deviations."""
    if any(name.startswith("forward_volatility") for name in box.inputs):
        return _under_a_smile(box, count, random)
    point = dict(zip(box.inputs, uniform(box, count, random).T, strict=True))

    def within(name: str, low: float, high: float) -> tuple[float, float]:
        return max(low, box.ranges[name][0]), min(high, box.ranges[name][1])

    point["maturity"] = np.exp(random.uniform(*np.log(within("maturity", 2 * DAY, 2)), count))
    for name, ends in HESTON_FITS.items() if "variance" in point else ():
        point[name] = random.uniform(*within(name, *ends), count)
    for name in (name for name in box.inputs if name.startswith("spot")):
        deviation = _volatility(point, name.removeprefix("spot")) * np.sqrt(point["maturity"])
        point[name] = STRIKE * np.exp(deviation * random.uniform(-2, 2, count))
    return np.clip(np.column_stack(list(point.values())), box.low, box.high)


def _under_a_smile(box: Box, count: int, random: np.random.Generator) -> Array:
    """A smooth term structure, a steep skew, and the next date from a day away, even in its log.

    The spot is within two deviations of the strike by maturity.
    """
    point = dict(zip(box.inputs, uniform(box, count, random).T, strict=True))
    longest, period = box.ranges["maturity"][1], _period(box)
    later = random.integers(round(longest / period), size=count)
    point["maturity"] = later * period + DAY * (period / DAY) ** random.random(count)
    for spot in (name for name in box.inputs if name.startswith("spot")):
        asset = spot.removeprefix("spot")
        times = np.array(box.fixed[f"surface{asset}"]["times"])
        short, long = random.uniform(0.08, 0.45, count), random.uniform(0.15, 0.3, count)
        speed = random.uniform(0.5, 4, count)
        for number, time in enumerate(times - np.diff(times, prepend=0) / 2, 1):
            volatility = long + (short - long) * np.exp(-speed * time)
            point[f"forward_volatility{asset}_{number}"] = volatility
        for name, (low, high) in {"skew": (0, 0.4), "curvature": (0.5, 1)}.items():
            if ends := box.ranges.get(name + asset):
                point[name + asset] = np.interp(random.uniform(low, high, count), (0, 1), ends)
        deviation = (short + long) / 2 * np.sqrt(point["maturity"])
        spots = STRIKE * np.exp(deviation * random.uniform(-2, 2, count))
        inside = (box.ranges[spot][0] <= spots) & (spots <= box.ranges[spot][1])
        point[spot] = np.where(inside, spots, point[spot])
    return np.clip(np.column_stack(list(point.values())), box.low, box.high)


def _period(box: Box) -> float:
    return float(box.held.get("observation_period") or box.ranges["maturity"][1])


def near_boundary(fitted: Surrogate, count: int, random: np.random.Generator) -> Array:
    """Uniform points, each with its spot moved to within 3% of the learned exercise boundary."""
    box, spot = fitted.box, fitted.box.inputs.index("spot")
    points = uniform(box, 50 * count, random)
    boundaries = fitted.exercise_boundary(**dict(zip(box.inputs, points.T, strict=True)))
    points[:, spot] = boundaries * random.uniform(0.97, 1.03, len(points))
    inside = (points[:, spot] >= box.low[spot]) & (points[:, spot] <= box.high[spot])
    return np.asarray(points[inside][:count])


def _volatility(point: dict[str, Array], asset: str) -> Array:
    if "variance" in point:
        return np.sqrt((point["variance"] + point["long_variance"]) / 2)
    if "scale" in point:
        return point["scale"] * STRIKE ** (point["exponent"] - 1)
    return point[f"volatility{asset}"]


def vertices(box: Box, count: int, random: np.random.Generator) -> Array:
    """Up to `count` of them, from one day before the maturity, and before any date that rolls."""
    place, period = box.inputs.index("maturity"), _period(box)
    if len(box.inputs) <= _MOST_INPUTS_TO_LIST:
        points = box.scale(np.array(list(product((0.0, 1.0), repeat=len(box.inputs)))))
    else:
        points = box.scale(random.integers(2, size=(count, len(box.inputs))).astype(float))
    times = points[:, place]
    if (dates := round(box.high[place] / period)) > 1:
        times += (times == 0) * period * random.integers(dates, size=len(points))
    times += DAY * (times % period == 0) * (times < box.high[place])
    return random.permutation(points)[:count]
