"""The part of the error that a sample's own variance cannot show: what no path reached."""

import math

import numpy as np

from montecarlo.payoffs.claim import Claim
from montecarlo.statistics.estimator import Estimator

_NOTICEABLE = 0.05


def resolution(claim: Claim, paths: int) -> float:
    """About what one more path could change the price by, were it the first to pass a strike.

    No standard error is reported below this, or an option that no path reached would look exact.
    """
    model, contract, horizon = claim.stepper.model, claim.contract, claim.dates[-1]
    deviation = claim.stepper.volatility(horizon) * math.sqrt(horizon)
    if model.jumps and horizon > 0 and model.spots[0] > 0:
        deviation = max(deviation, min(model.jumps.intensity * horizon, 0.1))
    if not deviation > 0:
        return 0.0
    if contract.discontinuities:
        return contract.size(model) / paths
    # The furthest of the paths lies about 4 deviations out, and overshoots by a quarter of one.
    return min(contract.size(model), max(model.spots)) * min(deviation / 4, 1.0) / paths


def missed_tail(claim: Claim, estimator: Estimator, paths: int) -> float:
    """How far the price may be off because the paths failed to find the assets' known mean.

    With a huge variance, nearly all of a spot's mean lies on paths too rare to be drawn. A payoff
    that stops growing can lose no more there than one path's worth.
    """
    spots = np.array(claim.stepper.model.spots)
    rows = slice(1, 1 + claim.martingale_count)
    shortfall = np.where(estimator.stray[rows], -estimator.pooled.mean[rows], 0.0).max()
    if not claim.stepper.log_spot or shortfall <= _NOTICEABLE * spots.max():
        return 0.0
    contract = claim.contract
    least = min(float(shortfall), contract.size(claim.stepper.model) / paths)
    if estimator.by_parity:
        return least
    if not (contract.observation or contract.underlying):
        near, far = (spots[:, None] * (1 + leap * np.eye(len(spots))) for leap in (1e6, 1e12))
        if np.array_equal(claim.payoff(*near), claim.payoff(*far)):
            return least
    return float(shortfall)
