"""A saved surrogate, where it covers a trade."""

from typing import Any

import numpy as np

from pricing_core import Array, InputError
from surrogate.portfolio.ageing import is_undated
from surrogate.portfolio.buckets import Piece
from surrogate.portfolio.model_ageing import aged_model
from surrogate.portfolio.risk_factors import State, moved, point_at
from surrogate.prediction.fitted import Surrogate
from surrogate.readers.scenarios.table import ELAPSED


class BySaved:
    """Prices what is live in one piece. `InputError` says why it cannot."""

    def __init__(self, fitted: Surrogate, piece: Piece) -> None:
        self._fitted, state = fitted, piece.ex_dividend
        self._since, contract = float(state[ELAPSED].min()), piece.remainder().live
        assert contract is not None
        model = moved(piece.exposure.position.model, point_at(state, 0))
        model = aged_model(model, self._since)
        self._given = fitted.point_of(model, contract)
        self._varying = [name for name, levels in state.items() if np.ptp(levels)]
        dated = not is_undated(contract) or model.cash_dividends(contract.horizon)
        if piece.follows_spot or (ELAPSED in self._varying and dated):
            raise InputError("the trade's dates or fixings differ from scenario to scenario")
        for name in set(self._varying) - {ELAPSED}:
            if not isinstance(self._given.get(name), float):
                raise InputError(f"it has no one input for the moves of {name}")
        ends = [end(state[n]) for n in self._varying for end in (np.argmin, np.argmax)]
        for rows in (
            [0, *map(int, ends)],
            slice(None),
        ):  # a refusal is slow to explain, so try a few first
            inputs = self._inputs({name: levels[rows] for name, levels in state.items()})
            if reason := next(filter(None, np.ravel(fitted.faults(**inputs))), None):
                raise InputError(reason)

    def __call__(self, state: State) -> tuple[Array, Array]:
        found = self._fitted.price_with_bound(workers=1, **self._inputs(state))
        price, bound = (np.broadcast_to(each, len(state[ELAPSED])) for each in found)
        return price, bound

    def _inputs(self, state: State) -> dict[str, Any]:
        inputs = self._given | {name: state[name] for name in self._varying}
        if ELAPSED in inputs:
            inputs["maturity"] = inputs["maturity"] - (inputs.pop(ELAPSED) - self._since)
        return inputs
