"""A level that is watched on dates, as one that is watched continuously but lies further off.

Far from it, the shift is 0.5826 deviations of the step between dates: Broadie, Glasserman and Kou
1997, "A continuity correction for discrete barrier options". Nearer, the spot has until the first
date to come back, so the distance is the mean of the shifted one over the paths that do.
"""

import math
from dataclasses import dataclass

from surrogate.coordinates.functions import TINY, compress, log_ratio, saturate
from surrogate.coordinates.laws import Approximation
from surrogate.coordinates.symbolic import declared
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, exp, lift, maximum, normal_cdf, sqrt

_OVERSHOOT = 0.5826
"""-zeta(1/2) / sqrt(2 pi)."""


@dataclass(frozen=True)
class Monitoring:
    """Distances are in log spot, and a `side` is 1 for a level above and -1 for one below.

    Attributes:
        first: The deviation by the first date.
        shift: That of a distant level.
        timing: What the dates add to the coordinates, if they do not scale with the maturity.
    """

    spot: Expression
    first: Expression
    shift: Expression
    timing: dict[str, Expression]

    @classmethod
    def of(cls, terms: Terms, law: Approximation) -> "Monitoring | None":
        contract = terms.contract
        if not contract.dates_watched:
            return None
        dates = declared(contract, terms.box.ranges, "dates_watched") or contract.dates_watched
        first, last = (lift(date) / (terms["maturity"] + TINY) for date in (dates[0], dates[-1]))
        step = (last - first) / (len(dates) - 1) if len(dates) > 1 else first
        timing = {} if "monitoring_count" in terms and contract.verified else terms.inputs()
        deviations = (law.deviation * sqrt(share + TINY) for share in (first, step))
        return cls(terms["spot"], next(deviations), _OVERSHOOT * next(deviations), timing)

    def effective(self, level: Expression, side: float) -> Expression:
        distance = side * log_ratio(level, self.spot)
        ahead = saturate(distance / self.first, 1e3)
        tail = self.first * exp(-(ahead**2) / 2) / math.sqrt(2 * math.pi)
        mean = (distance + self.shift) * normal_cdf(ahead) + tail
        return self.spot * exp(side * maximum(mean, self.first * 1e-9))

    def nearness(self, level: Expression, side: float) -> Expression:
        """A coordinate for the first date."""
        return compress(saturate(side * log_ratio(level, self.spot) / self.first, 4))
