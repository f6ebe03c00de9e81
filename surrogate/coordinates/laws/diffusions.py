"""The approximation of each standard diffusion, whose fields here are expressions.

The smile under a stochastic variance has the form of Gatheral and Jacquier 2014, "Arbitrage-free
SVI volatility surfaces".
"""

from dataclasses import dataclass, replace
from typing import Any

from pricing_core import ConstantElasticity, Lognormal
from surrogate.coordinates.functions import (
    TINY,
    log_ratio,
    mean_decay,
    mean_of,
    mean_rise,
    root,
    saturate,
)
from surrogate.coordinates.laws.approximation import Approximation, lognormal
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, asinh, exp, if_positive, lift, maximum, sqrt


def of_diffusion(terms: Terms, diffusion: Any) -> Approximation:
    if isinstance(diffusion, Lognormal):
        total = lift(diffusion.volatilities[0]) ** 2 * terms["maturity"]
        return replace(lognormal(terms, total), black_scholes=True)
    if isinstance(diffusion, ConstantElasticity):
        return _constant_elasticity(terms, *map(lift, diffusion))
    variance = _Variance(terms, *map(lift, diffusion[:5]))
    if diffusion.short_rate:
        return _with_short_rate(terms, variance, *map(lift, diffusion.short_rate))
    return variance.law()


def _constant_elasticity(terms: Terms, scale: Expression, exponent: Expression) -> Approximation:
    """The local volatility midway between spot and strike, on the clock that absorbs the carry."""
    time, spot, power = terms["maturity"], terms["spot"], exponent - 1
    carry = (terms["rate"] - terms["dividend_yield"]) * time
    at_one = scale * root(time * mean_decay(-2 * power * carry))

    def deviation(level: Expression) -> Expression:
        return saturate(at_one * (level + TINY) ** power, 10)

    def smile(strike: Expression) -> Expression:
        return deviation((spot + strike * exp(terms["dividend_yield"] * time)) / 2) + 1e-12

    return replace(lognormal(terms, deviation(spot) ** 2, exponent=power), smile=smile)


@dataclass(frozen=True)
class _Variance:
    """A square-root variance, on a clock that runs from 0 today to 1 at maturity."""

    terms: Terms
    today: Expression
    yearly_inflow: Expression
    yearly_reversion: Expression
    vol_of_vol: Expression
    correlation: Expression

    @property
    def reversion(self) -> Expression:
        return self.yearly_reversion * self.terms["maturity"]

    @property
    def inflow(self) -> Expression:
        return self.yearly_inflow * self.terms["maturity"]

    def expected(self, t: float) -> Expression:
        decay = self.reversion * t
        return self.today * exp(-decay) + self.inflow * t * mean_decay(decay)

    def law(self) -> Approximation:
        """Black's at the expected total variance, with a smile of the SSVI form.

        The smile's level and slope are right to first order in the dispersion of the total
        variance, and are damped by hand-set powers where that is large.
        """
        terms, time, reversion = self.terms, self.terms["maturity"], self.reversion
        from_today = time * self.today * mean_decay(reversion)
        variance = from_today + time * self.inflow * mean_rise(reversion)
        spread = mean_of(lambda t: self.expected(1 - t) * (t * mean_decay(reversion * t)) ** 2)
        width = self.vol_of_vol * time * sqrt(time * spread + TINY**2)
        dispersion = saturate(width / (variance + TINY), 20)
        law = lognormal(
            terms,
            variance,
            correlation=self.correlation,
            dispersion=asinh(dispersion),
            memory=saturate(mean_decay(reversion), 100),
            todays_share=from_today / (variance + TINY),
        )
        skew, bend = 0.9 * self.correlation, dispersion * (1 + dispersion**2 / 3) ** (-1 / 3)
        tilt = saturate(skew * bend * law.deviation / 4, 1)
        level = law.deviation * exp(tilt) * (1 + dispersion**2 / 2) ** -0.25

        def smile(strike: Expression) -> Expression:
            u = bend * saturate(log_ratio(strike, law.forward) / level, 1000)
            return level * sqrt((1 + skew * u + sqrt((u + skew) ** 2 + 1 - skew**2)) / 2)

        return replace(law, smile=smile, departure=0.01 + dispersion / (1 + dispersion))


def _with_short_rate(terms: Terms, variance: _Variance, *short_rate: Expression) -> Approximation:
    """Heston's law about the exact bond price, widened by what the rate adds to the variance."""
    start, speed, volatility, level, gap, decay, spot_correlation, variance_correlation = short_rate
    time = terms["maturity"]
    reversion, fading = speed * time, decay * time

    def bond_volatility(t: float) -> Expression:
        return volatility * time * t * mean_decay(reversion * t)

    own = time * mean_of(lambda t: bond_volatility(t) ** 2, nodes=12)
    slower = if_positive(reversion - fading, fading, reversion)
    lagging = mean_decay(fading) - exp(-slower) * mean_decay(reversion + fading - 2 * slower)
    mean_rate = start * mean_decay(reversion) + level * (1 - mean_decay(reversion)) - gap * lagging
    heston = variance.law()
    shared = time * mean_of(lambda t: bond_volatility(t) * root(variance.expected(1 - t)))
    added = own + 2 * spot_correlation * shared
    deviation = root(maximum(heston.deviation**2 + added, 0))
    share = sqrt(own / (own + heston.deviation**2) + TINY)
    return replace(
        heston,
        discount=exp(own / 2 - mean_rate * time),
        deviation=deviation,
        smile=lambda strike: heston.smile(strike) * (deviation / heston.deviation),
        departure=heston.departure + share,
        shape=heston.shape
        | {
            "rate_share": share,
            "rate_memory": mean_decay(reversion),
            "spot_rate_correlation": spot_correlation,
            "variance_rate_correlation": variance_correlation,
        },
        timing=terms.inputs("rate") | terms.inputs("maturity"),
    )
