"""A number that carries its delta, its gamma and a bound on its error through arithmetic.

A formula written once in jets gives its own exact Greeks, and reports what cancellation cost it.
"""

import math
import sys
from dataclasses import dataclass, replace

EPSILON = sys.float_info.epsilon


@dataclass(slots=True)
class Jet:
    """A value with its first two derivatives in the spot."""

    value: float
    delta: float = 0.0
    gamma: float = 0.0
    error: float = 0.0

    def chain(self, value: float, slope: float, curvature: float, error: float = 0.0) -> "Jet":
        """f(self), given f, f' and f'' here and the error in f beyond its rounding."""
        inherited = abs(slope) * self.error if math.isfinite(slope) else 0.0
        return Jet(
            value,
            slope * self.delta,
            slope * self.gamma + curvature * self.delta * self.delta,
            error + inherited + EPSILON * abs(value),
        )

    def clipped(self, low: float, high: float = math.inf) -> "Jet":
        """The jet with its value put back inside bounds that only its error can have crossed."""
        return replace(self, value=min(max(self.value, low), high) + 0.0)

    def __add__(self, other: "Jet | float") -> "Jet":
        other = lift(other)
        value = self.value + other.value
        error = self.error + other.error + EPSILON * abs(value)
        return Jet(value, self.delta + other.delta, self.gamma + other.gamma, error)

    def __mul__(self, other: "Jet | float") -> "Jet":
        other = lift(other)
        value = self.value * other.value
        return Jet(
            value,
            self.delta * other.value + self.value * other.delta,
            self.gamma * other.value + 2 * self.delta * other.delta + self.value * other.gamma,
            self.error * abs(other.value) + other.error * abs(self.value) + EPSILON * abs(value),
        )

    def __neg__(self) -> "Jet":
        return Jet(-self.value, -self.delta, -self.gamma, self.error)

    def __sub__(self, other: "Jet | float") -> "Jet":
        return self + -other

    def __rsub__(self, other: float) -> "Jet":
        return -self + other

    def __truediv__(self, other: float) -> "Jet":
        return self * (1 / other)

    __radd__ = __add__
    __rmul__ = __mul__


ZERO = Jet(0.0)


def lift(number: Jet | float) -> Jet:
    return number if isinstance(number, Jet) else Jet(number)


def exp(x: Jet) -> Jet:
    value = math.exp(x.value)
    return x.chain(value, value, value) if value else ZERO


def log_ratio(top: Jet | float, bottom: Jet | float) -> Jet:
    """ln(top / bottom) for amounts from 0 to infinity. Two zeros count as equal."""
    top, bottom = lift(top), lift(bottom)
    if not (0 < top.value < math.inf and 0 < bottom.value < math.inf):
        gap = top.value - bottom.value
        return Jet(math.copysign(math.inf, gap)) if gap else ZERO
    up, down = top.delta / top.value, bottom.delta / bottom.value
    ratio = top.value / bottom.value
    value = (
        math.log(ratio) if 0 < ratio < math.inf else math.log(top.value) - math.log(bottom.value)
    )
    return Jet(
        value,
        up - down,
        top.gamma / top.value - up * up - bottom.gamma / bottom.value + down * down,
        top.error / top.value + bottom.error / bottom.value + EPSILON * (1 + abs(value)),
    )
