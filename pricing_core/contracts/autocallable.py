"""Notes that pay coupons, and end early, on the performance of the worst of their assets."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Literal

from pricing_core.about import About
from pricing_core.arrays import Array
from pricing_core.contracts.base import Contract
from pricing_core.contracts.events import Event, Payment
from pricing_core.contracts.path_facts import KnockIn
from pricing_core.contracts.payoffs import RedemptionPayoff
from pricing_core.contracts.schedules import (
    MOST_DATES,
    DateParameters,
    Period,
    Times,
    rolling_dates,
)
from pricing_core.dates import ROUNDING, has_passed
from pricing_core.errors import InputError
from pricing_core.models import Model
from pricing_core.rules import Count, Each, Money, Number

ByDate = float | tuple[float, ...]

TRADING_DAYS = 252
_INITIAL = Each(Number(0, 1e15, above=True, money=True), shared=True)
_LEVEL = Number(0, 10, percent=True)
_COUPONS = Each(Number(0, 1, percent=True), shared=True)
_TIMES = About("or the dates themselves", [0.1, 0.2], aliases="observation_dates", rare=True)
_WATCHED = About('when protection_level is watched; or "daily" or "continuous"', "maturity")
_DATES = DateParameters("observation_count", "observation_times", "observation_period")


@dataclass(frozen=True, kw_only=True)
class Autocallable(Contract):
    """A note whose performance P is the least of spot / initial.

    On each observation date it pays `notional * coupon` if P >= `coupon_level`, with `memory` the
    coupons missed so far too; and then, if P >= `autocall_level`, it pays `notional` and ends. At
    maturity it pays `notional` if P >= `protection_level`, and `notional * P` below. If it
    has knocked in, by a P below `protection_level` when that was watched, it pays `notional *
    min(P, 1)` instead.

    The two levels and the coupon may be lists, whose last items are for the last date.
    """

    notional: Annotated[Money, About("what is paid back", 100)]
    initial: Annotated[
        float | tuple[float, ...], _INITIAL, About("each asset's spot at issue", 100)
    ]
    observation_count: Annotated[
        Annotated[int, Count(0, MOST_DATES)] | None, About("evenly spaced, the last at maturity", 4)
    ] = None
    observation_times: Annotated[Times | None, _TIMES] = None
    observation_period: Period = None
    autocall_level: Annotated[
        ByDate, Each(Number(0, 1e9), shared=True), About("as a share of initial", 1.0)
    ]
    coupon_level: Annotated[ByDate, Each(_LEVEL, shared=True), About("as a share of initial", 0.7)]
    coupon: Annotated[ByDate, _COUPONS, About("of the notional, a date", 0.02)]
    protection_level: Annotated[float, _LEVEL, About("as a share of initial", 0.6)]
    knock_in: Annotated[Literal["maturity", "daily", "continuous"], _WATCHED] = "maturity"
    knocked_in: Annotated[bool, About("whether it has been below that", False, rare=True)] = False
    memory: Annotated[bool, About("whether missed coupons are paid with the next", False)] = False
    missed_coupons: Annotated[int, Count(0, 10**6), About("that are owed", 1, rare=True)] = 0

    family = "autocallable"
    scalable = verified = piecewise_linear = never_negative = True
    usual_accuracy = 1e-4

    def validate(self) -> None:
        _DATES.check(self, needed=True)
        if self.missed_coupons and not self.memory:
            raise InputError("missed_coupons is given, but there is no memory; set memory to true")
        if self.initial == ():
            raise InputError("initial is empty; give each asset's spot at issue")
        for name in ("autocall_level", "coupon_level", "coupon"):
            if isinstance(values := getattr(self, name), tuple):
                missed = self.missed_coupons if name == "coupon" else 0
                if len(values) < (dates := len(self._dates)) + missed:
                    raise InputError(
                        f"{name} has {len(values)} values for {dates} dates"
                        + f" and {missed} missed coupons" * bool(missed)
                        + "; give one for each, the last for maturity"
                    )

    def payoff(self, *spots: Array) -> Array:
        return self._redemption(*spots)

    @property
    def standard_payoff(self) -> RedemptionPayoff:
        return self._redemption

    @property
    def discontinuities(self) -> tuple[float, ...]:
        return () if self.knocked_in else (self._spot_at(self.protection_level),)

    @property
    def kinks(self) -> tuple[float, ...]:
        return (self._initials[0],) if self.knocked_in or self.knock_in_terms else ()

    @cached_property
    def knock_in_terms(self) -> KnockIn | None:
        if self.knocked_in or self.knock_in == "maturity":
            return None
        dates = rolling_dates(self.maturity, 1 / TRADING_DAYS) if self.knock_in == "daily" else ()
        unprotected: Any = RedemptionPayoff(self.notional, self._initials, 1.0)
        return KnockIn(self._spot_at(self.protection_level), unprotected, dates)

    @cached_property
    def trigger_scales(self) -> tuple[float, ...]:
        return tuple(self._initials[0] / initial for initial in self._initials)

    @cached_property
    def dated_events(self) -> tuple[Event, ...]:
        return tuple(self._payments())

    def size(self, model: Model) -> float:
        return self.notional or 1.0

    def check_model(self, model: Model) -> None:
        if len(self._initials) != len(model.spots):
            raise InputError(
                f"initial has {len(self._initials)} values; give {len(model.spots)}, one per spot"
            )

    def aged(self, years: float, *spots: float) -> Contract:
        changes, spot = self._nearer(years), self.triggering_spot(*spots)
        if (watched := self.knock_in_terms) and spot < watched.level:
            changes["knocked_in"] = has_passed(min(watched.dates, default=0.0), years)
        if years:
            changes |= _DATES.after(self, years)
        if years and self.memory:
            missed = self.missed_coupons
            for date, level in zip(self._dates, self._by_date(self.coupon_level), strict=True):
                if has_passed(date, years):
                    missed = 0 if spot >= self._spot_at(level) else missed + 1
            changes["missed_coupons"] = missed
        return replace(self, **changes)

    def _payments(self) -> Iterator[Payment]:
        terms = map(self._by_date, (self.coupon, self.coupon_level, self.autocall_level))
        for number, (date, coupon, paid, called) in enumerate(
            zip(self._dates, *terms, strict=True)
        ):
            amount = self.notional * (coupon if number else self._first_coupons)
            yield Payment(date, amount, self._spot_at(paid), memory=self.memory)
            yield Payment(date, self.notional, self._spot_at(called), ends=True)

    @property
    def _first_coupons(self) -> Any:
        """The first date's, and those that are owed."""
        if not isinstance(self.coupon, tuple):
            return self.coupon * (1 + self.missed_coupons)
        first = len(self.coupon) - len(self._dates)
        return sum(self.coupon[first - self.missed_coupons : first + 1])

    def _by_date(self, values: ByDate) -> tuple[float, ...]:
        count = len(self._dates)
        return values[len(values) - count :] if isinstance(values, tuple) else (values,) * count

    def _spot_at(self, level: float) -> Any:
        """A spot that is on the level but for rounding has reached it."""
        return level * self._initials[0] * (1 - ROUNDING)

    @property
    def _redemption(self) -> RedemptionPayoff:
        protection = 1.0 if self.knocked_in else self.protection_level * (1 - ROUNDING)
        if self.knock_in != "maturity":
            protection = min(protection, 1.0) if isinstance(protection, float) else protection
        return RedemptionPayoff(self.notional, self._initials, protection)

    @property
    def _initials(self) -> tuple[Any, ...]:
        return self.initial if isinstance(self.initial, tuple) else (self.initial,)

    @property
    def _dates(self) -> tuple[float, ...]:
        return _DATES.dates(self)
