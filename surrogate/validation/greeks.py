"""A table's Greeks beside the reference's, in whichever of the usual units they are given."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pricing_core import Array, InputError
from pricing_core.ageing import is_undated
from pricing_core.models.ageing import aged_model
from surrogate.pricing.methods import Pair
from surrogate.validation.reference import Reference, doubt
from surrogate.validation.tolerance import has_volatility, with_more_volatility

SHARE_ALLOWED = 0.02
_ESTIMATES = 4
_BUMPS = {"vega": 0.002, "rho": 0.002, "theta": 1 / 365}
_UNITS = {
    "delta": {"for a move of 1": 1.0, "in percent": 100.0},
    "gamma": {"for a move of 1": 1.0, "in percent": 100.0},
    "vega": {"for a move of 1": 1.0, "for a volatility point": 0.01},
    "rho": {"for a move of 1": 1.0, "for a percentage point": 0.01, "for a basis point": 1e-4},
    "theta": {"for a year": 1.0, "for a day of 365": 1 / 365, "for a day of 252": 1 / 252},
}
_MOVES: dict[str, Callable[[float], float]] = {
    "delta": lambda spot: 0.05 * spot,
    "gamma": lambda spot: (0.1 * spot) ** 2 / 2,
    "vega": lambda _: 0.05,
    "rho": lambda _: 0.02,
    "theta": lambda _: 1 / 12,
}
"""A Greek may also be out by what would cost the price's tolerance over a move of this size."""


class JudgedGreek(NamedTuple):
    """Arrays over the rows, in the user's `unit`. They are NaN where one is not known.

    Attributes:
        excess: The error that the reference's own does not explain, over what is allowed.
    """

    name: str
    unit: str
    given: Array
    reference: Array
    excess: Array


def judged_greeks(
    given: Mapping[str, Array], pairs: Sequence[Pair | None], allowed: Array, reference: Reference
) -> Iterator[JudgedGreek]:
    single = {row: p for row, p in enumerate(pairs) if p and len(p[0].spots) == 1}
    spots = np.array(
        [single[row][0].spots[0] if row in single else math.nan for row in range(len(pairs))]
    )
    stated = _stated(single, len(pairs), reference) if given.keys() & {"delta", "gamma"} else {}
    for name, values in given.items():
        true, error = (
            stated[name] if name in stated else _bumped(name, single, len(pairs), reference)
        )
        unit, scale = _unit_of(name, values, true)
        with np.errstate(divide="ignore", invalid="ignore"):
            room = SHARE_ALLOWED * np.abs(true) + allowed / _MOVES[name](spots)  # type: ignore[arg-type]
            excess = (np.abs(values / scale - true) - error) / room
        yield JudgedGreek(name, unit, values, true * scale, excess)


def _unit_of(name: str, given: Array, true: Array) -> tuple[str, float]:
    """The usual unit that is nearest to the ratio of the two columns' sizes."""
    both = np.isfinite(given) & np.isfinite(true)
    ours, theirs = (np.abs(column[both]).sum() for column in (true, given))
    ratio = theirs / ours if ours and theirs else 1.0
    return min(_UNITS[name].items(), key=lambda unit: abs(math.log(ratio / unit[1])))


def _stated(pairs: Mapping[int, Pair], count: int, reference: Reference) -> dict[str, Array]:
    """Delta and gamma, each as [value or error, row]."""
    table = {name: np.full((2, count), math.nan) for name in ("delta", "gamma")}
    for row, priced in zip(pairs, reference.labels(list(pairs.values()), greeks=True), strict=True):
        for name, columns in table.items():
            error: Any = priced.quote.statistics.get(f"{name}_error", 0.0)
            columns[:, row] = getattr(priced.quote, name), _ESTIMATES * error
    return table


def _bumped(name: str, pairs: Mapping[int, Pair], count: int, reference: Reference) -> Array:
    """[value or error, row], by a parabola through the price and two bumps to one side."""
    moved = {}
    for row, pair in pairs.items():
        with suppress(InputError):
            step = min(_BUMPS[name], pair[1].maturity / 50) if name == "theta" else _BUMPS[name]
            if step and (first := _moved(name, pair, step)):
                moved[row] = step, [pair, first, _moved(name, pair, 2 * step)]
    bumped: list[Any] = [pair for _, three in moved.values() for pair in three]
    quotes = [priced.quote for priced in reference.labels(bumped)]
    prices = np.reshape([quote.price for quote in quotes], (-1, 3))
    doubts = np.reshape(list(map(doubt, quotes, bumped)), (-1, 3)).max(axis=1, initial=0)
    steps, table = np.array([step for step, _ in moved.values()]), np.full((2, count), math.nan)
    near, far = np.diff(prices).T / steps
    table[:, list(moved)] = (3 * near - far) / 2, np.abs(near - far) / 2 + doubts / steps
    return table


def _moved(name: str, pair: Pair, step: float) -> Pair | None:
    model, contract = pair
    if name == "vega":
        return (with_more_volatility(model, step), contract) if has_volatility(model) else None
    if name == "rho":
        flat = isinstance(model.rate, float)
        return (replace(model, rate=model.rate + step), contract) if flat else None  # type: ignore[operator]
    if not is_undated(contract) or model.cash_dividends(step):
        return None
    return aged_model(model, step), replace(contract, maturity=contract.maturity - step)
