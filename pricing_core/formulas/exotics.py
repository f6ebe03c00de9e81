"""Black-Scholes compounds, geometric Asians and lookbacks."""

import math

from pricing_core.contracts import Asian, Compound, Lookback
from pricing_core.contracts.base import sign_of
from pricing_core.formulas.broadcasting import geometric_moments
from pricing_core.formulas.distributions import Lognormal, black_scholes_law
from pricing_core.formulas.numerics.dual import ZERO, Jet, exp, log_ratio
from pricing_core.formulas.numerics.normal import (
    cdf,
    joint_cdf,
    standardise,
    weighted_cdf,
    weighted_density,
)
from pricing_core.models import BlackScholes

_GAUSS_RULE = ((0.5 - math.sqrt(0.15), 5 / 18), (0.5, 8 / 18), (0.5 + math.sqrt(0.15), 5 / 18))


def asian(model: BlackScholes, spot: Jet, contract: Asian) -> Jet:
    """The geometric mean of lognormal spots is lognormal."""
    carry = model.rate - model.dividend_yield
    moments = geometric_moments(carry, model.volatility, contract.maturity, contract.fixings)
    growth, variance = map(float, moments)
    discount = math.exp(-model.rate * contract.maturity)
    law = Lognormal(spot * exp(Jet(growth)), discount, math.sqrt(variance))
    return law.vanilla(sign_of(contract.option), contract.strike)


def compound(model: BlackScholes, spot: Jet, contract: Compound) -> Jet:
    """Geske's formula: exercise is on one side of the spot that makes the inner option fair."""
    outer, inner = sign_of(contract.option), sign_of(contract.inner_option)
    first = black_scholes_law(model, spot, contract.maturity)
    second = black_scholes_law(model, spot, contract.inner_maturity)
    critical = _critical_spot(model, contract)
    fee = contract.strike * first.discount
    if not (first.deviation and spot.value and 0 < critical < math.inf):
        gain = outer * (second.vanilla(inner, contract.inner_strike) - fee)
        return gain if gain.value > 0 else ZERO

    def beyond(law: Lognormal, level: float, sign: float, measure: float) -> Jet:
        mean = log_ratio(law.forward, level) + measure * law.deviation**2
        return sign * standardise(mean, law.deviation)

    def both_exercised(measure: float) -> Jet:
        return joint_cdf(
            beyond(first, critical, outer * inner, measure),
            beyond(second, contract.inner_strike, inner, measure),
            outer * math.sqrt(contract.maturity / contract.inner_maturity),
        )

    delivered = second.forward * both_exercised(0.5) - contract.inner_strike * both_exercised(-0.5)
    paid = fee * cdf(beyond(first, critical, outer * inner, -0.5))
    return outer * (inner * second.discount * delivered - paid)


def _critical_spot(model: BlackScholes, contract: Compound) -> float:
    """Where the inner option is worth the outer strike; 0 if its value never crosses that."""
    from scipy.optimize import brentq

    remaining, sign = contract.inner_maturity - contract.maturity, sign_of(contract.inner_option)

    def excess(log_spot: float) -> float:
        law = black_scholes_law(model, Jet(math.exp(log_spot)), remaining)
        return law.vanilla(sign, contract.inner_strike).value - contract.strike

    if not contract.strike or (excess(-400) > 0) == (excess(400) > 0):
        return 0.0
    return math.exp(brentq(excess, -400, 400, xtol=1e-14, maxiter=1000))


def lookback(model: BlackScholes, spot: Jet, contract: Lookback) -> Jet:
    """Each of the four kinds is cash, the asset, and an option on a new extreme beyond a level."""
    highest, so_far = contract.observation
    side, so_far = 1.0 if highest else -1.0, spot.value if so_far is None else so_far
    law = black_scholes_law(model, spot, contract.maturity)
    if contract.strike is None:
        level, locked = so_far, side * (so_far - law.forward)
    else:
        level = (max if highest else min)(so_far, contract.strike)
        locked = Jet(side * (level - contract.strike))
    overshoot = _overshoot(model, spot, contract.maturity, side, level)
    return law.vanilla(side, level) + law.discount * (locked + overshoot)


def _overshoot(model: BlackScholes, spot: Jet, maturity: float, side: float, level: float) -> Jet:
    """How much further beyond `level` the extreme goes than the last spot does, on average."""
    deviation = model.volatility * math.sqrt(maturity)
    if not (spot.value and level):
        return ZERO
    if deviation < 1e-9:
        return Jet(0.0, error=deviation * spot.value)
    gap = log_ratio(level, spot)
    centre, half = deviation / 2 - gap / deviation, deviation**2 / 2

    def terms(tilt: float) -> tuple[tuple[Jet, Jet], tuple[Jet, Jet]]:
        direct = Jet(tilt * half), side * (centre + tilt * deviation / 2)
        return direct, (tilt * gap, side * (centre - tilt * deviation / 2))

    tilt = 2 * (model.rate - model.dividend_yield) / model.volatility**2
    if abs(tilt) * max(deviation, half) > 1e-3:
        direct, mirrored = terms(tilt)
        return side * spot * (weighted_cdf(*direct) - weighted_cdf(*mirrored)) / tilt
    # Near zero carry that is 0 / 0, so take the mean slope of its numerator instead.
    slope = ZERO
    for node, weight in _GAUSS_RULE:
        direct, mirrored = terms(node * tilt)
        moved = half * weighted_cdf(*direct) - gap * weighted_cdf(*mirrored)
        slope += weight * (side * moved + deviation * weighted_density(*direct))
    return spot * slope
