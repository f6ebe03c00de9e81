"""A contract as the paths see it: where to look, and what each path then pays."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from montecarlo.steppers import Paths, Stepper
from montecarlo.walk import Stops, Walk
from pricing_core import Array, Contract
from pricing_core.models.martingale import bubble

TrainingPaths: TypeAlias = Callable[[int], Iterator[Walk]]
"""Gives blocks with at least so many paths in all, independent of those that are priced."""

_MOST_MARTINGALES = 32
_FAR_ABOVE = np.array([1e4, 1e8, 1e12])


class Outcome(NamedTuple):
    """Each path's discounted cash, and rows of control variates whose mean is 0."""

    value: Array
    controls: Array


class Claim:
    """Pays the contract's payoff at maturity. Subclasses watch the path or make decisions.

    Attributes:
        dates: The times that the steps must land on; the last is the horizon.
        exact: Whether exact steps leave no bias, however few they are.
        on_dates_only: Whether it looks at the paths on its `dates` alone, and so can share them.
        lower_bound: Whether the holder's decisions are fitted, and so short of the best.
        order: The bias goes as dt**order.
        martingale_count: The rows of `martingales`, which come first among the controls.
    """

    exact = on_dates_only = True
    lower_bound = False

    def __init__(self, stepper: Stepper, contract: Contract) -> None:
        self.stepper, self.contract = stepper, contract
        self.dates: tuple[float, ...] = (contract.maturity,)
        self.order = stepper.order
        self.martingale_count = stepper.assets if stepper.assets <= _MOST_MARTINGALES else 1

    @property
    def stops(self) -> Stops:
        """Where it reads the paths, if it does so `on_dates_only`."""
        return dict.fromkeys(self.dates, ())

    def learn(self, times: Array, paths: int, training_paths: TrainingPaths) -> None:
        """Fit whatever decisions the holder makes, before `paths` paths are priced on `times`."""

    def forget(self) -> None:
        """Drop any fitted policy of exercise, and so hold the contract to maturity."""

    def outcome(self, walk: Walk) -> Outcome:
        paths = walk.to(self.contract.maturity)
        return Outcome(paths.discount * self.payoff(*paths.spots), self.martingales(paths))

    def today(self, waiting: float) -> float:
        """The price, if `waiting` is the value of holding on past today."""
        return waiting

    def payoff(self, *arguments: Array) -> Array:
        """The contract's payoff as a new array of floats, whatever a user's own returns."""
        cash = np.empty(len(arguments[0]))
        cash[:] = self.contract.payoff(*arguments)
        return cash

    @cached_property
    def static_hedge(self) -> Array | None:
        """How much of each of `martingales` leaves a bounded rest, as the spot less a call does.

        None if no amounts are known to.
        """
        contract, stepper, model = self.contract, self.stepper, self.stepper.model
        if not contract.pays_on_final_spots or not stepper.log_spot or stepper.assets > 1:
            return None
        if contract.maturity and bubble(model, contract.maturity):
            return None  # the spot's mean is truly short, and parity does not hold
        spots = max(model.spots[0], contract.size(model)) * _FAR_ABOVE
        with np.errstate(all="ignore"):
            near, far = np.diff(self.payoff(spots)) / np.diff(spots)
        straight = math.isfinite(far) and math.isclose(near, far, rel_tol=1e-9)
        return far / stepper.reinvested(contract.maturity)[:, 0] if straight else None

    def martingales(self, paths: Paths) -> Array:
        """The stepper's martingales, added together where there are too many to regress on."""
        martingales = self.stepper.martingales(paths)
        if len(martingales) > self.martingale_count:
            return np.atleast_2d(martingales.sum(axis=0))
        return martingales
