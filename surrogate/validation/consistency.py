"""A pricer on its own terms: what its prices owe each other, whatever the true ones are."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pricing_core import Contract, Market, Model
from pricing_core.contracts.payoffs import sign_of
from pricing_core.market import curve_times, ex_dividend
from pricing_core.support import is_vanilla
from surrogate.reporting.shape import inherited_shape
from surrogate.validation.cases import TWIN, Cases, terms_of
from surrogate.validation.search import Gap
from surrogate.validation.tolerance import has_volatility

BOUNDS, MONOTONICITY, CONVEXITY, PARITY, JUMPS = RULES = (
    "no-arbitrage bounds",
    "monotonicity",
    "convexity",
    "put-call parity",
    "jumps",
)
_ORDERED = ("spot", "strike", "volatility", "maturity")


class Trial(NamedTuple):
    """A rule that is tried on some rows. It is broken by `breach` in money, if that is above 0."""

    rule: str
    along: str
    rows: tuple[int, ...]
    breach: float


def trials(cases: Cases, table: pd.DataFrame, gaps: Sequence[Gap]) -> Iterator[Trial]:
    prices, noise = table["price"].tolist(), table["noise"].tolist()
    pairs: Any = cases.pairs
    priced = [row for row, pair in enumerate(pairs) if pair and math.isfinite(prices[row])]
    terms = {row: terms_of(pairs[row]) for row in priced}
    tried = [_jump(table, gap) for gap in gaps]
    for row in (row for row in priced if cases.kinds[row] != TWIN):
        low, high = _bounds(ex_dividend(pairs[row][0]), pairs[row][1])
        if low > -math.inf:
            tried.append(Trial(BOUNDS, "", (row,), max(low - prices[row], prices[row] - high)))
    for name in {name for own in terms.values() for name in own if name.startswith(_ORDERED)}:
        for rows in _differing_in(name, terms):
            values = [terms[row][name] for row in rows]
            tried += _along(name, rows, values, prices, *_shape(name, *pairs[rows[0]]))
    for call, put, *_ in _differing_in("option", terms):
        # A function that gives one price for both prices only the kind in the box.
        ignored = TWIN in (cases.kinds[call], cases.kinds[put]) and _is_one_price(table, call, put)
        if (band := _parity(*pairs[call])) and not ignored:
            spread = prices[call] - prices[put]
            tried.append(Trial(PARITY, "", (call, put), max(band[0] - spread, spread - band[1])))
    for trial in sorted(tried):
        yield trial._replace(breach=trial.breach - sum(noise[row] for row in trial.rows))


def _is_one_price(table: pd.DataFrame, first: int, second: int) -> bool:
    a, b = table.loc[[first, second], "price"]
    return bool(abs(a - b) <= table.loc[[first, second], "noise"].sum())


def _differing_in(name: str, terms: dict[int, dict[str, Any]]) -> Iterator[list[int]]:
    """The rows that are alike but for one parameter, in its order, and with one for each value."""
    groups: dict[Any, dict[Any, int]] = defaultdict(dict)
    for row, own in terms.items():
        if isinstance(own.get(name), float | str):
            groups[tuple(value for key, value in own.items() if key != name)][own[name]] = row
    return ([rows[value] for value in sorted(rows)] for rows in groups.values() if len(rows) > 1)


def _along(
    name: str, rows: list[int], x: list[float], prices: list[float], direction: int, convex: bool
) -> Iterator[Trial]:
    y = [prices[row] for row in rows]
    for i in range(1, len(rows) if direction else 0):
        yield Trial(MONOTONICITY, name, tuple(rows[i - 1 : i + 1]), direction * (y[i - 1] - y[i]))
    for i in range(1, len(rows) - 1 if convex else 0):
        chord = np.interp(x[i], x[i - 1 : i + 2 : 2], y[i - 1 : i + 2 : 2])
        yield Trial(CONVEXITY, name, tuple(rows[i - 1 : i + 2]), y[i] - float(chord))


def _shape(name: str, model: Model, contract: Contract) -> tuple[int, bool]:
    """The direction of the true price in a parameter, or else 0; and whether it is convex."""
    kind, _, asset = name.partition("_")
    if kind == "spot" and (asset.isdigit() or not asset):
        return inherited_shape(model, contract, int(asset or 1) - 1)
    if not is_vanilla(contract):
        return 0, False
    payoff: Any = contract.standard_payoff
    if name == "strike":
        return -round(sign_of(payoff.option)), True
    if name == "maturity":
        return int(contract.american), False
    return int(name == "volatility" and has_volatility(model)), False


def _forwards(model: Model, contract: Contract) -> tuple[float, float] | None:
    """Today's values of the asset and the strike at maturity, for a vanilla in a usual market."""
    payoff: Any = contract.standard_payoff
    years, usual = contract.maturity, model.verified and model.martingale
    if not (usual and is_vanilla(contract)):
        return None
    market = Market.of(model)
    return market.forward(years) * market.discount(years), payoff.strike * market.discount(years)


def _bounds(model: Model, contract: Contract) -> tuple[float, float]:
    low, high = 0.0 if contract.never_negative else -math.inf, math.inf
    if contract.american:
        low = max(low, float(contract.payoff(*np.array([model.spots]).T)[0]))
    if (forwards := _forwards(model, contract)) and not model.cash_dividends(contract.maturity):
        payoff: Any = contract.standard_payoff
        received, paid = forwards if payoff.option == "call" else forwards[::-1]
        at_once = model.spots[0] if payoff.option == "call" else payoff.strike
        low = max(low, received - paid)
        if not contract.exercisable_early:
            high = received
        elif not curve_times(model, contract.maturity):
            high = max(received, at_once)
    return low, high


def _parity(model: Model, call: Contract) -> tuple[float, float] | None:
    """The least and the most of the call less the put."""
    if not (forwards := _forwards(model, call)):
        return None
    payoff: Any = call.standard_payoff
    (asset, cash), spot, years = forwards, model.spots[0], call.maturity
    if not call.exercisable_early:
        return asset - cash, asset - cash
    steady = not (curve_times(model, years) or model.cash_dividends(years))
    earning = asset <= spot and cash <= payoff.strike and not Market.of(model).short_rate
    return (asset - payoff.strike, spot - cash) if steady and earning else None


def _jump(table: pd.DataFrame, gap: Gap) -> Trial:
    """A true price may jump too, as at a date, and so much is forgiven."""
    first, second = table.loc[gap.first], table.loc[gap.second]
    step, true_step = (abs(first[name] - second[name]) for name in ("price", "reference"))
    forgiven = true_step + first["reference_error"] + second["reference_error"]
    return Trial(JUMPS, gap.name, (gap.first, gap.second), float(np.nan_to_num(step - forgiven)))
