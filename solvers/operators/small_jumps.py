"""Infinitely many jumps on a grid: those shorter than a cut become diffusion of the same variance.

The forward is kept exactly. What is lost is the small jumps' higher moments, of order cut^4. The
cut shrinks as the grid is refined, so extrapolation removes most of that with the grid's own error.
Cont and Voltchkova 2005, "A finite difference scheme for option pricing in jump diffusion and
exponential Levy models".
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricing_core import Factor, Jumps, LevyJumps, Model
from pricing_core.arrays import Field
from pricing_core.models import Coefficients
from pricing_core.models.dividends import Dividends

_USUAL_LEVEL = 8
_USUAL_LOSS = 2e-6
"""What the cut may cost on a grid of that level, as a share of the strike."""
_CUTS = np.geomspace(0.25, 1e-4, 28)
"""The cuts to choose from, in standard deviations of the log of the spot."""


@dataclass(frozen=True, kw_only=True)
class Truncated(Model):
    """`whole`, which has one factor and the jumps `measure`, with the small ones as diffusion."""

    whole: Model
    measure: LevyJumps
    horizon: float
    cut: float

    @property
    def time_dependent(self) -> bool:  # type: ignore[override]
        return self.whole.time_dependent

    @property
    def factors(self) -> tuple[Factor, ...]:
        return self.whole.factors

    @cached_property
    def jumps(self) -> Jumps | None:
        return self.measure.large_jumps(self.cut)

    def cash_dividends(self, until: float) -> Dividends:
        return self.whole.cash_dividends(until)

    def coefficients(self, time: float, *state: Field) -> Coefficients:
        (drift,), (diffusion,), rate = self.whole.coefficients(time, *state)
        growth, volatility = self._small_jumps
        drift, diffusion = drift + growth * state[0], np.hypot(diffusion, volatility * state[0])
        return Coefficients((drift,), (diffusion,), rate)

    def on_level(self, level: float, power: float) -> "Truncated":
        """The model with its cut in proportion to that `power` of the grid's gap."""
        return replace(self, cut=self.cut * (_USUAL_LEVEL / level) ** power)

    @cached_property
    def deviation(self) -> float:
        """The standard deviation of the sum of all the jumps by the horizon."""
        return math.sqrt(self.measure.small_jump_moment(2, math.inf) * self.horizon)

    @property
    def lost_moments(self) -> float:
        """What they are worth to an option, as a share of its strike, by Edgeworth's expansion."""
        skew, kurtosis = (
            self.horizon * self.measure.small_jump_moment(power, self.cut) / self.deviation**power
            for power in (3, 4)
        )
        return self.deviation * (abs(skew) / 24 + kurtosis / 60)

    @property
    def blur(self) -> float:
        """What the diffusion adds to an option struck at the peak, likewise."""
        variance = self.horizon * self.measure.small_jump_moment(2, self.cut)
        no_large_jump = math.exp(-self.horizon * self.jumps.intensity) if self.jumps else 1.0
        return 0.4 * no_large_jump * math.sqrt(variance) * (1 - variance / self.deviation**2)

    @cached_property
    def _small_jumps(self) -> tuple[float, float]:
        growth = self.measure.drift_compensator - (
            self.jumps.drift_compensator if self.jumps else 0.0
        )
        return growth, math.sqrt(self.measure.small_jump_moment(2, self.cut))


def truncated(model: Model, horizon: float, *, still: bool) -> Model:
    """The model itself, unless its jumps are not compound Poisson.

    The cut is the longest that costs an option at the money little. Besides the lost moments, on a
    mesh that is not `still` that counts the blur of the sharp peak, where no large jump comes.
    """
    measure = model.jumps
    if measure is None or isinstance(measure, Jumps) or not horizon:
        return model
    uncut = Truncated(
        spot=model.spots[0],
        rate=model.rate,
        dividend_yield=model.dividend_yield,
        whole=model,
        measure=measure,
        horizon=horizon,
        cut=0.0,
    )
    for cut in (uncut.deviation * _CUTS).tolist():
        candidate = replace(uncut, cut=cut)
        if candidate.lost_moments + (0.0 if still else candidate.blur) <= _USUAL_LOSS:
            break
    return candidate
