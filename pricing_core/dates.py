"""When two times are the same date."""

from collections.abc import Iterable

from pricing_core.arrays import Field, Mask

ROUNDING = 1e-12
"""How far arithmetic may have moved a date, as a share of it."""
SAME_TIME = 1e-9
"""The share of a contract's life to which a breakpoint that was searched for is known."""


def snap(time: float) -> float:
    """One number for all the times that differ from this by rounding alone."""
    return float(f"{time:.13g}")


def has_passed(date: Field, years: Field) -> Mask | bool:
    """Whether the date has come once `years` have gone by. Either may be an array."""
    return date <= years * (1 + ROUNDING)


def dates_left(dates: Iterable[float], years: float) -> tuple[float, ...]:
    """The dates that are still to come after `years`, counted from then."""
    return tuple(date - years for date in dates if not has_passed(date, years))
