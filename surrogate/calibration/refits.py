"""Whether the model would fit far better from another valuation date, spot or rate.

Each in turn is set free beside the model's parameters, on a few of the quotes, taken as Europeans.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy.optimize import least_squares

from pricing_core import Array
from surrogate.calibration.objective import Evaluation, thinned
from surrogate.calibration.options import MarketData, Options
from surrogate.calibration.pricers import ByMethod, as_europeans
from surrogate.common.error_summary import root_mean_square
from surrogate.readers.cells.dates import DAYS_A_YEAR

_GOOD_FIT = 3e-4
"""An RMSE in volatility that leaves nothing to explain."""
_PATTERN = 0.2
"""The correlation of the signs of neighbouring residuals, below which they are noise."""
_TIMES_CLOSER = 3
_MOST_STEPS = 25
_MOST_SPOT_MOVE, _LEAST_SPOT_MOVE, _LEAST_DAYS = 0.2, 0.003, 4
_LEAST_RATE_MOVE = 0.02


def cause(
    solver: ByMethod, fit: Evaluation, dates: bool, forwards: bool, carry_is_given: bool
) -> str | None:
    """A warning of the first input that explains the misfit, if `dates` or `forwards` are in doubt.

    Forwards that parity implied stay as they are when the date moves, and given rates do not.
    """
    options = solver.options
    misses = fit.misses[np.lexsort((options.strike, options.sign, options.maturity))]
    patterned = np.mean(np.sign(misses[1:] * misses[:-1])) > _PATTERN
    if not ((dates or forwards) and patterned and root_mean_square(misses) > _GOOD_FIT):
        return None
    kept = thinned(options)
    if kept.sum() < 2 * len(fit.point) + 4 or not (some := as_europeans(solver.of_rows(kept))):
        return None
    plain, spot = some.options, float(np.median(options.spot))

    def move(moved: Callable[[float], Options], low: float, high: float) -> tuple[float, str]:
        """The move that makes the fit far closer, and by how much; or 0."""
        size, gain = _freed(some, fit.point, moved, (low, high))
        closer = f"{gain:.0f} times as closely" if gain < 100 else "almost exactly"
        return size * (gain > _TIMES_CLOSER), closer

    if dates and np.ptp(plain.maturity) > 0:
        earlier = partial(_earlier, plain, carry_is_given)
        years, closer = move(earlier, -0.9 * plain.maturity.min(), 1.0)
        if (days := abs(DAYS_A_YEAR * years)) > _LEAST_DAYS:
            return (
                f"the valuation date may be wrong: the model fits {closer} from {days:.0f} days "
                f"{'earlier' if years > 0 else 'later'}; check it and the expiries, or else try a "
                "model with another term structure"
            )
    if not forwards:
        return None
    size, closer = move(partial(_at_spot, plain), -_MOST_SPOT_MOVE, _MOST_SPOT_MOVE)
    if abs(size) > _LEAST_SPOT_MOVE:
        return (
            f"the spot of {spot:.6g} may be wrong: the model fits {closer} at "
            f"{spot * np.exp(size):.5g}; check it, or else try a model with another skew"
        )
    size, closer = move(partial(_at_rate, plain), -1.0, 1.0)
    if abs(size) > _LEAST_RATE_MOVE:
        return (
            f"the rate may be wrong: the model fits {closer} at "
            f"{np.median(plain.rate) + size:.1%}; check it and the dividends, or else try a model "
            "with another skew"
        )
    return None


@np.errstate(all="ignore")
def _freed(
    pricer: ByMethod, start: Array, moved: Callable[[float], Options], bounds: tuple[float, float]
) -> tuple[float, float]:
    """The best move, and the RMSE without it over the RMSE with it."""
    quoted, (lows, highs) = pricer.quoted, pricer.space.bounds
    vega = quoted.vega
    at = lru_cache(4)(lambda move: replace(pricer, options=moved(move)))

    def residuals(point: Array) -> Array:
        prices = at(float(point[-1])).prices(point[:-1]).price
        return np.asarray(np.nan_to_num((prices - quoted.price) / vega, nan=1.0))

    def best(first: Array, low: float, high: float) -> Array:
        ends = np.append(lows, low), np.append(highs, high)
        scale = np.append(np.ones(len(lows)), 0.05)
        found = least_squares(
            residuals, first, bounds=ends, x_scale=scale, ftol=1e-3, max_nfev=_MOST_STEPS
        )
        return np.asarray(found.x)

    # The fit may have been driven to a corner that is far from the true parameters.
    start = start.clip(lows, highs)
    ends = (best(np.append(each, 0.0), *bounds) for each in (pricer.space.starts(1)[0], start))
    free = min(ends, key=lambda point: root_mean_square(residuals(point)))
    after = max(root_mean_square(residuals(free)), 1e-12)
    if root_mean_square(residuals(np.append(start, 0.0))) < _TIMES_CLOSER * after:
        return float(free[-1]), 1.0
    # The fit was to all the quotes, in volatility and perhaps with weights, so it is made again.
    held = best(np.append(start, 0.0), -1e-12, 1e-12)
    return float(free[-1]), root_mean_square(residuals(held)) / after


def _earlier(options: Options, same_rates: bool, years: float) -> Options:
    maturity = options.maturity + years
    stretch = 1.0 if same_rates else options.maturity / maturity
    columns = options.spot, options.rate * stretch, options.dividend_yield * stretch
    return _in_markets(replace(options, maturity=maturity), *columns)


def _at_spot(options: Options, move: float) -> Options:
    return _in_markets(options, options.spot * np.exp(move), options.rate, options.dividend_yield)


def _at_rate(options: Options, move: float) -> Options:
    return _in_markets(options, options.spot, options.rate + move, options.dividend_yield)


def _in_markets(options: Options, spot: Array, rate: Array, income: Array) -> Options:
    flat = np.column_stack([spot, rate.clip(-1, 1), income.clip(-1, 1)])
    rows, places = np.unique(flat, axis=0, return_inverse=True)
    return replace(options, market=places, markets=[MarketData(*row) for row in rows.tolist()])
