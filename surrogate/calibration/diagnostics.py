"""Warnings that a spot, a rate, a date or the sides are wrong, from what the quotes show.

Where they cannot show it, each input in turn is set free beside the model's parameters, on a few of
the quotes, to see whether the model then fits far better.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from pricing_core import Array, Curve
from surrogate.calibration.inference import by_smoothness
from surrogate.calibration.parity import Forwards, ParityFit
from surrogate.calibration.pricers import MethodPricer
from surrogate.calibration.search import Evaluation, thinned
from surrogate.calibration.vanillas import Vanillas, grouped
from surrogate.calibration.volatilities import Quoted
from surrogate.common.error_summary import root_mean_square
from surrogate.common.wording import plural
from surrogate.readers.cells.dates import DAYS_A_YEAR
from surrogate.readers.quotes.reading import Listing

_STANDARD_ERRORS = 4
_FORWARDS_APART = 0.003
"""This is in their logs. A spot and its options that are quoted minutes apart differ by less."""
_RATES_APART, _HIGH_RATE = 0.02, 0.2
_SPOTS_APART = 0.01
_USUAL_YIELDS = (-0.03, 0.1)
_SHORTEST_PERIOD = 0.2
"""Over fewer years than this, a forward rate is mostly the noise of the two zero rates."""
_FEWEST_STEPS, _MOSTLY = 4, 0.8
_VOLATILITIES_APART, _DAYS_APART = 0.05, 4
_GOOD_FIT = 3e-4
"""An RMSE in volatility that leaves nothing to explain."""
_PATTERN = 0.2
"""The correlation of the signs of neighbouring residuals, below which they are noise."""
_TIMES_CLOSER, _MOST_STEPS, _MOST_SPOT_MOVE = 3, 25, 0.2


def first_unread(quotes: pd.DataFrame) -> str | None:
    """The row and the fault of the first quote that cannot be read, if there is one."""
    faults = quotes[quotes["status"] == "unreadable"]
    return f"in row {faults['row'].iloc[0]}, {faults['fault'].iloc[0]}" if len(faults) else None


def of_unread_rows(quotes: pd.DataFrame) -> Iterator[str]:
    if count := int((quotes["status"] == "unreadable").sum()):
        yield f"{plural(count, 'quote')} cannot be read; {first_unread(quotes)}"


def of_sides(quotes: pd.DataFrame) -> Iterator[str]:
    """A call's price falls as its strike rises, and a put's rises."""
    priced = quotes[quotes["price"] > 0]
    signs = np.where(priced["option"] == "call", 1, -1)
    strikes, times, spots, prices = (
        priced[name].to_numpy(float) for name in ("strike", "maturity", "spot", "price")
    )
    order = np.lexsort((strikes / spots, times, signs))
    neighbours = (np.diff(times[order]) == 0) & (np.diff(signs[order]) == 0)
    neighbours &= np.diff((strikes / spots)[order]) > 0
    steps = (np.sign(np.diff((prices / spots)[order])) * signs[order][1:])[neighbours]
    if (wrong := np.sum(steps > 0)) >= max(_FEWEST_STEPS, _MOSTLY * np.sum(steps != 0)):
        yield (
            f"calls and puts look swapped: at {wrong:,} of {len(steps):,} steps up in strike, a "
            "call gets dearer or a put cheaper; check which is which"
        )


def of_copies(quotes: pd.DataFrame) -> Iterator[str]:
    """A chain has one quote for each option."""
    repeats = quotes.duplicated(["option", "strike", "maturity", "exercise"])
    if 10 * repeats.sum() > len(quotes):
        yield (
            f"{repeats.sum():,} quotes are of an option that an earlier row has at another price, "
            "so it may hold several times, exchanges or products; keep one, as each counts as "
            "independent evidence"
        )


def check_market(
    listing: Listing,
    live: pd.DataFrame,
    options: Vanillas,
    parity: ParityFit | None,
    curve: Curve | None,
    warnings: list[str],
) -> bool:
    """Warn of a market that the quotes contradict, and say whether they showed their forwards."""
    has_rate = bool(curve) or listing.gives("rate")
    pays = listing.gives("dividend_yield", "dividends")
    wrong_rate = list(_of_rates(options, parity)) if parity and has_rate else []
    warnings += wrong_rate or _of_forward_rates(options, implied=not has_rate)
    if pays and listing.gives("forward"):
        stated = live.groupby("maturity")["forward"].median().dropna()
        column = Forwards(stated.index.to_numpy(), stated.to_numpy(), np.zeros(len(stated)))
        warnings += _of_forwards(options, column, "its own column puts")
    if wrong_rate:
        return True
    if parity:
        warnings += () if pays or listing.gives("forward") else _of_implied_yields(options)
        warnings += _of_forwards(options, parity.forwards, "put-call parity puts")
        return True
    if shown := by_smoothness(options, live["price"].to_numpy(float)):
        warnings += _of_forwards(options, shown, "the smiles of calls and puts meet only with")
    elif abs(rate := float(np.median(options.rate))) > _HIGH_RATE:  # it may be in percent
        warnings.append(
            f"the rate is {rate:.0%}, and no pair of quotes confirms it; check it and its unit"
        )
    return shown is not None


def _of_rates(options: Vanillas, parity: ParityFit) -> Iterator[str]:
    """The rates that are used, against parity's at the expiry that shows its own best."""
    best = int(np.argmin(parity.errors))
    used = _at(options, options.rate, parity.times)
    apart = np.abs(parity.rates - used) > _RATES_APART + _STANDARD_ERRORS * parity.errors
    if apart[best] and abs(parity.rate - used[best]) > _RATES_APART:
        cause = ""
        if used[best] > 20 * abs(parity.rate):
            cause = "; if it is in percent, title it 'rate (%)'"
        if parity.rate < used[best] < _HIGH_RATE and not options.american.any():
            cause += "; if the options are American, give --set exercise=american"
        yield (
            f"the rate is {used[best]:.2%}, but put-call parity says {parity.rates[best]:.2%}; "
            f"correct it, or leave it out for parity to imply{cause}"
        )


def _of_forwards(options: Vanillas, shown: Forwards, source: str) -> Iterator[str]:
    """A gap that all expiries share is the spot's, and one that grows with time is the carry's."""
    used = _at(options, options.forward, shown.times)
    gaps, spot = np.log(shown.forwards / used), float(np.median(options.spot))
    apart = np.abs(gaps) > _FORWARDS_APART + _STANDARD_ERRORS * shown.errors
    if 3 * apart.sum() < len(gaps):
        return
    first = int(np.argmax(apart))
    seen = (
        f"{source} the forward of {DAYS_A_YEAR * shown.times[first]:.0f} days at "
        f"{shown.forwards[first]:.6g}, but it is fitted at {used[first]:.6g}"
    )
    if len(gaps) == 1:
        yield f"{seen}; check the spot, the rate, the dividends and the date"
        return
    carry, shared = np.polyfit(shown.times, gaps, 1, w=1 / (shown.errors + _FORWARDS_APART / 3))
    if abs(shared) > max(_FORWARDS_APART, abs(carry) * shown.times[0]):
        # A wrong date moves every forward too, by the carry over the days that it is out.
        small = abs(shared) < abs(np.log(used[-1] / spot)) / shown.times[-1] * _SHORTEST_PERIOD
        date = "; or else the valuation date is wrong" * bool(small)
        yield f"the spot of {spot:.6g} looks wrong: {seen}; {_spot_remedy(spot, shared)}{date}"
    else:
        yield (
            f"the rate or the dividends look wrong: {seen}, as if the rate less the yield were "
            f"{abs(carry):.1%} {'higher' if carry > 0 else 'lower'}; correct them"
        )


def _of_implied_yields(options: Vanillas) -> Iterator[str]:
    """Yields that parity implies take up a wrong spot, as a lump before the first expiry."""
    times, spot = np.unique(options.maturity)[[0, -1]], float(np.median(options.spot))
    yields = _at(options, options.dividend_yield, times)
    usual = np.clip(yields[0], *_USUAL_YIELDS)
    if times[-1] > 2 * times[0]:
        usual = (yields[-1] * times[-1] - yields[0] * times[0]) / (times[-1] - times[0])
    if abs(lump := (usual - yields[0]) * times[0]) > _SPOTS_APART:
        yield (
            f"the spot of {spot:.6g} looks wrong: put-call parity needs a yield of "
            f"{yields[0]:.0%} over the first {DAYS_A_YEAR * times[0]:.0f} days; "
            f"{_spot_remedy(spot, lump)}"
        )


def _of_forward_rates(options: Vanillas, implied: bool) -> Iterator[str]:
    """A curve's forward rates change little from one period to the next."""
    times = np.unique(options.maturity)
    if 2 * len(times) > len(options):  # each quote has a rate of its own
        return
    knots = [0.0]
    for time in times.tolist():
        knots += [time] * (time - knots[-1] >= _SHORTEST_PERIOD)
    accruals = knots[1:] * _at(options, options.rate, np.array(knots[1:]))
    periods = zip(pairwise(knots), np.diff([0, *accruals]) / np.diff(knots), strict=True)
    jumps = [(abs(after[1] - before[1]), before, after) for before, after in pairwise(periods)]
    if jumps and max(jumps)[0] > _RATES_APART:
        _, (_, before), ((start, end), after) = max(jumps)
        remedy = "those expiries' quotes settle it poorly, so give --curve FILE"
        yield (
            f"the rates {'that parity implies ' * implied}have a forward rate of {after:.1%} from "
            f"{DAYS_A_YEAR * start:.0f} to {DAYS_A_YEAR * end:.0f} days, beside {before:.1%} just "
            f"before; {remedy if implied else 'check them and their unit'}"
        )


def of_the_date(quoted: Quoted, vendors: Array) -> Iterator[str]:
    """A price fixes total variance, so another volatility for it means another time to expiry."""
    options, shifts = quoted.options, []
    ratios: list[float] = []
    for rows in grouped(options.maturity):
        rows = rows[(vendors[rows] > 0) & (vendors[rows] != quoted.volatility[rows])]
        rows = rows[np.argsort(np.abs(np.log(options.strike[rows] / options.forward[rows])))[:6]]
        if len(rows) > 1 and len(ratios) < 4:
            ratios.append(np.median(quoted.volatility[rows] / vendors[rows]))
            shifts.append(DAYS_A_YEAR * options.maturity[rows[0]] * (ratios[-1] ** 2 - 1))
    if not ratios or abs(ratios[0] - 1) < _VOLATILITIES_APART * (1 if len(ratios) > 1 else 2):
        return
    days = float(np.median(shifts))
    if abs(days) > _DAYS_APART and np.abs(np.divide(shifts, days) - 1).max() < 0.5:
        yield (
            "the valuation date looks wrong: the file's own implied volatilities are those of "
            f"{abs(days):.0f} days {'earlier' if days > 0 else 'later'}; check it and the expiries"
        )


def of_the_misfit(
    solver: MethodPricer, fit: Evaluation, dates: bool, forwards: bool, carry_is_implied: bool
) -> str | None:
    """A warning of the first input that explains the misfit, of the `dates` or the `forwards`.

    Forwards that parity implied stay as they are when the date moves, and given rates do not.
    """
    options = solver.quoted.options
    gaps = fit.gaps[np.lexsort((options.strike, options.sign, options.maturity))]
    patterned = np.mean(np.sign(gaps[1:] * gaps[:-1])) > _PATTERN
    if not ((dates or forwards) and patterned and root_mean_square(gaps) > _GOOD_FIT):
        return None
    kept = thinned(options)
    if kept.sum() < 2 * len(fit.point) + 4 or not (some := solver.of_rows(kept).as_europeans()):
        return None
    plain, spot = some.quoted.options, float(np.median(options.spot))

    def moved(years: float = 0.0, log_spot: float = 0.0, rate: float = 0.0) -> Vanillas:
        longer = replace(plain, maturity=plain.maturity + years)
        stretch = plain.maturity / longer.maturity if carry_is_implied else 1.0
        rates = plain.rate * stretch + rate, plain.dividend_yield * stretch
        return longer.in_flat_markets(plain.spot * np.exp(log_spot), *rates)

    def best_move(name: str, low: float, high: float) -> tuple[float, str]:
        """The move that makes the fit far closer, and by how much; or 0."""
        size, ratio = _freed(some, fit.point, lambda move: moved(**{name: move}), (low, high))
        closer = f"{ratio:.0f} times as closely" if ratio < 100 else "almost exactly"
        return size * (ratio > _TIMES_CLOSER), closer

    if dates and np.ptp(plain.maturity) > 0:
        years, closer = best_move("years", -0.9 * plain.maturity.min(), 1.0)
        if (days := abs(DAYS_A_YEAR * years)) > _DAYS_APART:
            return (
                f"the valuation date may be wrong: the model fits {closer} from {days:.0f} days "
                f"{'earlier' if years > 0 else 'later'}; check it and the expiries, or else try a "
                "model with another term structure"
            )
    if not forwards:
        return None
    size, closer = best_move("log_spot", -_MOST_SPOT_MOVE, _MOST_SPOT_MOVE)
    if abs(size) > _FORWARDS_APART:
        return (
            f"the spot of {spot:.6g} may be wrong: the model fits {closer} at "
            f"{spot * np.exp(size):.5g}; check it, or else try a model with another skew"
        )
    size, closer = best_move("rate", -1.0, 1.0)
    if abs(size) > _RATES_APART:
        return (
            f"the rate may be wrong: the model fits {closer} at "
            f"{np.median(plain.rate) + size:.1%}; check it and the dividends, or else try a model "
            "with another skew"
        )
    return None


@np.errstate(all="ignore")
def _freed(
    pricer: MethodPricer,
    start: Array,
    moved: Callable[[float], Vanillas],
    bounds: tuple[float, float],
) -> tuple[float, float]:
    """The best move, and the RMSE without it over the RMSE with it."""
    quoted, (lows, highs) = pricer.quoted, pricer.transform.bounds
    vega = quoted.vega
    at = lru_cache(4)(lambda move: replace(pricer, quoted=replace(quoted, options=moved(move))))

    def residuals(point: Array) -> Array:
        prices = at(float(point[-1])).prices(point[:-1]).prices
        return np.asarray(np.nan_to_num((prices - quoted.price) / vega, nan=1.0))

    def best(first: Array, low: float, high: float) -> Array:
        ends = np.append(lows, low), np.append(highs, high)
        scale = np.append(np.ones(len(lows)), 0.05)
        search = least_squares(
            residuals, first, bounds=ends, x_scale=scale, ftol=1e-3, max_nfev=_MOST_STEPS
        )
        return np.asarray(search.x)

    # The fit may have been driven to a corner that is far from the true parameters.
    start = start.clip(lows, highs)
    ends = (
        best(np.append(first, 0.0), *bounds) for first in (pricer.transform.starts(1)[0], start)
    )
    free = min(ends, key=lambda point: root_mean_square(residuals(point)))
    after = max(root_mean_square(residuals(free)), 1e-12)
    if root_mean_square(residuals(np.append(start, 0.0))) < _TIMES_CLOSER * after:
        return float(free[-1]), 1.0
    # The fit was to all the quotes, in volatility and perhaps with weights, so it is made again.
    held = best(np.append(start, 0.0), -1e-12, 1e-12)
    return float(free[-1]), root_mean_square(residuals(held)) / after


def _spot_remedy(spot: float, log_ratio: float) -> str:
    right = spot * np.exp(log_ratio)
    dividend = f", or a dividend of {spot - right:.3g} is to come; give --set dividends=TIME:AMOUNT"
    return (
        f"either it is {right:.5g}{dividend}" if right < spot else f"the quotes are of {right:.5g}"
    )


def _at(options: Vanillas, values: Array, times: Array) -> Array:
    """The median of the options' values at each of some of their maturities."""
    return np.array([np.median(values[options.maturity == time]) for time in times])
