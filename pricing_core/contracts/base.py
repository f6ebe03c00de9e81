"""What a contract states: its payoff, and the facts about it that engines need."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from pricing_core.about import About, Range
from pricing_core.arrays import Array
from pricing_core.contracts.events import Event, Exercise, Payment
from pricing_core.contracts.path_facts import (
    Average,
    AverageTerms,
    Barriers,
    DiscreteBarriers,
    Extremum,
    KnockIn,
)
from pricing_core.contracts.payoffs import Payoff
from pricing_core.contracts.schedules import (
    PERIOD,
    DateCount,
    DateParameters,
    Period,
    Times,
    even_dates,
    rolling_dates,
)
from pricing_core.dates import ROUNDING, dates_left
from pricing_core.declared import Declared, Shortcut, common_shortcuts
from pricing_core.errors import InputError
from pricing_core.models import Model
from pricing_core.rules import FUTURE, YEARS, Years, innermost

_MATURITY = About(
    "in years",
    Range(0.25, 2.0),
    aliases="t tau ttm time_to_maturity time_to_expiry time_to_expiration years",
    ambiguous="expiry expiry_date expiration expiration_date maturity_date tenor",
    sharpens=True,
)
_EXERCISE = About(
    '"european", "american" or "bermudan"',
    "european",
    aliases="exercise_style exercise_type",
    ambiguous="type style option_type option_style",
)
_EXERCISE_COUNT = About("Bermudan dates, evenly spaced", 12, rare=True)
_EXERCISE_TIMES = About("or the dates themselves", [0.1, 0.2], rare=True)
_EXERCISE_DATES = DateParameters("exercise_count", "exercise_times", "exercise_period")

_MATHEMATICS = (
    "payoff",
    "barriers",
    "observation",
    "underlying",
    "american",
    "early_dates",
    "dated_events",
    "discrete_barriers",
    "extremum_dates",
    "average_terms",
    "trigger_scales",
    "knock_in_terms",
    "path_times",
)


@dataclass(frozen=True, kw_only=True)
class Contract(Declared):
    """Pays `payoff(spot)` at maturity. Every other fact is optional.

    Attributes:
        piecewise_linear: Whether the payoff is straight between its `kinks` and `discontinuities`.
        never_negative: Whether the holder never has to pay.
        usual_accuracy: The default tolerance of finite differences, as a share of its `size`.
    """

    maturity: Annotated[Years, _MATURITY]

    piecewise_linear: ClassVar[bool] = False
    never_negative: ClassVar[bool] = False
    usual_accuracy: ClassVar[float] = 1e-5

    _shortcuts: ClassVar[dict[str, Shortcut]] = common_shortcuts(
        _MATHEMATICS, "standard_payoff"
    ) | {
        "standard_payoff": Shortcut(("payoff",), None),
        "piecewise_linear": Shortcut(("payoff",), False),
        "never_negative": Shortcut(
            ("payoff", "barriers", "discrete_barriers", "dated_events"), False
        ),
    }

    def payoff(self, *state: Any, **_: Any) -> Array:
        """The cash paid, given one array of spots for each asset.

        With an `observation` the arguments are the spot and what was observed. With an
        `underlying` the one argument is that contract's value. With `path_times` each asset's
        spots are [date, path].
        """
        if self.standard_payoff:
            return self.standard_payoff(*state)
        raise NotImplementedError(f"{type(self).__name__} must define payoff(spot)")

    @property
    def standard_payoff(self) -> Payoff | None:
        """Which of the standard payoffs `payoff` is, if it is one."""
        return None

    @property
    def kinks(self) -> tuple[float, ...]:
        """Spots where the payoff's slope jumps."""
        return ()

    @property
    def discontinuities(self) -> tuple[float, ...]:
        """Spots where the payoff itself jumps."""
        return ()

    @property
    def barriers(self) -> Barriers | None:
        """The barriers that are watched continuously."""
        return None

    @property
    def discrete_barriers(self) -> DiscreteBarriers | None:
        return None

    @property
    def knock_levels(self) -> Barriers | None:
        """The contract's barriers, however they are watched."""
        return watched.levels if (watched := self.discrete_barriers) else self.barriers

    @property
    def knock_in_terms(self) -> KnockIn | None:
        """The fall of the `triggering_spot` that changes the payoff, and nothing else."""
        return None

    @property
    def path_times(self) -> tuple[float, ...]:
        """The dates, in order from today to maturity, whose spots the payoff is given."""
        return ()

    @property
    def observation(self) -> Average | Extremum | None:
        """What the payoff reads from the path, besides its end."""
        return None

    @property
    def extremum_dates(self) -> tuple[float, ...]:
        """When an `Extremum` looks at the spot, after today. With none it does so at all times."""
        return ()

    @property
    def average_terms(self) -> AverageTerms:
        return AverageTerms()

    @property
    def dates_watched(self) -> tuple[float, ...]:
        """The fixings of an average, or the dates on which an extremum or a level is watched."""
        if isinstance(observation := self.observation, Average):
            return observation.dates
        watched = self.discrete_barriers or self.knock_in_terms
        return watched.dates if watched else self.extremum_dates

    @property
    def underlying(self) -> "Contract | None":
        """The European contract that this one is written on, if not on the spot itself."""
        return None

    @property
    def american(self) -> bool:
        """Whether the holder may take the payoff at any time, today included."""
        return False

    @property
    def early_dates(self) -> tuple[float, ...]:
        """The dates after today and before maturity when the holder may take the payoff."""
        return ()

    @property
    def dated_events(self) -> tuple[Event, ...]:
        """What happens on dates after today. By default that is exercise on the `early_dates`."""
        dates = self.early_dates
        return tuple(map(Exercise, dates)) if dates else ()

    @property
    def dated_payments(self) -> tuple[Payment, ...]:
        events = self.dated_events
        return tuple([event for event in events if isinstance(event, Payment)]) if events else ()

    @property
    def trigger_scales(self) -> tuple[float, ...]:
        """A payment's levels apply to the least of the spots, each multiplied by one of these."""
        return (1.0,)

    def triggering_spot(self, *spots: Any) -> Any:
        pairs = zip(self.trigger_scales, spots, strict=False)
        return reduce(np.minimum, (scale * spot for scale, spot in pairs))

    @property
    def pays_on_final_spots(self) -> bool:
        """Whether the payoff at maturity is all there is to it."""
        more = self.knock_levels or self.observation or self.underlying or self.american
        return not (more or self.dated_events or self.knock_in_terms or self.path_times)

    @property
    def exercisable_early(self) -> bool:
        return self.american or bool(self.early_dates)

    @property
    def horizon(self) -> float:
        """The last time that matters to the price."""
        underlying = self.underlying
        return underlying.horizon if underlying else self.maturity

    def aged(self, years: float, *spots: float) -> "Contract":
        """What is left of it after `years`, if the spots have stood at these ever since today.

        It has not expired or ended, and what it has paid is counted elsewhere. By default each
        parameter that is a date, or a list of dates, draws nearer.
        """
        return replace(self, **self._nearer(years))

    def _nearer(self, years: float) -> dict[str, Any]:
        dates = {name: getattr(self, name) for name in self.date_parameters()}
        return {
            name: dates_left(value, years) if isinstance(value, tuple) else max(value - years, 0.0)
            for name, value in dates.items()
            if value is not None
        }

    @classmethod
    def date_parameters(cls) -> list[str]:
        rules = {name: innermost(parameter.rule)[0] for name, parameter in cls.parameters().items()}
        return [name for name, rule in rules.items() if rule in (YEARS, FUTURE)]

    @property
    def period_parameter(self) -> str | None:
        """The name of the parameter that is the years between its dates, if they roll."""
        rules = {name: innermost(p.rule)[0] for name, p in self.parameters().items()}
        return next((n for n, rule in rules.items() if rule is PERIOD and getattr(self, n)), None)

    def size(self, model: Model) -> float:
        """The scale of the price, for default tolerances: payout, else strike, else spot."""
        amount = getattr(self, "payout", None) or getattr(self, "strike", None)
        return abs(float(amount or max(model.spots) or 1.0))

    def check_model(self, model: Model) -> None:
        """Raise `InputError` if the contract makes no sense under `model`."""
        if len(model.spots) != 1:
            raise InputError(
                f"{self.name} is on one asset, but the model has {len(model.spots)}; "
                "use a basket or a rainbow"
            )


@dataclass(frozen=True, kw_only=True)
class Exercisable(Contract):
    """A contract with a choice of exercise right. Maturity is always an exercise date."""

    exercise: Annotated[Literal["european", "american", "bermudan"], _EXERCISE] = "european"
    exercise_count: Annotated[DateCount | None, _EXERCISE_COUNT] = None
    exercise_times: Annotated[Times | None, _EXERCISE_TIMES] = None
    exercise_period: Period = None

    def validate(self) -> None:
        given = [name for name in _EXERCISE_DATES.given(self) if getattr(self, name)]
        if self.exercise != "bermudan" and given:
            raise InputError(
                f"{given[0]} is given, but exercise is {self.exercise!r}; "
                "set exercise to 'bermudan' or leave it out"
            )
        if self.exercise == "bermudan" and len(given) != 1:
            raise InputError(
                "exercise is 'bermudan'; give either exercise_count or exercise_times, or else "
                "exercise_period"
            )
        if given:
            _EXERCISE_DATES.check_ends(self)

    @property
    def american(self) -> bool:
        return self.exercise == "american"

    @property
    def early_dates(self) -> tuple[float, ...]:
        if self.exercise != "bermudan":
            return ()
        dates = self.exercise_times or self._regular_dates
        return tuple(sorted({date for date in dates if date < self.maturity * (1 - ROUNDING)}))

    @property
    def _regular_dates(self) -> tuple[float, ...]:
        if self.exercise_period:
            return rolling_dates(self.maturity, self.exercise_period)
        return even_dates(self.maturity, self.exercise_count or 1)

    def aged(self, years: float, *spots: float) -> Contract:
        changes = self._nearer(years)
        if years and self.exercise == "bermudan" and not self.exercise_period:
            left = dates_left((*self.early_dates, self.maturity), years)
            changes |= {"exercise_count": None, "exercise_times": left}
        return replace(self, **changes)
