"""Notes that pay coupons, and end early, on the performance of the worst of their assets."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pricing_core.about import About
from pricing_core.arrays import Array
from pricing_core.contracts.base import Contract
from pricing_core.contracts.events import Event, Payment
from pricing_core.contracts.parameters import check_dates, dates_from
from pricing_core.contracts.payoffs import RedemptionPayoff
from pricing_core.dates import ROUNDING, dates_left
from pricing_core.errors import InputError
from pricing_core.models import Model
from pricing_core.rules import FUTURE, Count, Each, Money, Number

_INITIAL = Each(Number(0, 1e15, above=True, money=True), shared=True)
_LEVEL = Number(0, 10, percent=True)
_TIMES = About("or the dates themselves", [0.1, 0.2], aliases="observation_dates", rare=True)


@dataclass(frozen=True, kw_only=True)
class Autocallable(Contract):
    """A note whose performance P is the least of spot / initial.

    On each observation date it pays `notional * coupon` if P >= `coupon_level`, with `memory` the
    coupons missed so far too; and then, if P >= `autocall_level`, it pays `notional` and ends. At
    maturity it pays `notional` if P >= `protection_level`, and `notional * P` below.
    """

    notional: Annotated[Money, About("what is paid back", 100)]
    initial: Annotated[
        float | tuple[float, ...], _INITIAL, About("each asset's spot at issue", 100)
    ]
    observation_count: Annotated[
        Annotated[int, Count(0, 100_000)] | None, About("evenly spaced, the last at maturity", 4)
    ] = None
    observation_times: Annotated[Annotated[tuple[float, ...], Each(FUTURE)] | None, _TIMES] = None
    autocall_level: Annotated[float, Number(0, 1e9), About("as a share of initial", 1.0)]
    coupon_level: Annotated[float, _LEVEL, About("as a share of initial", 0.7)]
    coupon: Annotated[float, Number(0, 1, percent=True), About("of the notional, a date", 0.02)]
    protection_level: Annotated[float, _LEVEL, About("as a share of initial", 0.6)]
    memory: Annotated[bool, About("whether missed coupons are paid with the next", False)] = False
    missed_coupons: Annotated[int, Count(0, 10**6), About("that are owed", 1, rare=True)] = 0

    family = "autocallable"
    scalable = verified = piecewise_linear = never_negative = True
    usual_accuracy = 1e-4

    def validate(self) -> None:
        check_dates(self, "observation_count", "observation_times", needed=True)
        if self.missed_coupons and not self.memory:
            raise InputError("missed_coupons is given, but there is no memory; set memory to true")
        if self.initial == ():
            raise InputError("initial is empty; give each asset's spot at issue")

    def payoff(self, *spots: Array) -> Array:
        return self._redemption(*spots)

    @property
    def standard_payoff(self) -> RedemptionPayoff:
        return self._redemption

    @property
    def discontinuities(self) -> tuple[float, ...]:
        return (self._spot_at(self.protection_level),)

    @property
    def trigger_scales(self) -> tuple[float, ...]:
        return tuple(self._initials[0] / initial for initial in self._initials)

    @property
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
        left, changes = dates_left(self._dates, years), self._nearer(years)
        changes |= {"observation_count": None if left else 0, "observation_times": left or None}
        if (passed := len(self._dates) - len(left)) and self.memory:
            paid = self.triggering_spot(*spots) >= self._spot_at(self.coupon_level)
            changes["missed_coupons"] = 0 if paid else self.missed_coupons + passed
        return replace(self, **changes) if years else self

    def _payments(self) -> Iterator[Payment]:
        for number, date in enumerate(self._dates):
            amount = self.notional * self.coupon * (1 if number else 1 + self.missed_coupons)
            yield Payment(date, amount, self._spot_at(self.coupon_level), memory=self.memory)
            yield Payment(date, self.notional, self._spot_at(self.autocall_level), ends=True)

    def _spot_at(self, level: float) -> Any:
        """A spot that is on the level but for rounding has reached it."""
        return level * self._initials[0] * (1 - ROUNDING)

    @property
    def _redemption(self) -> RedemptionPayoff:
        return RedemptionPayoff(
            self.notional, self._initials, self.protection_level * (1 - ROUNDING)
        )

    @property
    def _initials(self) -> tuple[Any, ...]:
        return self.initial if isinstance(self.initial, tuple) else (self.initial,)

    @property
    def _dates(self) -> tuple[float, ...]:
        return dates_from(self.maturity, self.observation_count, self.observation_times)
