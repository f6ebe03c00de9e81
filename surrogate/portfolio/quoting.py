"""The full price of a pair: by a formula if there is one, else by the solver, else by paths."""

import math
from dataclasses import dataclass

import numpy as np

from pricing_core import Contract, Formula, Model, Pricer, Quote, methods_for

_ORDER = ("formula", "finite_difference", "monte_carlo")
_STANDARD_ERRORS = 2.6
_FEWEST_PATHS, _MOST_PATHS = 2**13, 2**17
_ERROR_OF_THE_FEWEST = 2e-4
"""Roughly, as a share of the contract's size."""


def method_for(model: Model, contract: Contract) -> str:
    able = methods_for(model, contract)
    return next((method for method in _ORDER if method in able), _ORDER[-1])


def usual_tolerance(model: Model, contract: Contract) -> float:
    """What the method reaches without being pressed."""
    from solvers import default_tolerance

    if method_for(model, contract) == "monte_carlo":
        return _ERROR_OF_THE_FEWEST * contract.size(model)
    return default_tolerance(model, contract)


@dataclass(frozen=True)
class FullPricer:
    """Every scenario walks the same paths, so that most of their noise cancels in a P&L."""

    tolerance: float
    greeks: bool = False

    def price(self, model: Model, contract: Contract) -> Quote:
        return self.method(model, contract).price(model, contract)

    def method(self, model: Model, contract: Contract) -> Pricer:
        method = method_for(model, contract)
        if method == "formula":
            return Formula()
        if method == "finite_difference":
            from solvers import FiniteDifference

            return FiniteDifference(tolerance=self.tolerance, settle_greeks=False)
        from montecarlo import MonteCarlo

        wanted = _FEWEST_PATHS * (usual_tolerance(model, contract) / self.tolerance) ** 1.5
        paths = 2 ** round(math.log2(min(max(wanted, _FEWEST_PATHS), _MOST_PATHS)))
        return MonteCarlo(paths=paths, sobol=True, greeks=self.greeks, workers=1)


def bound_of(quote: Quote) -> float:
    """What its error is taken to be within."""
    if quote.error_kind != "standard_error":
        return float(np.nan_to_num(quote.error))
    return _STANDARD_ERRORS * quote.error + abs(float(np.nan_to_num(quote.bias)))
