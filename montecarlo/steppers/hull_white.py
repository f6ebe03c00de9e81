"""The compiled stepper for Heston with a Hull-White short rate."""

import numpy as np

from montecarlo.random import Normals
from montecarlo.steppers.base import Paths, Scheme
from montecarlo.steppers.compiled import HestonStepper
from pricing_core import Array, forward_rate
from pricing_core.compiled import kernel
from pricing_core.models.diffusions import HullWhite


class HullWhiteStepper(HestonStepper):
    """Heston's log spot, which grows and is discounted at the short rate of its own path."""

    @property
    def _rate(self) -> HullWhite:
        assert self.diffusion.short_rate is not None
        return self.diffusion.short_rate

    def _carry(self, time: float) -> Array:
        return np.array([-forward_rate(self.market.yields[0], time)])

    def _diffuse(self, paths: Paths, times: Array, normals: Normals, carry: Array) -> None:
        super()._diffuse(paths, times, normals, carry)
        rate, dts = self._rate, np.diff(times)
        levels = np.array([rate.level(time) for time in (times[:-1] + dts / 2).tolist()])
        pulls, variances, late = rate.reversion * dts, dts, 0.0
        if self.scheme == "qe":  # the rate's exact transition, and the trapezoidal rule
            decays = np.maximum(pulls, 1e-300)
            pulls, late = -np.expm1(-decays), 0.5
            variances = dts * -np.expm1(-2 * decays) / (2 * decays)
        loadings = np.outer(np.sqrt(variances), rate.volatility * self.root[2])
        growth = np.exp(short_rate(paths.state[2], dts, normals, levels, pulls, loadings, late))
        paths.state[0] *= growth
        paths.discount = paths.discount / growth

    def first_steps(self, horizon: float) -> float:
        return max(super().first_steps(horizon), 2 * self._rate.reversion * horizon)

    @property
    def order(self) -> float:
        return 0.5 if self.scheme == "qe" and self._misleads_qe() else super().order

    def _default_scheme(self) -> Scheme:
        return "euler" if self._misleads_qe() else "qe"

    def _misleads_qe(self) -> bool:
        """Whether the variance lingers near 0, where QE overstates its covariance with the rate."""
        return bool(self._excess(4) and self._rate.volatility and self.root[2, :2].any())


@kernel
def short_rate(
    rate: Array,
    dts: Array,
    normals: Normals,
    levels: Array,
    pulls: Array,
    loadings: Array,
    late: float,
) -> Array:
    """Move the rate by pull (level - rate) + loading . normals each step, and return its integral.

    The share `late` of a step's change counts toward that step's integral.
    """
    integral = np.zeros(len(rate))
    for step in range(len(dts)):
        dt, level, pull = dts[step], levels[step], pulls[step]
        first, second, third = loadings[step, 0], loadings[step, 1], loadings[step, 2]
        for j in range(len(rate)):
            change = pull * (level - rate[j]) + first * normals[step, 0, j]
            change += second * normals[step, 1, j] + third * normals[step, 2, j]
            integral[j] += (rate[j] + late * change) * dt
            rate[j] += change
    return integral
