"""What is known of a note's price: its next payments, and its redemption."""

from functools import reduce
from operator import mul

from pricing_core import RedemptionPayoff
from pricing_core.contracts.autocallable import TRADING_DAYS
from surrogate.coordinates.barriers import Monitoring
from surrogate.coordinates.distributions import has_distribution
from surrogate.coordinates.distributions.assets import Assets
from surrogate.coordinates.feature_map import FeatureMap
from surrogate.coordinates.functions import log_ratio
from surrogate.coordinates.notes.coordinates import note_coordinates
from surrogate.coordinates.notes.dates import Date, dates_of
from surrogate.coordinates.notes.worst import Worst
from surrogate.coordinates.rolling import Rolling
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import (
    Expression,
    if_positive,
    lift,
    maximum,
    minimum,
    normal_cdf,
    sqrt,
    total,
)

_LEEWAY = 0.003
"""Where a surface is unlike any market, its wild prices would take up most of the network."""
_DOUBT = 0.02
"""Where an outline's digital has the note called, it may yet live on.

Under a steep skew that digital may even pass 1, so the chance without the skew's part is a floor.
"""


def autocallable(terms: Terms) -> FeatureMap | None:
    """The next date's payments, and the redemption if that date does not end the note.

    On one asset whose digitals are known those payments are exact, and so is the last period of
    dates that roll. All that is learned then is what follows the next date.
    """
    payoff, scales = map(terms.of_contract, ("standard_payoff", "trigger_scales"))
    assets = Assets.of(terms) if len(terms.model.spots) > 1 else None
    known = assets.are_few if assets else has_distribution(terms)
    rolling = Rolling.of(terms)
    dates = dates_of(terms, rolling)
    if not (known and payoff and dates and scales and len(scales) == len(terms.model.spots)):
        return None
    first, last = (Worst(terms, assets, t) for t in (dates["first"].time, terms["maturity"]))
    protection = lift(payoff.initials[0]) * payoff.protection
    coordinates = note_coordinates(terms, assets, dates, protection)
    paid, alive, unskewed, threshold = lift(0), lift(1), lift(1), protection
    for payment in dates["first"].payments:
        paid += payment.amount * first.terminal.discount * first.chance(payment.lower)
        if payment.ends:
            alive *= 1 - first.chance(payment.lower)
            unskewed *= normal_cdf(-first.above(payment.lower))
            threshold = minimum(threshold, payment.lower)
    loss, by_knock_in = _loss(last, protection, payoff), lift(0)
    if terms.contract.knock_in_terms:
        intact = _intact(terms, assets, last, protection)
        coordinates |= {"all_intact": reduce(mul, intact), "count_intact": total(intact)}
        unprotected = _loss(last, lift(payoff.initials[0]), payoff)
        by_knock_in = (1 - coordinates["all_intact"]) ** 2 * (unprotected - loss)
    held = last.terminal.discount
    if first.terminal.slope and not first.terminal.exact:
        later = rolling.later if rolling else lift(dates["last"].number - 1)
        held = _if_held(first, last, dates["second"], later / payoff.notional, coordinates)
    redeemed = alive * (held - loss - by_knock_in)
    scale = maximum(alive, unskewed) + _DOUBT if first.terminal.slope else lift(1)
    scale = alive if first.terminal.exact else scale
    if rolling:
        at_last = alive * last.terminal.discount - _loss(last, threshold, payoff) - by_knock_in
        redeemed = if_positive(rolling.later, redeemed, at_last)
        if last.terminal.exact and not terms.contract.knock_in_terms:
            scale = if_positive(rolling.later, scale, 0)
    return FeatureMap(
        name="autocallable",
        coordinates=coordinates,
        formula="the next date's payments and the redemption, "
        + ("by the surface's digitals" if last.terminal.slope else "on a lognormal worst asset"),
        baseline=paid + payoff.notional * redeemed,
        scale=payoff.notional * scale,
        leeway=payoff.notional * _LEEWAY * last.terminal.remoteness,
    )


def _if_held(
    first: Worst, last: Worst, date: Date, later: Expression, coordinates: dict[str, Expression]
) -> Expression:
    """Roughly what the later coupons and the notional are worth, as a share of that notional.

    Where the next date's digital is not exact, the price must step there by about the right amount.

    Args:
        date: One whose payments stand for all the later ones.
        later: The number of later dates, over the notional.
    """
    uncalled, coupon = lift(1), lift(0)
    for number, payment in enumerate(date.payments, 1):
        chance = coordinates[f"mean_chance_{number}"]
        uncalled *= 1 - chance if payment.ends else 1
        coupon += 0 if payment.ends else payment.amount * chance
    soon, late = first.terminal.discount, last.terminal.discount
    share_lived = uncalled * (1 + uncalled) / 2
    return soon + share_lived * (late - soon + later * coupon * (soon + late) / 2)


def _loss(last: Worst, threshold: Expression, payoff: RedemptionPayoff) -> Expression:
    """Today's value of the share of the notional that is lost where the spot ends below that."""
    terminal, below = last.terminal, 1 - last.chance(threshold)
    strike = threshold * terminal.discount
    return terminal.discount * below - (strike * below - terminal.put(strike)) / payoff.initials[0]


def _intact(
    terms: Terms, assets: Assets | None, last: Worst, protection: Expression
) -> list[Expression]:
    """Each asset's chance of not knocking in, by the reflection principle."""
    knock_in, day, chances = terms.contract.knock_in_terms, 1 / TRADING_DAYS, []
    days = Rolling.every(terms, lift(day), day) if knock_in and knock_in.dates else None
    spots = assets.spots if assets else [terms["spot"]]
    for spot, (each, scale) in zip(spots, last.each, strict=True):
        level = protection / scale
        vol = each.smile(sqrt(level * each.discount * each.forward))
        if days:
            watched = Monitoring.rolling(spot, each.total_vol, terms["maturity"], days)
            level = watched.effective(level, -1.0)
        chances.append(2 * normal_cdf(maximum(log_ratio(spot, level), 0) / vol) - 1)
    return chances
