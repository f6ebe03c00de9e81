"""Delta and gamma of any claim, by differences between paths that share their noise.

A small bump would be taken by few paths past a level where the payoff jumps, and their noise would
grow without limit. So the bumps are a fair share of a standard deviation, and five spots make the
differences of fourth order, which leaves a bias far below the standard error. Glasserman 2003,
"Monte Carlo methods in financial engineering".
"""

import math

import numpy as np

from montecarlo.payoffs.claim import Claim, Outcome
from montecarlo.steppers import Stepper, stepper_for
from montecarlo.walk import Walk
from pricing_core import Array, Extremum
from pricing_core.models import Local

_BUMP, _WIDEST = 0.25, 0.1
"""A bump over the distance in which the price changes shape; and the most, over the spot."""
_ONE_SIDED_SHARE = 0.25
_CENTRED = np.arange(-2.0, 3.0)


class GreeksClaim(Claim):
    """A claim whose value is the first delta, followed by the other deltas and the gammas."""

    on_dates_only = False

    def __init__(self, claim: Claim) -> None:
        super().__init__(claim.stepper, claim.contract)
        self._claim, self.dates, self.static_hedge = claim, claim.dates, None
        self._bumps = [_bumps(claim, asset) for asset in range(claim.stepper.assets)]
        self._steppers = {
            (asset, bump): _stepper_at(claim.stepper, asset, 1 + bump)
            for asset, bumps in enumerate(self._bumps)
            for bump in bumps[bumps != 0]
        }

    def outcome(self, walk: Walk) -> Outcome:
        centre, deltas, gammas = self._claim.outcome(walk).value, [], []
        for asset, (spot, bumps) in enumerate(
            zip(self.stepper.model.spots, self._bumps, strict=True)
        ):
            moves = bumps[bumps != 0]
            walks = (walk.bumped(self._steppers[asset, bump], asset, 1 + bump) for bump in moves)
            changes = [self._claim.outcome(bumped).value - centre for bumped in walks]
            unit = np.abs(moves).min()
            slope, curvature = np.linalg.inv(np.vander(moves / unit, 5, True)[:, 1:])[:2]
            deltas.append(sum(map(np.multiply, slope / (unit * spot), changes)))
            gammas.append(sum(map(np.multiply, 2 * curvature / (unit * spot) ** 2, changes)))
        return Outcome(np.asarray(deltas[0]), np.array([*deltas[1:], *gammas]))


def _stepper_at(stepper: Stepper, asset: int, factor: float) -> Stepper:
    """The stepper for paths from a multiple of one spot: another, if the smile moves with that."""
    model, local = stepper.model, stepper.model.standard_diffusion
    if not (isinstance(local, Local) and local.multipliers[asset].follows_spot):
        return stepper
    moved = model.with_spot(asset, factor * model.spots[asset])
    return stepper_for(moved, stepper.scheme, stepper.log_spot)


def _bumps(claim: Claim, asset: int) -> Array:
    """The bumps as shares of the spot. None passes a level that is watched from today on."""
    bump, spot = min(_BUMP * _scale(claim, asset), _WIDEST), claim.stepper.model.spots[asset]
    contract, below, above = claim.contract, math.inf, math.inf
    if barriers := contract.barriers:
        if barriers.touched(spot):
            return bump * _CENTRED
        below, above = 1 - barriers.lower / spot, barriers.upper / spot - 1
    elif (knock_in := contract.knock_in_terms) and not knock_in.dates:
        if contract.triggering_spot(*claim.stepper.model.spots) >= knock_in.level:
            below = 1 - knock_in.level / (spot * contract.trigger_scales[asset])
    elif isinstance(watched := contract.observation, Extremum) and not contract.extremum_dates:
        room = abs((watched.so_far or spot) / spot - 1)
        below, above = (math.inf, room) if watched.highest else (room, math.inf)
    if min(below, above) > 2.5 * _ONE_SIDED_SHARE * bump:
        return min(bump, min(below, above) / 2.5) * _CENTRED
    away = min(_ONE_SIDED_SHARE * bump, max(below, above) / 5)
    return math.copysign(away, above - below) * (_CENTRED + 2)


def _scale(claim: Claim, asset: int) -> float:
    """The total volatility by maturity, or by an earlier date that has a level in reach."""
    contract, stepper, horizon = claim.contract, claim.stepper, claim.contract.maturity
    volatility, spot = stepper.volatility(horizon, asset), stepper.model.spots[asset]
    spot *= (
        contract.trigger_scales[asset]
        if contract.dated_payments or contract.knock_in_terms
        else 1.0
    )
    levels = [
        (payment.time, level) for payment in contract.dated_payments for level in payment.levels
    ]
    if (knock_in := contract.knock_in_terms) and knock_in.dates:
        levels.append((knock_in.dates[0], knock_in.level))
    if watched := contract.discrete_barriers:
        levels += [(watched.dates[0], level) for level in watched.levels[:2]]
    if isinstance(seen := contract.observation, Extremum) and contract.extremum_dates:
        levels.append((contract.extremum_dates[0], seen.so_far or math.inf))
    # A distant level is left three of its own deviations beyond the outermost bump.
    scales = [
        max(deviation, 2 * (abs(math.log(level / spot)) - 3 * deviation))
        for time, level in levels
        if 0 < level < math.inf and (deviation := volatility * math.sqrt(time))
    ]
    dates = contract.dates_watched
    # An average of the spots moves less than the last one does.
    life = float(np.mean(dates or horizon / 2)) / 1.5 if contract.observation else horizon
    return max(min([volatility * math.sqrt(life), *scales]), 1e-6)
