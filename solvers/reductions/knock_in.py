"""A knock-in is the plain contract less a knock-out, so the engine needs knock-outs only.

One that is watched on dates becomes payments that end it.
"""

import math
from dataclasses import replace

from pricing_core import Barriers, Contract, KnockIn, Model, Payment
from solvers.conditions.legs import Leg


def legs(model: Model, contract: Contract) -> tuple[Contract, Contract | None]:
    """The long leg, and the short leg or None. Neither knocks in, nor has monitoring dates."""
    if knock_in := contract.knock_in_terms:
        return _as_if_knocked(model, contract, knock_in)
    watched = contract.discrete_barriers
    levels, dates = watched or (contract.barriers, ())
    if not levels or (levels.knock == "out" and not watched):
        return contract, None
    kinks, jumps = contract.kinks, contract.discontinuities
    plain = Leg(
        maturity=contract.maturity, whole=contract, pays=contract.payoff, bends=kinks, steps=jumps
    )
    if levels.knock == "out":
        return knocked_out(plain, levels, dates), None
    if not (watched and contract.maturity) and levels.touched(model.spots[0]):
        return plain, None
    less = replace(plain, pays=lambda spot: contract.payoff(spot) - levels.rebate)
    return plain, knocked_out(less, levels._replace(knock="out", rebate=0.0), dates)


def _as_if_knocked(model: Model, contract: Contract, knock_in: KnockIn) -> tuple[Leg, Leg | None]:
    """The contract as it is once knocked in, less what that costs on the paths that never do."""
    whole = Leg(
        maturity=contract.maturity,
        whole=contract,
        pays=knock_in.payoff,
        bends=contract.kinks,
        declared=contract.piecewise_linear,
        events=contract.dated_events,
        scales=contract.trigger_scales,
    )
    at_once = not (knock_in.dates and contract.maturity)
    if at_once and contract.triggering_spot(*model.spots) <= knock_in.level:
        return whole, None
    endings = (replace(p, amount=0.0, memory=False) for p in contract.dated_payments if p.ends)
    cost = replace(
        whole,
        pays=lambda *spots: knock_in.payoff(*spots) - contract.payoff(*spots),
        steps=contract.discontinuities,
        events=tuple(endings),
    )
    return whole, knocked_out(cost, Barriers(knock_in.level, math.inf, "out", 0.0), knock_in.dates)


def knocked_out(leg: Leg, levels: Barriers, dates: tuple[float, ...]) -> Leg:
    """The leg knocked out on these dates or, with none or no time left, at once."""
    if not (dates and leg.maturity):
        return replace(leg, walls=levels)
    sides = [(-math.inf, levels.lower)] * (levels.lower >= 0)
    sides += [(levels.upper, math.inf)] * (levels.upper < math.inf)
    events = (Payment(date, levels.rebate, *side, ends=True) for date in dates for side in sides)
    return replace(leg, events=tuple(sorted((*leg.events, *events), key=lambda event: event.time)))
