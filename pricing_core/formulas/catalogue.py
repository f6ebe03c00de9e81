"""The formula for a pair, put together from what the model and the contract declare.

`pricing_core.support` says which pairs have one, and nothing else comes here.
"""

import math
from collections.abc import Sequence
from typing import Any, cast

from pricing_core.contracts import Average, BasketPayoff, Contract, RainbowPayoff, VanillaPayoff
from pricing_core.contracts.payoffs import sign_of
from pricing_core.formulas import barriers, exotics, two_assets
from pricing_core.formulas.cev import cev_law
from pricing_core.formulas.distributions import (
    Law,
    LognormalAsset,
    bond,
    lognormal,
    value_of,
    with_normal_jumps,
)
from pricing_core.formulas.fourier import FourierLaw
from pricing_core.formulas.numerics.dual import Jet
from pricing_core.formulas.numerics.normal import NEGLIGIBLE_DEVIATION
from pricing_core.formulas.smile import smile_law
from pricing_core.market import Market
from pricing_core.models import (
    ConstantElasticity,
    Jumps,
    Local,
    Lognormal,
    Model,
    NormalJumps,
    SquareRootVariance,
)
from pricing_core.surfaces import SSVI


def value(model: Model, spots: Sequence[Jet], contract: Contract) -> Jet:
    payoff: Any = contract.standard_payoff
    market, maturity = Market.of(model), contract.maturity
    if not contract.pays_on_final_spots:
        return _exotic(_assets(market)[0], spots[0], contract)
    if isinstance(payoff, BasketPayoff):
        return _basket(market, spots, maturity, payoff)
    if isinstance(payoff, RainbowPayoff) and len(spots) == 2:
        laws = [asset.law(spots[asset.asset], maturity) for asset in _assets(market)]
        return two_assets.rainbow(laws, float(model.correlation_matrix[0, 1]), payoff)
    if isinstance(payoff, RainbowPayoff):  # of a single asset
        payoff = VanillaPayoff(payoff.option, payoff.strike)
    return value_of(payoff, law_of(market, spots[0], maturity))


def law_of(market: Market, spot: Jet, maturity: float, asset: int = 0) -> Law:
    """The distribution of one spot at maturity, in closed form or else by Fourier inversion."""
    model = market.model
    diffusion, jumps = model.standard_diffusion, model.jumps
    if isinstance(diffusion, ConstantElasticity) and not jumps:
        return cev_law(market, diffusion, spot, maturity)
    if isinstance(diffusion, Local):
        return smile_law(market, cast(SSVI, diffusion.multipliers[0].surface), spot, maturity)
    deviation = _normal_deviation(model, maturity, asset) if maturity else 0.0
    if deviation is not None:
        diffusive = lognormal(market, spot, maturity, deviation, asset)
        if not (jumps and maturity):
            return diffusive
        if (standard := jumps.standard_jumps) and standard.kind == "normal":
            return with_normal_jumps(diffusive, cast(NormalJumps, jumps), maturity)
    return fourier_law(market, spot, maturity)


def fourier_law(market: Market, spot: Jet, maturity: float) -> FourierLaw:
    model, base = market.model, lognormal(market, spot, maturity, 0.0)
    count = jumps.intensity * maturity if isinstance(jumps := model.jumps, Jumps) else 0.0
    return FourierLaw(base, lambda u: model.characteristic_exponent(u, maturity), count)


def _normal_deviation(model: Model, maturity: float, asset: int) -> float | None:
    """The standard deviation of the log of the spot, jumps aside, if that is normal."""
    diffusion = model.standard_diffusion
    if isinstance(diffusion, Lognormal):
        return diffusion.volatilities[asset] * math.sqrt(maturity)
    if not (isinstance(diffusion, SquareRootVariance) and diffusion.rate_is_independent):
        return None
    variance, rate = diffusion.total_variance(maturity), diffusion.short_rate
    if diffusion.vol_of_vol and variance > NEGLIGIBLE_DEVIATION**2:
        return None
    return math.sqrt(variance + (rate.integrated_variance(maturity) if rate else 0.0))


def _assets(market: Market) -> list[LognormalAsset]:
    diffusion = market.model.standard_diffusion
    assert isinstance(diffusion, Lognormal)
    return [LognormalAsset(market, sigma, i) for i, sigma in enumerate(diffusion.volatilities)]


def _exotic(asset: LognormalAsset, spot: Jet, contract: Contract) -> Jet:
    payoff: Any = contract.standard_payoff
    maturity, observation = contract.maturity, contract.observation
    if contract.barriers:
        return barriers.barrier(asset, spot, maturity, payoff, contract.barriers)
    if isinstance(observation, Average):
        return exotics.geometric_asian(
            asset, spot, maturity, payoff, observation, contract.average_terms
        )
    if observation:
        return exotics.lookback(asset, spot, maturity, payoff, observation)
    inner: Any = contract.underlying
    legs = (
        exotics.CompoundLeg(payoff, maturity),
        exotics.CompoundLeg(inner.standard_payoff, inner.maturity),
    )
    return exotics.compound(asset, spot, *legs)


def _basket(market: Market, spots: Sequence[Jet], maturity: float, payoff: BasketPayoff) -> Jet:
    """An exchange, or else a multiple of a vanilla on the one asset that has a weight."""
    sign = sign_of(payoff.option)
    weighted = [asset for asset, weight in enumerate(payoff.weights) if weight] or [0]
    shares, cash = [sign * payoff.weights[asset] for asset in weighted], -sign * payoff.strike
    if len(weighted) == 2:
        laws = [_assets(market)[asset].law(spots[asset], maturity) for asset in weighted]
        correlation = float(market.model.correlation_matrix[weighted[0], weighted[1]])
        return two_assets.exchange(laws, correlation, shares)
    law = law_of(market, spots[weighted[0]], maturity, weighted[0])
    if shares[0] * cash < 0:
        return abs(shares[0]) * law.vanilla(math.copysign(1, shares[0]), -cash / shares[0])
    return max(shares[0], 0) * law.vanilla(1, 0.0) + max(cash, 0) * bond(law)
