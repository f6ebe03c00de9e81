"""What every surface gives: its implied volatilities, and the local variance behind them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pkgutil import resolve_name
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pricing_core.arrays import Array, Field, Indices
from pricing_core.checked import Checked
from pricing_core.errors import InputError, shown
from pricing_core.rules import FUTURE, MONEY, YEARS, Each, Number

_FOR_EVER = 1e4
_FORWARD_EQUATION = "solvers.forward.europeans:total_variances"
"""It is found by name, so that importing this package imports no engine."""


@dataclass(frozen=True, kw_only=True)
class Surface(Checked):
    """A smile at every maturity, free of arbitrage.

    Attributes:
        times: The ends of its periods. The last period goes on for ever.
        spot: Where its forwards start, so that its local volatility stays put as a model's spot
            moves. With none they start from the model's spot, and it moves with that.
    """

    times: Annotated[tuple[float, ...], Each(FUTURE)]
    spot: Annotated[float, Number(0, MONEY.high, above=True, money=True)] | None = None

    name: ClassVar[str]

    def validate(self) -> None:
        check_times("times", self.times)

    def implied_volatility(self, log_moneyness: ArrayLike, maturity: ArrayLike) -> Array:
        """Black's volatility at ln(strike / forward) and a maturity, which broadcast."""
        logs, times = _points(log_moneyness, maturity)
        variances = self.total_variance(logs.ravel(), times.ravel()).reshape(logs.shape)
        return np.asarray(np.sqrt(variances / times))[()]

    def local_volatility(self, log_moneyness: ArrayLike, time: ArrayLike) -> Array:
        """Dupire's volatility at ln(spot / forward) and a time, which broadcast."""
        logs, times = _points(log_moneyness, time)
        variances = self.local_variance(times.ravel(), logs.reshape(-1, 1))
        return np.asarray(np.sqrt(variances.reshape(logs.shape)))[()]

    def total_variance(self, logs: Array, times: Array) -> Array:
        """The implied variance times the maturity, at each ln(strike / forward) and its time."""
        variances: Array = resolve_name(_FORWARD_EQUATION)(self, logs, times)
        return variances

    def local_variance(self, times: Array, logs: Array) -> Array:
        """The local variance as [time, point], given ln(spot / forward) in that shape."""
        raise NotImplementedError

    @property
    def has_smile(self) -> bool:
        """Whether the volatility depends on the strike at all."""
        raise NotImplementedError

    @property
    def outline(self) -> "Surface":
        """An `SSVI` of nearly the same implied volatilities, for formulas that need one."""
        raise NotImplementedError

    @property
    def singularity(self) -> float:
        """Toward today, the local variance away from the forward grows as time^-singularity."""
        return 0.0

    def typical_times(self, edges: Array) -> Array:
        """For the steps between `edges`, the times at which the local variance is at its mean."""
        from pricing_core.surfaces.kernels import typical_times  # it brings in numba

        return typical_times(edges, self.singularity)

    @property
    def central_variances(self) -> Array:
        """For each period, a variance a year that is typical at the forward."""
        raise NotImplementedError

    def central_total(self, times: Field) -> Array:
        """The integral of `central_variances` up to each time."""
        return np.asarray(np.interp(times, *self._accrual))

    def periods_of(self, times: Array) -> Indices:
        """The period that each time lies in, or ends."""
        return self._accrual[0][1:].searchsorted(times)

    def breakpoints(self, until: float) -> tuple[float, ...]:
        """The times before `until` at which the local volatility may jump."""
        return tuple([time for time in self.times[:-1] if time < until])

    @property
    def summary(self) -> str:
        """What kind of surface it is, in a few words."""
        count = len(self.times)
        return f"{self.name} of {count} period{'s' * (count > 1)}, to {self.times[-1]:.3g} years"

    def as_table(self) -> dict[str, Any]:
        """The surface as a study file or a calibration has it."""
        values = {name: getattr(self, name) for name in self.parameters()}
        return {"name": self.name} | {n: _lists(v) for n, v in values.items() if v is not None}

    @cached_property
    def _accrual(self) -> tuple[Array, Array]:
        ends = np.array([0.0, *self.times[:-1], _FOR_EVER])
        return ends, np.append(0.0, np.cumsum(self.central_variances * np.diff(ends)))


def check_times(name: str, times: tuple[float, ...]) -> None:
    if not times:
        raise InputError(f"{name} is empty; give the end of each of the surface's periods")
    for earlier, later in pairwise(times):
        if later <= earlier:
            raise InputError(
                f"{name} has {later:g} after {earlier:g}; sort them, with their volatilities, and "
                "give each once"
            )


def _points(log_moneyness: ArrayLike, time: ArrayLike) -> tuple[Array, Array]:
    try:
        logs, times = np.broadcast_arrays(np.array(log_moneyness, float), np.array(time, float))
    except (TypeError, ValueError):
        raise InputError(
            f"got {shown(log_moneyness)} and {shown(time)}; give numbers, or lists of one length"
        ) from None
    if not np.isfinite(logs).all():
        raise InputError("ln(strike / forward) is not finite; give strikes above 0")
    if (wrong := times[~((times > 0) & (times <= YEARS.high))]).size:
        FUTURE.check("the time", float(wrong[0]))
    return logs, times


def _lists(value: Any) -> Any:
    return list(map(_lists, value)) if isinstance(value, tuple) else value
