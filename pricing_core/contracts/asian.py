"""Options on an average."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from pricing_core.about import About
from pricing_core.arrays import Array
from pricing_core.contracts.base import Contract
from pricing_core.contracts.parameters import STRIKE, CallOrPut
from pricing_core.contracts.path_facts import Average, AverageTerms
from pricing_core.contracts.payoffs import FloatingStrikePayoff, VanillaPayoff
from pricing_core.contracts.schedules import DateParameters, Period
from pricing_core.dates import dates_left
from pricing_core.errors import InputError
from pricing_core.rules import YEARS, Count, CountOrWord, Each, Money, Number

CONTINUOUS = "continuous"
_DATES = DateParameters("fixings", "fixing_times", "fixing_period")

_STRIKE = replace(STRIKE, meaning="without one, the average is the strike")
_FIXINGS = About('still to come, evenly spaced up to maturity; or "continuous"', 12)
_TIMES = About("or the dates themselves", [0.1, 0.2], aliases="fixing_dates", rare=True)
_PAST = About("how many are already made", 3, rare=True)
_PAST_YEARS = About("or for how long a continuous average has run", 0.25, rare=True)
_SO_FAR = About("the average of those", 100, aliases="running_average", rare=True)


@dataclass(frozen=True, kw_only=True)
class Asian(Contract):
    """A call or put on the average of the spot, paid at maturity.

    Without a strike, a call pays the final spot less the average, and a put the reverse.
    """

    option: CallOrPut
    strike: Annotated[Money | None, _STRIKE] = None
    fixings: Annotated[
        Annotated[int | Literal["continuous"], CountOrWord(0, 100_000, CONTINUOUS)] | None, _FIXINGS
    ] = None
    fixing_times: Annotated[Annotated[tuple[float, ...], Each(YEARS)] | None, _TIMES] = None
    fixing_period: Period = None
    past_fixings: Annotated[int, Count(0, 10**9), _PAST] = 0
    past_years: Annotated[float, Number(0, 100), _PAST_YEARS] = 0.0
    average_so_far: Annotated[Money | None, _SO_FAR] = None
    average: Annotated[
        Literal["arithmetic", "geometric"], About('or "geometric"', "arithmetic")
    ] = "arithmetic"

    family = "asian"
    scalable = verified = piecewise_linear = never_negative = True

    def validate(self) -> None:
        _DATES.check(self, needed=True)
        past, other = "past_fixings", "past_years"
        if self.fixings == CONTINUOUS:
            past, other = other, past
        if getattr(self, other):
            kind = "continuous" if self.fixings == CONTINUOUS else "over fixings"
            raise InputError(f"{other} is given, but the average is {kind}; give {past} instead")
        if getattr(self, past) and self.average_so_far is None:
            raise InputError(f"{past} is given without average_so_far; give the average of those")
        if self.average_so_far and not getattr(self, past):
            raise InputError(f"average_so_far is given without {past}; give both, or neither")
        if self.fixings == 0 and not self.past_fixings:
            raise InputError("fixings is 0, and there are no past_fixings; give 1 or more")

    def payoff(self, spot: Array, average: Array) -> Array:
        return self._kind(spot, average)

    @property
    def standard_payoff(self) -> VanillaPayoff | FloatingStrikePayoff:
        return self._kind

    @property
    def observation(self) -> Average:
        return Average(_DATES.dates(self), self.average == "geometric")

    @property
    def average_terms(self) -> AverageTerms:
        continuous, past = self.fixings == CONTINUOUS, self.past_years or self.past_fixings
        if not past or self.average_so_far is None:
            return AverageTerms(continuous=continuous)
        to_come = self.maturity if continuous else len(self.observation.dates)
        return AverageTerms(past / (past + to_come), self.average_so_far, continuous)

    def aged(self, years: float, *spots: float) -> Contract:
        changes: dict[str, Any] = self._nearer(years)
        (dates, geometric), left = self.observation, dates_left(self.observation.dates, years)
        name, made = ("past_fixings", len(dates) - len(left)) if dates else ("past_years", years)
        if dates and (years or made):
            changes |= _DATES.after(self, years)
        if made and self.fixings != 0:
            past = getattr(self, name)
            so_far = AverageTerms(past / (past + made), self.average_so_far or 0.0)
            changes |= {name: past + made, "average_so_far": so_far.whole(spots[0], geometric)}
        return replace(self, **changes)

    @property
    def _kind(self) -> VanillaPayoff | FloatingStrikePayoff:
        if self.strike is None:
            return FloatingStrikePayoff(self.option)
        return VanillaPayoff(self.option, self.strike)
