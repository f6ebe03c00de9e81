"""Labels for one subject: solves at vertices and then at Halton points, each read many times."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.stats import qmc

from pricing_core import Array, InputError
from surrogate.learning.labels import Labels
from surrogate.portfolio.features import Features
from surrogate.portfolio.proxies import Ranges
from surrogate.portfolio.quoting import FullPricer, bound_of, method_for
from surrogate.sampling.grid_sampler import spanned_inputs
from surrogate.studies.design import crowded

_MOST_VERTICES = 8
_CROWDING = 0.6
_READINGS = {0: 0, 1: 24}
_READINGS_OF_SEVERAL = 56
_BAND, _MOST_BANDS = 4.0, 2
_MOST_FAILURES = 0.1


class Design:
    """It grows a solve at a time, and no solve depends on how many there will be.

    Attributes:
        spanned: The inputs that one solve is read along.
        vertices: How many of the first solves lie on vertices of the other inputs.
        parts: The labels of each solve.
        fronts: The logs of their exercise boundaries.
    """

    def __init__(self, features: Features, pricer: FullPricer, seed: int) -> None:
        self._subject, self._pricer, self._seed = features.subject, pricer, seed
        ranges = self._subject.ranges
        self.inputs, self._centre = tuple(ranges), {n: sum(r) / 2 for n, r in ranges.items()}
        self.method = method_for(*self._subject.pair(self._centre))
        self._begin(self._spanned(features))

    def grow(self, count: int) -> None:
        while len(self.parts) < count:
            self.add([self._point(len(self.parts))], count)
            if self.spanned and len(self.parts) == 1 and len(self.parts[0]) < 2:
                self._begin({})  # as with no volatility

    def add(self, points: Sequence[Mapping[str, float]], planned: int = 0) -> Labels:
        """Solve at these points too, and give their labels. A few of those `planned` may fail."""
        first = len(self.parts)
        for point in points:
            try:
                labels, fronts = self._solve(self._centre | {n: point[n] for n in self._others})
            except InputError:
                self._failures += 1
                if self._failures > 1 + _MOST_FAILURES * max(planned, first + len(points)):
                    raise
                labels = fronts = self._labels(np.empty((0, len(self.inputs))), [], [])
            self.parts.append(labels)
            self.fronts.append(fronts)
        return Labels.joined(self.parts[first:])

    def as_likely(self, labels: Labels) -> Labels:
        """With the errors that they probably have. The solver's estimates are meant to be safe."""
        return labels.as_likely() if self.method == "finite_difference" else labels

    @property
    def first_count(self) -> int:
        """Of solves."""
        others = len(self._others)
        if not self.spanned:
            return (20 << min(others, 3)) + 20 * max(others - 3, 0)
        return self.vertices + 3 * others if others else 1

    def _begin(self, spanned: Mapping[str, tuple[float, float]]) -> None:
        self.spanned, self._failures = spanned, 0
        self.parts: list[Labels] = []
        self.fronts: list[Labels] = []
        self._others = [name for name in self.inputs if name not in spanned]
        self.vertices = min(2 ** len(self._others), _MOST_VERTICES) if self._others else 0
        self._halton = qmc.Halton(max(len(self._others), 1), rng=self._seed)
        self._draws = qmc.Halton(1 + len(self._subject.model.factors), rng=self._seed + 1)

    def _spanned(self, features: Features) -> dict[str, tuple[float, float]]:
        subject = self._subject
        follows_spot = subject.follows_spot or (subject.contract.observation and not features.exact)
        if self.method != "finite_difference" or follows_spot:
            return {}
        names = (name for name in spanned_inputs(features.box) if name != "maturity")
        return {name: subject.ranges[name] for name in names if name in subject.ranges}

    def _point(self, number: int) -> dict[str, float]:
        width, ranges = len(self._others), self._subject.ranges
        if number >= self.vertices:
            unit: Any = crowded(self._halton.random(1)[0], _CROWDING)
        elif 2**width == self.vertices:
            unit = number >> np.arange(width) & 1
        else:  # the columns of a Hadamard matrix, which set every two inputs against each other
            masks = 1 + np.arange(width) % (self.vertices - 1)
            unit = np.bitwise_count(number & masks) & 1
        shares = zip(self._others, unit.tolist(), strict=False)
        point = {name: float(np.interp(share, (0, 1), ranges[name])) for name, share in shares}
        return self._centre | point

    def _solve(self, point: dict[str, float]) -> tuple[Labels, Labels]:
        if self.spanned:
            bands = self._bands()
            count = _READINGS.get(len(self.spanned), _READINGS_OF_SEVERAL) // len(bands)
            found = [
                self._survey(point, band, count * (1 if self._others else 4)) for band in bands
            ]
            prices, fronts = zip(*found, strict=True)
            return Labels.joined(prices), Labels.joined(fronts)
        quote, at = self._pricer.price(*self._subject.pair(point)), self._rows(point, 1)
        front: Any = quote.statistics.get("exercise_boundary", math.nan)
        noise = quote.error if quote.error_kind == "standard_error" else bound_of(quote)
        return self._labels(at, [quote.price], [noise]), self._fronts(at, [front], [0.0])

    def _bands(self) -> list[Ranges]:
        """A grid that reaches a high variance is too coarse at a low one."""
        name = next((name for name in self.spanned if not name.startswith("spot")), None)
        if name is None:
            return [dict(self.spanned)]
        low, high = self.spanned[name]
        cuts = [cut for cut in high / _BAND ** np.arange(_MOST_BANDS) if cut > 1.5 * low] or [high]
        return [{**self.spanned, name: (a, b)} for b, a in pairwise([*map(float, cuts), low])]

    def _survey(self, point: dict[str, float], band: Ranges, count: int) -> tuple[Labels, Labels]:
        # A variance's axis reaches only as high as paths from its start do.
        starts = {name: high for name, (_, high) in band.items() if not name.startswith("spot")}
        model, contract = self._subject.pair(point | starts)
        solver: Any = self._pricer.method(model, contract)
        read = solver.survey(model, contract, band, self._draws.random(count))[1].known()
        points = self._rows(point, len(read.prices))
        for factor, states in zip(model.factors, read.states.T, strict=True):
            if factor.name in band:
                points[:, self.inputs.index(factor.name)] = states
        rows = np.sort(np.unique(read.boundaries, return_index=True)[1])
        fronts = self._fronts(points[rows], read.boundaries[rows], read.boundary_errors[rows])
        return self._labels(points, read.prices, read.errors), fronts

    def _rows(self, point: dict[str, float], count: int) -> Array:
        return np.tile([point[name] for name in self.inputs], (count, 1))

    def _fronts(self, points: Array, levels: Any, errors: Any) -> Labels:
        levels = np.where(np.greater(levels, 0), levels, np.nan)
        return self._labels(points, np.log(levels), np.nan_to_num(errors / levels))

    def _labels(self, points: Array, prices: Any, errors: Any) -> Labels:
        labels = Labels.of(self.inputs, points, np.asarray(prices), np.asarray(errors))
        return labels.usable() if len(labels) > 1 else labels[np.isfinite(labels.prices)]
