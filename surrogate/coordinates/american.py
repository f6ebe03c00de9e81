"""Feature maps of vanillas that may be exercised early."""

from dataclasses import dataclass, replace
from functools import cached_property

from surrogate.coordinates.distributions import Distribution, distribution_of
from surrogate.coordinates.european import Inner, carry, vanilla
from surrogate.coordinates.feature_map import FeatureMap, of_inputs
from surrogate.coordinates.front import ApproximateFront
from surrogate.coordinates.functions import compress, fade, log_ratio, root, saturate
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import (
    Expression,
    asinh,
    exp,
    if_positive,
    lift,
    log,
    maximum,
    minimum,
    sqrt,
    total,
)

_WORTH_OF_A_BOUNDARY = 1e-5
"""The error in price, as a share of the strike, below which the boundary's place is immaterial."""
_LOW_RATE = 0.005
_JUST_BEFORE = 1 - 1e-6


@dataclass(frozen=True)
class BoundaryFeatures:
    """What is known of today's exercise boundary, which does not depend on the spot."""

    terms: Terms

    @cached_property
    def terminal(self) -> Distribution:
        return distribution_of(self.terms.but(spot=self.terms["strike"]))

    @property
    def rates(self) -> tuple[str, str]:
        """The names of what exercise earns, and of what it gives up."""
        return ("rate", "dividend_yield") if self.terms.sign < 0 else ("dividend_yield", "rate")

    @property
    def single(self) -> bool:
        """Whether, all over the box, the holder exercises on one side of one boundary at most."""
        return not self.terms.has_short_rate and self.terms.lowest(self.rates[1]) >= 0

    @property
    def only_premium(self) -> bool:
        """Whether the European's baseline is exact, and the premium is all that is left."""
        return self.terminal.black_scholes and self.single

    @cached_property
    def front(self) -> ApproximateFront:
        terms = self.terms
        return ApproximateFront(terms.sign, self.terminal.total_vol, terms.rT, terms.qT)

    @cached_property
    def soft_front(self) -> ApproximateFront:
        """The front for a price's coordinates: softened, if the box has rates that are near 0."""
        terms = self.terms
        varied = any(name in terms.box.ranges for name in self.rates)
        low = varied and not terms.has_curves and terms.lowest(self.rates[0]) < _LOW_RATE
        return self.front.softened if low else self.front

    @cached_property
    def beyond_soft_front(self) -> Expression:
        """The distance in log spot from the softened front to the spot."""
        strike, spot = (log(self.terms[name] + 1e-30) for name in ("strike", "spot"))
        return self.terms.sign * (strike - spot) - self.soft_front.estimate

    @cached_property
    def estimate(self) -> Expression:
        """The log of Barone-Adesi and Whaley's boundary."""
        return log(self.terms["strike"] + 1e-30) - self.front.sign * self.front.estimate

    def coordinates(self, front: ApproximateFront) -> dict[str, Expression]:
        return self.terminal.shape | front.coordinates | carry(self.terms, self.terminal)

    def feature_map(self) -> FeatureMap:
        """The feature map of the log of the boundary."""
        front = self.front
        spread = front.total_vol * fade(saturate(front.estimate / front.total_vol, 30) / 2)
        return FeatureMap(
            name="front",
            coordinates=self.coordinates(front),
            formula="Barone-Adesi and Whaley",
            baseline=log(self.terms["strike"] + 1e-30) - front.sign * front.bounded,
            scale=spread + (front.bounded - front.estimate) / 2,
            leeway=front.total_vol * sqrt(_WORTH_OF_A_BOUNDARY / front.earned),
        )


def american(terms: Terms, boundary: Expression | None, step: float = 0.02) -> FeatureMap:
    """The European price, and a premium that meets the payoff at the boundary.

    Given the log of a learned `boundary`, the exercise side is the payoff exactly and the process
    sees the other side only, so the jump in gamma is not left for it to learn. `step` is the
    share of its scale by which the process may step there, if the boundary is a little off.
    """
    features, european, sign = BoundaryFeatures(terms), vanilla(terms), terms.sign
    front, spot, strike = features.front, terms["spot"], terms["strike"]
    learned = boundary if features.single else None
    log_level = features.estimate if learned is None else learned
    level, beyond = exp(log_level), sign * (log_level - log(spot + 1e-30))
    # Under Black-Scholes only the premium is learned. Otherwise the European's error is too, and
    # it remains as the rate falls to 0, so the true boundary must then lose its say.
    soft = features.soft_front is not front and not features.only_premium
    relevance = front.relevance if soft else lift(1)
    say = relevance**2 / (relevance**2 + (1 - relevance) ** 2)
    distance = say * beyond + (1 - say) * features.beyond_soft_front
    about = _about(features, european, features.soft_front if soft else front, distance)

    at_boundary = sign * (level - strike) - vanilla(terms.but(spot=level)).baseline
    # A boundary deeper than its estimate shows a wider spread, whose premium fades more slowly.
    depth, least = maximum(sign * (log_level - log(strike + 1e-30)), 0), front.total_vol / 100
    slowing = (least - front.estimate) / (least + depth)
    held = european.baseline + front.premium(at_boundary, beyond, slowing)
    baseline, scale = if_positive(beyond, held, sign * (spot - strike)), about.scale
    if learned is not None:
        damping = say * (step + saturate(beyond / front.total_vol, 1)) + (1 - say)
        scale = if_positive(beyond, scale * damping, 0)
    if features.single and terms.lowest(features.rates[0]) <= 0:  # where exercise earns nothing
        earns = terms[features.rates[0]]
        baseline = if_positive(earns, baseline, european.baseline)
        scale = if_positive(earns, scale, 0 if features.terminal.black_scholes else european.scale)
    formula = "Barone-Adesi and Whaley" + ("" if learned is None else ", at the learned boundary")
    return replace(about, formula=formula, baseline=baseline, scale=scale)


def smooth_american(terms: Terms) -> FeatureMap:
    """A feature map with no seam, whose process may pass below the payoff and be clamped there."""
    features, european = BoundaryFeatures(terms), vanilla(terms)
    spot, strike, beyond = terms["spot"], terms["strike"], features.beyond_soft_front
    baseline = european.baseline + features.front.flows(beyond, spot, strike)
    formula = f"{european.formula}, plus the flows expected past an approximate boundary"
    about = _about(features, european, features.soft_front, beyond)
    return replace(about, formula=formula, baseline=baseline)


def _about(
    features: BoundaryFeatures, european: FeatureMap, front: ApproximateFront, beyond: Expression
) -> FeatureMap:
    """The coordinates of `front` and the scale, at a distance in log spot `beyond` a boundary."""
    terms = features.terms
    unit = terms["strike" if terms.sign < 0 else "spot"]
    scale = unit * features.front.premium_scale(beyond)
    coordinates = {"boundary_distance": compress(beyond / front.total_vol)}
    coordinates |= features.coordinates(front)
    if not features.only_premium:
        scale += 0 if features.terminal.exact and features.single else european.scale
        scale += 0 if features.single else unit * front.total_vol / 100
        coordinates |= european.coordinates
    return FeatureMap(name="american", coordinates=coordinates | _under_a_smile(terms), scale=scale)


def _under_a_smile(terms: Terms) -> dict[str, Expression]:
    """Exercise may wait for the very date on which the volatility steps, so every input counts."""
    if not (terminal := distribution_of(terms)).slope:
        return {}
    at_the_strike = terminal.smile(terms["strike"] * terminal.discount)
    return {
        **of_inputs(terms.box).coordinates,
        "rT": terms.rT,
        "qT": terms.qT,
        "log_spot": saturate(log_ratio(terms["spot"], terms["strike"]), 3),
        "smile_strike": log_ratio(at_the_strike, terminal.total_vol),
    }


def with_exercise_dates(terms: Terms) -> FeatureMap:
    """The whole premium is learned for a Bermudan, and an American with dividends or a curve."""
    terminal, european = distribution_of(terms), vanilla(terms)
    coordinates = {**european.coordinates, "rT": terms.rT, **carry(terms, terminal)}
    coordinates |= terms.exercise_timing | _under_a_smile(terms)
    flows = sqrt(terms.rT**2 + terms.qT**2 + (terminal.total_vol / 100) ** 2)
    scale = european.scale + (terms["strike"] + terms["spot"]) / 2 * flows
    feature_map = replace(european, name="early_exercise", coordinates=coordinates, scale=scale)
    if not (terms.has_dividends and terms.contract.american):
        return feature_map
    feature_map = replace(feature_map, coordinates=coordinates | _since_dividend(terms))
    if terms.sign < 0:
        return feature_map
    return replace(
        feature_map,
        formula="Roll, Geske and Whaley's, for each dividend in turn",
        baseline=european.baseline + _before_dividends(terms),
    )


def _before_dividends(terms: Terms) -> Expression:
    """A call's premium: for each date, the right to exercise then and not on the best later one.

    Exercise just before a dividend gains it less the interest on the strike, and gives up a put. So
    the right to do it is a put on that put. Whaley 1981, "On the valuation of American call options
    on stocks with known dividends".
    """
    strike, time = terms["strike"], terms["maturity"]
    later = distribution_of(terms)
    best_later, premiums = later.forward - strike * later.discount, []
    for date in sorted({date for date, _ in terms.dividends}, reverse=True):
        terminal = distribution_of(terms.but(maturity=minimum(time, date * _JUST_BEFORE)))
        now, level = terminal.forward - strike * terminal.discount, strike * later.discount
        early = terminal.smile(strike * terminal.discount)
        after = root(maximum(later.smile(level) ** 2 - early**2, 0))
        put = Inner(-1.0, level, after, maximum(now - best_later, 0))
        premiums.append(put.option(-1.0, later.forward, early))
        later, best_later = terminal, maximum(now, best_later)
    return total(premiums)


def _since_dividend(terms: Terms) -> dict[str, Expression]:
    """How far the spot may move between the last dividend and maturity, against that dividend.

    The price changes fast while that is small, as exercise before the dividend stops being certain.
    """
    time, terminal, measure = terms["maturity"], distribution_of(terms), lift(0)
    for date, cash in terms.dividends:
        move = terminal.total_vol * root(maximum(1 - date / (time + 1e-30), 0))
        ratio = move * terms["strike"] / (cash + terms["strike"] * 1e-3 + 1e-30)
        measure = if_positive(terms.is_paid(date), asinh(ratio), measure)
    return {"since_dividend": measure}
