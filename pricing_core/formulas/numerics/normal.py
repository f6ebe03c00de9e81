"""Normal probabilities of jets, down to zero variance and out to infinite limits.

The joint law is from Owen 1956, "Tables for computing bivariate normal probabilities".
"""

import math

from pricing_core.formulas.numerics.dual import EPSILON, ZERO, Jet, exp

# Below this deviation of the log spot, rounding costs a formula more than ignoring the noise does.
NEGLIGIBLE_DEVIATION = 1e-11
LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def density(x: float) -> float:
    return math.exp(-x * x / 2 - LOG_ROOT_TWO_PI)


def probability(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


def standardise(mean: Jet, deviation: float) -> Jet:
    """The d for which a normal variable is positive with probability N(d)."""
    if deviation > NEGLIGIBLE_DEVIATION and math.isfinite(mean.value):
        return mean / deviation
    return Jet(math.copysign(math.inf, mean.value)) if mean.value else ZERO


def cdf(x: Jet) -> Jet:
    slope = density(x.value)
    if not slope:
        return Jet(float(x.value > 0))
    return x.chain(probability(x.value), slope, -x.value * slope)


def weighted_density(log_weight: Jet, x: Jet) -> Jet:
    """exp(log_weight) n(x)."""
    return exp(log_weight - x * x / 2 - LOG_ROOT_TWO_PI)


def weighted_cdf(log_weight: Jet, x: Jet) -> Jet:
    """exp(log_weight) N(x), where the first may overflow and the second underflow."""
    if x.value > -30:
        return exp(log_weight) * cdf(x)
    if x.value == -math.inf:
        return ZERO
    from scipy.special import erfcx

    tail = float(erfcx(-x.value / math.sqrt(2))) / 2
    hazard = density(0) / tail
    log_cdf = x.chain(math.log(tail) - x.value**2 / 2, hazard, -hazard * (hazard + x.value))
    return exp(log_weight + log_cdf)


def weighted_mass(log_weight: Jet, low: Jet, high: Jet) -> Jet:
    """exp(log_weight) (N(high) - N(low)), taken in the tail where the difference is accurate."""
    if low.value > 0:
        low, high = -high, -low
    return weighted_cdf(log_weight, high) - weighted_cdf(log_weight, low)


def joint_cdf(x: Jet, y: Jet, correlation: float) -> Jet:
    """P(X < x, Y < y) for standard normals of this correlation."""
    h, k = x.value, y.value
    if max(abs(h), abs(k)) > 40 or correlation >= 1:
        return cdf(x if h < k else y)
    if correlation <= -1:
        return cdf(x) - cdf(-y) if h > -k else ZERO
    root = math.sqrt((1 - correlation) * (1 + correlation))
    given_h, given_k = (k - correlation * h) / root, (h - correlation * k) / root
    by_h, by_k = density(h) * probability(given_h), density(k) * probability(given_k)
    by_both = density(h) * density(given_h) / root
    value = _owen(h, k, given_h, given_k) if h or k else math.acos(-correlation) / (2 * math.pi)
    along_x = x.chain(value, by_h, -h * by_h - correlation * by_both, 4 * EPSILON / root)
    along_y = y.chain(0.0, by_k, -k * by_k - correlation * by_both)
    return along_x + along_y + Jet(0.0, gamma=2 * by_both * x.delta * y.delta)


def _owen(h: float, k: float, given_h: float, given_k: float) -> float:
    """The joint probability as two values of Owen's T function."""
    from scipy.special import owens_t

    def half(level: float, given: float) -> float:
        slope = given / level if level else math.copysign(math.inf, given)
        return probability(level) / 2 - float(owens_t(level, slope))

    return half(h, given_h) + half(k, given_k) - (0.5 if (h < 0) != (k < 0) else 0.0)
