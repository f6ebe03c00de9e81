"""All the European calls and puts of a local volatility, from one forward solve on each level."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing_core import Contract, Lognormal, Market, Model, Quote, Surface, VanillaPayoff
from pricing_core.arrays import Array
from pricing_core.dates import snap
from pricing_core.implied import Black
from pricing_core.models.local import Drops, Local, LogForward, SurfaceMultiplier
from solvers.accuracy.tolerance import Tolerance
from solvers.forward.dupire import Dupire, Span, Variances

_LEVELS = (1, 2, 4, 8, 16, 32)
_UNEVEN_SHARE = 0.05
"""The share of extrapolation's correction that is counted as error, for what is not smooth."""
_BUMP = 0.1
"""On level 1, the move of the spot for the Greeks, over the width of the mesh's middle."""
_VOLATILITY_TOLERANCE = 1e-5
_LEAST_PRICE = 1e-9
"""Below this share of the forward, a grid's price is too rough to imply a volatility from."""


class Diffusion(NamedTuple):
    """X = spot / forward: its local variances, the times at which those jump, and its dividends."""

    variances: Variances
    jumps: Sequence[float]
    drops: Drops

    @classmethod
    def of(cls, multiplier: SurfaceMultiplier, forward: LogForward) -> "Diffusion":
        def variances(edges: Array, logs: Array) -> Array:
            times = multiplier.surface.typical_times(edges)
            return multiplier(times, logs + forward(times)[:, None])

        return cls(variances, multiplier.surface.times[:-1], forward.drops)

    @classmethod
    def of_surface(cls, surface: Surface, drops: Drops = (), move: float = 0.0) -> "Diffusion":
        """`move` is the log of today's spot over the surface's own."""
        own, moved = (LogForward.of(spot, 0.0, 0.0) for spot in (1.0, math.exp(move)))
        return cls.of(SurfaceMultiplier(surface, own), moved)._replace(drops=drops)

    def span(self, maturities: Array) -> Span:
        jumps = [time for time in self.jumps if maturities.min() < time < maturities.max()]
        return Span.of(self.variances, np.union1d(maturities, jumps))

    def slices(self, equation: Dupire, dates: Sequence[float]) -> Iterator[tuple[float, Array]]:
        """The calls at the nodes on each of `dates`, and on some other dates between."""
        calls, jumps = equation.today(), [time for time in self.jumps if time < max(dates)]
        for start, end in equation.stretches(0.0, [*dates, *jumps]):
            steps = equation.steps(start, end)
            edges = np.append(start, start + steps.lengths.cumsum())
            calls = equation.advanced(calls, steps, end, self.variances(edges, equation.logs))
            yield end, calls

    def calls(self, span: Span, level: int, strikes: Array, maturities: Array) -> Array:
        """E max(X - strike, 0) at each strike and its maturity."""
        times, expiry = np.unique(maturities, return_inverse=True)
        equation, dates = Dupire(span, level, self.drops), np.array(list(map(snap, times.tolist())))
        prices, expiry = np.empty(len(strikes)), dates[expiry]
        for time, calls in self.slices(equation, dates.tolist()):
            rows = np.flatnonzero(expiry == time)
            prices[rows] = equation.at(calls, strikes[rows])[:, 0]
        return prices


def extrapolated(solve: Callable[[int], Array]) -> Iterator[tuple[Array, Array]]:
    """Ever better values by Richardson's extrapolation, each with its errors."""
    coarse, before = solve(_LEVELS[0]), None
    for level in _LEVELS[1:]:
        correction = ((fine := solve(level)) - coarse) / 3
        best = fine + correction
        if before is not None:
            yield best, np.maximum(np.abs(best - before), _UNEVEN_SHARE * np.abs(correction))
        coarse, before = fine, best


def time_values(
    diffusion: Diffusion, strikes: Array, maturities: Array, allowed: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """The option that is out of the money at each strike over the forward, and its error.

    Args:
        allowed: Given those prices, the errors to reach.
    """
    span, intrinsic = diffusion.span(maturities), np.maximum(1 - strikes, 0.0)
    for calls, errors in extrapolated(lambda n: diffusion.calls(span, n, strikes, maturities)):
        if (errors <= allowed(prices := np.maximum(calls - intrinsic, 0.0))).all():
            break
    return prices, errors


def total_variances(surface: Surface, logs: Array, maturities: Array) -> Array:
    """The implied variance times the maturity, at each ln(strike / forward) and its maturity.

    Where an option is all but worthless, the volatility of the last strike that is not is held.
    """
    if not logs.size:
        return np.empty(0)
    diffusion = Diffusion.of_surface(surface)
    strikes = np.exp(logs.clip(*_priced_range(diffusion, maturities)))
    black = Black(np.where(strikes < 1, -1.0, 1.0), np.ones(len(logs)), strikes, maturities)
    guess = np.sqrt(surface.central_total(maturities) / maturities)

    def allowed(prices: Array) -> Array:
        vega = np.nan_to_num(black.vega(black.volatility(prices, guess)))
        return np.maximum(_VOLATILITY_TOLERANCE * vega, _LEAST_PRICE / 10)

    prices, _ = time_values(diffusion, strikes, maturities, allowed)
    return np.asarray(black.volatility(prices, guess) ** 2 * maturities)


def _priced_range(diffusion: Diffusion, maturities: Array) -> Array:
    """At each maturity, the least and greatest ln(strike / forward) with a price to speak of."""
    times, expiry = np.unique(maturities, return_inverse=True)
    equation, ends = Dupire(diffusion.span(times), 4), {}
    for time, calls in diffusion.slices(equation, times.tolist()):
        worth = (calls - equation.today())[:, 0]
        ends[time] = equation.logs[worth >= min(_LEAST_PRICE, worth.max())][[0, -1]]
    return np.array([ends[snap(time)] for time in times.tolist()])[expiry].T


def on_a_surface(model: Model, contracts: Sequence[Contract]) -> list[int]:
    """The places of the contracts that the forward equation prices."""
    local = model.standard_diffusion
    if not (isinstance(local, Local) and local.base == Lognormal((1.0,))):
        return []
    return [
        place
        for place, contract in enumerate(contracts)
        if isinstance(contract.standard_payoff, VanillaPayoff)
        and contract.pays_on_final_spots
        and local.multipliers[0].surface.central_total(contract.maturity) > 0
        and not (model.jumps or _is_exhausted(model, contract.maturity))
    ]


def quotes(
    model: Model, contracts: Sequence[Contract], tolerances: Sequence[Tolerance]
) -> list[Quote | None]:
    """The quote of each call or put, or None if it cannot be brought within its tolerance."""
    payoffs = [VanillaPayoff(*contract.standard_payoff or ()) for contract in contracts]
    strikes = np.array([payoff.strike for payoff in payoffs])
    puts = np.array([payoff.option == "put" for payoff in payoffs])
    maturities = np.array([contract.maturity for contract in contracts])
    times, expiry = np.unique(maturities, return_inverse=True)
    discounts = np.array(list(map(Market.of(model).discount, times.tolist())))[expiry]
    diffusion, spot = _diffusion_of(model)[0], model.spots[0]
    span = diffusion.span(maturities)

    def prices(level: int, spot: float) -> Array:
        diffusion, log_forward = _diffusion_of(model.with_spot(0, spot))
        forwards = np.exp(log_forward(maturities))
        calls = diffusion.calls(span, level, strikes / forwards, maturities)
        return np.asarray(discounts * (forwards * calls - puts * (forwards - strikes)))

    def greeks(level: int) -> Array:
        bump = spot * min(_BUMP * span.width, 0.01) / level
        down, here, up = (prices(level, spot + way * bump) for way in (-1, 0, 1))
        return np.column_stack([here, (up - down) / (2 * bump), (up - 2 * here + down) / bump**2])

    deviations = np.sqrt(_multiplier(model).surface.central_total(maturities)).clip(max=1).tolist()
    allowed = None
    for values, errors in extrapolated(greeks):
        if allowed is None:
            each = zip(tolerances, np.abs(values)[:, None], deviations, strict=True)
            allowed = np.concatenate([one.allowed(*terms) for one, *terms in each])
        if all(met := np.all(errors <= allowed, axis=1).tolist()):
            break
    return [
        Quote(price=max(price, 0.0), error=error, delta=delta, gamma=gamma) if good else None
        for (price, delta, gamma), error, good in zip(
            values.tolist(), errors[:, 0].tolist(), met, strict=True
        )
    ]


def _multiplier(model: Model) -> SurfaceMultiplier:
    local = model.standard_diffusion
    assert isinstance(local, Local)
    return local.multipliers[0]


def _diffusion_of(model: Model) -> tuple[Diffusion, LogForward]:
    market = Market.of(model)
    dividends = model.cash_dividends(math.inf)
    forward = LogForward.of(model.spots[0], market.rate, market.yields[0], dividends)
    return Diffusion.of(_multiplier(model), forward), forward


def _is_exhausted(model: Model, maturity: float) -> bool:
    """Whether dividends take so much of the spot that some paths could not pay them in full."""
    return not sum(cash for _, cash in model.cash_dividends(maturity)) < 0.3 * model.spots[0]
