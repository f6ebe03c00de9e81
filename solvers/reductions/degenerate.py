"""Prices that need no grid: nothing is random, no time is left, or the contract is knocked out."""

import math
from typing import TYPE_CHECKING

import numpy as np

from pricing_core import Average, Contract, Model, Quote
from solvers.reductions.zero_volatility import certain_values
from solvers.results import quotes, surface

if TYPE_CHECKING:
    from xarray import Dataset

_SURFACE_NODES = {1: 401, 2: 101, 3: 21}


def is_averaged_to_zero(model: Model, contract: Contract) -> bool:
    """A geometric average of a spot of 0, whose root no grid could follow."""
    average = contract.observation
    return isinstance(average, Average) and average.geometric and not model.spots[0]


def certain(model: Model, contract: Contract, with_surface: bool) -> tuple[Quote, "Dataset | None"]:
    """The Greeks are differences of the certain price, and NaN on a kink or a jump."""
    start = np.array([factor.start for factor in model.factors])
    assets, size = len(model.spots), contract.size(model)
    bumps = 1e-6 * np.where(start[:assets] > 0, start[:assets], size)
    state = np.tile(start[:, None, None], (1, assets, 3))
    for asset, bump in enumerate(bumps):
        state[asset, asset] += bump * (np.array([0, 1, -1]) if start[asset] else np.arange(3))
    values, errors = certain_values(model, contract, list(state))
    moves = np.array([state[i, i, 1:] - start[i] for i in range(assets)])
    slopes = (values[:, 1:] - values[:, :1]) / moves
    smooth = np.abs(slopes[:, 0] - slopes[:, 1]) <= 1e-3 * (1e-3 + np.abs(slopes).max(axis=1))
    if contract.observation and contract.maturity and not start[0]:
        smooth[:] = False  # the path from the least spot above 0 is random
    if contract.barriers and contract.barriers.touched(contract.triggering_spot(*start[:assets])):
        slopes, smooth = np.zeros_like(slopes), np.ones_like(smooth)
    gamma = np.where(smooth & contract.piecewise_linear, 0.0, math.nan)
    greeks = np.column_stack([values[:, 0], np.where(smooth, slopes.mean(axis=1), math.nan), gamma])
    quote = quotes.from_greeks(greeks, float(errors[0, 0]))
    if not with_surface:
        return quote, None
    count = _SURFACE_NODES[assets]
    nodes = [np.union1d(np.linspace(0, 3 * max(s, size), count), s) for s in start[:assets]]
    nodes += [np.array([level]) for level in start[assets:]]
    grid = certain_values(model, contract, np.meshgrid(*nodes, indexing="ij"))[0]
    return quote, surface.dataset(model, nodes, grid)


def compound_today(
    model: Model, contract: Contract, inner: Quote, values: "Dataset | None"
) -> tuple[Quote, "Dataset | None"]:
    """A compound that expires today is its payoff, of the price of what it is written on."""
    bump = 1e-6 * contract.size(model)
    low, price, high = contract.payoff(inner.price + bump * np.array([-1.0, 0.0, 1.0]))
    slope = round((high - low) / (2 * bump), 6)
    greeks = np.array([[price, slope * np.asarray(inner.delta), slope * np.asarray(inner.gamma)]])
    if values is not None:
        nodes = [values[factor.name].to_numpy() for factor in model.factors]
        values = surface.dataset(model, nodes, contract.payoff(values["value"].to_numpy()))
    statistics = {**inner.statistics, "exercise_boundary": math.nan}
    return quotes.from_greeks(greeks, inner.error, **statistics), values
