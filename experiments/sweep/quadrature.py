"""Contracts with a few dates under Black-Scholes, by Gauss quadrature from each date to the last.

It reads the contracts' parameters, and nothing that they declare to the engines. Asians and
lookbacks have two dates, the second of which is Black's formula.
"""

from itertools import pairwise

import numpy as np

from pricing_core import Array, BlackScholes, Contract, Quote
from pricing_core.formulas import black

_REACH, _PANEL, _WIDEST, _POINTS = 8.0, 2.0, 0.25, 8


def by_quadrature(model: BlackScholes, contract: Contract) -> Quote:
    dates = _dates(contract)
    walk = _Walk(model, [0.0, *dates, contract.maturity], _levels(model, contract))
    rule = _note if contract.name == "autocallable" else _knocked
    values = (
        _two_dates(walk, contract, dates) if contract.observation else rule(walk, contract, dates)
    )
    return walk.today(values, dates[0])


class _Walk:
    """Panels in log spot that end on each level, and are short against every step's deviation."""

    def __init__(self, model: BlackScholes, times: list[float], levels: list[float]) -> None:
        self.model, sigma = model, model.volatility
        self._drift = model.rate - model.dividend_yield - sigma**2 / 2
        reach = _REACH * sigma * np.sqrt(times[-1]) + (abs(self._drift) + sigma**2) * times[-1]
        width = (
            _PANEL * sigma * np.sqrt(min(gap for gap in np.diff(times) if gap > 1e-12 * times[-1]))
        )
        width = min(width, _WIDEST)
        cuts = np.log([level / model.spot for level in levels if level])
        edges = np.union1d(np.arange(-reach, reach + width, width), cuts[np.abs(cuts) < reach])
        places, weights = np.polynomial.legendre.leggauss(_POINTS)
        halves = np.diff(edges)[:, None] / 2
        self._logs = (edges[:-1, None] + halves * (1 + places)).ravel()
        self._weights, self.spots = (halves * weights).ravel(), model.spot * np.exp(self._logs)

    def back(self, values: Array, years: float) -> Array:
        """Values are [..., node]."""
        return values @ self._kernel(self._logs[:, None], years)[0].T if years > 0 else values

    def today(self, values: Array, years: float) -> Quote:
        density, distances = self._kernel(0.0, years)
        deviation, spot = self.model.volatility * np.sqrt(years), self.model.spot
        slope = values @ (density * distances) / deviation
        curvature = values @ (density * (distances**2 - 1)) / deviation**2
        return Quote(
            price=values @ density, delta=slope / spot, gamma=(curvature - slope) / spot**2
        )

    def _kernel(self, starts: Array | float, years: float) -> tuple[Array, Array]:
        deviation = self.model.volatility * np.sqrt(years)
        distances = (self._logs - starts - self._drift * years) / deviation
        density = np.exp(-(distances**2) / 2 - self.model.rate * years)
        return density * self._weights / (deviation * np.sqrt(2 * np.pi)), distances


def _dates(contract: Contract) -> list[float]:
    for kind in ("monitoring", "observation", "fixing"):
        if times := getattr(contract, f"{kind}_times", None):
            return list(times)
        if count := getattr(contract, f"{kind}_count", None):
            return [contract.maturity * ((k + 1) / count) for k in range(count)]
    raise ValueError(f"{contract.name} has no dates")


def _levels(model: BlackScholes, contract: Contract) -> list[float]:
    if contract.name == "autocallable":
        shares = contract.autocall_level, contract.coupon_level, contract.protection_level
        return [contract.initial * share for share in shares]
    return [getattr(contract, name, None) for name in ("lower", "upper", "strike", "extremum")]


def _knocked(walk: _Walk, contract: Contract, dates: list[float]) -> Array:
    spots, rebate = walk.spots, getattr(contract, "rebate", 0.0)
    hit = (spots <= (contract.lower or 0)) | (spots >= (contract.upper or np.inf))
    knocks_in, paid = getattr(contract, "knock", "out") == "in", contract.payoff(spots)
    free, waiting = paid, np.full_like(paid, rebate) if knocks_in else paid
    for date, later in reversed(list(pairwise([*dates, contract.maturity]))):
        free, waiting = walk.back(np.array([free, waiting]), later - date)
        waiting = np.where(hit, free if knocks_in else rebate, waiting)
    return waiting


def _note(walk: _Walk, note: Contract, dates: list[float]) -> Array:
    """Values are [coupons missed, node]."""
    performance, missed = walk.spots / note.initial, np.arange(len(dates) + 1)[:, None]
    values = (
        note.notional * np.where(performance >= note.protection_level, 1, performance) + 0 * missed
    )
    for date, later in reversed(list(pairwise([*dates, note.maturity]))):
        values = walk.back(values, later - date)
        values = np.where(performance >= note.autocall_level, note.notional, values)
        coupons = note.notional * note.coupon * (1 + note.memory * missed)
        unpaid = np.roll(values, -1, axis=0)
        values = np.where(performance >= note.coupon_level, coupons + values[0], unpaid)
    return values[0]


def _two_dates(walk: _Walk, contract: Contract, dates: list[float]) -> Array:
    """On the first; the second is the maturity."""
    model, first, years = walk.model, walk.spots, dates[1] - dates[0]
    forward = first * np.exp((model.rate - model.dividend_yield) * years)
    option, strike, sign = contract.option, contract.strike, 1 if contract.option == "call" else -1

    def on_the_last(level: Array) -> Array:
        floored = np.maximum(level, 0)
        return black(option, forward, floored, model.volatility**2 * years) + (sign > 0) * (
            floored - level
        )

    if contract.name == "asian":
        count = contract.past_fixings + 2
        total = contract.past_fixings * (contract.average_so_far or 0) + first
        if strike is None:
            value = on_the_last(total / (count - 1)) * (count - 1) / count
        else:
            value = on_the_last(count * strike - total) / count
    else:
        further = np.maximum if (sign > 0) == (strike is not None) else np.minimum
        seen = further(first, contract.extremum or first)
        seen = further(seen, strike or seen)
        value = on_the_last(seen) + (sign * (seen - strike) if strike else 0)
    return value * np.exp(-model.rate * years)
