"""A rate of growth that changes only where a curve's forward rate does."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Array, Field


@dataclass(frozen=True)
class Growth:
    """`rates[i]` holds up to `times[i]`, and the last rate from then on. By default it is 0."""

    rates: tuple[float, ...] = (0.0,)
    times: tuple[float, ...] = ()

    def rate(self, time: float) -> float:
        return self.rates[bisect_left(self.times, time)]

    def rates_at(self, times: Array) -> Field:
        return (
            np.take(self.rates, np.searchsorted(self.times, times)) if self.times else self.rates[0]
        )

    def total(self, time: float) -> float:
        """The integral of the rate from today."""
        if not self.times:
            return self.rates[0] * time
        total, start = 0.0, 0.0
        for rate, end in zip(self.rates, self.times[: bisect_left(self.times, time)], strict=False):
            total, start = total + rate * (end - start), end
        return total + self.rate(time) * (time - start)

    def extremes(self, horizon: float) -> tuple[float, float]:
        """The least and the greatest that `total` is, from today to the horizon."""
        totals = [0.0, *map(self.total, (*self.times, horizon))]
        return min(totals), max(totals)


STILL = Growth()
