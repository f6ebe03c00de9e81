"""Early exercise by least squares.

Going back from maturity, the gain from waiting is regressed on the state, and a path is exercised
where the fit is negative. States are [factor, path]. Longstaff and Schwartz 2001, "Valuing American
options by simulation: a simple least-squares approach".
"""

from bisect import bisect_left

import numpy as np

from montecarlo.exercise.history import History, Snapshot
from montecarlo.exercise.regression import PolynomialFit, Regressors, in_volatilities
from montecarlo.payoffs.claim import Claim, Outcome, TrainingPaths
from montecarlo.statistics.estimator import Moments
from montecarlo.steppers import Stepper
from montecarlo.walk import Walk
from pricing_core import Array, Contract, VanillaPayoff

_MOST_RULES = 1024
_FEWEST_CANDIDATES = 50
_JUST_BEFORE = 1 - 1e-9
_MOST_RANKED = 8
_IN_STEP = 0.999  # a squared correlation


class EarlyExerciseClaim(Claim):
    """Longstaff and Schwartz's policy: exercise where waiting is fitted to be worth less.

    The policy is fitted on one set of paths and priced on another, so it cannot see the future,
    and its value is a lower bound. An American is exercisable at every step, and just before each
    dividend.
    """

    lower_bound = True

    def __init__(self, stepper: Stepper, contract: Contract) -> None:
        super().__init__(stepper, contract)
        dividends = stepper.model.cash_dividends(contract.maturity) if contract.american else ()
        self._eves = [time * _JUST_BEFORE for time, _ in dividends]
        self._early_dates = contract.early_dates
        self.dates = (*self._early_dates, *self._eves, contract.maturity)
        self.exact = self.on_dates_only = not contract.american
        self._rule_dates: list[float] = []
        self._rules: list[PolynomialFit | None] = []
        self._worthless = 0.0
        self._side = 0  # 1 if the payoff follows the highest spot, and -1 if the lowest

    def learn(self, times: Array, paths: int, training_paths: TrainingPaths) -> None:
        chances = self._chances(times)
        if not chances:
            return
        # With very many dates, neighbours share a rule.
        stride = -(-len(chances) // _MOST_RULES)
        self._rule_dates = sorted({*chances[::-stride], *self._eves})
        history = History(self, [*self._rule_dates, self.contract.maturity], paths, training_paths)

        later = history[-1]
        payoff = self.payoff(*later.state[: self.stepper.assets])
        self._study(payoff, later.state[: self.stepper.assets])
        cash, self._rules = later.discount * payoff, []
        for index in reversed(range(len(self._rule_dates))):
            now = history[index]
            self._rules.insert(0, self._step_back(now, later.martingales - now.martingales, cash))
            later = now

    def outcome(self, walk: Walk) -> Outcome:
        value, martingales = np.zeros_like(walk.paths.state[0]), self.martingales(walk.paths)
        held = np.ones(len(value), bool)
        for date in self._chances(walk.noise.times) if self._rules else ():
            rule = self._rules[min(bisect_left(self._rule_dates, date), len(self._rules) - 1)]
            if rule is None:
                continue
            paths = walk.to(date)
            payoff = self.payoff(*paths.spots)
            candidates = np.flatnonzero(held & (payoff > self._worthless))
            state = self.stepper.truncated(paths.state.take(candidates, axis=1))
            taken = candidates[rule(self._features(payoff[candidates], state)) < 0]
            if len(taken):
                value[taken] = (paths.discount * payoff).take(taken)
                martingales[:, taken] = self.martingales(paths).take(taken, axis=1)
                held[taken] = False
                if not held.any():
                    return Outcome(value, martingales)
        final = super().outcome(walk)
        return Outcome(
            np.where(held, final.value, value), np.where(held, final.controls, martingales)
        )

    def today(self, waiting: float) -> float:
        if not self.contract.american:
            return waiting
        return max(waiting, float(self.payoff(*self.stepper.start(1).spots)[0]))

    def forget(self) -> None:
        self._rules = []

    def _chances(self, times: Array) -> list[float]:
        """When the holder may exercise, after today and before maturity."""
        return list(times[1:-1] if self.contract.american else self._early_dates)

    def _step_back(self, now: Snapshot, moves: Array, cash: Array) -> PolynomialFit | None:
        """Fit the gain from waiting on one date, and bring each path's `cash` back to it.

        What a hedge on the coming `moves` would have earned is taken out of the cash. That keeps
        its mean and removes most of its noise, so the rules of earlier dates are much sharper.
        """
        payoff, rule = self.payoff(*now.state[: self.stepper.assets]), None
        for in_the_money in (False, True):
            chosen = np.flatnonzero((payoff > self._worthless) == in_the_money)
            if len(chosen) < _FEWEST_CANDIDATES:
                continue
            at_once, discount = payoff[chosen], now.discount[chosen]
            features = self._features(at_once, now.state.take(chosen, axis=1))
            gain, martingales = (
                cash[chosen] / discount - at_once,
                moves.take(chosen, axis=1) / discount,
            )
            regression = PolynomialFit(features)
            gain -= regression.fit(features, gain, martingales, sign_only=in_the_money)
            if in_the_money:
                rule = regression
                gain *= rule(features) >= 0
            cash[chosen] = discount * (at_once + gain)
        return rule

    def _study(self, payoff: Array, spots: Array) -> None:
        """Learn the payoff's floor, and whether above it it follows the highest or lowest spot."""
        self._worthless = min(float(payoff.min()), 0.0)
        paying = payoff > self._worthless
        payoff, spots = payoff[paying], spots[:, paying]
        if len(spots) > 1 and len(payoff) >= _FEWEST_CANDIDATES:
            for side in (1, -1):
                pair = np.vstack((payoff, (side * spots).max(axis=0)))
                (first, shared), (_, other) = Moments.of(pair).scatter
                if shared**2 > _IN_STEP * first * other:
                    self._side = side
                    if shared < 0 and self.contract.american:
                        # A put on the best or a call on the worst peaks where two spots cross,
                        # and a step misses that ridge by the root of its length.
                        self.order = 0.5

    def _features(self, payoff: Array, state: Array) -> Regressors:
        assets, state = self.stepper.assets, in_volatilities(state, self.stepper.factors)
        if assets == 1:
            # A vanilla's payoff is linear in the spot wherever it might be taken.
            linear = isinstance(self.contract.standard_payoff, VanillaPayoff)
            return Regressors(state if linear else np.vstack((state, payoff)), len(state))
        spots, rest = state[:assets], state[assets:]
        if not self._side:
            leading = np.vstack((payoff, spots[:-1] if assets <= 3 else spots.std(axis=0), rest))
            return Regressors(np.vstack((leading, spots)), len(leading))
        # The value bends sharply where the lead changes hands, which a root of the gaps resolves.
        ranked = np.sort(-self._side * spots, axis=0)
        leading = np.vstack((payoff, np.sqrt(ranked[1:3] - ranked[0]), rest))
        leaders = -self._side * spots[1:] == ranked[0] if assets <= _MOST_RANKED else spots[:0]
        return Regressors(np.vstack((leading, spots, leaders)), len(leading))
