"""How far each factor can travel, read from the model's coefficients alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing_core import Jumps, Lognormal, Model
from pricing_core.arrays import Array, Field
from pricing_core.compiled import jitable, kernel
from pricing_core.curves import each_asset, forward_rates
from pricing_core.market import curve_times
from pricing_core.models.local import Local, log_of
from solvers.mesh.growth import Growth

_RUNG = 0.25
_LADDER = np.exp(_RUNG * np.arange(-80.0, 81.0))
_MIDDLE = _LADDER.size // 2
VARIANCES = np.geomspace(1e-8, 1e4, 57)
_SAMPLED_TIMES = 12
_DRIVER_DEVIATIONS, _BOTTOM_DEVIATIONS = 4.5, 2.0


class Driver(NamedTuple):
    """The range of a variance or a rate over the life of the contract.

    Attributes:
        mean: Its expected value, averaged over time.
        stressed: A high value that it may well keep for long.
        deviation: Its standard deviation at the end; for a variance, that of its square root.
        memory: The standard deviation of its integral over time, per unit of `deviation`.
        vol_of_vol: For a variance, its diffusion over its square root.
        unreached: For a variance, a level that it seldom falls below.
    """

    low: float
    high: float
    mean: float
    stressed: float
    deviation: float
    memory: float
    vol_of_vol: float = 0.0
    unreached: float = 0.0


@dataclass(frozen=True)
class SpotReach:
    """How a spot spreads, in its logarithm.

    Attributes:
        growth: Its drift, as a rate.
        deviation: Its typical standard deviation at the end, jumps aside.
        lognormal: Whether its drift and diffusion are proportional to it, and nothing else in
            the model depends on it.
        ladder: The stressed standard deviation at levels `anchor` times a power of exp(1/4).
        leap: How far jumps may carry it, or bring it from.
        jump_deviation: The standard deviation of their sum.
    """

    growth: Growth
    deviation: float
    lognormal: bool
    anchor: float
    ladder: Array
    leap: float = 0.0
    jump_deviation: float = 0.0

    def beyond(self, level: float, deviations: float) -> float:
        """The spot that many standard deviations above `level`, or below; 0 if it gets there."""
        start = math.log(level / self.anchor)
        if self.lognormal:
            travel = lognormal_travel(float(self.ladder[_MIDDLE]), abs(deviations))
        else:
            travel = _walk(self.ladder, start, deviations)
        travel = math.hypot(travel, self.leap)
        return level * math.exp(math.copysign(travel, deviations))


@dataclass(frozen=True)
class Life:
    """The time up to `horizon`, and the (time, weight) pairs that average a coefficient over it."""

    horizon: float
    samples: list[tuple[float, float]]

    @classmethod
    def of(cls, model: Model, horizon: float, breakpoints: Sequence[float]) -> "Life":
        count = _SAMPLED_TIMES // len(model.factors) if model.time_dependent else 1
        edges = {horizon * i / count for i in range(count + 1)}
        spans = pairwise(sorted(edges.union(time for time in breakpoints if 0 < time < horizon)))
        return cls(horizon, [((a + b) / 2, (b - a) / horizon) for a, b in spans])


def drivers(model: Model, life: Life) -> dict[int, Driver]:
    """The range of each factor that is not a spot, by its position."""
    factors = enumerate(model.factors)
    return {i: _driver(model, i, life) for i, factor in factors if factor.kind != "spot"}


def spot_reach(
    model: Model, index: int, anchor: float, life: Life, others: dict[int, Driver]
) -> SpotReach:
    """The reach of the spot at position `index`, looked at around the level `anchor`."""
    factors, spots, horizon = model.factors, anchor * _LADDER, life.horizon
    typical = [others[i].mean if i in others else f.start for i, f in enumerate(factors)]
    drift, diffusion, alone = _along(model, index, spots, typical, life)
    growths, deviations = drift / spots, diffusion / spots * math.sqrt(horizon)
    ladder = deviations
    if others:
        stressed = [others[i].stressed if i in others else f.start for i, f in enumerate(factors)]
        ladder = _along(model, index, spots, stressed, life)[1] / spots * math.sqrt(horizon)
    rates = [d.deviation * d.memory for i, d in others.items() if factors[i].kind == "rate"]
    jumps = model.jumps
    leap, jump_deviation = _jump_reach(jumps, horizon) if isinstance(jumps, Jumps) else (0.0, 0.0)
    return SpotReach(
        growth=_growth(model, index, anchor, typical, life) or Growth((float(growths[_MIDDLE]),)),
        deviation=math.hypot(deviations[_MIDDLE], *rates),
        lognormal=alone and _is_flat(growths) and _is_flat(deviations),
        anchor=anchor,
        ladder=np.hypot(ladder, math.hypot(*rates)) if rates else ladder,
        leap=leap,
        jump_deviation=jump_deviation,
    )


def _growth(
    model: Model, index: int, level: float, state: Sequence[float], life: Life
) -> Growth | None:
    """A spot's drift as a rate in each period of the model's curves, if they have several."""
    times = curve_times(model, life.horizon)
    if not times:
        return None
    rates = []
    for start, end in pairwise((0.0, *times, life.horizon)):
        period = Life(end, [sample for sample in life.samples if start <= sample[0] <= end])
        drift = _along(model, index, np.array([level]), state, period)[0].item()
        rates.append(drift / level / sum(weight for _, weight in period.samples))
    return Growth(tuple(rates), times)


def _along(
    model: Model, index: int, levels: Array, state: Sequence[float], life: Life
) -> tuple[Array, Array, bool]:
    """One factor's mean drift and root-mean-square diffusion over time, at each of `levels`.

    Also whether the model's other coefficients do not depend on this factor.
    """
    local = model.standard_diffusion
    if isinstance(local, Local) and index < len(local.multipliers) and not model.jumps:
        return *_along_a_surface(model, local, index, levels, state, life), True
    point: list[Field] = [np.array([value]) for value in state]
    point[index] = levels
    drift, square = np.zeros(levels.size), np.zeros(levels.size)
    with np.errstate(all="ignore"):
        for time, weight in life.samples:
            equation = model.coefficients(time, *point)
            drift += weight * equation.drift[index]
            square += weight * np.square(equation.diffusion[index])
    fields = (*equation.drift, *equation.diffusion, equation.discount_rate)
    its_fields = (index, index + len(state))
    alone = all(getattr(f, "size", 1) == 1 for i, f in enumerate(fields) if i not in its_fields)
    return drift, np.sqrt(square), alone


def _along_a_surface(
    model: Model, local: Local, asset: int, spots: Array, state: Sequence[float], life: Life
) -> tuple[Array, Array]:
    """The same for a spot with a local volatility, which takes all the times at once."""
    (times, weights), base = np.array(life.samples).T.copy(), local.base
    income = each_asset(model.dividend_yield, len(local.multipliers))[asset]
    carry = np.sum(weights * (forward_rates(model.rate, times) - forward_rates(income, times)))
    variance = base.volatilities[asset] ** 2 if isinstance(base, Lognormal) else state[1]
    multipliers = weights @ local.multipliers[asset](times, log_of(spots))
    return carry * spots, np.sqrt(variance * multipliers) * spots


@jitable
def lognormal_travel(deviation: float, deviations: float) -> float:
    """The distance in log spot that holds so many standard deviations, and the log's drift."""
    return min(deviations * deviation + deviation**2 / 2, 40)


def _driver(model: Model, index: int, life: Life) -> Driver:
    """Treats the drift as linear: the factor relaxes from its start at a constant speed."""
    state = [factor.start for factor in model.factors]
    start, bump, horizon = state[index], 1e-3, life.horizon
    levels = np.concatenate(([start, start + bump], VARIANCES))
    drift, diffusions, _ = _along(model, index, levels, state, life)
    pull, speed = float(drift[0]), float(drift[0] - drift[1]) / bump
    if model.factors[index].kind != "rate":
        return variance_driver(start, pull, speed, diffusions[2:] ** 2, horizon)
    low, high, mean, lag, memory = _relaxing(start, pull, speed, horizon)
    deviation = float(diffusions[0]) * math.sqrt(_relaxed(2 * speed, horizon))
    margin = _DRIVER_DEVIATIONS * deviation + max((high - low) / 2, 1e-3)
    # Discounting weighs the paths with low rates most.
    return Driver(low - margin - deviation**2 * lag, high + margin, mean, mean, deviation, memory)


@jitable
def variance_driver(
    start: float, pull: float, speed: float, squares: Array, horizon: float
) -> Driver:
    """`pull` is the drift today, and `squares` the squared diffusion at each of `VARIANCES`."""
    low, high, mean, lag, memory = _relaxing(start, pull, speed, horizon)

    def root_deviation(level: float) -> float:
        return math.sqrt(_square_at(level, squares) * lag / level) / 2

    # The square root of a variance is close to normal.
    root = math.sqrt(max(high, 1e-8))
    deviation = root_deviation(root**2)
    tail = root_deviation((root + 2 * deviation) ** 2)
    top = (1.15 * root + _DRIVER_DEVIATIONS * tail) ** 2
    stressed = (math.sqrt(max(mean, 0)) + deviation * min(1, 2 * memory / horizon)) ** 2
    stressed, vol_of_vol = stressed if high > 0 else 0.0, 2 * deviation / math.sqrt(lag)
    bottom = max(0.85 * math.sqrt(max(low, 0)) - _BOTTOM_DEVIATIONS * deviation, 0) ** 2
    return Driver(0.0, top, max(mean, 0), stressed, deviation, memory, vol_of_vol, bottom)


@kernel
def _square_at(level: float, squares: Array) -> float:
    """Linear between `VARIANCES`, and flat beyond. numpy's `interp` takes seconds to compile."""
    for above in range(1, VARIANCES.size):
        if level <= VARIANCES[above]:
            break
    share = (VARIANCES[above] - level) / (VARIANCES[above] - VARIANCES[above - 1])
    return float(squares[above] + min(max(share, 0), 1) * (squares[above - 1] - squares[above]))


@jitable
def _relaxing(
    start: float, pull: float, speed: float, horizon: float
) -> tuple[float, float, float, float, float]:
    """The least and the greatest expected value, its mean, `_relaxed`, and a driver's `memory`."""
    lag = _relaxed(speed, horizon)
    end = start + pull * lag
    slow = abs(speed * horizon) < 1e-4
    mean = start + pull * (horizon / 2 if slow else (1 - lag / horizon) / speed)
    memory = min(horizon / math.sqrt(3), math.sqrt(2 * horizon / speed) if speed > 0 else math.inf)
    return min(start, end), max(start, end), mean, lag, memory


@jitable
def _relaxed(speed: float, time: float) -> float:
    """The integral of exp(-speed t) up to `time`."""
    decay = max(speed * time, -10)
    return time if abs(decay) < 1e-8 else -time * math.expm1(-decay) / decay


def _jump_reach(jumps: Jumps, horizon: float) -> tuple[float, float]:
    """One rare jump, on top of the drift and scatter of the usual ones; and their deviation."""
    count = jumps.intensity * horizon
    rare = 1e-4 / count if count > 0.01 else 0.01
    lowest, highest = jumps.quantile(np.array([rare, 1 - rare]))
    usual = jumps.quantile((np.arange(64) + 0.5) / 64)
    deviation = math.sqrt(count * np.mean(usual**2))
    scatter = count * abs(usual.mean()) + 4 * deviation
    return float(min(max(-lowest, highest) + scatter, 30)), deviation


@kernel
def _is_flat(values: Array) -> bool:
    for value in values:  # noqa: SIM110 (numba compiles no generators)
        if not abs(value - values[0]) <= 1e-12 * (1 + abs(value)):
            return False
    return True


@kernel
def _walk(ladder: Array, start: float, deviations: float) -> float:
    """The distance in log spot that uses up `deviations`, each at its local size."""
    direction = 1 if deviations > 0 else -1
    left, travel = abs(deviations), 0.0
    rung = min(max(_MIDDLE + round(start / _RUNG), 1), ladder.size - 2)
    while 0 < rung < ladder.size - 1:
        local = max(ladder[rung], ladder[rung + direction])
        if not local * left > _RUNG:
            return travel + (local * left if local > 0 else 0.0)
        left -= _RUNG / local
        travel += _RUNG
        rung += direction
    return travel if direction > 0 else math.inf
