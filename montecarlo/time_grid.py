"""The times that paths step through, and a second set that measures the bias of the first.

If the error goes as dt^order, steps c times as long move the price by (c^order - 1) times the bias.
Talay and Tubaro 1990, "Expansion of the global error for numerical schemes solving stochastic
differential equations".
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pricing_core import Array
from pricing_core.arrays import Indices

Clock = Callable[[Array], Array]
"""It rises from 0 with the times that it is given, of which the last is the horizon."""

_LADDER = np.geomspace(1e-14, 1, 600)


def step_times(dates: Array, steps: int, clock: Clock | None = None) -> Array:
    """The times from 0 through every one of `dates`, in steps as even as they allow.

    There are `steps` of them, or one for each date if that is more. They are even on the `clock`.
    """
    knots = np.concatenate(([0.0], dates[dates > 0]))
    spans = len(knots) - 1
    if spans == 0:
        return knots
    steps = max(steps, spans)
    rank = np.arange(spans + 1)
    table = np.union1d(knots, knots[-1] * _LADDER) if clock else knots
    readings = clock(table) if clock else table
    marks = readings[table.searchsorted(knots)]
    spare = np.clip(np.round(marks / marks[-1] * steps) - rank, 0, steps - spans)
    landings = (np.maximum.accumulate(spare) + rank).astype(int)
    times = np.interp(np.arange(steps + 1), landings, marks)
    times = np.interp(times, readings, table) if clock else times
    times[landings] = knots
    return times


@dataclass(frozen=True)
class TimeGrid:
    """Two nested grids, on which the same Brownian paths are walked.

    Attributes:
        fine: The times at which the noise is drawn.
        kept: Which of them make the coarse grid; None where the steps are exact.
        priced_on_fine: Which grid gives the price. The other one is its coupled grid.
    """

    fine: Array
    kept: Indices | None = None
    priced_on_fine: bool = True

    @classmethod
    def coupled(cls, times: Array, dates: Array) -> Self:
        """`times`, coupled to steps twice as long or, where `dates` forbid that, half as long."""
        index = np.arange(len(times))
        landings = np.append(0, times.searchsorted(dates))
        since_date = index - landings[landings.searchsorted(index, side="right") - 1]
        kept = np.flatnonzero(since_date % 2 == 0)
        if _coarseness(times[kept]) >= 1.5 * _coarseness(times):
            return cls(times, kept)
        halves = np.interp(np.arange(2 * len(times) - 1), 2 * index, times)
        return cls(halves, 2 * index, priced_on_fine=False)

    @property
    def priced(self) -> Array:
        return self.fine if self.priced_on_fine else self.fine[self.kept]

    def bias(self, gap: float, order: float = 1.0) -> float:
        """The price's bias, if the other grid's is `gap` above it and errors go as dt**order."""
        if self.kept is None:
            return 0.0
        return float(gap / (self._coupled_coarseness**order - 1))

    @cached_property
    def _coupled_coarseness(self) -> float:
        ratio = _coarseness(self.fine[self.kept]) / _coarseness(self.fine)
        return ratio if self.priced_on_fine else 1 / ratio


def _coarseness(times: Array) -> float:
    """Proportional to the error of a first-order scheme: the sum of the squared steps."""
    steps = (times[1:] - times[:-1]) / times[-1]
    return float(steps @ steps)
