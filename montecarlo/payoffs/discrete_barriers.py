"""Barriers that are looked at on dates alone. All arrays are [path]."""

import numpy as np

from montecarlo.payoffs.claim import Claim, Outcome
from montecarlo.steppers import Stepper
from montecarlo.walk import Walk
from pricing_core import Contract, DiscreteBarriers


class DiscreteBarrierClaim(Claim):
    """A further control is the asset held until the knock."""

    def __init__(self, stepper: Stepper, contract: Contract, watched: DiscreteBarriers) -> None:
        super().__init__(stepper, contract)
        self._watched = watched
        self.dates = (*watched.dates, contract.maturity)

    def outcome(self, walk: Walk) -> Outcome:
        lower, upper, knock, rebate = self._watched.levels
        stopped = self.martingales(walk.paths)
        alive, paid = np.ones(stopped.shape[1], bool), np.zeros(stopped.shape[1])
        for date in self._watched.dates:
            paths = walk.to(date)
            hit = np.flatnonzero(alive & ((paths.state[0] <= lower) | (paths.state[0] >= upper)))
            if len(hit):
                alive[hit], stopped[:, hit] = False, self.martingales(paths)[:, hit]
                paid[hit] = np.broadcast_to(paths.discount, len(paid))[hit]
        paths = walk.to(self.contract.maturity)
        payoff, final = self.payoff(paths.state[0]), self.martingales(paths)
        if knock == "out":
            value = alive * payoff * paths.discount + rebate * paid
        else:
            value = np.where(alive, rebate, payoff) * paths.discount
        return Outcome(value, np.vstack([final, np.where(alive, final, stopped)]))
