"""Dates that lie whole periods before maturity, and so roll past as the maturity falls."""

import math
from dataclasses import dataclass
from functools import reduce

from pricing_core.dates import ROUNDING
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import (
    Expression,
    Term,
    distinct_steps,
    if_positive,
    lift,
    log,
    sqrt,
)


@dataclass(frozen=True)
class Rolling:
    """The dates that are left.

    Attributes:
        first: The time to the next date.
        later: The number of dates after that one, which is at most `most`.
    """

    period: Expression
    first: Expression
    later: Expression
    most: int

    @classmethod
    def of(cls, terms: Terms) -> "Rolling | None":
        """The contract's own dates, if they roll."""
        name = terms.box.period
        return cls.every(terms, terms[name], terms.lowest(name)) if name else None

    @classmethod
    def every(cls, terms: Terms, period: Expression, shortest: float) -> "Rolling":
        most = max(math.ceil(terms.box.highest("maturity") / shortest * (1 - ROUNDING)) - 1, 0)
        periods, later = terms["maturity"] / period * (1 - ROUNDING), lift(0)
        for bit in reversed(range(most.bit_length())):  # the whole number, digit by binary digit
            later += if_positive(periods - later - 2**bit, 2**bit, 0)
        return cls(period, terms["maturity"] - later * period, later, most)

    def chosen(self, values: list[Term]) -> Expression:
        """Of a value for each number of later dates, the one that holds."""
        expressions = list(map(lift, values))
        places = distinct_steps(expressions)[1]
        changes = [n for n in range(1, len(values)) if places[n] != places[n - 1]]
        return reduce(
            lambda fewer, n: if_positive(self.later - (n - 0.5), expressions[n], fewer),
            changes,
            expressions[0],
        )

    @property
    def coordinates(self) -> dict[str, Expression]:
        """A price steps as a date passes, and so do these."""
        return {
            "next_date": sqrt(self.first / self.period + 1e-6),
            "dates_left": log(1 + self.later),
        }
