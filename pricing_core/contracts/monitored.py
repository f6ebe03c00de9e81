"""The contracts that may watch the spot on dates alone."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

from pricing_core.about import About
from pricing_core.contracts.base import Contract
from pricing_core.contracts.parameters import DateCount, check_dates, dates_from
from pricing_core.contracts.path_facts import Barriers, DiscreteBarriers
from pricing_core.dates import dates_left
from pricing_core.rules import FUTURE, Each

_COUNT = About("evenly spaced dates, the last at maturity; without any, continuous", 12, rare=True)
_TIMES = About("or the dates themselves", [0.1, 0.2], aliases="monitoring_dates", rare=True)


@dataclass(frozen=True, kw_only=True)
class Monitored(Contract):
    """A contract that watches on dates after today or, given no count or times, continuously."""

    monitoring_count: Annotated[DateCount | None, _COUNT] = None
    monitoring_times: Annotated[Annotated[tuple[float, ...], Each(FUTURE)] | None, _TIMES] = None

    def validate(self) -> None:
        check_dates(self, "monitoring_count", "monitoring_times", needed=False)

    @property
    def _continuous(self) -> bool:
        return self.monitoring_count is None and self.monitoring_times is None

    @property
    def _dates(self) -> tuple[float, ...]:
        return dates_from(self.maturity, self.monitoring_count, self.monitoring_times)

    def _discrete(self, levels: Barriers) -> DiscreteBarriers | None:
        return None if self._continuous else DiscreteBarriers(levels, self._dates)

    def _has_looked(self, years: float) -> bool:
        return self._continuous or len(dates_left(self._dates, years)) < len(self._dates)

    def _still_watching(self, years: float, **changes: Any) -> Self | None:
        """The contract after `years`, unless it has no monitoring date left."""
        changes = self._nearer(years) | changes
        if years and not self._continuous:
            changes |= {
                "monitoring_count": None,
                "monitoring_times": dates_left(self._dates, years),
            }
        return None if changes.get("monitoring_times") == () else replace(self, **changes)
