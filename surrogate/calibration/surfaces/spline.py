"""A local volatility fitted to one period after another, through Dupire's forward equation.

In each period the unknowns are the logs of the spline's coefficients. The loss is quadratic within
a quote's tolerance and linear beyond, so that a bad quote does not drag its neighbours, and the
spline's curvature is penalised. The prices' derivatives are stepped beside the prices. Andreasen
and Huge 2011, "Volatility interpolation", fit expiry after expiry in the same way, by one implicit
step each; here the steps are short, so that the fit is of the model itself.
"""

from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares

from pricing_core import Array, SplineSurface
from pricing_core.dates import snap
from pricing_core.models.local import Drops
from pricing_core.surfaces.kernels import splines
from pricing_core.surfaces.spline import MOST_LOCAL_VOLATILITY
from solvers.forward.dupire import Dupire, Span
from surrogate.calibration.surfaces.targets import Targets

LIMITS = (2e-3, MOST_LOCAL_VOLATILITY / 2)
"""The least and the greatest local volatility that a fit may have."""
_LEVEL, _REACH = 3, 7.0
_MOST_KNOTS, _CLOSEST_KNOTS = 24, 0.02
_STIFFNESS, _TAUTNESS = 0.12, 0.25
"""The weights of the curvature and of the slope of the log of the local volatility."""
_REWEIGHTINGS, _LEAST_GAIN, _MOST_STEPS = 3, 2e-3, 40
_SOFTNESS = 0.1
"""A price's residual is in its log, down to this share of its target."""
_SPREAD_OF_A_NORMAL = 1.48
_PATIENCE = 10
"""A quote with no spread has the sharpest tolerance, and is an outlier only at so many of those."""


def fit_spline(targets: Targets, spot: float, drops: Drops) -> tuple[SplineSurface, Array]:
    """The surface, and the targets' prices as the fit's own grid has them."""
    equation, prices = Dupire(_span(targets), _LEVEL, drops), np.empty(len(targets))
    calls, times, knots, volatilities = equation.today(), [0.0], [], []
    for rows in targets.periods():
        period = _Period(equation, calls, times[-1], targets[rows])
        values = period.fitted()
        prices[rows], _, calls = period.solve(*values)
        times.append(float(targets.maturity[rows].max()))
        knots.append(tuple(period.knots.tolist()))
        volatilities.append(tuple(np.exp(values).tolist()))
    surface = SplineSurface(
        times=tuple(times[1:]), knots=tuple(knots), volatilities=tuple(volatilities), spot=spot
    )
    return surface, prices


class _Period:
    """The quotes from `start` to their last expiry, given the `calls` at `start`."""

    def __init__(self, equation: Dupire, calls: Array, start: float, targets: Targets) -> None:
        self._equation, self._calls, self._targets = equation, calls, targets
        logs, totals = np.log(targets.strike), targets.volatility * np.sqrt(targets.maturity)
        deviation = float(totals[np.abs(logs).argmin()])
        places = _knots(np.arcsinh(logs / deviation))
        self.knots, count = deviation * np.sinh(places), len(places)
        self._penalty = _penalty(places)
        order = np.argsort(logs)
        self._guess = np.log(np.interp(self.knots, logs[order], targets.volatility[order]))
        nodes, counts = np.tile(equation.logs, (count, 1)), np.full(count, count)
        each = np.tile(self.knots, (count, 1)), np.eye(count), counts, np.arange(count)
        self._basis = splines(*each, nodes).T.copy()
        dates = np.array(list(map(snap, targets.maturity.tolist())))
        self._stretches = [
            (equation.steps(earlier, later), later, np.flatnonzero(dates == later))
            for earlier, later in equation.stretches(start, dates.tolist())
        ]
        self.solve = lru_cache(2)(self._solve)

    def fitted(self) -> Array:
        """The logs of the coefficients, by least squares that are weighted again and again."""
        targets, bounds = self._targets, np.log(LIMITS)
        values, weights = self._guess.clip(*bounds * 0.99), 1 / targets.tolerance
        outlying = np.where(targets.spread > 0, 1, _PATIENCE)
        for _ in range(_REWEIGHTINGS):
            values = least_squares(
                lambda x, w: np.append(w * self._misses(x)[0], self._penalty @ x),
                values,
                lambda x, w: np.vstack([w[:, None] * self._misses(x)[1], self._penalty]),
                bounds=bounds,
                ftol=_LEAST_GAIN,
                max_nfev=_MOST_STEPS,
                args=(weights,),
            ).x
            misses = np.abs(self._misses(values)[0]) / targets.tolerance
            # Quotes that scatter by more than they admit are trusted by what they show.
            noise = max(_SPREAD_OF_A_NORMAL * float(np.median(misses)), 1.0)
            doubts = noise * np.hypot(1, misses / (noise * outlying)) ** 0.5
            weights = 1 / (doubts * targets.tolerance)
            if (misses < outlying).all() and noise == 1:
                break
        return np.asarray(values)

    def _misses(self, values: Array) -> tuple[Array, Array]:
        """About the prices less their targets, and the derivatives of that."""
        (prices, slopes, _), wanted = self.solve(*values), self._targets.price
        soft = _SOFTNESS * wanted
        misses = wanted * (np.arcsinh(prices / soft) - np.arcsinh(1 / _SOFTNESS))
        return misses, slopes * (wanted / np.hypot(prices, soft))[:, None]

    def _solve(self, *values: float) -> tuple[Array, Array, Array]:
        """The prices, their derivatives as [quote, knot], and the calls at the period's end."""
        coefficients, strikes = np.exp(values), self._targets.strike
        volatility = self._basis @ coefficients
        variances = volatility[None] ** 2
        slopes = 2 * volatility[:, None] * self._basis * coefficients
        calls = np.pad(self._calls, ((0, 0), (0, len(values))))
        table = np.empty((len(strikes), calls.shape[1]))
        for steps, end, rows in self._stretches:
            calls = self._equation.advanced(calls, steps, end, variances, slopes)
            table[rows] = self._equation.at(calls, strikes[rows])
        return table[:, 0] - np.maximum(1 - strikes, 0), table[:, 1:], calls[:, :1]


def _span(targets: Targets) -> Span:
    logs, totals = np.log(targets.strike), targets.volatility * np.sqrt(targets.maturity)
    reach = (_REACH * totals + totals**2 / 2).clip(max=25)
    low, high = np.min(np.minimum(logs, 0) - reach), np.max(np.maximum(logs, 0) + reach)
    return Span(float(low), float(high), float(totals.min()) / 2)


def _knots(places: Array) -> Array:
    """One at each strike or, of many, some that are half even and half at their quantiles."""
    places = np.unique(places)
    if len(places) > _MOST_KNOTS:
        shares = (np.linspace(0, 1, len(places)) + (places - places[0]) / np.ptp(places)) / 2
        places = np.interp(np.linspace(0, 1, _MOST_KNOTS), shares, places)
    kept = places[:1].tolist()
    for place in places[1:].tolist():
        kept += [place] * (place - kept[-1] > _CLOSEST_KNOTS)
    return np.array(kept)


def _penalty(places: Array) -> Array:
    """The rows whose squares sum to the weighted integrals of the slope's and curvature's."""
    gaps = np.diff(places)[:, None]
    slopes = np.diff(np.eye(len(places)), axis=0) / gaps
    curvatures = np.diff(slopes, axis=0) / np.sqrt((gaps[1:] + gaps[:-1]) / 2)
    return np.vstack([_TAUTNESS * np.sqrt(gaps) * slopes, _STIFFNESS * curvatures])
