"""What time does to a trade.

The market moves at once, and then stands still while the time passes, but for the first spot's drop
by each cash dividend. So every date that passes sees the spots as they then stand, and a barrier is
touched only if they lie past it. Nobody exercises early meanwhile, and cash earns no interest.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Array, Field
from pricing_core.contracts import Average, Contract
from pricing_core.contracts.cash import Cash
from pricing_core.dates import SAME_TIME, dates_left, has_passed
from pricing_core.errors import InputError
from pricing_core.models.dividends import Dividends


class AgedTrade(NamedTuple):
    """A contract after some time.

    Attributes:
        cash: What it has paid on its dates or at a barrier.
        live: What still has to be priced, if anything.
        expired: The contracts whose payoffs are due, the underlying first.
    """

    cash: float
    live: Contract | None = None
    expired: tuple[Contract, ...] = ()

    def value(self, spots: Sequence[Array], prices: Field = 0.0) -> Array:
        """The value at spots that age the trade alike, given the prices of what is live."""
        value = prices + np.zeros(len(spots[0]))
        for contract in self.expired:
            value = contract.payoff(value) if contract.underlying else _payoff(contract, spots)
        return np.asarray(self.cash + value)


def as_it_stands(contract: Contract, spots: Sequence[float]) -> Contract:
    """The contract with what today's spot has settled, which no scenario can undo."""
    barriers = contract.barriers
    if not (barriers and barriers.touched(spots[0])):
        if 0.0 in contract.path_times:
            _check_ages(contract)
        watches = contract.observation or contract.knock_in_terms or contract.path_times
        return contract.aged(0.0, *spots) if watches else contract
    if barriers.knock == "out":
        return Cash(payout=barriers.rebate, maturity=0.0)
    if (knocked_in := contract.aged(0.0, *spots)).barriers:
        raise InputError(f"this {contract.name} has knocked in; give it without its barriers")
    return knocked_in


def spells(
    contract: Contract, years: float, spots: Sequence[float], dividends: Dividends
) -> Iterator[tuple[float, tuple[float, ...]]]:
    """The length of each spell from one dividend to the next, and the spots during it.

    A spell ends just short of its dividend, as all else on that date sees the lower spot.
    """
    start, (spot, *others) = 0.0, spots
    for date, cash in (paid for paid in dividends if has_passed(paid[0], years)):
        # Subtraction would magnify the rounding by which a date counts as passed.
        years = max([years, *(day for day in dates_of(contract) if has_passed(day, years))])
        end = date * (1 - SAME_TIME)
        yield end - start, (spot, *others)
        start, spot = end, max(spot - cash, 0.0)
    yield years - start, (spot, *others)


def aged_trade(
    contract: Contract, years: float, spots: Sequence[float], dividends: Dividends = ()
) -> AgedTrade:
    """The trade after `years`, from `spots` that are before any of the `dividends`."""
    trade = AgedTrade(0.0, contract)
    for length, standing in spells(contract, years, spots, dividends):
        if trade.live:
            then = _after_spell(trade.live, length, standing)
            trade = AgedTrade(trade.cash + then.cash, then.live, (*then.expired, *trade.expired))
    return trade


def _after_spell(contract: Contract, years: float, spots: Sequence[float]) -> AgedTrade:
    cash, owed, barriers = 0.0, 0.0, contract.knock_levels
    looked = contract.barriers or has_passed(min(contract.dates_watched, default=np.inf), years)
    touched = bool(barriers and looked and barriers.touched(spots[0]))
    if barriers and touched and barriers.knock == "out":
        return AgedTrade(barriers.rebate)
    trigger = contract.triggering_spot(*spots)
    for payment in sorted(contract.dated_payments, key=lambda payment: payment.time):
        owed += payment.memory * payment.amount
        if has_passed(payment.time, years) and payment.is_due(trigger):
            cash, owed = (cash + owed, 0.0) if payment.memory else (cash + payment.amount, owed)
            if payment.ends:
                return AgedTrade(cash)
    if not has_passed(contract.maturity, years):
        return AgedTrade(cash, _checked(contract, contract.aged(years, *spots), years))
    if barriers and barriers.knock == "in" and not touched:
        return AgedTrade(barriers.rebate)
    inner = aged_trade(contract.underlying, years, spots) if contract.underlying else AgedTrade(0.0)
    return AgedTrade(cash, inner.live, (*inner.expired, contract))


def dates_of(contract: Contract) -> list[float]:
    """All the dates on which something happens, in order."""
    events = (event.time for event in contract.dated_events)
    seen = (*contract.dates_watched, *filter(None, contract.path_times))
    return sorted({*events, *seen, contract.maturity, contract.horizon})


def is_undated(contract: Contract) -> bool:
    """Whether `maturity` is its only date, so that passing time changes nothing else."""
    others = (getattr(contract, name) for name in contract.date_parameters() if name != "maturity")
    watches = contract.observation or contract.knock_in_terms or contract.path_times
    return len(dates_of(contract)) == 1 and not (watches or any(others))


def _payoff(contract: Contract, spots: Sequence[Array]) -> Array:
    watched = contract.observation
    if count := len(contract.path_times):
        return contract.payoff(*(np.tile(spot, (count, 1)) for spot in spots))
    if not watched:
        return contract.payoff(*spots)
    seen = spots[0]
    if isinstance(watched, Average):
        seen = contract.average_terms.whole(seen, watched.geometric)
    elif watched.so_far is not None:
        seen = watched.further(seen, watched.so_far)
    return contract.payoff(spots[0], seen)


def _checked(contract: Contract, aged: Contract, years: float) -> Contract:
    """A user's contract may work its dates out in a way that `aged` knows nothing of."""
    if contract.verified or not years:
        return aged
    if contract.observation or any(has_passed(time, years) for time in contract.path_times):
        _check_ages(contract)
    wanted, dates = dates_left(dates_of(contract), years), dates_of(aged)
    if len(wanted) != len(dates) or not np.allclose(wanted, dates, rtol=0, atol=1e-9):
        raise InputError(
            f"the dates of {contract.name} do not all draw nearer as time passes; annotate each "
            "date as Years, or define aged(years, spot)"
        )
    return aged


def _check_ages(contract: Contract) -> None:
    if type(contract).aged is Contract.aged:
        raise InputError(
            f"{contract.name} observes the path, and does not say what passing time does to that; "
            "define aged(years, spot)"
        )
