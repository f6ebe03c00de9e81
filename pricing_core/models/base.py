"""What a model states: a diffusion, optional jumps, and a market."""

import inspect
import math
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

import numpy as np

from pricing_core.about import About, Range
from pricing_core.accuracy import warn_of_accuracy
from pricing_core.arrays import Array, Complex, Field
from pricing_core.curves import RATES, Rates, each_asset, forward_rate
from pricing_core.dates import ROUNDING
from pricing_core.declared import Declared, Shortcut, common_shortcuts
from pricing_core.errors import UnsupportedError
from pricing_core.models.breakpoints import find_breakpoints
from pricing_core.models.diffusions import ConstantElasticity, Lognormal, SquareRootVariance
from pricing_core.models.dividends import Dividends, Schedule, scheduled_dividends
from pricing_core.models.jumps import LevyJumps
from pricing_core.models.local import Local
from pricing_core.models.probes import probe_states
from pricing_core.rules import Money

Diffusion: TypeAlias = Lognormal | ConstantElasticity | SquareRootVariance | Local

SPOT = About(
    "today's price of the asset",
    Range(80, 120),
    aliases="s s0 spot_price stock_price underlying_price asset_price",
    ambiguous="underlying stock",
)
_RATE = About(
    "continuously compounded: 5% is 0.05; or { times = [..], rates = [..] }",
    Range(0.0, 0.08),
    aliases="r r0 rf interest_rate risk_free risk_free_rate short_rate",
)
YIELD = About(
    "continuously compounded",
    0.0,
    aliases="q div_yield dividend_rate",
    ambiguous="div dividend yield",
)
_DIVIDENDS = About(
    "[time, cash amount] pairs",
    [[0.25, 1.0]],
    aliases="cash_dividends discrete_dividends dividend_schedule",
    rare=True,
)

_DIFFUSION = (
    "factors",
    "drift",
    "diffusion",
    "discount_rate",
    "correlation_matrix",
    "coefficients",
)
_MATHEMATICS = (*_DIFFUSION, "jumps", "cash_dividends")
_CLAIMS = ("standard_diffusion", "characteristic_exponent")


class Factor(NamedTuple):
    """A state variable: its name, its value today, and the floor of its domain."""

    name: str
    start: float
    kind: Literal["spot", "variance", "rate"] = "spot"

    @property
    def floor(self) -> float:
        return -math.inf if self.kind == "rate" else 0.0


class Coefficients(NamedTuple):
    """A model's equation at one time and some states, with one entry for each factor."""

    drift: tuple[Field, ...]
    diffusion: tuple[Field, ...]
    discount_rate: Field

    def flat(self) -> Array:
        """Every number, in one row, with 0 for any that is not finite."""
        fields = (*self.drift, *self.diffusion, self.discount_rate)
        numbers = np.concatenate([np.ravel(field) for field in fields])
        return np.where(np.isfinite(numbers), numbers, 0.0)


@dataclass(frozen=True, kw_only=True)
class Model(Declared):
    """dX = drift(t, X) dt + diffusion(t, X) dW for each factor X, with correlated W.

    A one-factor model need only state `diffusion(time, spot)`. With more factors, `drift` and
    `diffusion` take one array for each and return a tuple. Spots come first, and stay at 0 once
    they reach it.

    Attributes:
        rate, dividend_yield: A number or a `Curve`.
        dividends: (time, cash) pairs. At each the spot drops by the cash, but not below 0.
        time_dependent: Whether the coefficients change with time, other than by a curve.
            Declaring False saves work.
        martingale: Whether the discounted spots are meant to be martingales. The engines warn if
            they are meant to be and are not.
    """

    spot: Annotated[Money, SPOT]
    rate: Annotated[Rates, RATES, _RATE]
    dividend_yield: Annotated[Rates, RATES, YIELD] = 0.0
    dividends: Annotated[Dividends, Schedule(), _DIVIDENDS] = ()

    time_dependent: ClassVar[bool] = True
    martingale: ClassVar[bool] = True

    def __init_subclass__(cls) -> None:
        # A class whose `dividends` is a method or a constant keeps it, and loses the parameter.
        if "dividends" in vars(cls) and "dividends" not in inspect.get_annotations(cls):
            cls.__annotations__["dividends"] = ClassVar[Any]
        super().__init_subclass__()

    @property
    def factors(self) -> tuple[Factor, ...]:
        return (Factor("spot", self.spot),)

    def drift(self, time: float, /, *state: Any, **_: Any) -> Field | tuple[Field, ...]:
        """Each factor's drift; by default what makes the discounted spot a martingale."""
        jumps = self.jumps
        carry = self.discount_rate(time, *state) - forward_rate(self.dividend_yield, time)
        spot: Array = state[0]
        return (carry - jumps.drift_compensator if jumps else carry) * spot

    def diffusion(self, time: float, /, *state: Any, **_: Any) -> Field | tuple[Field, ...]:
        raise NotImplementedError(f"{type(self).__name__} must define diffusion(time, spot)")

    def discount_rate(self, time: float, /, *state: Any, **_: Any) -> Field:
        return forward_rate(self.rate, time)

    @property
    def correlation_matrix(self) -> Array:
        """The correlations of the factors' Brownian motions."""
        return np.eye(len(self.factors))

    @property
    def standard_diffusion(self) -> Diffusion | None:
        """Which of the standard diffusions the equation is, jumps aside, if it is one."""
        return None

    @property
    def jumps(self) -> LevyJumps | None:
        """The jumps of the first spot."""
        return None

    def characteristic_exponent(self, u: Complex, time: float) -> Complex:
        """ln E[exp(iu X)], where X = ln(S / forward) at `time`, for u with -1 <= Im u <= 0.

        By default it is the sum of the standard diffusion's and the jumps'.
        """
        diffusion, jumps = self.standard_diffusion, self.jumps
        if not (isinstance(diffusion, Lognormal | SquareRootVariance) and self._parts_known):
            raise UnsupportedError(
                f"{self.name} has no known characteristic function; define "
                "characteristic_exponent(u, time)"
            )
        exponent = diffusion.characteristic_exponent(u, time)
        if jumps and jumps.characteristic_exponent:
            return exponent + time * (
                jumps.characteristic_exponent(u) - 1j * jumps.drift_compensator * u
            )
        return exponent

    @property
    def has_characteristic_exponent(self) -> bool:
        """Whether the exponent is known, and settles a price with the forward and the discount."""
        usual_market = self.martingale and type(self).discount_rate is Model.discount_rate
        exponent = type(self).characteristic_exponent
        overridden = exponent is not Model.characteristic_exponent and _takes_u_and_time(exponent)
        return (overridden and usual_market) or self._parts_known

    @property
    def _parts_known(self) -> bool:
        diffusion, jumps = self.standard_diffusion, self.jumps
        if not diffusion or (jumps and not jumps.characteristic_exponent):
            return False
        if isinstance(diffusion, SquareRootVariance):
            return diffusion.rate_is_independent
        return isinstance(diffusion, Lognormal) and len(diffusion.volatilities) == 1

    def cash_dividends(self, until: float) -> Dividends:
        """(time, amount) in time order. One that falls on `until` is paid before the payoff."""
        schedule, last = scheduled_dividends(self), until * (1 + ROUNDING)
        return schedule and tuple((time, cash) for time, cash in schedule if time <= last and cash)

    def coefficient_breakpoints(self, until: float) -> tuple[float, ...]:
        """The times before `until` at which a coefficient jumps, and on which steps must land.

        By default they are searched for, unless the model is declared to have none.
        """
        if not (self.time_dependent and until > 0):
            return ()
        if standard := self.standard_diffusion:
            return standard.breakpoints(until) if isinstance(standard, Local) else ()
        state = probe_states(self)
        with np.errstate(all="ignore"):
            times = find_breakpoints(lambda time: self.coefficients(time, *state).flat(), until)
        if times is None:
            warn_of_accuracy(
                f"the coefficients of {self.name} jump too often in time for the steps to follow, "
                "so the error may be larger than stated; smooth them, or define "
                "coefficient_breakpoints(until)",
                stacklevel=2,
            )
        return times or ()

    @property
    def spots(self) -> tuple[float, ...]:
        """Today's price of each asset."""
        return tuple([start for _, start, kind in self.factors if kind == "spot"])

    def with_spot(self, asset: int, spot: float) -> Self:
        """The same model, with one asset at another price today."""
        own: Any = self.spot
        moved = (*own[:asset], spot, *own[asset + 1 :]) if isinstance(own, tuple) else spot
        return replace(self, spot=moved)  # type: ignore[arg-type]

    def coefficients(self, time: float, *state: Field) -> Coefficients:
        """The equation in the one form that engines read, whatever the number of factors.

        If `drift` gives the spot the growth that it would have without its jumps, they are
        compensated here.
        """
        drift, rate = _each(self.drift(time, *state)), self.discount_rate(time, *state)
        if type(self).drift is not Model.drift and self.martingale and (jumps := self.jumps):
            spot, carry = state[0], rate - forward_rate(each_asset(self.dividend_yield, 1)[0], time)
            if not np.any(np.abs(drift[0] - carry * spot) > 1e-12 * spot):
                drift = (drift[0] - jumps.drift_compensator * spot, *drift[1:])
        return Coefficients(drift, _each(self.diffusion(time, *state)), rate)

    _shortcuts: ClassVar[dict[str, Shortcut]] = common_shortcuts(_MATHEMATICS, *_CLAIMS) | {
        "time_dependent": Shortcut(_MATHEMATICS, True),
        "standard_diffusion": Shortcut((*_DIFFUSION, "martingale"), None),
        "characteristic_exponent": Shortcut((*_DIFFUSION, "jumps"), characteristic_exponent),
    }


def _takes_u_and_time(method: Any) -> bool:
    """A class may have a method of this name for a purpose of its own."""
    return callable(method) and len(inspect.signature(method).parameters) == 3


def _each(fields: Field | tuple[Field, ...]) -> tuple[Field, ...]:
    return fields if isinstance(fields, tuple) else (fields,)
