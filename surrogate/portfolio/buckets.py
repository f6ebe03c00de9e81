"""A position's scenarios, sorted by what is left of its contract in them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pricing_core import Array
from surrogate.portfolio.ageing import Remainder, regimes, remainder
from surrogate.portfolio.model_ageing import dividends_until
from surrogate.portfolio.risk_factors import Exposure, State, moved, point_at, spot_names
from surrogate.readers.scenarios.table import ELAPSED


@dataclass(frozen=True)
class Piece:
    """The scenarios in which a contract has passed the same dates and levels.

    Attributes:
        regime: Which those are, among the position's pieces. It is odd for outlying scenarios.
        rows: Their places in the state that they were taken from.
    """

    exposure: Exposure
    regime: int
    rows: Any
    state: State

    def __len__(self) -> int:
        return len(self.state[ELAPSED])

    @cached_property
    def spots(self) -> list[Array]:
        """The spots after the dividends that have passed."""
        return self.exposure.path(self.state)[-1]

    @property
    def ex_dividend(self) -> State:
        """The state at those spots, which is where what is live is priced."""
        name = spot_names(self.exposure.position.model)[0]
        return self.state | {name: self.spots[0]} if name in self.state else self.state

    def remainder(self, place: int = 0) -> Remainder:
        """At the earliest of its times, and in the market of the scenario at `place`."""
        return self._remainder(place, float(self.state[ELAPSED].min()))

    def payoffs(self) -> Array:
        """What has been paid in each scenario, worked out for one after another."""
        years, spots = self.state[ELAPSED].tolist(), np.array(self.spots)
        paid = (self._remainder(i, each).value(list(spots[:, [i]])) for i, each in enumerate(years))
        return np.concatenate(list(paid))

    def _remainder(self, place: int, years: float) -> Remainder:
        contract = self.exposure.position.contract
        assert contract is not None
        model = moved(self.exposure.position.model, point_at(self.state, place))
        return remainder(contract, years, model.spots, dividends_until(model, contract.horizon))

    @property
    def is_constant(self) -> bool:
        return not any(map(np.ptp, self.state.values()))

    @property
    def follows_spot(self) -> bool:
        """Whether the spot is written into what is left, as a fixing or a new extremum is."""
        first = self.spots[0]
        return self.remainder(int(first.argmin())) != self.remainder(int(first.argmax()))


def pieces(exposure: Exposure, state: State) -> Iterator[Piece]:
    model, contract = exposure.position.model, exposure.position.contract
    assert contract is not None
    dividends, path = exposure.dividend_dates, exposure.path(state)
    numbers = 2 * regimes(contract, model.spots[0], dividends, state[ELAPSED], path)
    numbers += exposure.outlying(state)
    found = np.flatnonzero(np.bincount(numbers)).tolist()
    for regime in found:
        rows = np.flatnonzero(numbers == regime) if len(found) > 1 else slice(None)
        yield Piece(exposure, regime, rows, {name: levels[rows] for name, levels in state.items()})
