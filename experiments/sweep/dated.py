"""Random contracts that watch the path, under Black-Scholes and under CEV with an exponent of 1.

The two are the same model. But the solver knows only the first to be in proportion to the spot, so
under the second it keeps the path's state as an axis.
"""

import math
import zlib
from dataclasses import replace

import numpy as np

from experiments.sweep.cases import Case, Draw
from pricing_core import CEV, Asian, Autocallable, Contract, ForwardStart, Lookback

_ON_THE_PATH = ("asian", "geometric_asian", "lookback", "discrete_lookback")
PAIRS = {
    "dated": (8, ("discrete_barrier", "discrete_no_touch", "autocallable", *_ON_THE_PATH)),
    "dated_on_an_axis": (3, _ON_THE_PATH),
    "later": (10, ("forward_start",)),
}


class DatedDraw(Draw):
    def dates(self, kind: str) -> dict:
        """A count, or uneven times of which the first may be near and the last early."""
        count = self.one_of(1, 2, 4, 9)
        if self.chance(0.4):
            return {f"{kind}_count": count}
        gaps = [self.log_uniform(0.1, 1), *(self.uniform(0.4, 1) for _ in range(count))]
        times = self.maturity * np.cumsum(gaps) / sum(gaps)
        return {
            f"{kind}_times": tuple(times[:-1] if self.chance(0.3) else [*times[:-1], self.maturity])
        }

    def two_dates(self) -> tuple[float, float]:
        return self.maturity * self.log_uniform(0.02, 0.9), self.maturity

    def level(self) -> float:
        return self.barrier_level(self.one_of(-1, 1))

    def discrete_barrier(self) -> Contract:
        barrier = replace(self.barrier(), **self.dates("monitoring"))
        past = barrier.upper is None and self.chance(0.3)  # today is no monitoring date
        return replace(barrier, lower=self.barrier_level(1)) if past else barrier

    def discrete_no_touch(self) -> Contract:
        return replace(self.double_no_touch(), **self.dates("monitoring"))

    def autocallable(self) -> Contract:
        initial, below = self.strike(), math.exp(-self.uniform(0, 2) * min(self.deviation, 1))
        return Autocallable(
            notional=self.one_of(100, self.spot),
            initial=initial,
            maturity=self.maturity,
            autocall_level=self.one_of(1, self.level() / initial),
            coupon_level=self.one_of(1, below, math.sqrt(below)),
            coupon=self.uniform(0, 0.1),
            protection_level=below,
            memory=self.chance(0.6),
            **self.dates("observation"),
        )

    def _seasoned(self) -> dict:
        past = {"past_fixings": self.one_of(1, 10), "average_so_far": self.strike()}
        return past if self.chance(0.5) else {}

    def asian(self) -> Contract:
        terms = self.terms() | ({"strike": None} if self.chance(0.4) else {})
        return Asian(fixing_times=self.two_dates(), **terms, **self._seasoned())

    def geometric_asian(self) -> Contract:
        dates = self.dates("fixing")
        dates = {"fixings": dates["fixing_count"]} if "fixing_count" in dates else dates
        fixings = {"fixings": "continuous"} if self.chance(0.3) else dates | self._seasoned()
        return Asian(average="geometric", **self.terms(), **fixings)

    def forward_start(self) -> Contract:
        start = self.maturity * self.one_of(self.log_uniform(1e-3, 0.5), self.uniform(0.5, 0.99))
        deviation = self.volatility * math.sqrt(self.maturity - start)
        away = self.one_of(0, self.uniform(-2, 2)) * deviation
        terms = {"option": self.one_of("call", "put"), "moneyness": math.exp(min(away, 2))}
        return ForwardStart(start=start, maturity=self.maturity, **terms)

    def lookback(self) -> Contract:
        lookback = Lookback(**self.terms() | ({"strike": None} if self.chance(0.5) else {}))
        side = 1 if lookback.observation.highest else -1
        return replace(lookback, extremum=self.one_of(None, self.barrier_level(side)))

    def discrete_lookback(self) -> Contract:
        extremum = self.one_of(None, self.level())
        return replace(self.lookback(), monitoring_times=self.two_dates(), extremum=extremum)


def draw(group: str, contract: str, index: int, seed: int = 0) -> Case:
    choices = DatedDraw(seed, zlib.crc32(f"{group} {contract}".encode()), index)
    model, twin = choices.black_scholes(), None
    if group == "dated_on_an_axis":
        twin = CEV(scale=model.volatility, exponent=1, **choices.market)
    return Case(model, getattr(choices, contract)(), choices.deviation, twin)
