"""A position's scenarios, sorted by what is left of its contract in them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing_core import Contract, Extremum
from pricing_core.ageing import AgedTrade, aged_trade, dates_of
from pricing_core.arrays import Array, Indices, Rows
from pricing_core.dates import ROUNDING, has_passed
from pricing_core.models.ageing import dividends_until
from surrogate.portfolio.risk_factors import RiskFactorMapping, State, point_at, spot_names
from surrogate.readers.scenarios.table import ELAPSED
from surrogate.studies.flat import moved

_RUINED = 0.02
"""Below this share of today's, a spot would stretch a surrogate's box in its log."""


@dataclass(frozen=True)
class Bucket:
    """The scenarios in which a contract has passed the same dates and levels.

    Attributes:
        regime: Which those are, among the position's buckets. It is odd for outlying scenarios.
        rows: Their places in the state that they were taken from.
    """

    factors: RiskFactorMapping
    regime: int
    rows: Rows
    state: State

    def __len__(self) -> int:
        return len(self.state[ELAPSED])

    @cached_property
    def spots(self) -> list[Array]:
        """The spots after the dividends that have passed."""
        return self.factors.path(self.state)[-1]

    @property
    def ex_dividend(self) -> State:
        """The state at those spots, which is where what is live is priced."""
        name = spot_names(self.factors.position.model)[0]
        return self.state | {name: self.spots[0]} if name in self.state else self.state

    def aged_trade(self, place: int = 0) -> AgedTrade:
        """The trade at the earliest of these times, in the market of the scenario at `place`."""
        return self._aged_trade(place, float(self.state[ELAPSED].min()))

    def payoffs(self) -> Array:
        """What has been paid in each scenario, worked out for one after another."""
        years, spots = self.state[ELAPSED].tolist(), np.array(self.spots)
        paid = (self._aged_trade(i, t).value(list(spots[:, [i]])) for i, t in enumerate(years))
        return np.concatenate(list(paid))

    def _aged_trade(self, place: int, years: float) -> AgedTrade:
        contract = self.factors.position.contract
        assert contract is not None
        model = moved(self.factors.position.model, point_at(self.state, place))
        return aged_trade(contract, years, model.spots, dividends_until(model, contract.horizon))

    @property
    def is_constant(self) -> bool:
        return not any(map(np.ptp, self.state.values()))

    @property
    def follows_spot(self) -> bool:
        """Whether the spot is written into what is left, as a fixing or a new extremum is."""
        first = self.spots[0]
        return self.aged_trade(int(first.argmin())) != self.aged_trade(int(first.argmax()))


def buckets(factors: RiskFactorMapping, state: State | None = None) -> Iterator[Bucket]:
    """The buckets of the scenarios in `state`, by default of them all."""
    state = state or factors.state()
    model, contract = factors.position.model, factors.position.contract
    assert contract is not None
    dividends, path = factors.dividend_dates, factors.path(state)
    numbers = 2 * _regimes(contract, model.spots[0], dividends, state[ELAPSED], path)
    numbers += factors.outlying(state)
    present = np.flatnonzero(np.bincount(numbers)).tolist()
    for regime in present:
        own = np.flatnonzero(numbers == regime) if len(present) > 1 else slice(None)
        yield Bucket(factors, regime, own, {name: levels[own] for name, levels in state.items()})


def _regimes(
    contract: Contract,
    todays_spot: float,
    dividend_dates: Sequence[float],
    years: Array,
    path: Sequence[Sequence[Array]],
) -> Indices:
    """A number for each scenario. Those that share one have passed the same dates and levels.

    Args:
        path: The spots at first, and after each of the dividends that has passed in some scenario.
    """
    dates = sorted({*dates_of(contract), *dividend_dates})
    levels = [_RUINED * todays_spot, *(contract.knock_levels or ())[:2]]
    levels += [level for payment in contract.dated_payments for level in payment.levels]
    levels += [knock_in.level] if (knock_in := contract.knock_in_terms) else []
    if isinstance(watched := contract.observation, Extremum) and watched.so_far is not None:
        levels.append(watched.so_far)
    sides = np.zeros(len(years), int)
    for date, spots in zip((0.0, *dividend_dates), path, strict=False):
        trigger = contract.triggering_spot(*spots)
        above = sum(np.sign(trigger - level).astype(int) + 1 for level in set(levels))
        sides += has_passed(date, years) * above
    passed = np.searchsorted(dates, years * (1 + ROUNDING), "right")
    return np.asarray(passed + (len(dates) + 1) * sides)
