"""The feature map of an Asian: an option on an average that is taken to be lognormal."""

from dataclasses import dataclass, replace
from functools import cached_property

from pricing_core import Average, AverageTerms
from pricing_core.contracts.schedules import even_dates
from surrogate.coordinates.distributions import Distribution, distribution_of
from surrogate.coordinates.european import carry, option_on
from surrogate.coordinates.feature_map import FeatureMap
from surrogate.coordinates.functions import (
    TINY,
    black,
    compress,
    log_ratio,
    mean_decay,
    root,
    time_value,
)
from surrogate.coordinates.rolling import Rolling
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, exp, lift, maximum, sqrt, total

_FORMULA = "Black-Scholes on a lognormal average"


@dataclass(frozen=True)
class Fixings:
    """The fixings that are still to come. Their dates are shares of the maturity.

    Attributes:
        count: The number of evenly spaced ones; infinite if continuous, and None for a list.
        mean_date, mean_overlap: The mean of t, and of min(s, t) over every pair.
    """

    terms: Terms
    past: AverageTerms
    geometric: bool
    count: Expression | None
    mean_date: Expression
    mean_overlap: Expression

    @classmethod
    def of(cls, terms: Terms) -> "Fixings | None":
        """The contract's fixings, or None unless its average can be followed in symbols."""
        example, past = terms.contract.observation, terms.contract.average_terms
        if isinstance(example, Average) and not past.past_share and (rolling := Rolling.of(terms)):
            n, time = rolling.later + 1, terms["maturity"] + TINY
            overlap = rolling.first + rolling.period * (n - 1) * (2 * n - 1) / (6 * n)
            shares = (rolling.first / time + 1) / 2, overlap / time + TINY
            return cls(terms, past, example.geometric, None, *shares)
        average, past = map(terms.of_contract, ("observation", "average_terms"))
        if not (isinstance(example, Average) and average and past):
            return None
        if not (example.dates or past.continuous):
            return None
        count, size = None, len(example.dates)
        even = example.dates == even_dates(terms.contract.maturity, size)
        if past.continuous or (even and terms.dates_scale("dates_watched")):
            count = lift(size or 1e12)
            mean_date = (count + 1) / (2 * count)
            overlap = mean_date * (2 * count + 1) / (3 * count)
        else:
            order = sorted(range(size), key=example.dates.__getitem__)
            dates = [lift(average.dates[i]) / (terms["maturity"] + TINY) for i in order]
            mean_date = total(dates) / size + TINY
            overlap = total(date * (2 * (size - i) - 1) for i, date in enumerate(dates)) / size**2
        return cls(terms, past, example.geometric, count, mean_date, overlap)

    @cached_property
    def rest(self) -> Expression:
        """The weight of the fixings to come."""
        return 1 - lift(self.past.past_share)

    def made(self, terminal: Distribution) -> Expression:
        """Today's value of the past fixings' part of an arithmetic average."""
        return (1 - self.rest) * self.past.so_far * terminal.discount

    def forward(self, terminal: Distribution) -> Expression:
        """Today's value of the fixings' arithmetic mean; exact for a count, at constant rates."""
        growth = terminal.growth(self.terms["spot"])
        if self.count is None:
            return terminal.forward * exp(growth * (self.mean_date - 1))
        return terminal.forward * mean_decay(growth) / mean_decay(growth / self.count)


def asian(terms: Terms) -> FeatureMap | None:
    """The fixings' mean is distributed nearly as the spot is at their mean date."""
    if not (fixings := Fixings.of(terms)):
        return None
    terminal, rest = distribution_of(terms), fixings.rest
    early = distribution_of(terms.but(maturity=terms["maturity"] * fixings.mean_date))
    narrowing, forward = sqrt(fixings.mean_overlap / fixings.mean_date), fixings.forward(terminal)
    if fixings.geometric:  # the past fixings are part of the one lognormal
        drag = early.total_vol**2 * rest * (1 - rest * narrowing**2) / 2
        forward = early.forward / early.discount
        if not rest.equals(1):
            so_far = lift(fixings.past.so_far)
            forward = exp(rest * log_ratio(forward, so_far)) * so_far
        forward = forward * terminal.discount * exp(-drag)
        narrowing, made = rest * narrowing, lift(0)
    else:
        forward, made = rest * forward, fixings.made(terminal)
    shape = early.shape | carry(terms, terminal)
    if rest.operation != "constant":
        shape["rest"] = rest
    if not fixings.count:
        dates = terms.inputs_in(terms.of_contract("observation.dates") or ()).items()
        shape |= {"mean_date": fixings.mean_date} | {n: e for n, e in dates if n != "maturity"}
    average = replace(
        early,
        forward=forward,
        mixture=(),
        smile=lambda level: narrowing * early.smile(level * early.forward / (forward + TINY)),
        departure=early.departure + early.total_vol,
        shape=shape,
    )
    if "strike" not in terms:
        return _average_strike(fixings, terminal, average, made)
    strike = terms["strike"] * terminal.discount - made
    if made.equals(0):
        return replace(option_on(average, terms.sign, strike, "asian"), formula=_FORMULA)
    option = option_on(average, terms.sign, maximum(strike, 0), "asian")
    sure = maximum(-strike, 0) * (terms.sign > 0)
    # Where the strike is as good as met, the forward's own error is still to be learned.
    scale = option.scale + forward * early.total_vol / 100
    return replace(option, formula=_FORMULA, baseline=option.baseline + sure, scale=scale)


def _average_strike(
    fixings: Fixings, terminal: Distribution, average: Distribution, made: Expression
) -> FeatureMap:
    """An exchange of the last spot for the average."""
    strike = average.forward + made
    share = fixings.rest if fixings.geometric else average.forward / (strike + TINY)
    apart = 1 - 2 * share * fixings.mean_date + share**2 * fixings.mean_overlap
    total_vol = terminal.total_vol * root(maximum(apart, 0))
    moneyness = compress(log_ratio(terminal.forward, strike) / total_vol)
    return FeatureMap(
        name="asian",
        coordinates={"moneyness": moneyness, "share": share, **average.shape},
        formula=_FORMULA,
        baseline=black(fixings.terms.sign, terminal.forward, strike, total_vol),
        scale=average.departure * time_value(terminal.forward, strike, total_vol),
    )
