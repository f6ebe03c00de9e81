"""Feature maps of options on several lognormal assets: baskets, spreads, the best and the worst.

A basket matches two moments: Levy 1992, "Pricing European average rate currency options". For the
best or worst of two, Stulz 1982, "Options on the minimum or the maximum of two risky assets", is
exact. More are folded into two by Clark 1961, "The greatest of a finite set of random variables".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

from surrogate.coordinates.distributions import Distribution
from surrogate.coordinates.distributions.assets import Assets
from surrogate.coordinates.european import option_on
from surrogate.coordinates.feature_map import FeatureMap
from surrogate.coordinates.front import ApproximateFront
from surrogate.coordinates.functions import (
    TINY,
    bivariate_cdf,
    black,
    compress,
    fade,
    log_ratio,
    root,
    saturate,
    time_value,
)
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import (
    Expression,
    Term,
    exp,
    expm1,
    if_positive,
    lift,
    log,
    maximum,
    minimum,
    normal_cdf,
    total,
)

_NEARLY_PERFECT = 0.995


def leg(terms: Terms, side: float, values: list[Expression], cash: Expression) -> list[Expression]:
    """What a call on a basket receives (1) or pays (-1): each asset, and last the strike."""
    weights = [*(terms[f"weight_{i}"] for i in range(1, len(values) + 1)), -terms["strike"]]
    return [maximum(side * w, 0) * x for w, x in zip(weights, [*values, cash], strict=True)]


def _flows(assets: Assets) -> dict[str, Expression]:
    """What early exercise earns or gives up, as shares of the amounts."""
    return {"rT": assets.terms.rT} | {f"qT_{i}": qT for i, qT in enumerate(assets.qTs, 1)}


def _margins(assets: Assets) -> dict[str, list[list[float]]]:
    """At a perfect correlation the spread of two assets may vanish, as the root of its gap."""
    ranges = assets.terms.box.ranges
    names = (rho.detail for rho in assets.correlations.values() if rho.operation == "input")
    pairs = [[-1.0, -_NEARLY_PERFECT], [1.0, _NEARLY_PERFECT]]
    return {name: pairs for name in names if max(map(abs, ranges[name])) > _NEARLY_PERFECT}


def _with_exercise(assets: Assets, european: FeatureMap) -> FeatureMap:
    """A European's feature map, with the whole premium of any early exercise left to be learned."""
    terms, flows = assets.terms, _flows(assets)
    if not terms.contract.exercisable_early:
        return european
    coordinates = {**european.coordinates, **flows, **terms.exercise_timing, **terms.curve_timing}
    amounts = total(assets.forwards) / len(assets.forwards) + root(terms["strike"] ** 2)
    premium = amounts * root(total(flow**2 for flow in flows.values()))
    return replace(european, coordinates=coordinates, scale=european.scale + premium)


def basket(assets: Assets) -> FeatureMap:
    """The exchange of one leg for the other, each a lognormal with the leg's first two moments."""
    terms, total_vols = assets.terms, assets.total_vols
    long, short = (leg(terms, side, assets.forwards, assets.discount) for side in (1, -1))
    bought, sold = ([part / (total(parts) + TINY) for part in parts] for parts in (long, short))

    def covariance(a: list[Expression], b: list[Expression]) -> Expression:
        excess = total(
            a[i] * b[j] * expm1(minimum(assets.covariance(i, j), 100))
            for i, j in product(range(len(total_vols)), repeat=2)
        )
        return log(1 + excess)

    variance = covariance(bought, bought) + covariance(sold, sold) - 2 * covariance(bought, sold)
    total_vol = root(maximum(variance, 0))
    shape = {"total_volatility": total_vol}
    for i, vol in enumerate(total_vols):
        shape[f"share_{i + 1}"] = bought[i] - sold[i]
        shape[f"risk_{i + 1}"] = vol / (total_vol + vol / 4)
    shape |= {f"correlation_{i + 1}_{j + 1}": rho for (i, j), rho in assets.correlations.items()}
    terminal = Distribution(
        discount=assets.discount,
        forward=total(long),
        total_vol=total_vol,
        smile=lambda _: total_vol,
        departure=root(total(vol**2 for vol in total_vols)),
        shape=shape,
    )
    feature_map = option_on(terminal, terms.sign, total(short), "basket")
    formula = "Black-Scholes on legs with matched moments"
    feature_map = replace(feature_map, formula=formula, margins=_margins(assets))
    # An American on a sum of assets is exercised much as one asset would be.
    amounts = ("strike", *(f"weight_{i}" for i in range(1, len(total_vols) + 1)))
    if min(map(terms.lowest, amounts)) <= 0 or not terms.contract.american or terms.has_curves:
        return _with_exercise(assets, feature_map)
    level = total(leg(terms, 1, assets.spots, lift(1)))
    front = ApproximateFront(terms.sign, total_vol, terms.rT, log_ratio(level, terminal.forward))
    return _american(assets, feature_map, front, level)


def _american(
    assets: Assets, european: FeatureMap, front: ApproximateFront, level: Expression
) -> FeatureMap:
    """Barone-Adesi and Whaley's premium on the matched lognormal."""
    strike, sign = assets.terms["strike"], front.sign
    log_boundary = log(strike) - sign * front.estimate
    boundary, beyond = exp(log_boundary), sign * (log_boundary - log(level + TINY))
    held = black(sign, boundary * exp(-front.qT), strike * assets.discount, front.total_vol)
    premium = front.premium(sign * (boundary - strike) - held, beyond)
    soft = front.softened
    distance = (beyond + front.estimate - soft.estimate) / front.total_vol
    coordinates = {"boundary_distance": compress(distance), **european.coordinates}
    return FeatureMap(
        name="american_basket",
        coordinates=coordinates | soft.coordinates | _flows(assets),
        formula="Barone-Adesi and Whaley on a leg with matched moments",
        baseline=if_positive(beyond, european.baseline + premium, sign * (level - strike)),
        scale=european.scale + strike * front.premium_scale(beyond),
        margins=european.margins,
    )


@dataclass(frozen=True)
class _LognormalAsset:
    """A lognormal's present value, its log's variance, and its covariance with each asset's."""

    forward: Expression
    variance: Expression
    covariances: list[Expression]


def rainbow(assets: Assets, side: float) -> FeatureMap | None:
    """An option on the best (1) or the worst (-1) of two or more assets."""
    terms, legs = assets.terms, _lognormals(assets)
    if len(legs) < 2:
        return None
    strike, coordinates, scale = terms["strike"] * assets.discount, {}, lift(0)
    for i, (forward, vol) in enumerate(zip(assets.forwards, assets.total_vols, strict=True), 1):
        coordinates[f"moneyness_{i}"] = compress(log_ratio(forward, strike) / vol)
        coordinates[f"total_volatility_{i}"] = vol
        scale += time_value(forward, strike, vol)
    for (i, j), correlation in assets.correlations.items():
        first, second = legs[i], legs[j]
        apart = _spread(first, second, first.covariances[j])
        lead = saturate(log_ratio(first.forward, second.forward) / apart, 100)
        scale += (first.forward + second.forward) / 2 * saturate(apart, 2) * fade(lead)
        coordinates[f"correlation_{i + 1}_{j + 1}"] = correlation
        if len(legs) <= 3:
            coordinates[f"lead_{i + 1}_{j + 1}"] = compress(lead)
    european = FeatureMap(
        name="rainbow",
        coordinates=coordinates,
        formula="Stulz's" + (", on Clark's extreme of the others" if len(legs) > 2 else ""),
        baseline=_on_two(terms.sign, side, _extreme(side, legs[:-1]), legs[-1], strike),
        scale=scale,
        margins=_margins(assets),
    )
    return _with_exercise(assets, european)


def worst_of(assets: Assets, scales: Sequence[Term]) -> tuple[Expression, Expression]:
    """The present value and total volatility of the least of the assets, each times its scale."""
    pairs = zip(_lognormals(assets), scales, strict=True)
    scaled = [replace(asset, forward=asset.forward * scale) for asset, scale in pairs]
    worst = _extreme(-1.0, scaled)
    return worst.forward, root(worst.variance)


def _lognormals(assets: Assets) -> list[_LognormalAsset]:
    indices = range(len(assets.spots))
    rows = ([assets.covariance(i, j) for j in indices] for i in indices)
    return [_LognormalAsset(assets.forwards[i], row[i], row) for i, row in enumerate(rows)]


def _extreme(side: float, legs: list[_LognormalAsset]) -> _LognormalAsset:
    extreme = legs[0]
    for index, asset in enumerate(legs[1:], 1):
        extreme = _folded(side, extreme, asset, extreme.covariances[index])
    return extreme


def _spread(first: _LognormalAsset, second: _LognormalAsset, covariance: Expression) -> Expression:
    return root(maximum(first.variance + second.variance - 2 * covariance, 0))


def _folded(
    side: float, first: _LognormalAsset, second: _LognormalAsset, covariance: Expression
) -> _LognormalAsset:
    """A lognormal with the extreme's present value, and the covariances of its log."""
    apart = _spread(first, second, covariance)
    gap = log_ratio(first.forward, second.forward)
    d = gap / apart + apart / 2
    forward = first.forward * normal_cdf(side * d) + second.forward * normal_cdf(side * (apart - d))
    lead = side * (gap - (first.variance - second.variance) / 2) / apart
    p, density = normal_cdf(lead), exp(-(lead**2) / 2) / math.sqrt(2 * math.pi)
    excess = lead**2 * p * (1 - p) + lead * density * (1 - 2 * p) - density**2
    variance = p * first.variance + (1 - p) * second.variance + apart**2 * excess
    pairs = zip(first.covariances, second.covariances, strict=True)
    return _LognormalAsset(forward, maximum(variance, 0), [p * a + (1 - p) * b for a, b in pairs])


def _on_two(
    sign: float, side: float, first: _LognormalAsset, last: _LognormalAsset, strike: Expression
) -> Expression:
    covariance = first.covariances[-1]
    apart, ends, received = _spread(first, last, covariance), [], []
    for chosen, other in ((first, last), (last, first)):
        total_vol = root(chosen.variance)
        above = log_ratio(chosen.forward, strike) / total_vol + total_vol / 2
        ahead = log_ratio(chosen.forward, other.forward) / apart + apart / 2
        correlation = _bounded((chosen.variance - covariance) / (total_vol * apart))
        chance = bivariate_cdf(sign * above, side * ahead, sign * side * correlation)
        received.append(chosen.forward * chance)
        ends.append(side * (total_vol - above))
    correlation = _bounded(covariance / (root(first.variance) * root(last.variance)))
    neither = bivariate_cdf(ends[0], ends[1], correlation)
    return sign * (total(received) - strike * (1 - neither if sign == side else neither))


def _bounded(correlation: Expression) -> Expression:
    return maximum(-maximum(-correlation, -1), -1)
