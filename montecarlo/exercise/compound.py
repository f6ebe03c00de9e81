"""Options on options."""

import numpy as np

from montecarlo.exercise.history import History
from montecarlo.exercise.regression import PolynomialFit, Regressors
from montecarlo.payoffs.claim import Claim, Outcome, TrainingPaths
from montecarlo.steppers import Stepper
from montecarlo.walk import Walk
from pricing_core import Array, Contract


class CompoundClaim(Claim):
    """The payoff f(V) on the value V of an inner contract, which is fitted by regression.

    Each path is paid f(V) + f'(V) (Y - V), where Y is what the inner contract goes on to pay on
    it. For a call or a put that is the cash from acting on the fit, so the fit's error costs only
    its square.
    """

    def __init__(self, stepper: Stepper, contract: Contract, inner: Contract) -> None:
        super().__init__(stepper, contract)
        self._inner = Claim(stepper, inner)
        self._bump = 1e-7 * inner.size(stepper.model)
        self.dates = (contract.maturity, inner.maturity)

    def learn(self, times: Array, paths: int, training_paths: TrainingPaths) -> None:
        history = History(self, self.dates, paths, training_paths)
        now, end = history[0], history[1]
        cash = self._inner.payoff(*end.state[: self.stepper.assets]) * end.discount
        martingales = (end.martingales - now.martingales) / now.discount
        features = self._features(now.state)
        self._value = PolynomialFit(features)
        self._value.fit(features, cash / now.discount, martingales)

    def outcome(self, walk: Walk) -> Outcome:
        paths = walk.to(self.contract.maturity)
        discount, martingales = paths.discount, self.martingales(paths)
        fitted = self._value(self._features(self.stepper.truncated(paths.state)))
        inner = self._inner.outcome(walk)
        if self.dates[0] == self.dates[1]:
            return Outcome(discount * self.payoff(inner.value / discount), martingales)
        payoff, slope = self.payoff(fitted), self._slope(fitted)
        value = discount * (payoff - slope * fitted) + slope * inner.value
        return Outcome(value, np.vstack((martingales, slope * (inner.controls - martingales))))

    def _slope(self, value: Array) -> Array:
        """The slope of the payoff, from the flatter side, so that a jump in it does not count."""
        payoff = self.payoff(value)
        up = self.payoff(value + self._bump) - payoff
        down = payoff - self.payoff(value - self._bump)
        return np.where(np.abs(up) < np.abs(down), up, down) / self._bump

    def _features(self, state: Array) -> Regressors:
        payoff = self._inner.payoff(*state[: self.stepper.assets])
        return Regressors(np.vstack((state, payoff)), len(state))
