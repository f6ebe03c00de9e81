"""Margrabe's option to exchange two lognormal assets, and Stulz's on the best or worst of them."""

import math
from collections.abc import Sequence

from pricing_core.contracts import Basket, Rainbow
from pricing_core.contracts.base import sign_of
from pricing_core.formulas.distributions import Lognormal
from pricing_core.formulas.numerics.dual import Jet, log_ratio
from pricing_core.formulas.numerics.normal import cdf, joint_cdf, standardise
from pricing_core.models import MultiAsset


def asset_law(model: MultiAsset, spots: Sequence[Jet], maturity: float, asset: int) -> Lognormal:
    forward = spots[asset] * math.exp((model.rate - model.dividend_yield[asset]) * maturity)
    deviation = model.volatility[asset] * math.sqrt(maturity)
    return Lognormal(forward, math.exp(-model.rate * maturity), deviation)


def held(contract: Basket) -> list[int]:
    """The assets that a basket holds or owes."""
    return [asset for asset, weight in enumerate(contract.weight) if weight]


def exchange(model: MultiAsset, spots: Sequence[Jet], contract: Basket) -> Jet:
    """A basket of two assets, one held and one owed, with a strike of 0."""
    sign = sign_of(contract.option)
    given, taken = sorted(held(contract), key=lambda asset: sign * contract.weight[asset])
    owed, owned = (asset_law(model, spots, contract.maturity, asset) for asset in (given, taken))
    cost, gain = (
        -sign * contract.weight[given] * owed.forward,
        sign * contract.weight[taken] * owned.forward,
    )
    deviation = _ratio_deviation(owed, owned, float(model.correlation_matrix[given, taken]))
    lead = log_ratio(gain, cost)
    d1, d2 = (standardise(lead + half * deviation**2, deviation) for half in (0.5, -0.5))
    return owed.discount * (gain * cdf(d1) - cost * cdf(d2))


def rainbow(model: MultiAsset, spots: Sequence[Jet], contract: Rainbow) -> Jet:
    one, two = (asset_law(model, spots, contract.maturity, asset) for asset in (0, 1))
    correlation = float(model.correlation_matrix[0, 1])
    return _if_chosen(one, two, correlation, contract) + _if_chosen(two, one, correlation, contract)


def _if_chosen(own: Lognormal, other: Lognormal, correlation: float, contract: Rainbow) -> Jet:
    """The price of the payoff on one asset, paid only if it is the one that the rainbow picks."""
    sign, rank = sign_of(contract.option), 1.0 if contract.on == "best" else -1.0
    spread = _ratio_deviation(own, other, correlation)
    exposure = own.deviation - correlation * other.deviation
    lead = log_ratio(own.forward, other.forward) + (other.deviation**2 - own.deviation**2) / 2
    moneyness = log_ratio(own.forward, contract.strike) - own.deviation**2 / 2

    def chance(tilt: float) -> Jet:
        """Of being picked and in the money, with cash (0) or this asset (1) as the numeraire."""
        return joint_cdf(
            sign * standardise(moneyness + tilt * own.deviation**2, own.deviation),
            rank * standardise(lead + tilt * own.deviation * exposure, spread),
            sign * rank * exposure / spread if spread else 0.0,
        )

    return sign * own.discount * (own.forward * chance(1) - contract.strike * chance(0))


def _ratio_deviation(first: Lognormal, second: Lognormal, correlation: float) -> float:
    """Of the log of one asset over the other."""
    apart = 2 * (1 - correlation) * first.deviation * second.deviation
    return math.sqrt((first.deviation - second.deviation) ** 2 + apart)
