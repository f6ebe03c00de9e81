"""A contract's dates, which it may give as a count, a list of times or a period."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any

from pricing_core.about import About
from pricing_core.dates import ROUNDING, dates_left, snap
from pricing_core.errors import InputError
from pricing_core.rules import FUTURE, Count, Each, Number

MOST_DATES = 100_000
PERIOD = Number(0, 100, above=True, hint="give the years between dates, such as 0.25")
_ABOUT_PERIOD = About("or the years between them, back from maturity", 0.25, rare=True)

DateCount = Annotated[int, Count(1, MOST_DATES)]
Times = Annotated[tuple[float, ...], Each(FUTURE)]
Period = Annotated[Annotated[float, PERIOD] | None, _ABOUT_PERIOD]


def even_dates(maturity: float, count: int) -> tuple[float, ...]:
    """`count` evenly spaced dates that end at maturity."""
    return tuple(maturity * (i / count) for i in range(1, count + 1))


@lru_cache(32)
def rolling_dates(maturity: float, period: float) -> tuple[float, ...]:
    """Maturity, and the dates that are whole periods before it and after today."""
    count = max(math.ceil(maturity / period * (1 - ROUNDING)), 1)
    return tuple(maturity - snap(back * period) for back in reversed(range(count)))


@dataclass(frozen=True)
class DateParameters:
    """The names of the three parameters, of which a contract gives at most one."""

    count: str
    times: str
    period: str

    def given(self, contract: Any) -> list[str]:
        names = self.count, self.times, self.period
        return [name for name in names if getattr(contract, name) is not None]

    def check(self, contract: Any, *, needed: bool) -> None:
        given, times = self.given(contract), getattr(contract, self.times)
        if len(given) > 1:
            raise InputError(f"{given[0]} and {given[1]} are both given; keep one of the two")
        if needed and not given:
            raise InputError(
                f"{type(contract).__name__} needs a value for {self.count} or {self.times}, or "
                f"else {self.period}"
            )
        if times == ():
            raise InputError(f"{self.times} is empty; give one or more times, or leave it out")
        for earlier, later in pairwise(times or ()):
            if later <= earlier:
                raise InputError(
                    f"{self.times} has {later:g} after {earlier:g}; sort the times, and give each "
                    "once"
                )
        self.check_ends(contract)

    def check_ends(self, contract: Any) -> None:
        """Refuse a date after maturity, and more dates than can be stepped through."""
        times, period = getattr(contract, self.times), getattr(contract, self.period)
        if times and max(times) > contract.maturity * (1 + ROUNDING):
            raise InputError(
                f"{self.times} has {max(times):g}, after the maturity of {contract.maturity:g}; "
                "leave it out"
            )
        if period and contract.maturity > MOST_DATES * period:
            raise InputError(
                f"{self.period} is {period:g}, which makes more than {MOST_DATES:,} dates; give a "
                "longer one"
            )

    def dates(self, contract: Any) -> tuple[float, ...]:
        """A listed time that is the maturity but for rounding becomes it. A word counts as none."""
        maturity, count = contract.maturity, getattr(contract, self.count)
        if (period := getattr(contract, self.period)) is not None:
            return rolling_dates(maturity, period)
        if (times := getattr(contract, self.times)) is None:
            return even_dates(maturity, 0 if isinstance(count, str) else count or 0)
        known = isinstance(maturity, float) and isinstance(times[-1], float)
        ends_there = known and times[-1] > maturity * (1 - ROUNDING)
        return (*times[:-1], maturity) if ends_there else tuple(times)

    def after(self, contract: Any, years: float) -> dict[str, Any]:
        """The parameters for the dates that are left after `years`: a count of 0 if none is."""
        left = dates_left(self.dates(contract), years)
        if left and getattr(contract, self.period):
            return {}
        return {self.count: None if left else 0, self.times: left or None, self.period: None}
