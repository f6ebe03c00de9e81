"""Sums of the spot's returns over consecutive periods."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from pricing_core.about import About
from pricing_core.arrays import Array
from pricing_core.contracts.base import Contract
from pricing_core.contracts.schedules import MOST_DATES, DateParameters, Period, Times
from pricing_core.dates import has_passed
from pricing_core.errors import InputError
from pricing_core.models import Model
from pricing_core.rules import Count, Money, Number

_Limit = Annotated[float, Number(-100, 100)] | None
_COUNT = About("evenly spaced, the last at maturity", 4)
_TIMES = About("or the dates themselves", [0.1, 0.2], aliases="reset_dates", rare=True)
_SPOT = About("the spot at the last reset; by default today's", 100, rare=True)
_SO_FAR = About("of the past periods' returns, within their limits", 0.05, rare=True)
_DATES = DateParameters("reset_count", "reset_times", "reset_period")


@dataclass(frozen=True, kw_only=True)
class Cliquet(Contract):
    """Pays `notional` times the sum of the periods' returns, at maturity.

    Each return is held within the local limits, and the sum within the global ones. A period ends
    on each reset, and the first runs from `reset_spot`.
    """

    notional: Annotated[Money, About("what the sum is a share of", 100)]
    reset_count: Annotated[Annotated[int, Count(0, MOST_DATES)] | None, _COUNT] = None
    reset_times: Annotated[Times | None, _TIMES] = None
    reset_period: Period = None
    local_floor: Annotated[_Limit, About("on each period's return", -0.05)] = None
    local_cap: Annotated[_Limit, About("on each period's return", 0.05)] = None
    global_floor: Annotated[_Limit, About("on the sum", 0.0)] = None
    global_cap: Annotated[_Limit, About("on the sum", 0.15, rare=True)] = None
    reset_spot: Annotated[Money | None, _SPOT] = None
    sum_so_far: Annotated[float, Number(), _SO_FAR] = 0.0

    family = "cliquet"
    scalable = verified = True

    def validate(self) -> None:
        _DATES.check(self, needed=True)
        for kind in ("local", "global"):
            floor, cap = getattr(self, f"{kind}_floor"), getattr(self, f"{kind}_cap")
            if floor is not None and cap is not None and floor > cap:
                raise InputError(
                    f"{kind}_floor is {floor:g}, above the {kind}_cap of {cap:g}; lower the floor, "
                    "or leave one out"
                )

    def payoff(self, spots: Array) -> Array:
        return self.notional * _within(self._sum(spots), self.global_floor, self.global_cap)

    @property
    def path_times(self) -> tuple[float, ...]:
        return (0.0, *_DATES.dates(self))

    def size(self, model: Model) -> float:
        return self.notional or 1.0

    def aged(self, years: float, *spots: float) -> Contract:
        seen = [spots[0] for date in self.path_times if has_passed(date, years)] if years else spots
        changes = self._nearer(years) | (_DATES.after(self, years) if years else {})
        if len(seen) > 1 or self.reset_spot is None:
            changes["reset_spot"] = spots[0]
        return replace(self, **changes, sum_so_far=self._sum(np.array(seen)[:, None]).item())

    def _sum(self, spots: Array) -> Array:
        """The sum so far, and the returns between these spots, of which the first is today's."""
        starts = spots[:-1].copy()
        starts[:1] = spots[0] if self.reset_spot is None else self.reset_spot
        ratios = np.divide(spots[1:], starts, out=np.ones_like(starts), where=starts > 0)
        returns = _within(ratios - 1, self.local_floor, self.local_cap)
        return np.asarray(self.sum_so_far + returns.sum(axis=0))


def _within(values: Array, floor: float | None, cap: float | None) -> Array:
    return np.clip(values, -np.inf if floor is None else floor, np.inf if cap is None else cap)
