"""The integral-equation pricer.

A call is the put with the rate and the yield exchanged, and the spot and the strike: McDonald and
Schroder 1998, "A parity result for American options". A boundary serves every strike.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from pricing_core import Contract, InputError, Model, Quote
from pricing_core.accuracy import warn_of_accuracy, with_warnings
from pricing_core.arrays import Array
from pricing_core.batches import PricesMany, QuoteTable
from pricing_core.checked import Checked
from pricing_core.plain_options import Pair, PlainOptions, plain_options
from pricing_core.rules import Number
from solvers.integral.collocation import collocation
from solvers.integral.put import boundaries, quotes
from solvers.reductions import degenerate

_NODES = (6, 12, 24, 48, 96)
_USUAL_ACCURACY, _ROUNDING = 1e-6, 1e-14
_CERTAIN = 1e-8
"""A smaller deviation counts as 0."""
_SLOPE_REACH = 0.25
"""The standard deviations of the spot over which an error in delta counts as one in price."""
PRICE, DELTA, GAMMA, BOUNDARY, ERROR, NODES = range(6)


@dataclass(frozen=True, kw_only=True)
class IntegralEquation(Checked, PricesMany):
    """American calls and puts under Black-Scholes, by Andersen, Lake and Offengenden's method.

    Attributes:
        tolerance: The absolute error to reach, by doubling the nodes; by default 1e-6 of the
            strike. An `AccuracyWarning` says if it cannot be reached.
    """

    tolerance: Annotated[float, Number(0, above=True)] | None = None

    method = "integral"

    @with_warnings
    def price(self, model: Model, contract: Contract) -> Quote:
        """`statistics` has today's `exercise_boundary`, and the `nodes` that it took."""
        model = self._require(model, contract)
        if not len(options := _random({0: (model, contract)})):
            certain = degenerate.certain(model, contract, with_surface=False)[0]
            return replace(certain, statistics={"nodes": 0, "exercise_boundary": math.nan})
        allowed = self._allowed(options)
        ((_, quote),) = _quotes(options, _options(options, allowed)).items()
        if not math.isfinite(quote.error):
            raise InputError("the exercise boundary did not settle; use FiniteDifference")
        if quote.error > allowed[0]:
            warn_of_accuracy(
                f"the tolerance of {allowed[0]:.2g} was not reached: the estimated error is "
                f"{quote.error:.2g} with the most nodes that can be afforded",
                stacklevel=2,
            )
        return quote

    def _at_once(self, pairs: Mapping[int, Pair]) -> Iterator[QuoteTable]:
        options = _random(pairs)
        allowed = self._allowed(options)
        table = _options(options, allowed)
        met = table[ERROR] <= allowed
        yield _quotes(options[met], table[:, met])

    def _allowed(self, options: PlainOptions) -> Array:
        return np.full(len(options), self.tolerance or _USUAL_ACCURACY * options["strike"])


def _random(pairs: Mapping[int, Pair]) -> PlainOptions:
    options = plain_options(pairs)
    return np.asarray(options[options["variance"] * options["maturity"] > _CERTAIN**2])


def _quotes(options: PlainOptions, table: Array) -> QuoteTable:
    nodes, boundaries = table[NODES].astype(int).tolist(), table[BOUNDARY].tolist()
    statistics = {"nodes": nodes, "exercise_boundary": boundaries}
    return QuoteTable(
        options["place"], table[PRICE], table[ERROR], table[DELTA], table[GAMMA], statistics
    )


def _options(options: PlainOptions, allowed: Array) -> Array:
    """The results as [column, option]."""
    calls = options["sign"] > 0
    terms = np.array([options[name] for name in ("spot", "rate", "dividend_yield", "strike")])
    spot, earned, forgone, unit = np.where(calls, terms[::-1], terms)
    lives = np.array([earned, forgone, np.sqrt(options["variance"]), options["maturity"]]).T.copy()
    spot /= unit
    table = _puts(lives, spot, allowed / unit)
    price, delta, gamma, boundary = table[:ERROR]
    table[DELTA] = np.where(calls, price - spot * delta, delta)
    table[GAMMA] = np.where(calls, spot**2, 1) * gamma / unit
    table[BOUNDARY] = options["strike"] * np.where(calls, 1 / boundary, boundary)
    table[[PRICE, ERROR]] *= unit
    return table


def _puts(lives: Array, spots: Array, allowed: Array) -> Array:
    """The table of puts with a strike of 1. The error is the change since half as many nodes.

    Args:
        lives: The rate, the yield, the volatility and the maturity of each.
    """
    firsts = dict[tuple[float, ...], int]()
    life = np.array([firsts.setdefault(tuple(x), row) for row, x in enumerate(lives.tolist())], int)
    reach = _SLOPE_REACH * spots * np.minimum(lives[:, 2] * np.sqrt(lives[:, 3]), 1)
    table, series = (np.full(shape, math.nan) for shape in ((6, spots.size), (spots.size, 1)))
    rows = np.arange(spots.size)
    for count in _NODES:
        rule, rougher, series = collocation(count), series, np.empty((spots.size, count + 1))
        wanted = list(set(life[rows].tolist()))
        series[wanted] = boundaries(lives[wanted], rule, rougher[wanted])
        finer = quotes(lives[rows], spots[rows], rule, series[life[rows]])
        changes = np.abs(finer - table[:ERROR, rows])
        errors = np.maximum(changes[PRICE], reach[rows] * changes[DELTA]) + _ROUNDING
        table[:ERROR, rows], table[ERROR, rows], table[NODES, rows] = finer, errors, count
        rows = rows[~(errors <= allowed[rows])]
        if not rows.size:
            break
    return table
