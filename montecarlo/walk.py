"""One block of paths on its way from today to the horizon."""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from montecarlo.random import Noise
from montecarlo.steppers import Paths, Stepper
from pricing_core import Array
from pricing_core.arrays import Field

Stops = Mapping[float, tuple[float, ...]]
"""The dates on which paths are read, each with the dates up to it of which only `lows` are."""

_SMALLEST_SPOT = 1e-300


class Bridge(NamedTuple):
    """A Brownian bridge in the Lamperti transform of the spot. With no variance it is a jump."""

    start: Array
    end: Array
    variance: Array
    start_discount: Field
    end_discount: Field


class Walk:
    """Steps, jumps and dividends in order, pausing wherever a contract wants to look.

    The jumps of a step are applied at its end. `paths` is updated in place.
    """

    def __init__(self, stepper: Stepper, noise: Noise, dividends: Mapping[float, float]) -> None:
        self.stepper, self.noise, self._dividends = stepper, noise, dividends
        self.paths = stepper.start(noise.shape.paths)
        self._step = 0
        stepper.prepare(noise.times)

    def to(self, date: float) -> Paths:
        """The paths at `date`, which is on the grid, after any dividend paid then."""
        times = self.noise.times
        last = int(times.searchsorted(date))
        stops: Iterable[int]
        if self.noise.law:
            stops = range(self._step + 1, last + 1)
        else:
            paid = (time for time in self._dividends if self.paths.time < time < date)
            stops = [*(int(times.searchsorted(time)) for time in paid), last]
        for stop in stops:
            if stop > self._step:
                self._diffuse(stop)
                self._jump()
        return self.paths

    def lows(self, dates: Sequence[float]) -> Array:
        """The least of each asset's spots on these dates, as [asset, path]."""
        lows = self.to(dates[0]).spots.copy()
        if self.stepper.watches and not (self.noise.law or self._dividends):
            times = self.noise.times
            self.paths.watch = times[times.searchsorted(dates)], lows
            self.to(dates[-1]).watch = None
            return lows
        for date in dates[1:]:
            np.minimum(lows, self.to(date).spots, out=lows)
        return lows

    def moves(self, until: float = math.inf) -> Iterator[Bridge]:
        """Every continuous stretch and every jump of the spots, one asset's after another's."""
        paths = self.paths
        start = self.lamperti(np.ravel(paths.spots))
        while self._step + 1 < len(self.noise.times) and paths.time < until:
            time, before, discount = paths.time, paths.state.copy(), paths.discount
            self._diffuse(self._step + 1)
            end = self.lamperti(np.ravel(paths.spots))
            variance = self.stepper.bridge_variance(time, before, paths).ravel()
            yield Bridge(start, end, variance, discount, paths.discount)
            start = end
            if self._jump():
                start = self.lamperti(np.ravel(paths.spots))
                yield Bridge(end, start, np.zeros_like(end), paths.discount, paths.discount)

    def stretches(self) -> Iterator[tuple[float, Array, Array]]:
        """Each step's length, with the first spot at its start and just before its end."""
        paths = self.paths
        while self._step + 1 < len(self.noise.times):
            time, start = paths.time, paths.state[0].copy()
            self._diffuse(self._step + 1)
            end = paths.state[0].copy()
            self._jump()
            yield paths.time - time, start, end

    def bumped(self, stepper: Stepper, asset: int, factor: float) -> "Walk":
        """A new walk on the same noise, with one spot starting at a multiple of today's."""
        walk = Walk(stepper, self.noise, self._dividends)
        walk.paths.state[asset] = factor * self.stepper.model.spots[asset]
        return walk

    def lamperti(self, spot: Field) -> Array:
        """The Lamperti transform: the function of the spot that is most nearly Brownian."""
        power, logarithm = self.stepper.power, np.log(np.maximum(spot, _SMALLEST_SPOT))
        return np.asarray(np.exp(power * logarithm) / power if power else logarithm)

    def inverse_lamperti(self, lamperti: Array) -> Array:
        """The inverse of `lamperti`."""
        power = self.stepper.power
        return np.maximum(power * lamperti, 0.0) ** (1 / power) if power else np.exp(lamperti)

    def _diffuse(self, stop: int) -> None:
        for times, normals in self.noise.stretches(self._step, stop):
            self.stepper.advance(self.paths, times, normals)
        self.paths.time, self._step = float(self.noise.times[stop]), stop

    def _jump(self) -> bool:
        """Apply what falls at the end of the last step, and say whether anything could."""
        if self.noise.law:
            dt = self.paths.time - self.noise.times[self._step - 1]
            self.stepper.jump(self.paths, np.exp(self.noise.jumps(self._step - 1)), dt)
        if dividend := self._dividends.get(self.paths.time):
            self.stepper.pay_dividend(self.paths, dividend)
        return bool(self.noise.law or dividend)


class Replay(Walk):
    """A walk that others have taken too: it hands out the paths that were kept on each date."""

    def __init__(self, walk: Walk, stops: Stops) -> None:
        self.stepper, self.noise, self.paths = walk.stepper, walk.noise, _kept(walk.paths)
        self._on_date, self._lows = dict[float, Paths](), dict[float, Array]()
        self._scales: Array | None = None
        for date, watched in sorted(stops.items()):
            self._lows |= {watched[0]: walk.lows(watched)} if watched else {}
            self._on_date[date] = _kept(walk.to(date))

    def under(self, stepper: Stepper) -> "Replay":
        """The same paths for a model that differs in its spots alone, and whose paths scale."""
        if stepper is self.stepper:
            return self
        other, spots = copy.copy(self), self.stepper.model.spots
        other.stepper, other._scales = stepper, np.divide(stepper.model.spots, spots)[:, None]
        other.paths = other._scaled(self.paths)
        return other

    def to(self, date: float) -> Paths:
        return self._scaled(self._on_date[date])

    def lows(self, dates: Sequence[float]) -> Array:
        return self._lows[dates[0]] * (1.0 if self._scales is None else self._scales)

    def _scaled(self, paths: Paths) -> Paths:
        if self._scales is None:
            return paths
        scaled = replace(paths, state=paths.state.copy(), gains=paths.gains * self._scales)
        scaled.spots[:] *= self._scales
        return scaled


def _kept(paths: Paths) -> Paths:
    return replace(paths, state=paths.state.copy(), gains=paths.gains.copy())
