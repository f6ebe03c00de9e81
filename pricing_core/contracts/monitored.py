"""The contracts that may watch the spot on dates alone."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

from pricing_core.about import About
from pricing_core.contracts.base import Contract
from pricing_core.contracts.path_facts import Barriers, DiscreteBarriers
from pricing_core.contracts.schedules import DateCount, DateParameters, Period, Times
from pricing_core.dates import dates_left

_COUNT = About("evenly spaced dates, the last at maturity; without any, continuous", 12, rare=True)
_TIMES = About("or the dates themselves", [0.1, 0.2], aliases="monitoring_dates", rare=True)
_MONITORING = DateParameters("monitoring_count", "monitoring_times", "monitoring_period")


@dataclass(frozen=True, kw_only=True)
class Monitored(Contract):
    """A contract that watches on dates after today or, given none, continuously."""

    monitoring_count: Annotated[DateCount | None, _COUNT] = None
    monitoring_times: Annotated[Times | None, _TIMES] = None
    monitoring_period: Period = None

    def validate(self) -> None:
        _MONITORING.check(self, needed=False)

    @property
    def _continuous(self) -> bool:
        return not _MONITORING.given(self)

    @property
    def _dates(self) -> tuple[float, ...]:
        return _MONITORING.dates(self)

    def _discrete(self, levels: Barriers) -> DiscreteBarriers | None:
        return None if self._continuous else DiscreteBarriers(levels, self._dates)

    def _has_looked(self, years: float) -> bool:
        return self._continuous or len(dates_left(self._dates, years)) < len(self._dates)

    def _still_watching(self, years: float, **changes: Any) -> Self | None:
        """The contract after `years`, unless it has no monitoring date left."""
        changes = self._nearer(years) | changes
        if years and not self._continuous:
            changes |= _MONITORING.after(self, years)
        return None if changes.get("monitoring_count") == 0 else replace(self, **changes)
