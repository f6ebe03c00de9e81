"""Path samples: the further labels that one set of paths holds, for other spots and amounts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from pricing_core import Array, Contract, InputError, Model, Quote
from pricing_core.numbering import parameter_of
from surrogate.pricing.methods import pricer_of
from surrogate.studies import design, levels
from surrogate.studies.box import Box, Ranges

if TYPE_CHECKING:
    from montecarlo import MonteCarlo

_BESIDE_A_LEVEL = 0.35


def served_inputs(box: Box) -> Ranges:
    """The ranges of the inputs that one set of paths serves.

    They are the contract's, but for its dates, and the spots if the paths are sure to scale.
    """
    model, contract = box.example()
    scales = model.scalable and model.verified and not model.cash_dividends(math.inf)
    spots = [name for name, _, kind in model.factors if kind == "spot" and scales]
    dates = (None, box.period, *contract.date_parameters())
    return {
        name: (low, high)
        for name, (low, high) in box.ranges.items()
        if (name in spots and low > 0) or parameter_of(type(contract), name) not in dates
    }


@dataclass(frozen=True, eq=False)
class PathSampler:
    """Monte Carlo, whose quote has the other labels of its paths in `statistics["grid_samples"]`.

    Attributes:
        settings: The arguments of the method.
        draws: [sample, 1 + input], uniform numbers that place each sample within `ranges`.
    """

    settings: Mapping[str, Any]
    box: Box
    point: Array
    ranges: Ranges
    draws: Array

    def price(self, model: Model, contract: Contract) -> Quote:
        box = self.box.through(self.box.named(self.point), self.ranges)
        points, pairs = [], [(model, contract)]
        for point in self._points(box):
            try:
                pairs.append(box.build(box.named(point)))
            except InputError:
                continue
            points.append(point)
        own, *quotes = cast("MonteCarlo", pricer_of("monte_carlo", self.settings)).survey(pairs)
        assert own is not None
        rows = [(*p, q.price, q.error) for p, q in zip(points, quotes, strict=True) if q]
        columns = dict(zip((*box.inputs, "price", "error"), np.array(rows).T, strict=False))
        return replace(own, statistics={**own.statistics, "grid_samples": columns})

    def _points(self, box: Box) -> Array:
        kinds, unit = self.draws[:, 0], self.draws[:, 1:][:, np.isin(self.box.inputs, box.inputs)]
        points = box.scale(design.crowded(unit, 0.5))
        for row in np.flatnonzero(kinds < _BESIDE_A_LEVEL):
            levels.move_to_a_level(box, points[row], unit[row])
        return points
