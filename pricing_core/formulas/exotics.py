"""Black-Scholes compounds, geometric Asians and lookbacks.

Geske 1979, "The valuation of compound options"; Kemna and Vorst 1990, "A pricing method for options
based on average asset values"; Conze and Viswanathan 1991, "Path dependent options: the case of
lookback options".
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.contracts import (
    Average,
    AverageTerms,
    Extremum,
    FloatingStrikePayoff,
    VanillaPayoff,
)
from pricing_core.contracts.payoffs import sign_of
from pricing_core.formulas.distributions import LognormalAsset, LognormalLaw, value_of
from pricing_core.formulas.numerics.dual import ZERO, Jet, exp, log_ratio
from pricing_core.formulas.numerics.normal import (
    cdf,
    joint_cdf,
    standardise,
    weighted_cdf,
    weighted_density,
)
from pricing_core.market import curve_times

_GAUSS_RULE = ((0.5 - math.sqrt(0.15), 5 / 18), (0.5, 8 / 18), (0.5 + math.sqrt(0.15), 5 / 18))


def geometric_asian(
    asset: LognormalAsset,
    spot: Jet,
    maturity: float,
    payoff: VanillaPayoff,
    average: Average,
    terms: AverageTerms,
) -> Jet:
    """The geometric mean of lognormal spots is lognormal."""
    market, rest = asset.market, 1 - terms.past_share
    if average.dates:
        dates = np.sort(average.dates)
        to_come = np.arange(dates.size, 0, -1) / dates.size
        mean_date, spread = float(dates.mean()), float(to_come**2 @ np.diff(dates, prepend=0.0))
        carry = math.fsum(map(market.growth, average.dates)) / dates.size
    else:
        ends = [0.0, *curve_times(market.model, maturity), maturity]
        mean_date, spread = maturity / 2, maturity / 3
        carry = float(np.trapezoid(list(map(market.growth, ends)), ends)) / (maturity or 1.0)
    variance = (rest * asset.volatility) ** 2 * spread
    growth = rest * (carry - asset.volatility**2 * mean_date / 2) + variance / 2
    if rest < 1:
        level = terms.so_far if terms.so_far and spot.value else 0.0
        spot = level * exp(rest * log_ratio(spot, level)) if level else Jet(terms.whole(0.0, True))
    law = LognormalLaw(spot * exp(Jet(growth)), market.discount(maturity), math.sqrt(variance))
    return value_of(payoff, law)


class CompoundLeg(NamedTuple):
    """One of the two options of a compound."""

    payoff: VanillaPayoff
    maturity: float


def compound(asset: LognormalAsset, spot: Jet, option: CompoundLeg, underlying: CompoundLeg) -> Jet:
    """Geske's formula: exercise is on one side of the spot that makes the inner option fair."""
    outer, inner = sign_of(option.payoff.option), sign_of(underlying.payoff.option)
    first, second = asset.law(spot, option.maturity), asset.law(spot, underlying.maturity)
    critical, inner_strike = _critical_spot(asset, option, underlying), underlying.payoff.strike
    fee = option.payoff.strike * first.discount
    if not (first.deviation and spot.value and 0 < critical < math.inf):
        gain = outer * (second.vanilla(inner, inner_strike) - fee)
        return gain if gain.value > 0 else ZERO

    def beyond(law: LognormalLaw, level: float, sign: float, measure: float) -> Jet:
        mean = log_ratio(law.forward, level) + measure * law.deviation**2
        return sign * standardise(mean, law.deviation)

    def both_exercised(measure: float) -> Jet:
        return joint_cdf(
            beyond(first, critical, outer * inner, measure),
            beyond(second, inner_strike, inner, measure),
            outer * math.sqrt(option.maturity / underlying.maturity),
        )

    delivered = second.forward * both_exercised(0.5) - inner_strike * both_exercised(-0.5)
    paid = fee * cdf(beyond(first, critical, outer * inner, -0.5))
    return outer * (inner * second.discount * delivered - paid)


def _critical_spot(asset: LognormalAsset, option: CompoundLeg, underlying: CompoundLeg) -> float:
    """Where the inner option is worth the outer strike; 0 if its value never crosses that."""
    from scipy.optimize import brentq

    market, start, end = asset.market, option.maturity, underlying.maturity
    growth = market.growth(end) - market.growth(start)
    discount = math.exp(market.interest(start) - market.interest(end))
    deviation, strike = asset.volatility * math.sqrt(end - start), option.payoff.strike

    def excess(log_spot: float) -> float:
        law = LognormalLaw(Jet(math.exp(log_spot + growth)), discount, deviation)
        return value_of(underlying.payoff, law).value - strike

    if not strike or (excess(-400) > 0) == (excess(400) > 0):
        return 0.0
    return math.exp(brentq(excess, -400, 400, xtol=1e-14, maxiter=1000))


def lookback(
    asset: LognormalAsset,
    spot: Jet,
    maturity: float,
    payoff: VanillaPayoff | FloatingStrikePayoff,
    extremum: Extremum,
) -> Jet:
    """Each of the four kinds is cash, the asset, and an option on a new extreme beyond a level."""
    side, further = (1.0, max) if extremum.highest else (-1.0, min)
    so_far = spot.value if extremum.so_far is None else further(extremum.so_far, spot.value)
    law = asset.law(spot, maturity)
    if isinstance(payoff, FloatingStrikePayoff):
        level, locked = so_far, side * (so_far - law.forward)
    else:
        level = further(so_far, payoff.strike)
        locked = Jet(side * (level - payoff.strike))
    overshoot = _overshoot(asset, spot, maturity, side, level)
    return law.vanilla(side, level) + law.discount * (locked + overshoot)


def _overshoot(asset: LognormalAsset, spot: Jet, maturity: float, side: float, level: float) -> Jet:
    """How much further beyond `level` the extreme goes than the last spot does, on average."""
    deviation = asset.volatility * math.sqrt(maturity)
    if not (spot.value and level):
        return ZERO
    if deviation < 1e-9:
        return Jet(0.0, error=deviation * spot.value)
    gap = log_ratio(level, spot)
    centre, half = deviation / 2 - gap / deviation, deviation**2 / 2

    def terms(tilt: float) -> tuple[tuple[Jet, Jet], tuple[Jet, Jet]]:
        direct = Jet(tilt * half), side * (centre + tilt * deviation / 2)
        return direct, (tilt * gap, side * (centre - tilt * deviation / 2))

    tilt = 2 * asset.carry / asset.volatility**2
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
