"""Labels for a proxy: solves at vertices and then at Halton points, with samples of their grids."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.stats import qmc

from pricing_core import InputError, Pricer
from surrogate.learning.labels import Labels, boundary_labels
from surrogate.pipeline.proxy_box import ProxyBox
from surrogate.pricing.labelling import label
from surrogate.pricing.methods import BestPricer, best_method
from surrogate.sampling.grid_sampler import GridSampler, spanned_inputs
from surrogate.studies.box import Ranges
from surrogate.studies.design import crowded

_MOST_VERTICES = 8
_CROWDING = 0.6
_GRID_SAMPLES, _GRID_SAMPLES_OF_SEVERAL = 24, 56
_BAND, _MOST_BANDS = 4.0, 2
_MOST_FAILURES = 0.1


class ProxyDesign:
    """It grows a solve at a time, and no solve depends on how many there will be.

    Attributes:
        spanned: The inputs along which the grid of one solve is sampled.
        vertices: How many of the first solves lie on vertices of the other inputs.
        solves: The labels of each solve.
        boundaries: The logs of their exercise boundaries.
    """

    def __init__(self, box: ProxyBox, tolerance: float, seed: int) -> None:
        self._box, self._tolerance, self._seed = box, tolerance, seed
        family, (_, contract) = box.pairs, box.central_pair
        self.inputs, self._best = tuple(family.ranges), best_method(box.central_pair)
        follows_spot = family.follows_spot or (contract.observation and not box.exact)
        # The samples of one grid cost less than as many solves of the integral equation.
        on_grid = self._best in ("finite_difference", "integral") and not follows_spot
        names = spanned_inputs(box.box) if on_grid else {}
        self._begin({n: family.ranges[n] for n in names if n in family.ranges and n != "maturity"})

    @property
    def method(self) -> str:
        return "finite_difference" if self.spanned else self._best

    def grow(self, count: int) -> None:
        while len(self.solves) < count:
            self.add([self._point(len(self.solves))], count)
            if self.spanned and len(self.solves) == 1 and len(self.solves[0]) < 2:
                self._begin({})  # as with no volatility

    def add(self, points: Sequence[Mapping[str, float]], planned: int = 0) -> Labels:
        """Solve at these points too, and give their labels. A few of those `planned` may fail."""
        first = len(self.solves)
        for point in points:
            point = self._box.centre | {name: point[name] for name in self._others}
            try:
                labels = [self._solve(point, band) for band in self._bands()]
            except InputError:
                self._failures += 1
                if self._failures > 1 + _MOST_FAILURES * max(planned, first + len(points)):
                    raise
                labels = [self._labels(point, {})]
            self.solves.append(Labels.joined([prices for prices, _ in labels]))
            self.boundaries.append(Labels.joined([boundary for _, boundary in labels]))
        return Labels.joined(self.solves[first:])

    def as_likely(self, labels: Labels) -> Labels:
        """The labels with the errors that they probably have, as the solver's are cautious."""
        return labels.as_likely() if self.method == "finite_difference" else labels

    @property
    def first_count(self) -> int:
        """The number of solves to begin with."""
        others = len(self._others)
        if not self.spanned:
            return (20 << min(others, 3)) + 20 * max(others - 3, 0)
        return self.vertices + 3 * others if others else 1

    def _begin(self, spanned: Ranges) -> None:
        self.spanned, self._failures = spanned, 0
        self.solves, self.boundaries = list[Labels](), list[Labels]()
        self._others = [name for name in self.inputs if name not in spanned]
        self.vertices = min(2 ** len(self._others), _MOST_VERTICES) if self._others else 0
        self._halton = qmc.Halton(max(len(self._others), 1), rng=self._seed)
        self._draws = qmc.Halton(1 + len(self._box.central_pair[0].factors), rng=self._seed + 1)

    def _point(self, number: int) -> dict[str, float]:
        width, ranges = len(self._others), self._box.pairs.ranges
        if number >= self.vertices:
            unit = crowded(self._halton.random(1)[0], _CROWDING)
        elif 2**width == self.vertices:
            unit = 1.0 * (number >> np.arange(width) & 1)
        else:  # the columns of a Hadamard matrix, which set every two inputs against each other
            masks = 1 + np.arange(width) % (self.vertices - 1)
            unit = 1.0 * (np.bitwise_count(number & masks) & 1)
        shares = zip(self._others, unit.tolist(), strict=False)
        return {name: float(np.interp(share, (0, 1), ranges[name])) for name, share in shares}

    def _bands(self) -> list[Ranges]:
        """The spanned ranges, cut so that no grid for a high variance is sampled at a low one."""
        name = next((name for name in self.spanned if not name.startswith("spot")), None)
        if name is None:
            return [self.spanned]
        low, high = self.spanned[name]
        cuts = [cut for cut in high / _BAND ** np.arange(_MOST_BANDS) if cut > 1.5 * low] or [high]
        return [{**self.spanned, name: (a, b)} for b, a in pairwise([*map(float, cuts), low])]

    def _solve(self, point: dict[str, float], band: Ranges) -> tuple[Labels, Labels]:
        pricer: Pricer = BestPricer(self._tolerance)
        if band:
            count = _GRID_SAMPLES if len(band) == 1 else _GRID_SAMPLES_OF_SEVERAL
            draws = self._draws.random(count // len(self._bands()) * (1 if self._others else 4))
            pricer = GridSampler({"tolerance": self._tolerance}, band, draws)
        # A variance's axis reaches only as high as paths from its start do.
        starts = {name: high for name, (_, high) in band.items() if not name.startswith("spot")}
        ((quote, failure, _),) = label(pricer, [point | starts], self._box.pairs.pair)
        if failure:
            raise InputError(failure)
        boundary = quote.statistics.get("exercise_boundary", np.nan)
        own = {
            "price": quote.price,
            "error": np.nan_to_num(quote.error),
            "exercise_boundary": boundary,
        }
        return self._labels(point, quote.statistics.get("grid_samples", own))

    def _labels(self, point: dict[str, float], columns: Any) -> tuple[Labels, Labels]:
        """The labels of prices and of boundaries, in columns that may leave out some inputs."""
        zeros = np.zeros(np.size(columns.get("price", ())))
        points = np.column_stack([zeros + columns.get(name, point[name]) for name in self.inputs])
        prices, errors, levels, level_errors = (
            zeros + columns.get(name, np.nan)
            for name in ("price", "error", "exercise_boundary", "boundary_error")
        )
        labels = Labels.of(self.inputs, points, prices, errors).usable()
        return labels, boundary_labels(self.inputs, points, levels, np.nan_to_num(level_errors))
