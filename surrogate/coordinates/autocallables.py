"""The feature map of a note whose payments depend on the worst of its assets."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from surrogate.coordinates import baskets, rainbows
from surrogate.coordinates.feature_map import FeatureMap
from surrogate.coordinates.functions import black, compress, log_ratio, saturate
from surrogate.coordinates.general import of_inputs
from surrogate.coordinates.laws import approximation_of, has_approximation
from surrogate.coordinates.symbolic import declared
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, exp, lift, normal_cdf, total

_FORMULA = "the first date's payments, and the redemption, on a lognormal worst performance"


class _Worst:
    """The spot that triggers, at one date, as a lognormal."""

    def __init__(self, terms: Terms, scales: Sequence[Any], time: Any) -> None:
        terms = terms.but(maturity=lift(time))
        self.discount = exp(-terms["rate"] * terms["maturity"])
        if len(scales) > 1:
            self.forward, self.deviation = rainbows.worst_of(baskets.Assets(terms), scales)
        else:
            law = approximation_of(terms)
            self.forward, self.deviation, self.discount = law.forward, law.deviation, law.discount

    def above(self, level: Any) -> Expression:
        """In deviations."""
        return log_ratio(self.forward, level * self.discount) / self.deviation - self.deviation / 2


def autocallable(terms: Terms) -> FeatureMap | None:
    """The inputs, and how far the worst asset is from each level on the first date and the last."""
    contract, several = terms.contract, len(terms.model.spots) > 1
    facts = ("standard_payoff", "dated_payments", "trigger_scales")
    payoff, payments, scales = (declared(contract, terms.box.ranges, fact) for fact in facts)
    known = baskets.are_lognormal(terms) if several else has_approximation(terms)
    if (
        not (known and payoff and scales and payments is not None)
        or len(scales) > baskets.MOST_ASSETS
    ):
        return None
    last, initial = _Worst(terms, scales, terms["maturity"]), lift(payoff.initials[0])
    protected, level = (
        normal_cdf(last.above(initial * payoff.protection)),
        initial * payoff.protection,
    )
    below = level * last.discount * (1 - protected) - black(
        -1.0, last.forward, level * last.discount, last.deviation
    )
    later = payoff.notional * (last.discount * protected + below / initial)
    coordinates = {"to_protection": compress(last.above(level)), "deviation": last.deviation}
    paid, alive = [], lift(1)
    if payments:
        dates = [each.time for each in contract.dated_payments]
        first = _Worst(terms, scales, payments[0].time)
        for number, payment in enumerate(payments[: dates.count(dates[0])], 1):
            distance = first.above(lift(payment.lower))
            coordinates[f"to_level_{number}"] = compress(saturate(distance, 6))
            paid.append(payment.amount * first.discount * normal_cdf(distance))
            alive *= normal_cdf(-distance) if payment.ends else 1
    inputs = of_inputs(terms.box)
    return replace(
        inputs,
        name="autocallable",
        coordinates=coordinates | dict(inputs.coordinates),
        formula=_FORMULA,
        baseline=total(paid) + alive * later,
        scale=lift(payoff.notional),
    )
