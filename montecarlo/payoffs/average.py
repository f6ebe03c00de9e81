"""Payoffs on the mean of the spot over some dates.

All arrays are [path]. The geometric control is from Kemna and Vorst 1990, "A pricing method for
options based on average asset values".
"""

import math

import numpy as np

from montecarlo.numerics.linear import combination
from montecarlo.payoffs.claim import Claim, Outcome
from montecarlo.random import Noise
from montecarlo.steppers import Stepper
from montecarlo.walk import Walk
from pricing_core import Array, Average, Contract, InputError, VanillaPayoff
from pricing_core.formulas import black


class AverageClaim(Claim):
    """An arithmetic Asian also gets the geometric one as a control variate."""

    def __init__(self, stepper: Stepper, contract: Contract, average: Average) -> None:
        super().__init__(stepper, contract)
        self._fixings, self._geometric = sorted(average.dates), average.geometric
        if not (self._fixings and 0 <= self._fixings[0] <= self._fixings[-1] <= contract.maturity):
            raise InputError(
                f"{contract.name} averages over the dates {average.dates}; "
                f"give one or more from 0 to its maturity of {contract.maturity:g}"
            )
        self.dates = (*self._fixings, contract.maturity)
        # The geometric mean of a single fixing would be the contract itself.
        arithmetic = not average.geometric and len(average.dates) > 1
        self._control = None
        payoff = contract.standard_payoff
        if arithmetic and isinstance(payoff, VanillaPayoff) and self._fixings[-1] > 0:
            self._control = GeometricControl(stepper, payoff, np.array(self._fixings))

    def outcome(self, walk: Walk) -> Outcome:
        total, martingales = np.zeros_like(walk.paths.state[0]), np.zeros_like(walk.paths.gains)
        for date in self._fixings:
            paths = walk.to(date)
            with np.errstate(divide="ignore"):
                total += np.log(paths.state[0]) if self._geometric else paths.state[0]
            martingales += self.martingales(paths)
        mean = total / len(self._fixings)
        paths = walk.to(self.contract.maturity)
        payoff = self.payoff(paths.state[0], np.exp(mean) if self._geometric else mean)
        controls = [self.martingales(paths), martingales / len(self._fixings)]
        if self._control:
            controls.append(self._control(walk.noise))
        return Outcome(paths.discount * payoff, np.vstack(controls))


class GeometricControl:
    """The geometric Asian on a lognormal shadow that shares the spot's Brownian motion.

    Its mean is Black's formula under every model. Under Black-Scholes the shadow is the spot,
    unless that is so wild that a tamer one makes the better control.
    """

    def __init__(self, stepper: Stepper, payoff: VanillaPayoff, fixings: Array) -> None:
        model, horizon = stepper.model, float(fixings[-1])
        volatility = min(stepper.volatility(horizon), 2 / math.sqrt(horizon))
        drift = stepper.market.growth(horizon) / horizon - volatility**2 / 2
        self._payoff, self._fixings = payoff, fixings
        self._loading = volatility * stepper.root[0]
        self._median = model.spots[0] * math.exp(drift * fixings.mean())
        shares = self._share_after(np.append(0.0, fixings[:-1]))
        variance = volatility**2 * float(shares**2 @ np.diff(fixings, prepend=0.0))
        forward = self._median * math.exp(variance / 2)
        self._mean = black(payoff.option, forward, payoff.strike, variance)

    def __call__(self, noise: Noise) -> Array:
        shock = np.zeros(noise.shape.paths)
        for times, normals in noise.stretches(0, len(noise.times) - 1):
            weights = self._share_after(times[:-1]) * np.sqrt(np.diff(times))
            shock += combination(np.outer(weights, self._loading), normals.reshape(-1, len(shock)))
        average = self._median * np.exp(shock)
        centred: Array = self._payoff(average) - self._mean
        return centred

    def _share_after(self, times: Array) -> Array:
        """How much of the average is still to be fixed."""
        return 1 - self._fixings.searchsorted(times, side="right") / len(self._fixings)
