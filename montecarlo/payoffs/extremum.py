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
        highest, so_far = self._extremum
        side, further = (1.0, np.maximum) if highest else (-1.0, np.minimum)
        generator = walk.noise.spare()
        today = walk.paths.state[0].copy()
        record = walk.lamperti(today)
        for start, end, variance, *_ in walk.moves():
            excess = 2 * variance * generator.standard_exponential(len(start))
            peak = (start + end + side * np.sqrt((end - start) ** 2 + excess)) / 2
            record = further(record, peak)
        # Today's spot is kept as given, free of the rounding in its transform.
        seen = np.where(record == walk.lamperti(today), today, walk.inverse_lamperti(record))
        if so_far is not None:
            seen = further(seen, so_far)
        paths = walk.paths
        return Outcome(paths.discount * self.payoff(paths.state[0], seen), self.martingales(paths))
