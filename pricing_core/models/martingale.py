"""Whether a model's discounted spots, with their dividends reinvested, are martingales.

There are two ways to fail. The drift may not be the short rate less the yield. Or it may be, but
the volatility grows so fast that the spot is a strict local martingale, whose mean falls short of
its forward (Cox and Hobson 2005, "Local martingales, bubbles and option prices"). The share that is
lost is the chance that the state explodes under the measure with the spot as numeraire.
"""

import math

import numpy as np

from pricing_core.arrays import Array
from pricing_core.curves import each_asset, forward_rate
from pricing_core.models.base import Model
from pricing_core.models.diffusions import ConstantElasticity
from pricing_core.models.probes import probe_states, probe_times

_NEGLIGIBLE_DRIFT = 1e-7
_NEGLIGIBLE_LOSS = 1e-5
_RUNG, _TODAY = 0.25, 40
_LADDER = np.exp(_RUNG * (np.arange(161) - _TODAY))
_STEPS = 64


@np.errstate(all="ignore")
def wrong_drift(model: Model, horizon: float) -> str | None:
    """Where a spot's drift is not the short rate less its yield, if it is so anywhere."""
    state, jumps, assets = probe_states(model), model.jumps, len(model.spots)
    for time in probe_times(horizon):
        drift, _, rate = model.coefficients(time, *state)
        growths = np.array([drift[asset] / state[asset] for asset in range(assets)])
        growths[0] += jumps.drift_compensator if jumps else 0.0
        yields = [forward_rate(q, time) for q in each_asset(model.dividend_yield, assets)]
        excess = growths + np.reshape(yields, (-1, 1)) - rate
        wrong = np.argwhere(np.abs(excess) > _NEGLIGIBLE_DRIFT)
        if wrong.size:
            asset, column = wrong[0]
            name = model.factors[asset].name
            return (
                f"under {model.name} the discounted {name} is not a martingale: at time {time:.3g} "
                f"and {name} {state[asset][column]:.4g} it drifts by {excess[asset, column]:.3g} a "
                f"year; make its drift (discount_rate - dividend_yield) * {name} or, if it is "
                "meant, set martingale = False in the class"
            )
    return None


@np.errstate(all="ignore")
def bubble(model: Model, horizon: float) -> str | None:
    """Which spot is a strict local martingale, if one loses enough of its mean to matter."""
    standard = model.standard_diffusion
    if standard and not (isinstance(standard, ConstantElasticity) and standard.exponent > 1):
        return None
    for asset, spot in enumerate(model.spots):
        if spot and (lost := _lost_share(model, asset, horizon)) > _NEGLIGIBLE_LOSS:
            return (
                f"under {model.name} the discounted {model.factors[asset].name} is a strict local "
                f"martingale: it loses about {lost:.2g} of its mean by time {horizon:g}, and a "
                "call can be off by that share of the spot; cap the volatility at high levels"
            )
    return None


def _lost_share(model: Model, asset: int, horizon: float) -> float:
    """The spot itself is tried for an explosion, and then each variance, with the rest held."""
    growth, own_volatility = _under_numeraire(model, asset, asset, horizon)
    lost = _explosion(growth, own_volatility, horizon)
    if own_volatility[-1] >= own_volatility[_TODAY] / 2:  # else the spot's rise calms the variance
        for index, factor in enumerate(model.factors):
            if factor.kind == "variance" and factor.start:
                lost = max(
                    lost, _explosion(*_under_numeraire(model, asset, index, horizon), horizon)
                )
    return lost


def _under_numeraire(model: Model, asset: int, index: int, horizon: float) -> tuple[Array, Array]:
    """The drift and the volatility of the log of one factor, on a ladder of its levels."""
    state = [np.full(_LADDER.size, float(factor.start)) for factor in model.factors]
    state[index] = level = state[index] * _LADDER
    drift, diffusion, _ = model.coefficients(horizon / 2, *state)
    volatility = diffusion[index] / level
    pull = model.correlation_matrix[asset, index] * diffusion[asset] / state[asset]
    return drift[index] / level + volatility * (pull - volatility / 2), np.abs(volatility)


def _explosion(growth: Array, volatility: Array, horizon: float) -> float:
    """The chance of leaving the top of the ladder, if the climb gets ever faster; or else 0.

    It is that of a Markov chain on the rungs, by exponential fitting and implicit steps.
    """
    usable = int(np.isfinite(growth).cumprod().sum())
    growth, volatility = growth[:usable], volatility[:usable]
    if usable < 2 * _TODAY or not growth[-1] > 1.1 * abs(growth[-_TODAY]) + 1 / horizon:
        return 0.0
    flow, half = np.abs(growth) * _RUNG / 2 + 1e-300, volatility**2 / 2
    half = flow / np.tanh(flow / half)
    up, down = ((half + way * growth * _RUNG / 2) / _RUNG**2 for way in (1, -1))
    down[0] = up[-1] = down[-1] = 0.0
    generator = np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(up + down)
    step = np.linalg.inv(np.eye(usable) - horizon / _STEPS * generator)
    lost = float(np.linalg.matrix_power(step, _STEPS)[_TODAY, -1])
    return lost if math.isfinite(lost) else 0.0
