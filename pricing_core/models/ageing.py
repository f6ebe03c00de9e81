"""What time does to a model: its dates draw nearer, and curves and surfaces keep each tenor's.

A user's model may hold a date in any parameter, or in its code. So no parameter is shifted: its
functions are called at the later time.
"""

from collections.abc import Callable
from dataclasses import field, make_dataclass, replace
from functools import cache, cached_property
from typing import Any

from pricing_core.curves import Curve
from pricing_core.dates import SAME_TIME, dates_left, has_passed
from pricing_core.models.base import Model
from pricing_core.models.dividends import Dividends, scheduled_dividends
from pricing_core.models.local import surfaces_after
from pricing_core.models.probes import probe_states

_PASSED = "years_passed"
_OF_TIME = ("drift", "diffusion", "discount_rate")


def aged_model(model: Model, years: float) -> Model:
    """The model as it stands after `years`. Its spot is left as it is."""
    if not years:
        return model
    changes: dict[str, Any] = {}
    if dividends := scheduled_dividends(model):
        changes["dividends"] = _nearer(dividends, years)
        paid = sum(cash for date, cash in dividends if has_passed(date, years))
        changes |= surfaces_after(model, paid) if paid else {}
    if _PASSED in model.parameters():
        return replace(model, **changes, **{_PASSED: getattr(model, _PASSED) + years})
    if not has_own_dates(model):
        return replace(model, **changes) if changes else model
    return _later(type(model), _reads_time(model), _arguments(model) | changes | {_PASSED: years})


def dividends_until(model: Model, until: float) -> Dividends:
    """The model's cash dividends. One that is dated 0 is paid once any time has passed."""
    return tuple((max(date, SAME_TIME), cash) for date, cash in model.cash_dividends(until))


def has_own_dates(model: Model) -> bool:
    """Whether its code knows of dates, other than by a curve or the `dividends` parameter."""
    return has_own_dividends(model) or _reads_time(model)


def has_own_dividends(model: Model) -> bool:
    return type(model).cash_dividends is not Model.cash_dividends


def _reads_time(model: Model) -> bool:
    """Whether its equation fails without a time. What varies in a standard diffusion is a curve."""
    if not model.time_dependent or model.standard_diffusion:
        return False
    flat = replace(model, **_with_curves(_arguments(model), lambda curve: curve.rates[0]))
    no_time: Any = object()
    try:
        flat.coefficients(no_time, *probe_states(flat))
    except Exception as fault:  # a user's code may fail on it in any way
        return not isinstance(fault, NotImplementedError)
    return False


def _later(cls: type[Model], reads_time: bool, arguments: dict[str, Any]) -> Model:
    return _later_class(cls, reads_time)(**arguments)  # type: ignore[arg-type]


@cache
def _later_class(cls: type[Model], reads_time: bool) -> type[Model]:
    """A subclass with one more parameter, the years by which its clock is ahead."""

    def on_old_clock(self: Any) -> Model:
        arguments = _arguments(self)
        years = arguments.pop(_PASSED)
        if dividends := scheduled_dividends(self):
            arguments["dividends"] = [(date + years, cash) for date, cash in dividends]
        return cls(**_with_curves(arguments, lambda curve: _delayed(curve, years)))

    def ahead(name: str) -> Callable[..., Any]:
        def of_time(self: Any, time: float, /, *state: Any) -> Any:
            return getattr(self._on_old_clock, name)(time + self.years_passed, *state)

        return of_time

    def breakpoints(self: Any, until: float) -> tuple[float, ...]:
        years = self.years_passed
        return dates_left(self._on_old_clock.coefficient_breakpoints(until + years), years)

    def cash_dividends(self: Any, until: float) -> Dividends:
        years = self.years_passed
        return _nearer(self._on_old_clock.cash_dividends(until + years), years)

    members: dict[str, Any] = {
        "name": cls.name,
        "_on_old_clock": cached_property(on_old_clock),
        # No module has this class by name, so a worker makes it again.
        "__reduce__": lambda self: (_later, (cls, reads_time, _arguments(self))),
    }
    if cls.cash_dividends is not Model.cash_dividends:
        members["cash_dividends"] = cash_dividends
    if reads_time:
        members |= {n: ahead(n) for n in _OF_TIME if getattr(cls, n) is not getattr(Model, n)}
        members["coefficient_breakpoints"] = breakpoints
    clock = [(_PASSED, float, field(default=0.0))]
    return make_dataclass(
        cls.__name__, clock, bases=(cls,), namespace=members, frozen=True, kw_only=True
    )


def _nearer(dividends: Dividends, years: float) -> Dividends:
    return tuple((date - years, cash) for date, cash in dividends if not has_passed(date, years))


def _arguments(model: Model) -> dict[str, Any]:
    return {name: getattr(model, name) for name in model.parameters()}


def _with_curves(arguments: dict[str, Any], changed: Callable[[Curve], Any]) -> dict[str, Any]:
    def each(value: Any) -> Any:
        if isinstance(value, Curve):
            return changed(value)
        return tuple(map(each, value)) if type(value) is tuple else value

    return {name: each(value) for name, value in arguments.items()}


def _delayed(curve: Curve, years: float) -> Curve:
    """The curve whose forward rate at t + `years` is this one's at t."""
    times = tuple(time + years for time in curve.times)
    accrued = (curve.rates[0] * years + curve.accrued(time) for time in curve.times)
    return Curve(times=times, rates=tuple(map(float.__truediv__, accrued, times)))
