"""Barriers, watched between the steps too.

A Brownian bridge of variance v that starts a and ends b above a level touches it with probability
exp(-2 a b / v). All arrays are [path]. Glasserman 2003, "Monte Carlo methods in financial
engineering".
"""

import math

import numpy as np

from montecarlo.payoffs.claim import Claim, Outcome
from montecarlo.steppers import Stepper
from montecarlo.walk import Walk
from pricing_core import Array, Barriers, Contract
from pricing_core.compiled import kernel

_NEGLIGIBLE = 15.0  # exp(-2 * this) is 1e-13


class BarrierClaim(Claim):
    """Each path carries the probability that its Brownian bridges never touched a level.

    Weighting by it, instead of drawing the crossings, leaves less variance and a smoother price.
    """

    on_dates_only = False

    def __init__(self, stepper: Stepper, contract: Contract, barriers: Barriers) -> None:
        super().__init__(stepper, contract)
        self._barriers = barriers
        self._touched = barriers.touched(stepper.model.spots[0])
        if self._touched and barriers.knock == "out":
            self.dates = (0.0,)
        needs_hit_time = barriers.knock == "out" and barriers.rebate != 0
        self.exact = self._touched or not (needs_hit_time or stepper.model.jumps)

    def outcome(self, walk: Walk) -> Outcome:
        lower, upper, knock, rebate = self._barriers
        alive = np.full_like(walk.paths.state[0], not self._touched)
        paid = 1 - alive  # the value of 1 paid at the hit
        if not self._touched:
            # The steps themselves absorb at 0, so a bridge to that level would count it twice.
            low = float(walk.lamperti(lower)) if lower > 0 else -math.inf
            high = float(walk.lamperti(upper))
            hit, late = np.empty_like(alive), np.empty_like(alive)
            for move in walk.moves():
                crossing(move.start, move.end, move.variance, low, high, hit, late)
                if lower == 0:
                    hit[walk.paths.state[0] == 0] = 1.0
                hit *= alive
                alive -= hit
                if knock == "out" and rebate:
                    waited = late * (move.end_discount - move.start_discount)
                    paid += hit * (move.start_discount + waited)
        paths = walk.to(self.dates[-1])
        payoff = self.payoff(paths.state[0])
        if knock == "out":
            value = alive * payoff * paths.discount + rebate * paid
        else:
            value = ((1 - alive) * payoff + alive * rebate) * paths.discount
        return Outcome(value, self.martingales(paths))


@kernel
def crossing(
    start: Array, end: Array, variance: Array, low: float, high: float, hit: Array, late: Array
) -> None:
    """Fill `hit` with the probability that each Brownian bridge leaves (low, high).

    `late` gets the share of the step at which it does so: where a straight line to the end, or to
    the end's mirror image, meets the nearer level.
    """
    width = high - low
    for j in range(len(start)):
        above, ends_above = start[j] - low, end[j] - low
        below, ends_below = high - start[j], high - end[j]
        near_low = above * ends_above < below * ends_below
        first, last = (above, ends_above) if near_low else (below, ends_below)
        late[j] = first / (first + abs(last)) if 0 < first < math.inf else 0.0
        if min(above, ends_above, below, ends_below) <= 0 or 6 * width * width < variance[j]:
            hit[j] = 1.0
        elif first * last >= _NEGLIGIBLE * variance[j]:
            hit[j] = 0.0
        else:
            hit[j] = _images(first, last, width, variance[j])


@kernel
def _images(first: float, last: float, width: float, variance: float) -> float:
    """The chance of leaving (0, width) between `first` and `last`, by repeated reflection."""
    total, shift = math.exp(-2 * first * last / variance), width
    while (shift - first) * (shift - last) < _NEGLIGIBLE * variance:
        for signed in (shift, -shift):
            total += math.exp(-2 * (signed + first) * (signed + last) / variance)
            total -= math.exp(-2 * signed * (signed + last - first) / variance)
        shift += width
    return min(max(total, 0.0), 1.0)
