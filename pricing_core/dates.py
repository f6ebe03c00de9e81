"""When two times are the same date."""

from collections.abc import Iterable
from typing import Any

ROUNDING = 1e-12
"""As a share of a date: how far arithmetic may have moved it."""
SAME_TIME = 1e-9
"""As a share of a contract's life. A breakpoint that was searched for is known no better."""


def snap(time: float) -> float:
    """One number for all the times that differ from this by rounding alone."""
    return float(f"{time:.13g}")


def has_passed(date: Any, years: Any) -> Any:
    """Whether the date has come once `years` have gone by. Either may be an array."""
    return date <= years * (1 + ROUNDING)


def dates_left(dates: Iterable[float], years: float) -> tuple[float, ...]:
    """Those that are still to come after `years`, counted from then."""
    return tuple(date - years for date in dates if not has_passed(date, years))
