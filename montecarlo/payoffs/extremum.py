"""Payoffs on the highest or lowest spot.

All arrays are [path]. Beaglehole, Dybvig and Zhou 1997, "Going to extremes: correcting simulation
bias in exotic option valuation".
"""

import numpy as np

from montecarlo.payoffs.claim import Claim, Outcome
from montecarlo.steppers import Stepper
from montecarlo.walk import Walk
from pricing_core import Contract, Extremum


class ExtremumClaim(Claim):
    """Draws the extremum of each step's Brownian bridge, so nothing between steps is missed.

    A bridge from a to b with variance v peaks at (a + b + sqrt((b - a)**2 + 2 v E)) / 2, where E
    is a standard exponential.
    """

    on_dates_only = False

    def __init__(self, stepper: Stepper, contract: Contract, extremum: Extremum) -> None:
        super().__init__(stepper, contract)
        self._extremum = extremum
        self.exact = stepper.model.jumps is None

    def outcome(self, walk: Walk) -> Outcome:
        (highest, so_far), further = self._extremum, self._extremum.further
        side = 1.0 if highest else -1.0
        generator = walk.noise.spare()
        today = walk.paths.state[0].copy()
        record = walk.lamperti(today)
        for start, end, variance, *_ in walk.moves():
            excess = 2 * variance * generator.standard_exponential(len(start))
            peak = (start + end + side * np.sqrt((end - start) ** 2 + excess)) / 2
            record = further(record, peak)
        # Today's spot is kept as given, free of the rounding in its transform.
        seen = np.where(record == walk.lamperti(today), today, walk.inverse_lamperti(record))
        seen = further(seen, self.stepper.model.spots[0] if so_far is None else so_far)
        paths = walk.paths
        return Outcome(paths.discount * self.payoff(paths.state[0], seen), self.martingales(paths))


class DiscreteExtremumClaim(Claim):
    """The extremum over some dates."""

    def __init__(self, stepper: Stepper, contract: Contract, extremum: Extremum) -> None:
        super().__init__(stepper, contract)
        self._extremum, self._watched = extremum, contract.extremum_dates
        self.dates = (*self._watched, contract.maturity)

    def outcome(self, walk: Walk) -> Outcome:
        first, *later = self._watched
        seen, so_far = walk.to(first).state[0].copy(), self._extremum.so_far
        for date in later:
            seen = self._extremum.further(seen, walk.to(date).state[0])
        seen = seen if so_far is None else self._extremum.further(seen, so_far)
        paths = walk.to(self.contract.maturity)
        return Outcome(paths.discount * self.payoff(paths.state[0], seen), self.martingales(paths))
