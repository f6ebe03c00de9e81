"""Each model's spot at maturity, as a lognormal and the few numbers by which it differs."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from pricing_core import Model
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
from surrogate.expressions.graph import (
    Expression,
    asinh,
    exp,
    if_positive,
    lift,
    log,
    maximum,
    sqrt,
    total,
)


@dataclass(frozen=True, kw_only=True)
class Approximation:
    """What a closed-form baseline needs of a model.

    Attributes:
        discount: Today's value of 1 paid at maturity.
        forward: Today's value of the asset delivered at maturity.
        deviation: Of the log of the spot at maturity.
        smile: The deviation at which Black's formula nears the model's price, by discounted strike.
        departure: How far from lognormal the law is, from about 0 to 1.
        shape: The dimensionless numbers which, with moneyness, settle every European price.
        timing: Those that matter as well to a contract that looks at earlier dates.
    """

    discount: Expression
    forward: Expression
    deviation: Expression
    smile: Callable[[Expression], Expression]
    departure: Expression = field(default_factory=lambda: lift(1.0))
    shape: dict[str, Expression] = field(default_factory=dict)
    timing: dict[str, Expression] = field(default_factory=dict)


def approximation_of(terms: Terms) -> Approximation:
    return _APPROXIMATIONS[str(terms.model.family)](terms)


def has_approximation(model: Model) -> bool:
    return model.family in _APPROXIMATIONS


def lognormal(terms: Terms, variance: Expression, **shape: Expression) -> Approximation:
    """At constant rates, with a total variance of `variance`."""
    deviation, time = root(variance), terms["maturity"]
    return Approximation(
        discount=exp(-terms["rate"] * time),
        forward=terms["spot"] * exp(-terms["dividend_yield"] * time),
        deviation=deviation,
        smile=lambda _: deviation,
        shape={"deviation": deviation, **shape},
    )


def _black_scholes(terms: Terms) -> Approximation:
    time, rate = terms["maturity"], terms["rate"]
    law = lognormal(terms, terms["volatility"] ** 2 * time)
    schedule = terms.model.cash_dividends(float("inf"))
    if not schedule:
        return law
    paid = total(
        if_positive(
            date - time, 0, cash * exp(-rate * date - terms["dividend_yield"] * (time - date))
        )
        for date, cash in schedule
    )
    # Fixed dates and amounts leave nothing dimensionless, so every input is a coordinate.
    return replace(law, forward=maximum(law.forward - paid, 0), shape=law.shape | terms.inputs())


def _cev(terms: Terms) -> Approximation:
    """The local volatility midway between spot and strike, on the clock that absorbs the carry."""
    time, spot, power = terms["maturity"], terms["spot"], terms["exponent"] - 1
    carry = (terms["rate"] - terms["dividend_yield"]) * time
    at_one = terms["scale"] * root(time * mean_decay(-2 * power * carry))

    def deviation(level: Expression) -> Expression:
        return saturate(at_one * (level + TINY) ** power, 10)

    def smile(strike: Expression) -> Expression:
        return deviation((spot + strike * exp(terms["dividend_yield"] * time)) / 2) + 1e-12

    return replace(lognormal(terms, deviation(spot) ** 2, exponent=power), smile=smile)


def _jumps(terms: Terms, mean_square: Expression, **shape: Expression) -> Approximation:
    count = terms["jump_intensity"] * terms["maturity"]
    diffusive = terms["volatility"] ** 2 * terms["maturity"]
    variance = diffusive + count * mean_square
    share = root(diffusive) / root(variance)
    return lognormal(terms, variance, diffusion_share=share, jumps=log(count + 0.1), **shape)


def _merton(terms: Terms) -> Approximation:
    square = terms["jump_mean"] ** 2 + terms["jump_volatility"] ** 2
    return _jumps(terms, square, jump_direction=terms["jump_mean"] / root(square))


def _kou(terms: Terms) -> Approximation:
    chance, up, down = terms["up_probability"], terms["up_decay"], terms["down_decay"]
    square = 2 * (chance / up**2 + (1 - chance) / down**2)
    return _jumps(terms, square, up_probability=chance, jump_asymmetry=log(up / down))


@dataclass(frozen=True)
class _Variance:
    """A square-root variance, on a clock that runs from 0 today to 1 at maturity."""

    terms: Terms

    @property
    def reversion(self) -> Expression:
        premium = self.terms.get("variance_premium")
        return (self.terms["mean_reversion"] + premium) * self.terms["maturity"]

    @property
    def inflow(self) -> Expression:
        return self.terms["mean_reversion"] * self.terms["long_variance"] * self.terms["maturity"]

    def expected(self, t: float) -> Expression:
        decay = self.reversion * t
        return self.terms["variance"] * exp(-decay) + self.inflow * t * mean_decay(decay)

    def law(self) -> Approximation:
        """Black's at the expected total variance, with a smile of the SSVI form.

        The smile's level and slope are right to first order in the dispersion of the total
        variance, and are damped by hand-set powers where that is large.
        """
        terms, time, reversion = self.terms, self.terms["maturity"], self.reversion
        from_today = time * terms["variance"] * mean_decay(reversion)
        variance = from_today + time * self.inflow * mean_rise(reversion)
        spread = mean_of(lambda t: self.expected(1 - t) * (t * mean_decay(reversion * t)) ** 2)
        width = terms["vol_of_vol"] * time * sqrt(time * spread + TINY**2)
        dispersion = saturate(width / (variance + TINY), 20)
        law = lognormal(
            terms,
            variance,
            correlation=terms["correlation"],
            dispersion=asinh(dispersion),
            memory=saturate(mean_decay(reversion), 100),
            todays_share=from_today / (variance + TINY),
        )
        skew, bend = 0.9 * terms["correlation"], dispersion * (1 + dispersion**2 / 3) ** (-1 / 3)
        tilt = saturate(skew * bend * law.deviation / 4, 1)
        level = law.deviation * exp(tilt) * (1 + dispersion**2 / 2) ** -0.25

        def smile(strike: Expression) -> Expression:
            u = bend * saturate(log_ratio(strike, law.forward) / level, 1000)
            return level * sqrt((1 + skew * u + sqrt((u + skew) ** 2 + 1 - skew**2)) / 2)

        return replace(law, smile=smile, departure=0.01 + dispersion / (1 + dispersion))


def _heston_hull_white(terms: Terms) -> Approximation:
    """Heston's law about the exact bond price, widened by what the rate adds to the variance."""
    time, variance = terms["maturity"], _Variance(terms)
    reversion, fading = terms["rate_reversion"] * time, terms["rate_level_decay"] * time

    def bond_volatility(t: float) -> Expression:
        return terms["rate_volatility"] * time * t * mean_decay(reversion * t)

    own = time * mean_of(lambda t: bond_volatility(t) ** 2, nodes=12)
    slower = if_positive(reversion - fading, fading, reversion)
    lagging = mean_decay(fading) - exp(-slower) * mean_decay(reversion + fading - 2 * slower)
    mean_rate = (
        terms["rate"] * mean_decay(reversion)
        + terms["rate_level"] * (1 - mean_decay(reversion))
        - terms["rate_level_gap"] * lagging
    )
    heston = variance.law()
    shared = time * mean_of(lambda t: bond_volatility(t) * root(variance.expected(1 - t)))
    added = own + 2 * terms["spot_rate_correlation"] * shared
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
            "spot_rate_correlation": terms["spot_rate_correlation"],
            "variance_rate_correlation": terms["variance_rate_correlation"],
        },
        timing=terms.inputs("rate") | terms.inputs("maturity"),
    )


_APPROXIMATIONS: dict[str, Callable[[Terms], Approximation]] = {
    "black_scholes": _black_scholes,
    "cev": _cev,
    "merton": _merton,
    "kou": _kou,
    "heston": lambda terms: _Variance(terms).law(),
    "heston_hull_white": _heston_hull_white,
}
