"""A box's parameters, and what its model and contract declare, as expressions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

from pricing_core import CashPayoff, Contract, Curve, Model
from pricing_core.contracts.payoffs import Payoff, sign_of
from pricing_core.curves import RATES, forward_rate, is_curve
from pricing_core.market import curve_times, ex_dividend, paid_at_once
from surrogate.box import Box
from surrogate.coordinates.symbolic import declared
from surrogate.expressions.graph import Expression, lift, maximum, total, variable

_CONTRACT_TERMS = ("strike", "payout", "lower", "upper", "rebate")


@dataclass(frozen=True)
class Terms:
    """Gives an input where a parameter varies, and a constant where it is fixed.

    A curve is given as its zero rate to maturity. The terms of a standard payoff and of barriers
    are given under the built-in contracts' names, whatever the contract calls them.

    Attributes:
        model, contract: One pair from the box, to be asked for what all of them declare.
        payoff: The contract's standard payoff, if its terms are known as expressions.
        changes: What stands in for a parameter; None where it is absent.
    """

    box: Box
    model: Model
    contract: Contract
    payoff: Payoff | None
    changes: Mapping[str, Expression | None] = field(default_factory=dict)

    @classmethod
    def of(cls, box: Box) -> "Terms":
        model, contract = box.example()
        changes = _contract_terms(box, contract)
        payoff = contract.standard_payoff if changes else None
        terms = cls(box, ex_dividend(model), contract, payoff, changes)
        if cash := paid_at_once(model):
            return terms.but(spot=maximum(terms["spot"] - cash, 0))
        return terms

    def __getitem__(self, name: str) -> Expression:
        if (change := self.changes.get(name)) is not None:
            return change
        if curve := self._curve(name):
            return _zero_rate(curve, self["maturity"])
        return variable(name) if name in self.box.ranges else lift(self.box.held[name])

    def __contains__(self, name: str) -> bool:
        if name in self.changes:
            return self.changes[name] is not None
        return name in self.box.ranges or self.box.held.get(name) is not None

    def item(self, name: str, *place: int) -> Expression:
        """`volatility_2` or `correlation_1_2`, or else the one value that all of them share."""
        numbered = ("_".join(map(str, (name, *order))) for order in (place, place[::-1]))
        return self[next((each for each in numbered if each in self), name)]

    def lowest(self, name: str) -> float:
        """Of a rate that is constant in time."""
        if name in self.box.ranges:
            return self.box.ranges[name][0]
        return forward_rate(self._curve(name) or self.box.held[name], 0.0)

    def but(self, **changes: Expression) -> "Terms":
        return replace(self, changes={**self.changes, **changes})

    def inputs(self, prefix: str = "") -> dict[str, Expression]:
        """The inputs whose names start with `prefix`."""
        return {name: variable(name) for name in self.box.inputs if name.startswith(prefix)}

    @property
    def sign(self) -> float:
        """1 for a call, -1 for a put."""
        assert not isinstance(self.payoff, CashPayoff | None)
        return sign_of(self.payoff.option)

    @property
    def has_dividends(self) -> bool:
        return bool(self.model.cash_dividends(float("inf")))

    @property
    def has_curves(self) -> bool:
        return bool(curve_times(self.model, float("inf")))

    def _curve(self, name: str) -> Curve | None:
        value = self.box.fixed.get(name)
        return RATES.check(name, value) if is_curve(value) else None


def _contract_terms(box: Box, contract: Contract) -> dict[str, Expression | None]:
    """Empty if the payoff is not standard, or cannot be followed in symbols."""
    payoff, barriers = (declared(contract, box.ranges, n) for n in ("standard_payoff", "barriers"))
    if not payoff or contract.dated_payments or (contract.barriers and not barriers):
        return {}
    values = {"strike": getattr(payoff, "strike", None)}
    if isinstance(payoff, CashPayoff):
        values |= {"payout": payoff.amount, "lower": payoff.lower, "upper": payoff.upper}
    if barriers:
        if values.get("lower") is not None or values.get("upper") is not None:
            return {}
        ends = zip(("lower", "upper"), barriers, strict=False)
        values |= {side: end for side, end in ends if end not in (-math.inf, math.inf)}
        values["rebate"] = barriers.rebate
    terms = {name: values.get(name) for name in _CONTRACT_TERMS}
    terms |= {f"weight_{i}": weight for i, weight in enumerate(getattr(payoff, "weights", ()), 1)}
    return {name: None if value is None else lift(value) for name, value in terms.items()}


def _zero_rate(curve: Curve, time: Expression) -> Expression:
    starts = curve.breakpoints(math.inf)
    forwards = [curve.forward_rate(end) for end in (*starts, math.inf)]
    steps = zip(starts, pairwise(forwards), strict=True)
    return forwards[0] + total(
        (b - a) * (1 - start / maximum(time, start)) for start, (a, b) in steps
    )
