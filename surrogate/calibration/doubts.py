"""Warnings that a spot, a rate, a date or the sides are wrong, from what the quotes show."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from pricing_core import Array
from surrogate.calibration.evidence import Forwards
from surrogate.calibration.options import Options, grouped
from surrogate.calibration.parity import Implied
from surrogate.calibration.volatilities import Quoted
from surrogate.common.wording import plural
from surrogate.readers.cells.dates import DAYS_A_YEAR

_STANDARD_ERRORS = 4
_FORWARDS_APART = 0.003
"""In their logs. A spot and its options that are quoted minutes apart differ by less."""
_RATES_APART, _HIGH_RATE = 0.02, 0.2
_SPOTS_APART = 0.01
_USUAL_YIELDS = (-0.03, 0.1)
_SHORTEST_PERIOD = 0.2
"""In years. Over less, a forward rate is mostly the noise of the two zero rates."""
_FEWEST_STEPS, _MOSTLY = 4, 0.8
_VOLATILITIES_APART, _DAYS_APART = 0.05, 4


def of_unread_rows(quotes: pd.DataFrame) -> Iterator[str]:
    if len(faults := quotes[quotes["status"] == "unreadable"]):
        row, fault = faults[["row", "fault"]].iloc[0]
        yield f"{plural(len(faults), 'quote')} cannot be read; in row {row}, {fault}"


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


def of_rates(options: Options, implied: Implied) -> Iterator[str]:
    """The rates that are used, against parity's at the expiry that shows its own best."""
    best = int(np.argmin(implied.errors))
    used = _at(options, options.rate, implied.times)
    apart = np.abs(implied.rates - used) > _RATES_APART + _STANDARD_ERRORS * implied.errors
    if apart[best] and abs(implied.rate - used[best]) > _RATES_APART:
        cause = ""
        if used[best] > 20 * abs(implied.rate):
            cause = "; if it is in percent, title it 'rate (%)'"
        if implied.rate < used[best] < _HIGH_RATE and not options.american.any():
            cause += "; if the options are American, give --set exercise=american"
        yield (
            f"the rate is {used[best]:.2%}, but put-call parity says {implied.rates[best]:.2%}; "
            f"correct it, or leave it out for parity to imply{cause}"
        )


def of_a_high_rate(options: Options) -> Iterator[str]:
    """Where the quotes show no forward, only its size can tell that a rate is in percent."""
    if abs(rate := float(np.median(options.rate))) > _HIGH_RATE:
        yield f"the rate is {rate:.0%}, and no pair of quotes confirms it; check it and its unit"


def of_forwards(options: Options, shown: Forwards, source: str) -> Iterator[str]:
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


def of_implied_yields(options: Options) -> Iterator[str]:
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


def of_forward_rates(options: Options, implied: bool) -> Iterator[str]:
    """A curve's forward rates change little from one period to the next."""
    times = np.unique(options.maturity)
    if 2 * len(times) > len(options):  # each quote has a rate of its own
        return
    knots = [0.0]
    for time in times.tolist():
        knots += [time] * (time - knots[-1] >= _SHORTEST_PERIOD)
    interest = knots[1:] * _at(options, options.rate, np.array(knots[1:]))
    periods = zip(pairwise(knots), np.diff([0, *interest]) / np.diff(knots), strict=True)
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


def _spot_remedy(spot: float, log_ratio: float) -> str:
    right = spot * np.exp(log_ratio)
    dividend = f", or a dividend of {spot - right:.3g} is to come; give --set dividends=TIME:AMOUNT"
    return (
        f"either it is {right:.5g}{dividend}" if right < spot else f"the quotes are of {right:.5g}"
    )


def _at(options: Options, values: Array, times: Array) -> Array:
    """The median of the options' values at each of some of their maturities."""
    return np.array([np.median(values[options.maturity == time]) for time in times])
