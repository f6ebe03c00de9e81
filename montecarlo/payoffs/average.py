"""Payoffs on the mean of the spot: over some dates, or over all times by the trapezium rule.

All arrays are [path]. The geometric control is from Kemna and Vorst 1990, "A pricing method for
options based on average asset values".
"""

import math
from collections.abc import Iterator

import numpy as np

from montecarlo.numerics.linear import combination
from montecarlo.payoffs.claim import Claim, Outcome
from montecarlo.random import Noise
from montecarlo.steppers import Paths, Stepper
from montecarlo.walk import Walk
from pricing_core import Array, Average, Contract, VanillaPayoff
from pricing_core.formulas import black


class AverageClaim(Claim):
    """An arithmetic Asian also gets the geometric one as a control variate."""

    def __init__(self, stepper: Stepper, contract: Contract, average: Average) -> None:
        super().__init__(stepper, contract)
        self._fixings, self._geometric = sorted(average.dates), average.geometric
        self._terms = terms = contract.average_terms
        self.dates = (*self._fixings, contract.maturity)
        self._continuous = terms.continuous and contract.maturity > 0
        if self._continuous:
            self.exact = self.on_dates_only = False
            self.order = 2.0 if stepper.exact and not stepper.model.jumps else stepper.order
        self._control, payoff = None, contract.standard_payoff
        # The geometric mean of a single fixing would be the contract itself.
        several = self._continuous or (len(self._fixings) > 1 and self._fixings[-1] > 0)
        if several and not average.geometric and isinstance(payoff, VanillaPayoff):
            strike = (payoff.strike - terms.whole(0.0, False)) / (1 - terms.past_share)
            if strike > 0:
                self._control = GeometricControl(stepper, payoff._replace(strike=strike))

    def outcome(self, walk: Walk) -> Outcome:
        mean, martingales = np.zeros_like(walk.paths.state[0]), np.zeros_like(walk.paths.gains)
        for weight, spot, paths in self._weighted(walk):
            with np.errstate(divide="ignore"):
                mean += weight * (np.log(spot) if self._geometric else spot)
            martingales += weight * self.martingales(paths)
        paths = walk.to(self.contract.maturity)
        average = self._terms.whole(np.exp(mean) if self._geometric else mean, self._geometric)
        controls = [self.martingales(paths), martingales]
        if self._control:
            controls.append(self._control(walk.noise, *self._dates_and_weights(walk.noise)))
        return Outcome(paths.discount * self.payoff(paths.state[0], average), np.vstack(controls))

    def _weighted(self, walk: Walk) -> Iterator[tuple[float, Array, Paths]]:
        """Each spot with its weight, and the paths by then."""
        if not self._continuous:
            for date in self._fixings or [0.0]:
                paths = walk.to(date) if date else walk.paths
                yield 1 / (len(self._fixings) or 1), paths.state[0], paths
            return
        for length, start, end in walk.stretches():
            yield length / self.contract.maturity / 2, start, walk.paths
            yield length / self.contract.maturity / 2, end, walk.paths

    def _dates_and_weights(self, noise: Noise) -> tuple[Array, Array]:
        if not self._continuous:
            return np.array(self._fixings), np.full(len(self._fixings), 1 / len(self._fixings))
        halves = np.diff(noise.times) / noise.times[-1] / 2
        return noise.times, np.append(halves, 0.0) + np.append(0.0, halves)


class GeometricControl:
    """The geometric Asian on a lognormal shadow that shares the spot's Brownian motion.

    Its mean is Black's formula under every model. Under Black-Scholes the shadow is the spot,
    unless that is so wild that a tamer one makes the better control.
    """

    def __init__(self, stepper: Stepper, payoff: VanillaPayoff) -> None:
        self._stepper, self._payoff = stepper, payoff

    def __call__(self, noise: Noise, dates: Array, weights: Array) -> Array:
        stepper, payoff, horizon = self._stepper, self._payoff, float(dates[-1])
        volatility = min(stepper.volatility(horizon), 2 / math.sqrt(horizon))
        drift = stepper.market.growth(horizon) / horizon - volatility**2 / 2
        median = stepper.model.spots[0] * math.exp(drift * (dates @ weights))
        to_come = np.append(np.cumsum(weights[::-1])[::-1], 0.0)
        variance = volatility**2 * float(to_come[:-1] ** 2 @ np.diff(dates, prepend=0.0))
        shock = np.zeros(noise.shape.paths)
        for times, normals in noise.stretches(0, len(noise.times) - 1):
            shares = to_come[dates.searchsorted(times[:-1], side="right")]
            loadings = np.outer(shares * np.sqrt(np.diff(times)), volatility * stepper.root[0])
            shock += combination(loadings, normals.reshape(-1, len(shock)))
        mean = black(payoff.option, median * math.exp(variance / 2), payoff.strike, variance)
        centred: Array = payoff(median * np.exp(shock)) - mean
        return centred
