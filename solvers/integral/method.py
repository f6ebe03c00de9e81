"""The integral-equation pricer.

A call is the put with the rate and the yield exchanged, and the spot and the strike: McDonald and
Schroder 1998, "A parity result for American options". A boundary serves every strike.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from pricing_core import Contract, InputError, Model, Quote, forward_rate
from pricing_core.accuracy import warn_of_accuracy, with_warnings
from pricing_core.arrays import Array
from pricing_core.batches import Batch, as_list
from pricing_core.checked import Checked
from pricing_core.rules import Number
from pricing_core.support import require
from solvers.integral.collocation import collocation
from solvers.integral.put import Economy, boundaries, quotes
from solvers.reductions import degenerate

if TYPE_CHECKING:
    from xarray import Dataset

_NODES = (6, 12, 24, 48, 96)
_USUAL_ACCURACY, _ROUNDING = 1e-6, 1e-14
_CERTAIN = 1e-8
"""A smaller deviation counts as 0."""
_SLOPE_REACH = 0.25
"""The standard deviations of the spot over which an error in delta counts as one in price."""
_COLUMNS = ("price", "delta", "gamma", "exercise_boundary", "error", "nodes")
PRICE, DELTA, GAMMA, BOUNDARY, ERROR, NODES = range(len(_COLUMNS))


@dataclass(frozen=True, kw_only=True)
class IntegralEquation(Checked):
    """American calls and puts under Black-Scholes, by Andersen, Lake and Offengenden's method.

    Attributes:
        tolerance: The absolute error to reach, by doubling the nodes; by default 1e-6 of the
            strike. An `AccuracyWarning` says if it cannot be reached.
    """

    tolerance: Annotated[float, Number(0, above=True)] | None = None

    @with_warnings
    def price(self, model: Model, contract: Contract) -> Quote:
        """`statistics` has today's `exercise_boundary`, and the `nodes` that it took."""
        model = require("integral", model, contract)
        columns = dict(zip(_COLUMNS, self._table(model, [contract])[:, 0].tolist(), strict=True))
        statistics = {
            "nodes": int(columns.pop("nodes")),
            _COLUMNS[BOUNDARY]: columns.pop(_COLUMNS[BOUNDARY]),
        }
        known: dict[str, Any] = columns
        return Quote(**known, statistics=statistics)

    def price_many(self, model: Model, contracts: Iterable[Contract]) -> "Dataset":
        """`price`, `error`, `delta` and `gamma` over `contract`. A maturity has one boundary."""
        contracts = as_list(model, contracts)
        model = require("integral", model, *contracts)
        table, batch = self._table(model, contracts), Batch(model, len(contracts))
        batch.put_rows(slice(None), **{_COLUMNS[i]: table[i] for i in (PRICE, DELTA, GAMMA, ERROR)})
        return batch.dataset()

    def _table(self, model: Any, contracts: Sequence[Any]) -> Array:
        """The results as [column, contract]."""
        table, sides = np.empty((len(_COLUMNS), len(contracts))), dict[str, list[int]]()
        payoffs = [contract.standard_payoff for contract in contracts]
        strikes = np.array([payoff.strike for payoff in payoffs], float)
        maturities = np.array([contract.maturity for contract in contracts])
        for row, (payoff, contract) in enumerate(zip(payoffs, contracts, strict=True)):
            deviation = model.standard_diffusion.volatilities[0] * math.sqrt(contract.maturity)
            if deviation > _CERTAIN and model.spots[0] and payoff.strike:
                sides.setdefault(payoff.option, []).append(row)
            else:
                quote: Any = degenerate.certain(model, contract, with_surface=False)[0]
                table[:, row] = quote.price, quote.delta, quote.gamma, math.nan, quote.error, 0
        allowed = np.full(len(strikes), self.tolerance or _USUAL_ACCURACY * strikes)
        for option, rows in sides.items():
            table[:, rows] = _options(option, model, strikes[rows], maturities[rows], allowed[rows])
            _check(table[:, rows], allowed[rows])
        return table


def _options(option: str, model: Any, strikes: Array, maturities: Array, allowed: Array) -> Array:
    (spot,), (volatility,) = model.spots, model.standard_diffusion.volatilities
    rate, dividend_yield = forward_rate(model.rate, 0.0), forward_rate(model.dividend_yield, 0.0)
    if option == "put":
        economy = Economy(rate, dividend_yield, volatility)
        table = _puts(economy, spot / strikes, maturities, allowed / strikes)
        table[[PRICE, BOUNDARY, ERROR]] *= strikes
        table[GAMMA] /= strikes
        return table
    mirrored = strikes / spot
    table = _puts(Economy(dividend_yield, rate, volatility), mirrored, maturities, allowed / spot)
    table[DELTA] = table[PRICE] - mirrored * table[DELTA]
    table[GAMMA] *= mirrored**2 / spot
    table[BOUNDARY] = strikes / table[BOUNDARY]
    table[[PRICE, ERROR]] *= spot
    return table


def _puts(economy: Economy, spots: Array, maturities: Array, allowed: Array) -> Array:
    """The table of puts with a strike of 1. The error is the change since half as many nodes."""
    lives, life = np.unique(maturities, return_inverse=True)
    reach = _SLOPE_REACH * spots * np.minimum(economy.volatility * np.sqrt(maturities), 1)
    table, series = (
        np.full((len(_COLUMNS), spots.size), math.nan),
        np.full((lives.size, 1), math.nan),
    )
    rows, wanted = np.arange(spots.size), np.arange(lives.size)
    for count in _NODES:
        rule, rougher, series = collocation(count), series, np.empty((lives.size, count + 1))
        series[wanted] = boundaries(economy, lives[wanted], rule, rougher[wanted])
        finer = quotes(economy, spots[rows], maturities[rows], rule, series[life[rows]])
        changes = np.abs(finer - table[:ERROR, rows])
        errors = np.maximum(changes[PRICE], reach[rows] * changes[DELTA]) + _ROUNDING
        table[:ERROR, rows], table[ERROR, rows], table[NODES, rows] = finer, errors, count
        rows = rows[~(errors <= allowed[rows])]
        if not rows.size:
            break
        wanted = np.unique(life[rows])
    return table


def _check(table: Array, allowed: Array) -> None:
    if not np.isfinite(table[ERROR]).all():
        raise InputError("the exercise boundary did not settle; use FiniteDifference")
    if (excess := table[ERROR] / allowed).max() > 1:
        warn_of_accuracy(
            f"the tolerance of {allowed[excess.argmax()]:.2g} was not reached: the estimated error "
            f"is {table[ERROR, excess.argmax()]:.2g} with the most nodes that can be afforded",
            stacklevel=4,
        )
