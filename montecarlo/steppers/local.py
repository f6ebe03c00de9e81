"""Compiled steppers for local and stochastic-local volatility.

For each step, the multiplier of a spot's variance is tabulated at ln S = centre + width z, where
z = a u / (1 - |u|) for even u from -1 to 1. The centre is the log of the forward, and the width
about a standard deviation. A path reads its multiplier off the table, linearly in u.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from montecarlo.random import Normals
from montecarlo.steppers import local_kernels as kernels
from montecarlo.steppers.base import Paths, Scheme, Stepper
from montecarlo.steppers.compiled import HestonStepper, RiskNeutral
from pricing_core import Array, Lognormal, Model, SquareRootVariance
from pricing_core.models.local import Local, LogForward

_CELLS = 1024
_EVEN = np.linspace(-1, 1, _CELLS + 1).clip(-1 + 0.5 / _CELLS, 1 - 0.5 / _CELLS)
_DISTANCES = kernels.TABLE_SCALE * _EVEN / (1 - np.abs(_EVEN))
_LEAST_TOTAL = 1e-10
_KEPT_NUMBERS = 2**24
_GRADING, _GRADING_BY_VARIANCE, _SHARE_BY_VARIANCE = 1.2, 6, 3


class Table(NamedTuple):
    """One spot's multipliers as [step, cell], with each step's centre and 1 over its width."""

    multipliers: Array
    centres: Array
    scales: Array


class _Tabulated(Stepper):
    """Every block of paths takes the same steps, so their tables are kept."""

    power = 0.0
    local: Local

    def __init__(self, model: Model, local: Local, scheme: Scheme | None) -> None:
        self.local, self._kept = local, list[tuple[Array, list[Table]]]()
        super().__init__(model, local.base, scheme, True)  # type: ignore[call-arg, arg-type]
        dividends = model.cash_dividends(math.inf)
        self._forwards = [
            LogForward.of(spot, model.rate, income, dividends)
            for spot, income in zip(model.spots, self.market.yields, strict=True)
        ]

    @property
    def clock(self) -> Callable[[Array], Array] | None:
        singular = any(each.surface.singularity for each in self.local.multipliers)
        return self._smile_clock if singular else None

    def _smile_clock(self, times: Array) -> Array:
        """A singular smile is as steep at each scale of its total variance, so each gets steps."""
        clock = (times / times[-1]) ** (1 / _GRADING)
        for surface in (each.surface for each in self.local.multipliers):
            totals = surface.central_total(times) + _LEAST_TOTAL * times
            share = _SHARE_BY_VARIANCE * surface.singularity / self.assets
            clock += share * (totals / totals[-1]) ** (1 / _GRADING_BY_VARIANCE)
        return np.asarray(clock)

    def prepare(self, times: Array) -> None:
        steps = len(times) + sum(len(grid) for grid, _ in self._kept)
        if steps * _CELLS * self.assets < _KEPT_NUMBERS and not self._kept_tables(times):
            self._kept.append((times, self._tabulated(times)))

    def tables(self, times: Array) -> list[Table]:
        """Each asset's, for the steps between `times`."""
        return self._kept_tables(times) or self._tabulated(times)

    def _kept_tables(self, times: Array) -> list[Table] | None:
        for grid, tables in reversed(self._kept):
            first = int(grid.searchsorted(times[0]))
            if grid[first : first + len(times)].tobytes() == times.tobytes():
                return [Table(m[first:], c[first:], s[first:]) for m, c, s in tables]
        return None

    def _tabulated(self, times: Array) -> list[Table]:
        middles, tables = (times[1:] + times[:-1]) / 2, []
        for multiplier, forward in zip(self.local.multipliers, self._forwards, strict=True):
            widths = np.sqrt(multiplier.surface.central_total(middles) + _LEAST_TOTAL)
            logs = (centres := forward(times[:-1]))[:, None] + np.outer(widths, _DISTANCES)
            tables.append(Table(multiplier.over(times, logs), centres, 1 / widths))
        return tables

    def volatility(self, horizon: float, asset: int | None = None) -> float:
        """At the money, which a smile that is narrow today would hide from a probe."""
        time = max(horizon, 1e-6)
        totals = [float(each.surface.central_total(time)) for each in self.local.multipliers]
        return math.sqrt((max(totals) if asset is None else totals[asset]) / time)

    def multipliers(self, time: float, before: Array, paths: Paths) -> Array:
        """Each spot's, over the step from `time` and `before` to `paths`."""
        out, tables = (
            np.empty_like(before[: self.assets]),
            self.tables(np.array([time, paths.time])),
        )
        for asset, table in enumerate(tables):
            kernels.look_up(out[asset], before[asset], *table, 0)
        return out


class LocalStepper(_Tabulated, RiskNeutral[Lognormal]):
    """Any number of assets, each with a local volatility."""

    watches = True

    def bridge_variance(self, time: float, before: Array, paths: Paths) -> Array:
        variances = np.square(self.diffusion.volatilities)[:, None] * (paths.time - time)
        return np.where(before > 0, variances * self.multipliers(time, before, paths), 0.0)

    def _diffuse(self, paths: Paths, times: Array, normals: Normals, carry: Array) -> None:
        dates, lows = paths.watch or (np.empty(0), np.empty((self.assets, 0)))
        for asset, table in enumerate(self.tables(times)):
            loading = self.diffusion.volatilities[asset] * self.root[asset, : asset + 1]
            terms = carry[asset], loading, self._milstein
            kernels.local(paths.state[asset], times, normals, *terms, *table, dates, lows[asset])


class LeveragedStepper(_Tabulated, HestonStepper):
    """A spot with a square-root variance and a leverage."""

    diffusion: SquareRootVariance

    def bridge_variance(self, time: float, before: Array, paths: Paths) -> Array:
        return super().bridge_variance(time, before, paths) * self.multipliers(time, before, paths)

    def _diffuse(self, paths: Paths, times: Array, normals: Normals, carry: Array) -> None:
        equation: Any = tuple(map(float, (carry[0], *self.diffusion[1:5])))
        state, (table,) = (paths.state[0], paths.state[1], times, normals), self.tables(times)
        if self.scheme == "qe":
            kernels.leveraged_quadratic_exponential(*state, equation, *table)
        else:
            kernels.leveraged_truncated(*state, equation, self._milstein, *table)
