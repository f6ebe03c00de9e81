"""The feature map of a note whose payments depend on the worst of its assets."""

from collections import defaultdict
from functools import partial, reduce
from operator import mul

from pricing_core import Payment, RedemptionPayoff
from surrogate.coordinates.baskets import worst_of
from surrogate.coordinates.distributions import distribution_of, has_distribution
from surrogate.coordinates.distributions.assets import Assets
from surrogate.coordinates.feature_map import FeatureMap, of_inputs
from surrogate.coordinates.functions import black, compress, log_ratio, saturate
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import (
    Expression,
    Term,
    distinct_steps,
    exp,
    lift,
    normal_cdf,
    total,
)


class _Worst:
    """The spot that triggers, at one date, as a lognormal. `assets` is None for a single one."""

    def __init__(self, terms: Terms, assets: Assets | None, time: Term) -> None:
        if assets:
            assets, scales = assets.at(time), terms.of_contract("trigger_scales")
            self.discount, self._total_vols = assets.discount, assets.total_vols
            self.forward, self.total_vol = worst_of(assets, scales)
            self._forwards = list(map(mul, assets.forwards, scales))
        else:
            terminal = distribution_of(terms.but(maturity=lift(time)))
            self.forward, self.total_vol = terminal.forward, terminal.total_vol
            self.discount = terminal.discount

    def above(self, level: Term) -> Expression:
        """How many standard deviations the worst asset is above the level."""
        return self._above(level, self.forward, self.total_vol)

    def chances(self, name: str, level: Term) -> dict[str, Expression]:
        """The product and the sum of each asset's chance of ending above the level."""
        chances = list(map(normal_cdf, self._each_above(level)))
        return {f"all_{name}": reduce(mul, chances), f"count_{name}": total(chances)}

    def nearest_total_vol(self, level: Term) -> Expression:
        """The total volatility of the assets that are least far above the level."""
        weights = [exp(-1.5 * saturate(distance, 30)) for distance in self._each_above(level)]
        return total(map(mul, weights, self._total_vols)) / total(weights)

    def _each_above(self, level: Term) -> list[Expression]:
        return list(map(partial(self._above, level), self._forwards, self._total_vols))

    def _above(self, level: Term, forward: Expression, total_vol: Expression) -> Expression:
        return log_ratio(forward, lift(level) * self.discount) / total_vol - total_vol / 2


def autocallable(terms: Terms) -> FeatureMap | None:
    """The inputs, and how far the worst asset is from each level on the first date and the last."""
    facts = ("standard_payoff", "dated_payments", "trigger_scales")
    payoff, payments, scales = map(terms.of_contract, facts)
    assets = Assets.of(terms) if len(terms.model.spots) > 1 else None
    known = assets.are_few if assets else has_distribution(terms)
    if not (known and payoff and payments and scales and len(scales) == len(terms.model.spots)):
        return None
    by_date = defaultdict(list)
    for example, payment in zip(terms.contract.dated_payments, payments, strict=True):
        by_date[example.time].append(payment)
    dates = [by_date[time] for time in sorted(by_date)]

    first, last = (_Worst(terms, assets, t) for t in (dates[0][0].time, terms["maturity"]))
    protection = lift(payoff.initials[0]) * payoff.protection
    coordinates = {
        "to_protection": compress(last.above(protection)),
        "total_volatility": last.total_vol,
    }
    paid, alive = [], lift(1)
    for number, payment in enumerate(dates[0], 1):
        distance = first.above(payment.lower)
        coordinates[f"to_level_{number}"] = compress(saturate(distance, 6))
        paid.append(payment.amount * first.discount * normal_cdf(distance))
        alive *= normal_cdf(-distance) if payment.ends else 1
    inputs = of_inputs(terms.box).coordinates
    if assets:
        coordinates |= last.chances("protected", protection) | _symmetric(assets, dates)
        inputs = {name: e for name, e in inputs.items() if name not in _stood_in_for(assets)}
    return FeatureMap(
        name="autocallable",
        coordinates={**coordinates, **inputs},
        formula="the first date's payments, and the redemption, on a lognormal worst performance",
        baseline=total(paid) + alive * payoff.notional * _redeemed(last, protection, payoff),
        scale=lift(payoff.notional),
    )


def _redeemed(last: _Worst, protection: Expression, payoff: RedemptionPayoff) -> Expression:
    """Today's value of the redemption at maturity, for each unit of the notional."""
    protected, strike = normal_cdf(last.above(protection)), protection * last.discount
    below = strike * (1 - protected) - black(-1.0, last.forward, strike, last.total_vol)
    return last.discount * protected + below / lift(payoff.initials[0])


def _symmetric(assets: Assets, dates: list[list[Payment]]) -> dict[str, Expression]:
    """Coordinates that ignore the order of the assets, on the first, middle and last dates."""
    coordinates: dict[str, Expression] = {}
    for place in sorted({0, (len(dates) - 1) // 2, len(dates) - 1}):
        payments, worst = dates[place], _Worst(assets.terms, assets, dates[place][0].time)
        for number, payment in enumerate(payments, 1):
            coordinates |= worst.chances(f"above_{place + 1}_{number}", payment.lower)
        if place in (0, len(dates) - 1):
            level = payments[-1 if place else 0].lower
            coordinates[f"total_volatility_{place + 1}"] = worst.nearest_total_vol(level)
    return coordinates


def _stood_in_for(assets: Assets) -> set[str]:
    """The spots and volatilities, if there is one correlation and so the assets have no order.

    The symmetric coordinates then take their place, and each label serves for every order.
    """
    inputs_in, correlations = assets.terms.inputs_in, list(assets.correlations.values())
    parameters = [p for p in vars(assets.terms.model).values() if isinstance(p, tuple) and p]
    has_matrix = any(isinstance(p[0], tuple) for p in parameters)
    if has_matrix or len(set(distinct_steps(correlations)[1])) > 1:
        return set()
    others = inputs_in([*correlations, *assets.extra_yields])
    return inputs_in([*assets.spots, *assets.volatilities]).keys() - others.keys()
