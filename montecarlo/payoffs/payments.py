"""Contracts that pay, and may end, on dates."""

import numpy as np

from montecarlo.payoffs.claim import Claim, Outcome
from montecarlo.steppers import Stepper
from montecarlo.walk import Walk
from pricing_core import Contract


class PaymentsClaim(Claim):
    """The controls stop with the contract, so that they follow its value."""

    def __init__(self, stepper: Stepper, contract: Contract) -> None:
        super().__init__(stepper, contract)
        self._payments = sorted(contract.dated_payments, key=lambda payment: payment.time)
        self.dates = (*(payment.time for payment in self._payments), contract.maturity)

    def outcome(self, walk: Walk) -> Outcome:
        value, martingales = np.zeros_like(walk.paths.state[0]), self.martingales(walk.paths)
        alive = np.ones(len(value), bool)
        for payment in self._payments:
            paths = walk.to(payment.time)
            due = alive & payment.is_due(paths.state[0])
            value += due * payment.amount * paths.discount
            if payment.ends:
                martingales[:, due] = self.martingales(paths)[:, due]
                alive &= ~due
        final = super().outcome(walk)
        return Outcome(value + alive * final.value, np.where(alive, final.controls, martingales))
