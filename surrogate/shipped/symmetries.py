"""Any American call or put as a put of one box, by three changes that leave its price alone.

Money has no unit, and neither has time. And a call is the put with the spot and the strike
exchanged, and the rate and the yield: McDonald and Schroder 1998, "A parity result for American
options". Under Heston that change of numeraire also shifts the variance's drift: Battauz, De Donno
and Sbuelz 2014, "The put-call symmetry for American options in the Heston stochastic volatility
model".
"""

from functools import reduce

from pricing_core.dates import ROUNDING
from surrogate.expressions.graph import (
    Expression,
    if_positive,
    lift,
    maximum,
    minimum,
    sqrt,
    substituted,
    variable,
)
from surrogate.studies.box import Box

_PER_YEAR = ("rate", "dividend_yield", "variance", "mean_reversion", "long_variance", "vol_of_vol")


class AsPut:
    """The put's inputs, as expressions in an option's own.

    Attributes:
        inputs: The option's. Its `sign` is 1 for a call and -1 for a put.
        margin: It is above 0 where the put is in the box.
    """

    def __init__(self, box: Box) -> None:
        self.inputs = ("sign", "strike", *box.inputs)
        sign, strike, spot = map(variable, ("sign", "strike", "spot"))
        self._unit: Expression = if_positive(sign, spot, strike) / box.held["strike"]
        own = {name: variable(name) for name in box.inputs}
        put = own | {name: if_positive(sign, x, own[name]) for name, x in _of_a_call(own).items()}
        put["spot"] = if_positive(sign, strike, spot) / self._unit
        self._put = _in_a_unit_of_time(put, box)
        margins = [self._unit]
        for name, (low, high) in box.ranges.items():
            slack = ROUNDING * (high - low)
            margins += [self._put[name] - (low - slack), (high + slack) - self._put[name]]
        self.margin = reduce(minimum, margins)

    def amount(self, of_the_put: Expression) -> Expression:
        """An amount of money, such as the price, for the option itself."""
        return self._unit * substituted(of_the_put, self._put)


def _of_a_call(own: dict[str, Expression]) -> dict[str, Expression]:
    put = {"rate": own["dividend_yield"], "dividend_yield": own["rate"]}
    if "vol_of_vol" in own:
        put["correlation"] = -own["correlation"]
        put["mean_reversion"] = own["mean_reversion"] - own["correlation"] * own["vol_of_vol"]
        put["long_variance"] = own["long_variance"] * own["mean_reversion"] / put["mean_reversion"]
    return put


def for_calls_too(box: Box) -> dict[str, tuple[float, float]]:
    """Ranges of all but the spot, whose calls and puts are in the box in the same unit of time."""
    ranges = {name: ends for name, ends in box.ranges.items() if name != "spot"}
    lows, highs = zip(ranges["rate"], ranges["dividend_yield"], strict=True)
    ranges["rate"] = ranges["dividend_yield"] = max(lows), min(highs)
    if "vol_of_vol" in ranges:
        (slow, fast), (least, most) = ranges["mean_reversion"], ranges["long_variance"]
        shift = ranges["correlation"][1] * ranges["vol_of_vol"][1]
        ranges["correlation"] = -ranges["correlation"][1], 0.0
        ranges["mean_reversion"] = slow, fast - shift
        ranges["long_variance"] = least * (slow + shift) / slow, most
    return ranges


def _in_a_unit_of_time(put: dict[str, Expression], box: Box) -> dict[str, Expression]:
    """The inputs with the year stretched as little as it takes to bring them into the box."""
    speeds = {name: (put[name], *box.ranges[name]) for name in _PER_YEAR if name in put}
    if "volatility" in put:
        low, high = box.ranges["volatility"]
        speeds["volatility"] = put["volatility"] ** 2, low**2, high**2
    least, most = lift(1), box.ranges["maturity"][1] / put["maturity"]
    for speed, low, high in speeds.values():
        least = maximum(least, speed / high)
        if low > 0:
            most = minimum(most, speed / low)
        elif low < 0:
            least = maximum(least, speed / low)
    stretch = minimum(least, most)
    slowed = {
        name: put[name] / (sqrt(stretch) if name == "volatility" else stretch) for name in speeds
    }
    return put | slowed | {"maturity": put["maturity"] * stretch}
