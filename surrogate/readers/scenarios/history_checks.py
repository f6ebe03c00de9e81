"""What a history's own numbers show: its units, the time between its closes, and its splits."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd

from pricing_core import Array, InputError
from surrogate.readers.scenarios.table import Move

_HIGHEST_DECIMAL = {"volatility": 3.0, "rate": 0.3, "dividend_yield": 0.3}
_LARGEST_DAILY_RATE_MOVE = 0.002
"""On average. A series in percent that is read as decimals moves several times as much."""
_SUSPECT_FALL, _SUSPECT_RISE = -0.45, 0.8
_SPLITS = np.log([5 / 4, 4 / 3, 3 / 2, 5 / 3])
_FAR_OUTSIDE, _BESIDE_A_SPLIT = 8, 4
"""In robust standard deviations of the series' own log returns."""
_LONGEST_GAP = 10
"""In days, between one close and the next."""
_MOST_WEEKLY_SHARE = 0.5
_MOST_LEAPS = 3


def scale_of(move: Move, levels: pd.Series, todays: float) -> tuple[float, str]:
    """What makes decimals of levels with no stated unit, and a doubt about that if there is one.

    A small rate may be in percent too. It is so if that brings it nearer to the book's own level.
    """
    highest, sizes = _HIGHEST_DECIMAL.get(move.parameter), levels.abs()
    if highest is None or not sizes.any():
        return 1.0, ""
    if sizes.quantile(0.9) > highest:
        in_points = move.parameter != "volatility" and sizes.median() > 100 * highest
        return 1e-4 if in_points and abs(todays) < highest else 1e-2, ""
    typical, daily = sizes[sizes > 0].iloc[-20:].median(), levels.diff().abs().mean()
    if 0 < 10 * abs(todays) < typical:
        restless = move.parameter == "volatility" or daily > _LARGEST_DAILY_RATE_MOVE
        if restless:
            return 1e-2, ""
        seen = f"is about {typical:g} where the book has {todays:g}"
    elif move.parameter != "volatility" and daily > _LARGEST_DAILY_RATE_MOVE:
        seen = f"then moves by {1e4 * daily:.0f} bp a day"
    else:
        return 1.0, ""
    remedy = f"give --history '{move} (%)=FILE' if it is in percent, or (decimal) if it is not"
    if not todays or 10 * abs(todays) < typical:
        raise InputError(f"the history of {move} has no unit, and as decimals {seen}; {remedy}")
    return 1.0, f"the history of {move} is read as decimals, and {seen}; {remedy}"


def are_trading_days(days: Sequence[date]) -> bool:
    """Whether the closes come five to a week, so that each counts as 1/252 of a year."""
    ordinals = np.array([day.toordinal() for day in days])
    gaps, weekdays = np.diff(ordinals), np.bincount(ordinals % 7, minlength=7)
    if np.mean(gaps >= 5) > _MOST_WEEKLY_SHARE:
        raise InputError(
            f"the closes are {np.median(gaps):g} days apart; give one for each trading day"
        )
    usual_days = np.count_nonzero(weekdays > weekdays.max() / 3)
    sparse = len(gaps) > 5 and np.median(gaps) > 1
    return bool(usual_days <= 5 and not sparse)


def look_like_returns(levels: pd.Series) -> bool:
    """Returns lie around 0 or 1 and, unlike closes, have no memory of the day before."""
    centred = min(abs(levels.mean()), abs(levels.mean() - 1)) < levels.std()
    return bool(len(levels) >= 20 and centred and levels.diff().std() > 1.1 * levels.std())


def of_gaps(days: Sequence[date]) -> Iterator[str]:
    gaps = np.diff([day.toordinal() for day in days])
    if gaps.max() > _LONGEST_GAP:
        yield f"check the history: no close for {gaps.max()} days after {days[int(gaps.argmax())]}"


def of_splits(move: Move, days: Sequence[date], closes: Array) -> Iterator[str]:
    """A leap of half, or one that is far outside the series' own moves and near a split's ratio."""
    returns = closes[1:] / closes[:-1] - 1
    sizes = np.abs(np.log1p(returns))
    deviation = 1.4826 * np.median(sizes)
    outside = sizes > max(_FAR_OUTSIDE * deviation, 0.8 * _SPLITS[0])
    beside = np.abs(sizes[:, None] - _SPLITS).min(axis=1) <= max(_BESIDE_A_SPLIT * deviation, 0.03)
    leaps = (returns < _SUSPECT_FALL) | (returns > _SUSPECT_RISE) | (outside & beside)
    for day in np.flatnonzero(leaps)[:_MOST_LEAPS]:
        yield (
            f"check the history: {move} moves by {returns[day]:+.0%} on {days[day + 1]}; if that "
            "is a split, give adjusted closes"
        )
