"""The terminal distribution under each standard diffusion, whose fields here are expressions.

The smile under a stochastic variance has the form of Gatheral and Jacquier 2014, "Arbitrage-free
SVI volatility surfaces".
"""

from dataclasses import dataclass, replace

from pricing_core import ConstantElasticity, Lognormal, SquareRootVariance
from surrogate.coordinates.distributions.base import Distribution, lognormal
from surrogate.coordinates.functions import (
    TINY,
    log_ratio,
    mean_decay,
    mean_of,
    mean_rise,
    root,
    saturate,
)
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, asinh, exp, if_positive, lift, maximum, sqrt


def of_diffusion(
    terms: Terms, diffusion: Lognormal | ConstantElasticity | SquareRootVariance
) -> Distribution:
    if isinstance(diffusion, Lognormal):
        total = lift(diffusion.volatilities[0]) ** 2 * terms["maturity"]
        return replace(lognormal(terms, total), black_scholes=True, exact=True)
    if isinstance(diffusion, ConstantElasticity):
        return _constant_elasticity(terms, *map(lift, diffusion))
    variance = _VarianceMoments(terms, *map(lift, diffusion[:5]))
    if diffusion.short_rate:
        return _with_short_rate(terms, variance, *map(lift, diffusion.short_rate))
    return variance.distribution()


def _constant_elasticity(terms: Terms, scale: Expression, exponent: Expression) -> Distribution:
    """The local volatility midway between spot and strike, on the clock that absorbs the carry."""
    time, spot, power = terms["maturity"], terms["spot"], exponent - 1
    at_one = scale * root(time * mean_decay(-2 * power * terms.growth))

    def total_vol(level: Expression) -> Expression:
        return saturate(at_one * (level + TINY) ** power, 10)

    def smile(strike: Expression) -> Expression:
        return total_vol((spot + strike * exp(terms.qT)) / 2) + 1e-12

    return replace(lognormal(terms, total_vol(spot) ** 2, exponent=power), smile=smile)


@dataclass(frozen=True)
class _VarianceMoments:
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

    def distribution(self) -> Distribution:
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
        terminal = lognormal(
            terms,
            variance,
            correlation=self.correlation,
            dispersion=asinh(dispersion),
            memory=saturate(mean_decay(reversion), 100),
            todays_share=from_today / (variance + TINY),
        )
        skew, bend = 0.9 * self.correlation, dispersion * (1 + dispersion**2 / 3) ** (-1 / 3)
        tilt = saturate(skew * bend * terminal.total_vol / 4, 1)
        level = terminal.total_vol * exp(tilt) * (1 + dispersion**2 / 2) ** -0.25

        def smile(strike: Expression) -> Expression:
            u = bend * saturate(log_ratio(strike, terminal.forward) / level, 1000)
            return level * sqrt((1 + skew * u + sqrt((u + skew) ** 2 + 1 - skew**2)) / 2)

        return replace(terminal, smile=smile, departure=0.01 + dispersion / (1 + dispersion))


def _with_short_rate(
    terms: Terms, variance: _VarianceMoments, *short_rate: Expression
) -> Distribution:
    """Heston's distribution about the exact bond price, widened by the rate's own variance."""
    start, speed, volatility, level, gap, decay, spot_correlation, variance_correlation = short_rate
    time = terms["maturity"]
    reversion, fading = speed * time, decay * time

    def bond_volatility(t: float) -> Expression:
        return volatility * time * t * mean_decay(reversion * t)

    from_rate = time * mean_of(lambda t: bond_volatility(t) ** 2, nodes=12)
    slower = if_positive(reversion - fading, fading, reversion)
    lagging = mean_decay(fading) - exp(-slower) * mean_decay(reversion + fading - 2 * slower)
    mean_rate = start * mean_decay(reversion) + level * (1 - mean_decay(reversion)) - gap * lagging
    heston = variance.distribution()
    shared = time * mean_of(lambda t: bond_volatility(t) * root(variance.expected(1 - t)))
    added = from_rate + 2 * spot_correlation * shared
    total_vol = root(maximum(heston.total_vol**2 + added, 0))
    share = sqrt(from_rate / (from_rate + heston.total_vol**2) + TINY)
    return replace(
        heston,
        discount=exp(from_rate / 2 - mean_rate * time),
        total_vol=total_vol,
        smile=lambda strike: heston.smile(strike) * (total_vol / heston.total_vol),
        departure=heston.departure + share,
        shape=heston.shape
        | {
            "rate_share": share,
            "rate_memory": mean_decay(reversion),
            "spot_rate_correlation": spot_correlation,
            "variance_rate_correlation": variance_correlation,
        },
        timing=terms.inputs_in(short_rate[:6]) | terms.inputs("maturity"),
    )
