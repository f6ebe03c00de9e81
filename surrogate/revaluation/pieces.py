"""A position's scenarios, sorted by what is left of its contract in them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing_core import Array
from surrogate.revaluation.ageing import Remainder, regimes, remainder
from surrogate.revaluation.exposure import Exposure, State
from surrogate.revaluation.scenarios import ELAPSED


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

    @property
    def spots(self) -> list[Array]:
        return self.exposure.spots(self.state)

    def remainder(self, place: int = 0) -> Remainder:
        """At the earliest of its times, and with the spots of the scenario at `place`."""
        contract, spots = self.exposure.position.contract, self.spots
        assert contract is not None
        years = float(self.state[ELAPSED].min())
        return remainder(contract, years, [float(spot[place]) for spot in spots])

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
    numbers = 2 * regimes(model, contract, state[ELAPSED], exposure.spots(state))
    numbers += exposure.outlying(state)
    found = np.flatnonzero(np.bincount(numbers)).tolist()
    for regime in found:
        rows = np.flatnonzero(numbers == regime) if len(found) > 1 else slice(None)
        yield Piece(exposure, regime, rows, {name: levels[rows] for name, levels in state.items()})
