"""Lognormal prices that broadcast, for control variates and baselines. Nothing is checked.

A call is worth F N(d) - K N(d - s), with d = ln(F / K) / s + s / 2 for a deviation s. Black 1976,
"The pricing of commodity contracts".
"""

import numpy as np

from pricing_core.arrays import Array, Field
from pricing_core.contracts.payoffs import Option, intrinsic, sign_of


def black(option: Option, forward: Field, strike: Field, total_variance: Field) -> Array:
    """The undiscounted mean payoff on a lognormal level whose log has `total_variance`."""
    from scipy.special import ndtr

    sign, deviation = sign_of(option), np.sqrt(total_variance)
    with np.errstate(divide="ignore", invalid="ignore"):
        d1 = np.log(np.divide(forward, strike)) / deviation + deviation / 2
    value = sign * (forward * ndtr(sign * d1) - strike * ndtr(sign * (d1 - deviation)))
    certain = (deviation == 0) | (forward == 0) | (strike == 0)
    return np.where(certain, intrinsic(option, forward, strike), np.maximum(value, 0.0))


def black_vega(forward: Field, strike: Field, deviation: Field) -> Array:
    """The slope of that in the deviation, which is above 0."""
    d1 = np.log(np.divide(forward, strike)) / deviation + deviation / 2
    return np.asarray(forward * np.exp(-(d1**2) / 2) / np.sqrt(2 * np.pi))


def black_scholes(
    option: Option,
    *,
    spot: Field,
    strike: Field,
    maturity: Field,
    rate: Field,
    volatility: Field,
    dividend_yield: Field = 0.0,
) -> Array:
    """The price of a European call or put."""
    asset, cash = spot * np.exp(-dividend_yield * maturity), strike * np.exp(-rate * maturity)
    return black(option, asset, cash, volatility**2 * maturity)


def geometric_asian(
    option: Option,
    *,
    spot: Field,
    strike: Field,
    maturity: Field,
    rate: Field,
    volatility: Field,
    fixings: Field,
    dividend_yield: Field = 0.0,
) -> Array:
    """The price of an option on the geometric mean of evenly spaced spots, the last at maturity."""
    growth, variance = geometric_moments(rate - dividend_yield, volatility, maturity, fixings)
    discount = np.exp(-rate * maturity)
    return black(option, discount * spot * np.exp(growth), discount * strike, variance)


def geometric_moments(
    carry: Field, volatility: Field, maturity: Field, fixings: Field
) -> tuple[Field, Field]:
    """ln(E[G] / spot) and the variance of ln G, for that geometric mean G."""
    mean_date = maturity * (fixings + 1) / (2 * fixings)
    variance = volatility**2 * mean_date * (2 * fixings + 1) / (3 * fixings)
    return (carry - volatility**2 / 2) * mean_date + variance / 2, variance
