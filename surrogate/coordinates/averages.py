"""The feature map of an Asian: an option on an average that is taken to be lognormal."""

from dataclasses import dataclass, replace
from functools import cached_property

from pricing_core import Average, AverageTerms
from pricing_core.contracts.parameters import even_dates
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
from surrogate.coordinates.laws import Approximation, approximation_of
from surrogate.coordinates.symbolic import declared
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, exp, lift, maximum, sqrt, total

_FORMULA = "Black-Scholes on a lognormal average"


@dataclass(frozen=True)
class Fixings:
    """Those to come. Their dates are shares of the maturity.

    Attributes:
        count: Of evenly spaced ones; infinite for a continuous average, and None for a list.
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
        """None unless the contract's average can be followed in symbols."""
        contract, ranges = terms.contract, terms.box.ranges
        average, past = (declared(contract, ranges, n) for n in ("observation", "average_terms"))
        own = contract.observation
        if not (isinstance(own, Average) and average and past and (own.dates or past.continuous)):
            return None
        count, size = None, len(own.dates)
        if past.continuous or (
            "fixings" in terms and own.dates == even_dates(contract.maturity, size)
        ):
            count = lift(size or 1e12)
            mean_date = (count + 1) / (2 * count)
            overlap = mean_date * (2 * count + 1) / (3 * count)
        else:
            order = sorted(range(size), key=own.dates.__getitem__)
            dates = [lift(average.dates[i]) / (terms["maturity"] + TINY) for i in order]
            mean_date = total(dates) / size + TINY
            overlap = total(date * (2 * (size - i) - 1) for i, date in enumerate(dates)) / size**2
        return cls(terms, past, own.geometric, count, mean_date, overlap)

    @cached_property
    def rest(self) -> Expression:
        """Their weight."""
        return 1 - lift(self.past.past_share)

    def made(self, law: Approximation) -> Expression:
        """Today's value of the past fixings' part of an arithmetic average."""
        return (1 - self.rest) * self.past.so_far * law.discount

    def forward(self, law: Approximation) -> Expression:
        """Today's value of their arithmetic mean. It is exact for a count, at constant rates."""
        growth = log_ratio(law.forward, self.terms["spot"] * law.discount)
        if self.count is None:
            return law.forward * exp(growth * (self.mean_date - 1))
        return law.forward * mean_decay(growth) / mean_decay(growth / self.count)


def asian(terms: Terms) -> FeatureMap | None:
    """The law of the fixings' mean is near that of the spot at their mean date."""
    if not (fixings := Fixings.of(terms)):
        return None
    law, rest = approximation_of(terms), fixings.rest
    early = approximation_of(terms.but(maturity=terms["maturity"] * fixings.mean_date))
    narrowing, forward = sqrt(fixings.mean_overlap / fixings.mean_date), fixings.forward(law)
    if fixings.geometric:  # the past fixings are part of the one lognormal
        drag = early.deviation**2 * rest * (1 - rest * narrowing**2) / 2
        forward = early.forward / early.discount
        if not rest.equals(1):
            forward = (
                exp(rest * log_ratio(forward, lift(fixings.past.so_far))) * fixings.past.so_far
            )
        forward, narrowing, made = forward * law.discount * exp(-drag), rest * narrowing, lift(0)
    else:
        forward, made = rest * forward, fixings.made(law)
    shape = (
        early.shape | carry(terms, law) | ({"rest": rest} if rest.operation != "constant" else {})
    )
    shape |= (
        {} if fixings.count else {"mean_date": fixings.mean_date, **terms.inputs("fixing_times")}
    )
    average = replace(
        early,
        forward=forward,
        mixture=(),
        smile=lambda level: narrowing * early.smile(level * early.forward / (forward + TINY)),
        departure=early.departure + early.deviation,
        shape=shape,
    )
    if "strike" not in terms:
        return _average_strike(fixings, law, average, made)
    strike = terms["strike"] * law.discount - made
    if made.equals(0):
        return replace(option_on(average, terms.sign, strike, "asian"), formula=_FORMULA)
    found = option_on(average, terms.sign, maximum(strike, 0), "asian")
    sure = maximum(-strike, 0) * (terms.sign > 0)
    # Where the strike is as good as met, the forward's own error is still to be learned.
    scale = found.scale + forward * early.deviation / 100
    return replace(found, formula=_FORMULA, baseline=found.baseline + sure, scale=scale)


def _average_strike(
    fixings: Fixings, law: Approximation, average: Approximation, made: Expression
) -> FeatureMap:
    """An exchange of the last spot for the average."""
    strike = average.forward + made
    share = fixings.rest if fixings.geometric else average.forward / (strike + TINY)
    apart = 1 - 2 * share * fixings.mean_date + share**2 * fixings.mean_overlap
    deviation = law.deviation * root(maximum(apart, 0))
    moneyness = compress(log_ratio(law.forward, strike) / deviation)
    return FeatureMap(
        name="asian",
        coordinates={"moneyness": moneyness, "share": share, **average.shape},
        formula=_FORMULA,
        baseline=black(fixings.terms.sign, law.forward, strike, deviation),
        scale=average.departure * time_value(law.forward, strike, deviation),
    )
