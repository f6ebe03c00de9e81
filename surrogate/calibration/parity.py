"""Each expiry's zero rate and yield, from the calls and puts that share a strike.

    call - put = discount (forward - strike) + the call's premium - the put's

The premiums are those of early exercise, at the volatility of the one that is out of the money.
Gauss-Newton steps make each expiry's equations a straight line in its two unknowns. That is fitted
by repeated medians, which half the quotes may be too stale to move (Siegel 1982, "Robust regression
using repeated medians"), and then by least squares on those that lie near it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import siegelslopes

from pricing_core import Array, InputError
from pricing_core.arrays import Indices
from pricing_core.models.dividends import Dividends
from surrogate.calibration.vanillas import MarketData, Vanillas, grouped
from surrogate.calibration.volatilities import premium
from surrogate.readers.cells.dates import DAYS_A_YEAR

_FEWEST_PAIRS, _SOME_PAIRS, _MOST_PAIRS = 3, 6, 40
_REACH = 1.2
"""Pairs are struck within this many standard deviations of the money."""
_ROUNDS, _BUMP = 4, 1e-3
_RATES_APART = 0.004
"""How far one expiry's true rate is likely to be from its neighbours'."""
_MOST_YIELD = 0.99
_WILD_RATE, _LIKELY_RATES = 0.02, (-0.3, 0.7)
_DISCOUNT_NOISE = 1e-3
"""Quotes that lag the spot lean all one way, and no scatter shows that error in a discount."""
_MOST_ERROR = 0.01
"""With a greater standard error in the last discount, the quotes do not settle the rates."""


class Carry(NamedTuple):
    """Arrays of [expiry]. NaN stands for what is not known."""

    times: Array
    rates: Array
    yields: Array


class Forwards(NamedTuple):
    """Arrays of [expiry]. `errors` are the standard errors of the forwards' logs."""

    times: Array
    forwards: Array
    errors: Array


class ParityFit(NamedTuple):
    """Arrays of [expiry], each expiry on its own. `errors` are the standard errors of the rates.

    Attributes:
        misfit: The usual amount by which a pair's equation is out, in price.
    """

    times: Array
    rates: Array
    errors: Array
    forwards: Forwards
    misfit: float

    @property
    def rate(self) -> float:
        """The median of the rates, weighted by their precision."""
        return float(_weighted_median(self.rates, self.errors, np.ones((1, 1)))[0])


def paired(quotes: pd.DataFrame, reach: float = _REACH) -> pd.DataFrame:
    """Each call near the money beside its put, with the columns of both and their `spread`."""
    quotes = quotes.assign(spread=(quotes["ask"] - quotes["bid"]).fillna(0.0))
    keys = ["maturity", "strike"]
    calls, puts = (
        quotes[(quotes["option"] == side) & (quotes["price"] > 0)].drop_duplicates(keys)
        for side in ("call", "put")
    )
    pairs = calls.merge(puts, on=keys, suffixes=("_call", "_put")).sort_values(keys)
    chosen = []
    for _, expiry in pairs.groupby("maturity"):
        if len(expiry) >= _FEWEST_PAIRS:
            gaps = (expiry["price_call"] - expiry["price_put"]).abs().to_numpy()
            order = np.argsort(gaps)
            straddle = (expiry["price_call"] + expiry["price_put"]).to_numpy()[order[:3]]
            width = np.sqrt(np.pi / 2) * np.median(straddle)
            near = np.sort(order[: max(np.sum(gaps < reach * width), _SOME_PAIRS)])
            chosen.append(expiry.iloc[near[:: len(near) // _MOST_PAIRS + 1]])
    return pd.concat(chosen) if chosen else pairs[:0]


def implied(pairs: pd.DataFrame, spot: float, dividends: Dividends, known: Carry) -> Carry:
    """`known` with its gaps filled. An expiry that has no pairs is put between its neighbours."""
    times, expiry = np.unique(pairs["maturity"].to_numpy(), return_inverse=True)
    at = np.searchsorted(known.times, times)
    free = np.isnan(known.rates).any(), np.isnan(known.yields).any()
    carry = np.nan_to_num([known.rates[at], known.yields[at]])
    equations = _Equations(pairs, expiry, spot, dividends)
    if free[0]:
        carry, errors = equations.solved(carry, [0, 1] if free[1] else [0])
        growth, carry[0] = carry[0] - carry[1], _pooled(times, carry[0], errors)
        _check_settled(carry[0], errors, known.times[-1])
        carry[1] = carry[0] - growth if free[1] else carry[1]
    if free[1]:
        carry, _ = equations.solved(carry, [1])
        if np.abs(carry[1]).max() >= _MOST_YIELD:
            days = DAYS_A_YEAR * times[np.abs(carry[1]).argmax()]
            raise InputError(
                f"put-call parity puts the forward of {days:.0f} days too far from the spot of "
                f"{spot:g} for any yield; correct the spot with --set spot=VALUE, give --set "
                "dividends=TIME:AMOUNT, or raise --min-days"
            )
    filled = (
        np.interp(known.times, times, solved) if unknown else given
        for unknown, given, solved in zip(free, (known.rates, known.yields), carry, strict=True)
    )
    return Carry(known.times, *filled)


def rough_forwards(pairs: pd.DataFrame) -> pd.Series:
    """Each expiry's forward, from the strikes at which call and put are nearest in price."""
    gaps = pairs["price_call"] - pairs["price_put"]
    nearest = pairs.assign(gap=gaps.abs(), level=pairs["strike"] + gaps).sort_values("gap")
    return nearest.groupby("maturity").head(_FEWEST_PAIRS).groupby("maturity")["level"].median()


def unconstrained(pairs: pd.DataFrame, spot: float, dividends: Dividends) -> ParityFit:
    """What parity implies with no rate or yield given, and with a spot that may be wrong."""
    times, expiry = np.unique(pairs["maturity"].to_numpy(), return_inverse=True)
    first, reach = rough_forwards(pairs).iloc[0], np.exp(0.005 + _LIKELY_RATES[1] * times[0])
    if not dividends and first > 0:
        spot = float(np.clip(spot, first / reach, first * reach))
    equations = _Equations(pairs, expiry, spot, dividends)
    carry, errors = equations.solved(np.zeros((2, len(times))), [0, 1])
    forwards, gaps, weights = equations.outcome(carry)
    groups = grouped(expiry)
    scatter = np.array([np.median(gaps[rows]) / np.sqrt(len(rows)) for rows in groups])
    forwards = forwards[[rows[0] for rows in groups]]
    best = np.argsort(gaps * weights)[: int(np.ceil(0.8 * len(gaps)))]  # the rest may be stale
    misfit = float(np.average(gaps[best], weights=weights[best]))
    errors = np.hypot(errors, _DISCOUNT_NOISE / times)
    return ParityFit(
        times, carry[0], errors, Forwards(times, forwards, 2 * scatter / forwards), misfit
    )


class _Equations:
    """The equation of each pair. A carry is [rate and then yield, expiry]."""

    def __init__(
        self, pairs: pd.DataFrame, expiry: Indices, spot: float, dividends: Dividends
    ) -> None:
        self._spot, self._dividends, self._expiry = spot, dividends, expiry
        strike, maturity = (np.tile(pairs[name].to_numpy(), 2) for name in ("strike", "maturity"))
        american = (pairs[["exercise_call", "exercise_put"]] == "american").to_numpy().T.ravel()
        sign = np.repeat([1.0, -1.0], len(pairs))
        self._options = Vanillas(sign, strike, maturity, american, np.tile(expiry, 2), ())
        self._prices = pairs[["price_call", "price_put"]].to_numpy().T
        spreads = np.hypot(pairs["spread_call"], pairs["spread_put"]).to_numpy()
        self._weights = 1 / (spreads + (np.median(spreads) or 1.0) / 2)
        self._premiums = np.zeros_like(self._prices)

    def solved(self, carry: Array, unknowns: list[int]) -> tuple[Array, Array]:
        """The carry that fits best, and the standard error of its first unknown."""
        carry, errors = carry.copy(), np.zeros(carry.shape[1])
        for _ in range(_ROUNDS):
            volatility = self._volatility(carry)
            gaps, self._premiums = self._gaps(carry, volatility)
            bumped = (
                self._gaps(carry + _BUMP * np.eye(2)[:, [k]], volatility)[0] for k in unknowns
            )
            slopes = np.column_stack([(gaps - moved) / _BUMP for moved in bumped])
            for expiry, rows in enumerate(grouped(self._expiry)):
                step, errors[expiry] = _robustly(slopes[rows], gaps[rows], self._weights[rows])
                carry[unknowns, expiry] += step
            carry = carry.clip(-_MOST_YIELD, _MOST_YIELD)
        return carry, errors

    def outcome(self, carry: Array) -> tuple[Array, Array, Array]:
        """For each pair: its forward, what its equation is out by, and its weight."""
        gaps, _ = self._gaps(carry, self._volatility(carry))
        return self._at(carry).forward[: len(gaps)], np.abs(gaps), self._weights

    def _at(self, carry: Array) -> Vanillas:
        markets = [MarketData(self._spot, r, q, self._dividends) for r, q in carry.T.tolist()]
        return replace(self._options, markets=markets)

    def _volatility(self, carry: Array) -> Array:
        europeans = (self._prices - self._premiums).ravel()
        calls, puts = self._at(carry).black.volatility(europeans).reshape(2, -1)
        cheaper = np.where(self._prices[0] < self._prices[1], calls, puts)
        usual = np.median(cheaper[cheaper > 0]) if (cheaper > 0).any() else 0.3
        return np.tile(np.where(cheaper > 0, cheaper, usual), 2)

    def _gaps(self, carry: Array, volatility: Array) -> tuple[Array, Array]:
        """What each equation is out by, and the premiums of the calls and the puts."""
        options = self._at(carry)
        premiums = premium(options, volatility).reshape(2, -1)
        calls, puts = self._prices - premiums - options.black.intrinsic.reshape(2, -1)
        return calls - puts, premiums


def _robustly(slopes: Array, gaps: Array, weights: Array) -> tuple[Array, float]:
    """The step that closes most of the gaps, and the standard error of its first part."""
    last = np.where(slopes[:, -1] == 0, np.inf, slopes[:, -1])
    step = np.array([np.median(gaps / last)])
    if slopes.shape[1] > 1 and np.ptp(slopes[:, 0] / last) > 0:
        step = np.array(siegelslopes(gaps / last, slopes[:, 0] / last))
    residuals = np.abs(gaps - slopes @ np.resize(step, slopes.shape[1])) * weights
    near = residuals <= max(5 * np.median(residuals), np.sort(residuals)[_FEWEST_PAIRS - 1])
    design, wanted = slopes[near] * weights[near, None], gaps[near] * weights[near]
    step = np.linalg.lstsq(design, wanted)[0]
    scatter = np.sum((wanted - design @ step) ** 2) / (near.sum() - len(step))
    # Those that were kept agree better than chance would have them.
    scatter = max(
        scatter,
        (1.5 * np.median(residuals)) ** 2,
        np.mean(residuals**2) * (len(gaps) < _SOME_PAIRS),
    )
    return step.astype(float), float(np.sqrt(scatter * np.linalg.pinv(design.T @ design)[0, 0]))


def _check_settled(rates: Array, errors: Array, longest: float) -> None:
    if not errors.min() * longest < _MOST_ERROR:
        raise InputError(
            f"put-call parity leaves its rates in doubt by {errors.min():.1%}, as the calls and "
            "puts are not quoted closely enough; give --set rate=VALUE or --curve FILE"
        )
    if not _LIKELY_RATES[0] < rates.min() <= rates.max() < _LIKELY_RATES[1]:
        raise InputError(
            f"put-call parity gives rates of {rates.min():.0%} to {rates.max():.0%}; check that "
            "prices and strikes are in one currency and for one share, or give --set rate=VALUE"
        )


def _pooled(times: Array, rates: Array, errors: Array) -> Array:
    """Each rate drawn toward its neighbours', by as much as its own is uncertain.

    A week's discount is too near 1 to show a rate, and a whole expiry may be stale.
    """
    usual = _weighted_median(rates, errors, 1 / (1 + np.log(times[:, None] / times) ** 2))
    trust = _RATES_APART**2 / (_RATES_APART**2 + 9 * errors**2)
    trust[np.abs(rates - usual) > _WILD_RATE] = 0.0
    return np.asarray(usual + trust * (rates - usual))


def _weighted_median(rates: Array, errors: Array, nearness: Array) -> Array:
    """For each row of `nearness`, the median of the rates, weighted by that and their precision."""
    order = np.argsort(rates)
    shares = np.cumsum((nearness / (errors**2 + (_RATES_APART / 10) ** 2))[:, order], axis=1)
    return np.asarray(rates[order][np.argmax(shares >= shares[:, -1:] / 2, axis=1)])
