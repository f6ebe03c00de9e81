"""The feature map of a note whose payments depend on the worst of its assets."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import mul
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
        self._assets, self._scales = baskets.Assets(terms), scales
        self.discount = exp(-terms["rate"] * terms["maturity"])
        if len(scales) > 1:
            self.forward, self.deviation = rainbows.worst_of(self._assets, scales)
        else:
            law = approximation_of(terms)
            self.forward, self.deviation, self.discount = law.forward, law.deviation, law.discount

    def above(self, level: Any) -> Expression:
        """In deviations."""
        return self._above(level, self.forward, self.deviation)

    def chances(self, name: str, level: Any) -> dict[str, Expression]:
        """The product and the sum of each asset's chance of ending above the level."""
        each = list(map(normal_cdf, self._each_above(level)))
        return {f"all_{name}": reduce(mul, each), f"count_{name}": total(each)}

    def nearest_deviation(self, level: Any) -> Expression:
        """That of the assets that are least far above the level."""
        weights = [exp(-1.5 * saturate(each, 30)) for each in self._each_above(level)]
        return total(map(mul, weights, self._assets.deviations)) / total(weights)

    def _each_above(self, level: Any) -> list[Expression]:
        each = zip(self._assets.forwards, self._scales, self._assets.deviations, strict=True)
        return [
            self._above(level, forward * scale, deviation) for forward, scale, deviation in each
        ]

    def _above(self, level: Any, forward: Expression, deviation: Expression) -> Expression:
        return log_ratio(forward, level * self.discount) / deviation - deviation / 2


def autocallable(terms: Terms) -> FeatureMap | None:
    """The inputs, and how far the worst asset is from each level on the first date and the last."""
    contract, several = terms.contract, len(terms.model.spots) > 1
    facts = ("standard_payoff", "dated_payments", "trigger_scales")
    payoff, payments, scales = (declared(contract, terms.box.ranges, fact) for fact in facts)
    known = baskets.are_lognormal(terms) if several else has_approximation(terms)
    if not (known and payoff and scales and payments) or len(scales) > baskets.MOST_ASSETS:
        return None
    times, by_date = [each.time for each in contract.dated_payments], defaultdict(list)
    for time, payment in zip(times, payments, strict=True):
        by_date[time].append(payment)
    dates = [by_date[time] for time in sorted(by_date)]

    first, last = (_Worst(terms, scales, t) for t in (dates[0][0].time, terms["maturity"]))
    protection = lift(payoff.initials[0]) * payoff.protection
    coordinates = {"to_protection": compress(last.above(protection)), "deviation": last.deviation}
    paid, alive = [], lift(1)
    for number, payment in enumerate(dates[0], 1):
        distance = first.above(lift(payment.lower))
        coordinates[f"to_level_{number}"] = compress(saturate(distance, 6))
        paid.append(payment.amount * first.discount * normal_cdf(distance))
        alive *= normal_cdf(-distance) if payment.ends else 1
    inputs = dict(of_inputs(terms.box).coordinates)
    if several:
        coordinates |= last.chances("protected", protection) | _symmetric(terms, scales, dates)
        if "correlation" in terms and not isinstance(
            terms.box.held.get("correlation"), list | tuple
        ):
            inputs = {n: e for n, e in inputs.items() if not n.startswith(("spot", "volatility"))}
    return FeatureMap(
        name="autocallable",
        coordinates=coordinates | inputs,
        formula=_FORMULA,
        baseline=total(paid) + alive * payoff.notional * _redeemed(last, protection, payoff),
        scale=lift(payoff.notional),
    )


def _redeemed(last: _Worst, protection: Expression, payoff: Any) -> Expression:
    """For each unit of the notional."""
    protected, strike = normal_cdf(last.above(protection)), protection * last.discount
    below = strike * (1 - protected) - black(-1.0, last.forward, strike, last.deviation)
    return last.discount * protected + below / lift(payoff.initials[0])


def _symmetric(terms: Terms, scales: Sequence[Any], dates: list[Any]) -> dict[str, Expression]:
    """On the first date, the middle one and the last.

    With one correlation, the price does not depend on the order of the assets. Nor do these, which
    then stand in for the spots and volatilities, so that each label serves for every order.
    """
    found: dict[str, Expression] = {}
    for place in sorted({0, (len(dates) - 1) // 2, len(dates) - 1}):
        payments, inner = dates[place], 0 < place < len(dates) - 1
        worst, levels = _Worst(terms, scales, payments[0].time), [lift(p.lower) for p in payments]
        for number, level in enumerate(levels, 1):
            found |= worst.chances(f"above_{place + 1}_{number}", level)
        if not inner:
            found[f"deviation_{place + 1}"] = worst.nearest_deviation(levels[-1 if place else 0])
    return found
