"""The parameters that several contracts have."""

from itertools import pairwise
from typing import Annotated, Any

from pricing_core.about import About
from pricing_core.contracts.payoffs import Option
from pricing_core.dates import ROUNDING
from pricing_core.errors import InputError
from pricing_core.rules import Count, Money

STRIKE = About("in the units of the spot", 100, aliases="k strike_price exercise_price")
_OPTION = About(
    'or "call"',
    "put",
    aliases="call_put put_call cp pc cp_flag call_or_put",
    ambiguous="type option_type opt_type right kind",
)
LOWER = About("the lower level", 70, aliases="lower_barrier barrier_lower lower_bound")
UPPER = About("the upper level", 140, aliases="upper_barrier barrier_upper upper_bound")

CallOrPut = Annotated[Option, _OPTION]
Strike = Annotated[Money, STRIKE]
Payout = Annotated[Money, About("the cash paid", 1)]
DateCount = Annotated[int, Count(1, 100_000)]


def check_order(lower: float, upper: float) -> None:
    if lower >= upper:
        raise InputError(f"lower is {lower:g} and upper is {upper:g}; put lower below upper")


def even_dates(maturity: float, count: int) -> tuple[float, ...]:
    """`count` evenly spaced dates that end at maturity."""
    return tuple(maturity * (i / count) for i in range(1, count + 1))


def check_dates(contract: Any, count: str, listed: str, *, needed: bool) -> None:
    """Check the parameters of these names: a number of dates, and a list that may stand for it."""
    number, times = getattr(contract, count), getattr(contract, listed)
    if number is not None and times is not None:
        raise InputError(f"{count} and {listed} are both given; keep one of the two")
    if needed and number is None and times is None:
        raise InputError(f"{type(contract).__name__} needs a value for {count} or {listed}")
    if times == ():
        raise InputError(f"{listed} is empty; give one or more times, or leave it out")
    for earlier, later in pairwise(times or ()):
        if later <= earlier:
            raise InputError(
                f"{listed} has {later:g} after {earlier:g}; sort the times, and give each once"
            )
    if times and times[-1] > contract.maturity * (1 + ROUNDING):
        raise InputError(
            f"{listed} has {times[-1]:g}, after the maturity of {contract.maturity:g}; leave it out"
        )


def dates_from(
    maturity: Any, count: int | None, times: tuple[float, ...] | None
) -> tuple[float, ...]:
    """The listed times, of which one that is the maturity but for rounding becomes it."""
    if times is None:
        return even_dates(maturity, count or 0)
    last = times[-1]
    known = isinstance(maturity, float) and isinstance(last, float)
    return (*times[:-1], maturity) if known and last > maturity * (1 - ROUNDING) else times
