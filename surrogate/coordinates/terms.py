"""A box's parameters, and what its model and contract declare, as expressions."""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from operator import attrgetter
from typing import Any

import numpy as np

from pricing_core import CashPayoff, Contract, Model, RedemptionPayoff
from pricing_core.contracts.payoffs import Payoff, sign_of
from pricing_core.curves import is_curve
from pricing_core.dates import ROUNDING
from pricing_core.declared import Declared
from pricing_core.market import curve_times, ex_dividend, paid_at_once
from pricing_core.rules import Count, innermost
from surrogate.expressions.graph import (
    Expression,
    Term,
    if_positive,
    in_order,
    lift,
    maximum,
    total,
    variable,
)
from surrogate.studies import templates
from surrogate.studies.box import Box

Fact = str | Callable[[Any], Any]
"""The name of a property of a model or a contract, or a function of one."""


@dataclass(frozen=True, eq=False)
class Terms:
    """Gives an input where a parameter varies, and a constant where it is fixed.

    `terms[name]` gives the parameters that every model or contract has, such as `rate` and
    `maturity`, and a curve as its zero rate to maturity. It also gives the declared terms of a
    standard payoff and of barriers (`strike`, `payout`, `lower`, `upper`, `rebate`, `weight_1`),
    whatever the contract calls its parameters. All else comes from `of_model` and `of_contract`.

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
        terms = cls(box, ex_dividend(model), contract, None)
        if changes := _contract_terms(terms):
            terms = replace(terms, payoff=contract.standard_payoff, changes=changes)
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

    def of_model(self, fact: Fact) -> Any:
        """What the model declares, in symbols; None if that takes more than arithmetic."""
        return _declared(self.model, self.inputs(), fact)

    def of_contract(self, fact: Fact, **values: float) -> Any:
        """What the contract declares, in symbols; None if that takes more than arithmetic.

        Args:
            values: Numbers for some of its parameters, in place of the box's.
        """
        return _declared(self.contract, self.inputs() | values, fact)

    def undated(self, fact: Fact) -> Any:
        """The same for a fact that does not depend on the dates, but is stated along with them."""
        rolling = ("maturity", self.box.period) if self.box.period else ()
        return self.of_contract(fact, **{name: getattr(self.contract, name) for name in rolling})

    def inherits(self, *facts: str) -> bool:
        """Whether the model leaves all of these facts to `Model`'s defaults."""
        return all(getattr(type(self.model), fact) is getattr(Model, fact) for fact in facts)

    def dates_scale(self, fact: str) -> bool:
        """Whether the contract's dates of that name are fixed shares of its maturity."""
        doubled = _declared(self.contract, {"maturity": 2 * self.contract.maturity}, fact)
        return bool(doubled == tuple(2 * date for date in attrgetter(fact)(self.contract)))

    def sampled(
        self, count: int, measure: Callable[[Model, Contract], Any]
    ) -> list[tuple[dict[str, float], Any]]:
        """Random points of the box with the measure at each, less those where it is not finite."""
        box, samples = self.box, []
        unit = np.random.default_rng(0).random((count, len(box.inputs)))
        for point in map(box.named, box.scale(unit)):
            with suppress(Exception), np.errstate(all="ignore"):  # as a label may, a point may fail
                samples.append((point, measure(*box.build(point))))
        return [sample for sample in samples if np.isfinite(sample[1]).all()]

    def lowest(self, name: str) -> float:
        """The least value of a term, or of a curve's first rate; -inf if it is not known."""
        term = self._schedule(name)[0][1] if is_curve(self.box.fixed.get(name)) else self[name]
        if term.operation == "input":
            return self.box.ranges[term.detail][0]
        return float(term.detail) if term.operation == "constant" else -math.inf

    def but(self, **changes: Expression) -> "Terms":
        return replace(self, changes={**self.changes, **changes})

    def inputs(self, *parameters: str) -> dict[str, Expression]:
        """The inputs that are these parameters, or items of them; by default all the inputs."""
        wanted = (name for name in self.box.inputs if name.rstrip("0123456789_") in parameters)
        return {name: variable(name) for name in (wanted if parameters else self.box.inputs)}

    def inputs_in(self, formulas: Iterable[Term]) -> dict[str, Expression]:
        """The inputs that the formulas depend on."""
        used = {node.detail for node in in_order(map(lift, formulas)) if node.operation == "input"}
        return {name: variable(name) for name in self.box.inputs if name in used}

    @property
    def exercise_timing(self) -> dict[str, Expression]:
        """The inputs that move the dates of exercise, taken as shares of the maturity."""
        if not self.contract.verified:  # its dates may depend on anything
            return self.inputs()
        rules = {name: innermost(p.rule)[0] for name, p in self.contract.parameters().items()}
        counts = {n: e for n, e in self.inputs().items() if isinstance(rules.get(n), Count)}
        return counts if self.dates_scale("early_dates") else counts | self.inputs("maturity")

    @property
    def rT(self) -> Expression:
        return self["rate"] * self["maturity"]

    @property
    def qT(self) -> Expression:
        return self["dividend_yield"] * self["maturity"]

    @property
    def growth(self) -> Expression:
        """(r - q) T: the log of the forward over the spot."""
        return (self["rate"] - self["dividend_yield"]) * self["maturity"]

    @property
    def has_short_rate(self) -> bool:
        return any(factor.kind == "rate" for factor in self.model.factors)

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
        return bool(curve_times(self.model, float("inf")) or self._curve_inputs)

    @property
    def curve_timing(self) -> dict[str, Expression]:
        """The inputs that settle the shape of any curves over the contract's life."""
        return self.inputs("maturity") | self._curve_inputs if self.has_curves else {}

    @property
    def _curve_inputs(self) -> dict[str, Expression]:
        curves = (s for name, s in self.box.templates.items() if is_curve(self.box.fixed[name]))
        return {slot: variable(slot) for slots in curves for slot in slots}

    def _schedule(self, name: str) -> list[tuple[float, Expression]]:
        pairs = sorted(templates.pairs_of(self.box.held[name]), key=lambda pair: pair[0])
        return [(time, variable(a) if isinstance(a, str) else lift(a)) for time, a in pairs]


def _declared(instance: Declared, values: Mapping[str, Term], fact: Fact) -> Any:
    """A fact of an unchecked twin of `instance`, whose parameters take `values` by flat name."""

    def replaced(value: Any, name: str, *place: int) -> Any:
        if isinstance(value, tuple):
            return tuple(replaced(item, name, *place, i) for i, item in enumerate(value, 1))
        return values.get("_".join((name, *map(str, sorted(place)))), values.get(name, value))

    twin = object.__new__(type(instance))
    vars(twin).update({n: replaced(getattr(instance, n), n) for n in instance.parameters()})
    try:
        return attrgetter(fact)(twin) if isinstance(fact, str) else fact(twin)
    except (TypeError, ValueError, AttributeError, LookupError):
        return None


def _contract_terms(terms: Terms) -> dict[str, Expression | None]:
    """The terms of the payoff and the barriers; none unless they are standard and in symbols."""
    payoff, barriers = terms.of_contract("standard_payoff"), terms.undated("knock_levels")
    unknown = not payoff or (terms.contract.knock_levels and not barriers)
    if unknown or isinstance(payoff, RedemptionPayoff) or terms.contract.dated_payments:
        return {}
    values: dict[str, Term | None] = dict.fromkeys(("payout", "lower", "upper", "rebate"))
    values["strike"] = getattr(payoff, "strike", None)
    if isinstance(payoff, CashPayoff):
        values |= {"payout": payoff.amount, "lower": payoff.lower, "upper": payoff.upper}
    if barriers:
        if values["lower"] is not None or values["upper"] is not None:
            return {}
        ends = zip(("lower", "upper"), barriers, strict=False)
        values |= {side: end for side, end in ends if end not in (-math.inf, math.inf)}
        values["rebate"] = barriers.rebate
    values |= {f"weight_{i}": weight for i, weight in enumerate(getattr(payoff, "weights", ()), 1)}
    return {name: None if value is None else lift(value) for name, value in values.items()}


def _zero_rate(curve: list[tuple[float, Expression]], time: Expression) -> Expression:
    periods = pairwise(curve)
    forwards = [curve[0][1], *(b + (b - a) * (s / (t - s)) for (s, a), (t, b) in periods)]
    steps = zip(curve, pairwise(forwards), strict=False)
    return forwards[0] + total((b - a) * (1 - s / maximum(time, s)) for (s, _), (a, b) in steps)
