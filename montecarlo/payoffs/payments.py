"""Contracts that pay, and may end, on dates."""

from dataclasses import replace

import numpy as np

from montecarlo.payoffs.claim import Claim, Outcome
from montecarlo.steppers import Stepper
from montecarlo.walk import Walk
from pricing_core import Contract
from pricing_core.dates import snap


class PaymentsClaim(Claim):
    """The controls stop with the contract, so that they follow its value."""

    def __init__(self, stepper: Stepper, contract: Contract) -> None:
        super().__init__(stepper, contract)
        last = {snap(contract.maturity): contract.maturity}
        dated = (
            replace(p, time=last.get(snap(p.time), snap(p.time))) for p in contract.dated_payments
        )
        self._payments = sorted(dated, key=lambda payment: payment.time)
        self.dates = (*(payment.time for payment in self._payments), contract.maturity)

    def outcome(self, walk: Walk) -> Outcome:
        value, martingales = np.zeros_like(walk.paths.state[0]), self.martingales(walk.paths)
        alive, owed = np.ones(len(value), bool), np.zeros(len(value))
        for payment in self._payments:
            paths = walk.to(payment.time)
            due = alive & payment.is_due(self.contract.triggering_spot(*paths.spots))
            amount = owed + payment.amount if payment.memory else payment.amount
            value += due * amount * paths.discount
            if payment.memory:
                owed[:] = ~due * amount
            if payment.ends:
                martingales = np.where(due, self.martingales(paths), martingales)
                alive &= ~due
        final = super().outcome(walk)
        return Outcome(value + alive * final.value, np.where(alive, final.controls, martingales))
