"""A box's parameters, and what its model and contract declare, as expressions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from pricing_core import CashPayoff, Contract, Model, RedemptionPayoff
from pricing_core.contracts.payoffs import Payoff, sign_of
from pricing_core.curves import is_curve
from pricing_core.dates import ROUNDING
from pricing_core.market import curve_times, ex_dividend, paid_at_once
from surrogate.coordinates.symbolic import declared
from surrogate.expressions.graph import Expression, if_positive, lift, maximum, total, variable
from surrogate.studies import flat
from surrogate.studies.box import Box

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
        memo: What is costly to work out, and holds for the whole box.
    """

    box: Box
    model: Model
    contract: Contract
    payoff: Payoff | None
    changes: Mapping[str, Expression | None] = field(default_factory=dict)
    memo: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, box: Box) -> "Terms":
        model, contract = box.example()
        changes = _contract_terms(box, contract)
        payoff = contract.standard_payoff if changes else None
        terms = cls(box, ex_dividend(model), contract, payoff, changes)
        if paid_at_once(model):
            cash = total(amount for date, amount in terms._schedule("dividends") if not date)
            return terms.but(spot=maximum(terms["spot"] - cash, 0))
        return terms

    def __getitem__(self, name: str) -> Expression:
        if (change := self.changes.get(name)) is not None:
            return change
        if is_curve(self.box.fixed.get(name)):
            return _zero_rate(self._schedule(name), self["maturity"])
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
        value = name if name in self.box.ranges else self.box.held[name]
        value = flat.pairs_of(value)[0][1] if is_curve(value) else value
        return self.box.ranges[value][0] if isinstance(value, str) else float(value)

    def but(self, **changes: Expression) -> "Terms":
        return replace(self, changes={**self.changes, **changes})

    def inputs(self, prefix: str = "") -> dict[str, Expression]:
        """The inputs whose names start with `prefix`."""
        return {name: variable(name) for name in self.box.inputs if name.startswith(prefix)}

    @property
    def sign(self) -> float:
        """1 for a call, -1 for a put."""
        assert not isinstance(self.payoff, CashPayoff | RedemptionPayoff | None)
        return sign_of(self.payoff.option)

    @property
    def has_dividends(self) -> bool:
        return bool(self.model.cash_dividends(float("inf")))

    @property
    def dividends(self) -> list[tuple[float, Expression]]:
        """The date and the amount of each, whether or not it comes before maturity."""
        if "dividends" in self.box.templates:
            return [(date, cash) for date, cash in self._schedule("dividends") if date]
        return [(date, lift(cash)) for date, cash in self.model.cash_dividends(float("inf"))]

    def is_paid(self, date: float) -> Expression:
        """1 if a dividend on that date is paid by maturity, and otherwise 0."""
        return if_positive(date - self["maturity"] * (1 + ROUNDING), 0, 1)

    @property
    def has_curves(self) -> bool:
        return bool(curve_times(self.model, float("inf")) or self.curve_inputs)

    @property
    def curve_inputs(self) -> dict[str, Expression]:
        """The rates of curves that vary."""
        curves = (s for name, s in self.box.templates.items() if is_curve(self.box.fixed[name]))
        return {slot: variable(slot) for slots in curves for slot in slots}

    def _schedule(self, name: str) -> list[tuple[float, Expression]]:
        pairs = sorted(flat.pairs_of(self.box.held[name]), key=lambda pair: pair[0])
        return [(time, variable(a) if isinstance(a, str) else lift(a)) for time, a in pairs]


def _contract_terms(box: Box, contract: Contract) -> dict[str, Expression | None]:
    """Empty if the payoff is not standard, or cannot be followed in symbols."""
    facts = ("standard_payoff", "knock_levels")
    payoff, barriers = (declared(contract, box.ranges, fact) for fact in facts)
    if not payoff or isinstance(payoff, RedemptionPayoff) or contract.dated_payments:
        return {}
    if contract.knock_levels and not barriers:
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


def _zero_rate(curve: list[tuple[float, Expression]], time: Expression) -> Expression:
    periods = pairwise(curve)
    forwards = [curve[0][1], *(b + (b - a) * (s / (t - s)) for (s, a), (t, b) in periods)]
    steps = zip(curve, pairwise(forwards), strict=False)
    return forwards[0] + total((b - a) * (1 - s / maximum(time, s)) for (s, _), (a, b) in steps)
