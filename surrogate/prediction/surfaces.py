"""The surface of a box that is nearest to a market's: overall, and where one trade looks.

Surfaces are compared by their calls, per unit of the forward, at a lattice of times and strikes. A
few moves cannot follow every bump of a fitted surface, and a digital turns on the bump at its own
level. So each trade takes one more Gauss-Newton step, toward the calls and digitals at its levels.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import approx_fprime, least_squares

from pricing_core import SSVI, Array, Contract, Market, Model, Surface
from pricing_core.models.local import LogForward
from pricing_core.surfaces import SURFACE
from pricing_core.surfaces.moved import MOST_MOVE
from pricing_core.surfaces.ssvi import most_curvature
from solvers.forward.europeans import Diffusion
from surrogate.studies.box import Box
from surrogate.studies.levels import levels_by_date
from surrogate.studies.templates import filled, slot_of

_DISTANCES = np.linspace(-6, 3, 73)
"""Of the strikes from the forward, in standard deviations."""
_SPOT_STEP = 0.02
"""Surfaces are compared from spots this far apart in the log, and a trade takes the nearest."""
_BUMP = 1e-4
_WORTH_LEAVING = 2e-3
"""A fit outside the box is taken if it is this much closer in volatility, and is then refused."""
_SSVI_LIMITS = {
    "forward_volatility": (1e-3, 5.0),
    "skew": (-0.99, 0.99),
    "curvature": (0.0, 2.0),
    "decay": (0.0, 0.5),
}
_IN_THE_PAYOFF, _ELSEWHERE = (1.0, 0.3), (0.2, 0.03)
"""About how many calls and digitals a trade holds at a level."""
_STIFFNESS, _LONGEST_STEP = 3e-3, 0.15
"""A step across a whole range counts as a gap of the first. None crosses more than the second."""


class Lattice:
    """The calls that are wanted, from a spot that is `move` above the surface's own in the log."""

    def __init__(self, wanted: Surface, times: Array, move: float) -> None:
        self.times, self._move = times, move
        self._span = self._diffusion(wanted).span(times)
        at_the_forward = self._calls(wanted, np.ones((len(times), 1)))[:, 0]
        self.deviations = np.maximum(math.sqrt(2 * math.pi) * at_the_forward, 1e-6)
        self.strikes = np.exp(np.outer(self.deviations, _DISTANCES).clip(*self._span[:2]))
        self._wanted = self._calls(wanted, self.strikes)
        self.vega = math.sqrt(times.sum() * np.exp(-(_DISTANCES**2)).sum() / (2 * math.pi))

    def gaps(self, surface: Surface) -> Array:
        return np.ravel(self._calls(surface, self.strikes) - self._wanted)

    def _calls(self, surface: Surface, strikes: Array) -> Array:
        """All are on one pair of meshes, whose errors then cancel in a gap."""
        points = strikes.ravel(), self.times.repeat(strikes.shape[1])
        coarse, fine = (self._diffusion(surface).calls(self._span, n, *points) for n in (1, 2))
        return np.reshape(fine + (fine - coarse) / 3, strikes.shape)

    def _diffusion(self, surface: Surface) -> Diffusion:
        return Diffusion.of_surface(surface, move=self._move if surface.spot else 0.0)


class Nearest:
    """The surfaces of the box's template `name` that are most like the one `wanted`.

    Attributes:
        surface: The nearest overall, as seen from the wanted surface's own spot.
    """

    def __init__(self, box: Box, name: str, wanted: Surface) -> None:
        self._template, self._wanted, own_spot = box.fixed[name], wanted, slot_of(name, "spot")
        self._ranges = {slot: box.ranges[slot] for slot in box.templates[name] if slot != own_spot}
        self._held = {own_spot: wanted.spot or box.centre.get(own_spot)}
        self._centre = np.array([box.centre[slot] for slot in self._ranges])
        usual = self._surface_at(self._centre)
        self._times = _times(self._template, box.highest("maturity"), wanted, usual)
        self._fits = {0.0: self._fit(0.0)}
        self.surface = self._surface_at(self._fits[0.0].point)

    @property
    def gap(self) -> float:
        """The RMS gap in implied volatility, weighted like vega, from the worst spot so far."""
        return max(fit.gap for fit in self._fits.values())

    def for_trade(self, model: Model, asset: int, contract: Contract) -> Surface:
        """The nearest from that asset's spot and, if it is the only one, at the trade's levels."""
        spot = model.spots[asset]
        own = self._wanted.spot or spot
        move = _SPOT_STEP * round(math.log(spot / own) / _SPOT_STEP) if spot else 0.0
        if move not in self._fits:
            self._fits[move] = self._fit(move, self._fits[0.0].point if self.surface.spot else None)
        fit = self._fits[move]
        pairs = [(t, level) for t, levels in levels_by_date(contract).items() for level in levels]
        if len(model.spots) > 1 or not (pairs and contract.maturity and self._ranges):
            return self._surface_at(fit.point)
        market, (times, levels) = Market.of(model), np.transpose(pairs)
        flows = market.rate, market.yields[0], model.cash_dividends(math.inf)
        logs = np.log(levels) - LogForward.of(own * math.exp(move), *flows)(times)
        breaks = np.isin(levels, [*contract.kinks, *contract.discontinuities])
        weights = np.where(
            (breaks & (times == contract.maturity))[:, None], _IN_THE_PAYOFF, _ELSEWHERE
        )
        return self._stepped(fit.point, fit.at(times, logs) * weights[..., None])

    def _stepped(self, point: Array, rows: Array) -> Surface:
        """Each row has a gap, and then its slopes."""
        rows, (low, high) = rows.reshape(-1, 1 + len(point)), np.transpose([*self._ranges.values()])
        gaps, slopes = rows[:, 0], rows[:, 1:] * (high - low)
        step = np.linalg.solve(
            slopes.T @ slopes + _STIFFNESS**2 * np.eye(len(point)), slopes.T @ gaps
        )
        moved = point - step * (high - low) / max(np.abs(step).max() / _LONGEST_STEP, 1)
        return self._surface_at(moved.clip(np.minimum(low, point), np.maximum(high, point)))

    def _fit(self, move: float, point: Array | None = None) -> "_Fit":
        """With no `point`, the best is sought in the box, and outside if that is much better."""
        start = self._centre if point is None else point
        fit = _Fit(Lattice(self._wanted, self._times, move), self._surface_at, self._centre, start)
        if point is not None or not self._ranges:
            return fit
        inside = fit.best_within(list(self._ranges.values()))
        if inside.gap <= _WORTH_LEAVING:
            return inside
        outside = inside.best_within([_limits(self._template, *r) for r in self._ranges.items()])
        return outside if outside.gap < inside.gap - _WORTH_LEAVING else inside

    def _surface_at(self, point: Array) -> Surface:
        inputs = self._held | dict(zip(self._ranges, point.tolist(), strict=True))
        table = filled(self._template, inputs)
        if table["name"] == SSVI.name:
            table["curvature"] = min(table["curvature"], most_curvature(table["skew"]))
        return SURFACE.check("surface", table)


@dataclass(frozen=True)
class _Fit:
    """A `point` of a template's inputs, and how its calls miss those of a lattice."""

    lattice: Lattice
    surface_at: Callable[[Array], Surface]
    centre: Array
    point: Array

    @cached_property
    def gap(self) -> float:
        return float(np.linalg.norm(self._gaps(self.point))) / self.lattice.vega

    def best_within(self, ranges: list[tuple[float, float]]) -> "_Fit":
        options = {"bounds": np.transpose(ranges), "ftol": 1e-2, "gtol": 1e-12}
        return replace(self, point=least_squares(self._gaps, self.point, self._slopes, **options).x)

    def at(self, times: Array, logs: Array) -> Array:
        """[each ln(strike / forward), its call and its digital, the gap and then its slopes]."""
        known = self.lattice.times
        distances = logs / np.interp(times, known, self.lattice.deviations)
        places = times.clip(*known[[0, -1]]), distances.clip(*_DISTANCES[[0, -1]])
        return np.asarray(self._linearised(places))

    @cached_property
    def _linearised(self) -> RegularGridInterpolator:
        lattice, columns = self.lattice, [self._gaps(self.point), self._slopes(self.point)]
        calls = np.column_stack(columns).reshape(*lattice.strikes.shape, -1)
        widths = (lattice.strikes * lattice.deviations[:, None])[..., None]
        digitals = np.gradient(calls, _DISTANCES, axis=1) / widths
        return RegularGridInterpolator((lattice.times, _DISTANCES), np.stack([calls, digitals], 2))

    def _gaps(self, point: Array) -> Array:
        return self.lattice.gaps(self.surface_at(point))

    def _slopes(self, point: Array) -> Array:
        """Each bump is toward the centre, as there may be no surface beyond a limit."""
        return np.asarray(approx_fprime(point, self._gaps, np.copysign(_BUMP, self.centre - point)))


def _times(template: Mapping[str, Any], longest: float, *surfaces: Surface) -> Array:
    """The quarters of each of the template's periods, an early time, and the surfaces' own."""
    ends = [
        0,
        *(t for t in template.get("tenors", template.get("times"))[:-1] if t < longest),
        longest,
    ]
    quarters = np.interp([1 / 32, *np.arange(1, 4 * len(ends) - 3) / 4], range(len(ends)), ends)
    return np.union1d(quarters, [time for each in surfaces for time in each.breakpoints(longest)])


def _limits(
    template: Mapping[str, Any], slot: str, ends: tuple[float, float]
) -> tuple[float, float]:
    least, most = -MOST_MOVE, MOST_MOVE
    if template["name"] == SSVI.name:
        least, most = next(limits for key, limits in _SSVI_LIMITS.items() if key in slot)
    return min(least, ends[0]), max(most, ends[1])
